"""The client."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack

from ._connection import Connection
from ._delivery import RefusalHandler
from ._models import ModelCalls
from ._refusals import Tally, refusals_in
from ._sequencer import SequencerPool
from ._settings import resolve
from ._sources import SourceCalls
from ._templates import TemplateCalls
from ._times import Duration, Times, duration_field, time_column
from ._tls import TLS
from ._values import Rows, check_name, table
from ._watch import Watch
from ._work import WorkCalls
from ._writer import Writer, closing_timeout
from .errors import MalformedBatchError


class Client(TemplateCalls, ModelCalls, WorkCalls, SourceCalls):
    """A connection to a daemon. Threads may share it.

    It connects at the first call, so that is where a wrong address shows, as an UnreachableError. An argument that is
    None is taken from the MONRO_ variables, as the command line takes it.

    Args:
        address: "host:port", or several in a list or with commas. They must all lead to the same estimators.
        token: a bearer token. Beyond loopback it needs TLS.
        tls: True to trust the system's authorities, or a TLS.
        retry_limit: how long to keep trying while the daemon is away. The default is 10 minutes, and the most is 50.
        allow_plaintext_tokens: send the token without TLS, on a network that is secured otherwise.
    """

    def __init__(self, address: str | Iterable[str] | None = None, *, token: str | None = None,
                 tls: TLS | bool | None = None, retry_limit: Duration | None = None,
                 allow_plaintext_tokens: bool | None = None) -> None:
        self._connection = Connection(resolve(address, token, tls, retry_limit, allow_plaintext_tokens))
        self._sequencers = SequencerPool(self._connection)
        self._writers: set[Writer] = set()

    def observe(self, name: str, values: Rows, times: Times | None = None) -> None:
        """Count observations for one estimator, and return once they are durable. For a stream, use a writer.

        They are rows, or else values end to end that the estimator's width divides. If some are refused the rest still
        count, and it raises RefusedError.
        """
        check_name(name)
        numbers, width = table(values)
        column = time_column(times, len(numbers) // width if width else None)
        if not numbers and not column:
            return
        if times is not None and not column:  # which the daemon would take for untimed values
            raise MalformedBatchError(f"there are no times for {len(numbers)} values; want one for each observation")
        response = self._sequencers.call_once(
            "Observe", names=[name], values=numbers, times=column, widths=[width] if width else [])
        if response.refused:
            count, tally = response.accepted + response.refused, Tally()
            refusals = refusals_in([(name, count, len(numbers) // count)], numbers, response.refusals)
            tally.add(response.refused, response.refusals, refusals)
            if error := tally.error():
                raise error

    def writer(self, on_refusal: RefusalHandler | None = None) -> Writer:
        """Return a writer. It does not need the daemon to be up yet.

        Its own thread calls on_refusal for each refused observation, in order; the daemon describes up to 1000 runs of
        them per batch. Later answers wait for it, so it must not use the writer. If it raises, the writer stops.
        """
        self._connection.check_open()
        writer = Writer(self._connection, on_refusal, self._writers.discard)
        self._writers.add(writer)
        return writer

    def watch(self, name: str, interval: Duration | None = None) -> Watch:
        """Yield an estimator's estimate now and whenever it changes, at most once per interval (0.1 s by default).

        A slow reader skips to the newest. After a lost connection it yields the current estimate and goes on.
        """
        return Watch(self._connection, name=name, min_interval=duration_field(interval, "the interval"))

    def watch_prefix(self, prefix: str = "", interval: Duration | None = None) -> Watch:
        """Watch all names that begin with prefix, now or later."""
        return Watch(self._connection, prefix=prefix, min_interval=duration_field(interval, "the interval"))

    def close(self, timeout: Duration | None = None) -> None:
        """Close each open writer, with this timeout, and then the connection, which ends every call and watch."""
        with ExitStack() as closing:
            closing.callback(self._connection.close)
            closing.callback(self._sequencers.close)
            for writer in self._writers.copy():
                closing.callback(writer.close, timeout)

    def __enter__(self) -> Client:
        return self

    def __exit__(self, kind: object, leaving: BaseException | None, traceback: object) -> None:
        self.close(closing_timeout(leaving))
