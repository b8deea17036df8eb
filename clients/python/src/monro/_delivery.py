"""The threads that empty a writer's outbox."""

import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from ._batch import STREAM_OBSERVE, Batch
from ._connection import Connection
from ._failure import Failure
from ._outbox import Outbox
from ._refusals import refusals_in
from ._retry import Pauser
from ._wire import Message, reason_name
from .results import Refusal

# With this many unanswered, a batch is sent only when it is full, so a slow daemon does not cause many tiny ones.
_MAX_EAGER_BATCHES = 4
# These say nothing of what became of an earlier attempt, so they are no refusals.
_DOUBTFUL_REJECTIONS = ("SEQUENCE_PASSED", "SEQUENCE_REUSED")

RefusalHandler = Callable[[Refusal], object]


class _Stream:
    """One stream's progress. It sends the outbox from the start."""

    def __init__(self) -> None:
        self.sent = 0
        """How many batches at the head of the outbox it has carried."""
        self.over = False


class Delivery:
    """Opens one stream after another, until the outbox ends or an error comes that retrying cannot cure."""

    def __init__(self, connection: Connection, outbox: Outbox, on_refusal: RefusalHandler | None) -> None:
        self._connection, self._outbox, self._on_refusal = connection, outbox, on_refusal
        self._limit = connection.settings.retry_limit
        self._pauser = Pauser(outbox.ended)
        self._call: Any = None

    def start(self) -> None:
        threading.Thread(target=self._deliver, name="monro writer", daemon=True).start()
        threading.Thread(target=self._guard, name="monro writer's guard", daemon=True).start()

    def _guard(self) -> None:
        """End a writer that has had no answer for the whole retry limit. Cancel the stream of one that has ended."""
        outbox, left = self._outbox, self._limit
        while not outbox.ended.wait(left):
            with outbox.changed:
                left = self._limit - outbox.silence.age() if outbox.batches else self._limit
                if left <= 0:
                    outbox.end(self._connection.gave_up(outbox.last_failure))
        if call := self._call:
            call.cancel()

    def _deliver(self) -> None:
        outbox = self._outbox
        try:
            while self._await_work():
                try:
                    self._run_stream()
                except Failure as failure:
                    if not failure.retryable:
                        raise failure.error() from None
                    outbox.last_failure = failure
                self._pauser.wait()
        except BaseException as error:  # it is the caller's to raise, or the caller would wait for ever
            with outbox.changed:
                outbox.end(error)

    def _await_work(self) -> bool:
        """Wait for something to send, so that an idle writer does not reconnect."""
        outbox = self._outbox
        with outbox.changed:
            outbox.changed.wait_for(lambda: outbox.batches or outbox.ended.is_set())
            return not outbox.ended.is_set()

    def _run_stream(self) -> None:
        outbox, stream = self._outbox, _Stream()
        with self._connection.attempt(self._limit) as link:
            self._call = call = link.two_way_stream(STREAM_OBSERVE, self._requests(stream))
            try:
                for response in call:
                    self._settle(stream, response)
            except Exception:
                if not outbox.ended.is_set():  # or else the link would be blamed for the cancellation
                    raise
            finally:
                with outbox.changed:
                    stream.over = True
                    outbox.sequencer.stray = outbox.sequencer.stray or stream.sent > 0
                    outbox.changed.notify_all()
                call.cancel()
            if not outbox.ended.is_set():
                raise Failure("UNAVAILABLE", "the daemon ended the stream")

    def _requests(self, stream: _Stream) -> Iterator[Message]:
        """Feed a stream. gRPC runs this in a thread of its own."""
        while batch := self._next(stream):
            yield batch.request

    def _next(self, stream: _Stream) -> Batch | None:
        outbox = self._outbox
        with outbox.changed:
            while not stream.over and not outbox.ended.is_set():
                if (delay := self._delay(stream)) is None or delay > 0:
                    outbox.changed.wait(delay)
                    continue
                batch = outbox.batches[stream.sent]
                if batch.first_sent is None:
                    batch.seal(outbox.sequencer.id, acknowledged=outbox.batches[0].sequence - 1)
                elif batch.first_sent.age() >= self._limit:
                    # The daemon may have forgotten the writer, and would count the batch again.
                    outbox.end(self._connection.gave_up(outbox.last_failure))
                    break
                stream.sent += 1
                return batch
        return None

    def _delay(self, stream: _Stream) -> float | None:
        """Say how long it is until the next batch may leave. None is until something changes."""
        batches = self._outbox.batches
        if stream.sent == len(batches):
            return None
        if stream.sent < len(batches) - 1 or batches[-1].first_sent:
            return 0
        return batches[-1].due - time.monotonic() if stream.sent < _MAX_EAGER_BATCHES else None

    def _settle(self, stream: _Stream, response: Message) -> None:
        """Report the refusals of the oldest batch, and take it off the outbox."""
        outbox = self._outbox
        with outbox.changed:
            if outbox.ended.is_set():
                return
            if stream.sent == 0 or outbox.batches[0].sequence != response.sequence:
                raise Failure("", f"the daemon answered batch {response.sequence} out of turn")
            request, first_index = outbox.batches[0].request, outbox.answered
        if response.HasField("rejection"):
            _refuse_all(response, sum(request.counts))

        def refusals() -> Iterator[Refusal]:
            entries = zip(request.names, request.counts, request.widths)
            return refusals_in(entries, request.values, response.refusals, first_index)

        fault = self._announce(refusals())
        with outbox.changed:
            if not outbox.ended.is_set():
                outbox.refused.add(response.refused, response.refusals, refusals())
                outbox.settle()
                stream.sent -= 1
            if fault:
                outbox.end(fault)
        self._pauser.reset()

    def _announce(self, refusals: Iterator[Refusal]) -> Exception | None:
        """Call the handler, and return what it raises: the batch has its answer all the same."""
        try:
            if self._on_refusal:
                for refusal in refusals:
                    self._on_refusal(refusal)
        except Exception as fault:
            return fault
        return None


def _refuse_all(response: Message, count: int) -> None:
    """Restate the rejection of a batch as the refusal of each of its observations."""
    rejection = response.rejection
    if (reason := reason_name(rejection.reason)) in _DOUBTFUL_REJECTIONS:
        raise Failure(reason, rejection.message, answered=True)
    response.refused = count
    response.refusals.add(count=count, reason=rejection.reason, message=rejection.message)
