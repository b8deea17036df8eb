"""The buffered writer."""

from __future__ import annotations

import atexit
import math
from collections.abc import Callable

from ._batch import MAX_WIDTH, Run
from ._connection import Connection
from ._delivery import Delivery, RefusalHandler
from ._failure import brief
from ._link import CONNECT_TIMEOUT
from ._outbox import Outbox
from ._retry import PARTING_TIME, Stopwatch
from ._sequencer import release
from ._times import Duration, Time, Times, patience, time_column, unix_nanoseconds
from ._values import Rows, Values, check_name, table, vector
from .errors import WrongWidthError


def closing_timeout(leaving: BaseException | None) -> float | None:
    """Keep Ctrl-C and sys.exit from waiting out the retry limit at the end of a with block."""
    return PARTING_TIME if isinstance(leaving, (KeyboardInterrupt, SystemExit)) else None


class Writer:
    """Streams observations to any number of estimators, in the order given. Client.writer makes one.

    It batches them, sends without waiting for answers, and after a lost connection sends again what was not answered;
    the daemon counts each once. Threads may share it. Close it, or use it in a with block.
    """

    def __init__(self, connection: Connection, on_refusal: RefusalHandler | None,
                 on_close: Callable[[Writer], None]) -> None:
        self._connection, self._on_close = connection, on_close
        self._outbox = Outbox()
        Delivery(connection, self._outbox, on_refusal).start()
        atexit.register(self._close_at_exit)

    def observe(self, name: str, values: Values, time: Time | None = None) -> None:
        """Queue one observation: a number, or as many as the estimator's width. It waits only while the queue is full.

        An error means that it was not taken. Whether the daemon counted it is known later, from flush or close.
        """
        numbers = vector(values)
        self._put(Run(name, len(numbers), numbers, () if time is None else (unix_nanoseconds(time),)))

    def observe_many(self, name: str, rows: Rows, times: Times | None = None) -> None:
        """Queue an observation for each number of a list or an array, or for each row if it has two dimensions."""
        numbers, width = table(rows)
        width = width or 1
        self._put(Run(name, width, numbers, time_column(times, len(numbers) // width)))

    def _put(self, run: Run) -> None:
        check_name(run.name)
        if not 0 < run.width <= MAX_WIDTH:
            raise WrongWidthError(f"an observation for {run.name!r} has {run.width} values; want as many as the "
                                  "estimator's width, or call observe_many")
        with self._outbox.changed:
            self._outbox.put(run)

    def flush(self, timeout: Duration | None = None) -> None:
        """Wait for the answers to all observations so far. If it returns, all since the last flush are counted.

        It raises RefusedError for those refused since then, or DoubtError if the writer has given up. It carries
        on after a TimeoutError, and after the UnreachableError that comes if no daemon has ever been reached.
        """
        with self._outbox.changed:
            if impatience := self._await_answers(patience(timeout)):
                raise impatience
            self._outbox.report()

    def close(self, timeout: Duration | None = None) -> None:
        """Deliver what the writer holds, end it, and report as flush does. Where flush carries on, close gives up."""
        outbox, limit = self._outbox, patience(timeout)
        with outbox.changed:
            first, outbox.closing = not outbox.closing, True
            try:
                outbox.end(self._await_answers(limit))
            except BaseException as interruption:  # a second close reports what it left in doubt
                outbox.end(interruption)
                raise
        atexit.unregister(self._close_at_exit)
        self._on_close(self)
        if first:
            release(self._connection, outbox.sequencer)
        with outbox.changed:
            outbox.report()

    def _await_answers(self, limit: float) -> Exception | None:
        """Wait for the answers, or for delivery to end. Return why not, if patience runs out first."""
        outbox, connection, started = self._outbox, self._connection, Stopwatch()
        hopeless = CONNECT_TIMEOUT * len(connection.settings.addresses)
        last = outbox.sequencer.last
        if outbox.batches:
            outbox.batches[-1].due = -math.inf
        outbox.changed.notify_all()
        while outbox.batches and outbox.batches[0].sequence <= last:
            left = (limit if connection.reached else min(limit, hopeless)) - started.age()
            if left > 0:
                outbox.changed.wait(min(left, connection.settings.retry_limit))
            elif connection.reached:
                return TimeoutError(f"the daemon has not answered in {limit:g} s: {brief(outbox.last_failure)}")
            else:
                return connection.gave_up(outbox.last_failure)
        return None

    def _close_at_exit(self) -> None:
        self.close(PARTING_TIME)

    def __enter__(self) -> Writer:
        return self

    def __exit__(self, kind: object, leaving: BaseException | None, traceback: object) -> None:
        self.close(closing_timeout(leaving))
