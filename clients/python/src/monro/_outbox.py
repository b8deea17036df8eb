"""What a writer holds until it has the answers."""

import threading
from collections import deque

from ._batch import Batch, Run
from ._failure import Failure
from ._refusals import Tally
from ._retry import Stopwatch
from ._sequencer import Sequencer
from .errors import ClosedError, DoubtError

# Within the 256 whose answers the daemon remembers.
_MAX_BATCHES = 128
_MAX_BYTES = 8 << 20


class Outbox:
    """The state that a writer's callers share with its delivery. Hold `changed` to use it, and notify it of changes."""

    def __init__(self) -> None:
        self.changed = threading.Condition()
        self.sequencer = Sequencer()
        self.batches: deque[Batch] = deque()
        """Oldest first. The last may still be filling."""
        self.answered = 0
        self.refused = Tally()
        self.silence = Stopwatch()
        """Runs from the last answer, or from when there was first something to answer."""
        self.last_failure: Failure | None = None
        """Why the writer is reconnecting."""
        self.closing = False
        self.ended = threading.Event()
        self.cause: BaseException | None = None
        """Why delivery ended, if not by a complete close."""
        self._in_doubt = self._unsent = 0

    def put(self, run: Run) -> None:
        """Queue observations, waiting while there is no room."""
        start, total = 0, run.observations
        while start < total:
            if self.closing or self.ended.is_set():
                raise self._doubt() or ClosedError("the writer is closed")
            if room := self.batches[-1].room(run) if self.batches else 0:
                self.batches[-1].add(run if total <= room and start == 0 else run.part(start, start + room))
                start += room
            elif len(self.batches) < _MAX_BATCHES and sum(batch.bytes for batch in self.batches) < _MAX_BYTES:
                start += self._begin_batch(run, start)
            else:
                self.changed.wait()

    def _begin_batch(self, run: Run, start: int) -> int:
        batch = Batch(self.sequencer.next(), timed=bool(run.times))
        room = batch.room(run)
        batch.add(run.part(start, start + room))
        if not self.batches:
            self.silence = Stopwatch()
        self.changed.notify_all()
        self.batches.append(batch)
        return room

    def settle(self) -> None:
        """Take off the oldest batch, which has its answer."""
        self.answered += self.batches.popleft().observations
        self.silence, self.last_failure = Stopwatch(), None
        self.changed.notify_all()

    def end(self, cause: BaseException | None) -> None:
        """Stop delivery, and account for what has no answer."""
        if self.ended.is_set():
            return
        self._in_doubt = sum(batch.observations for batch in self.batches if batch.first_sent)
        self._unsent = sum(batch.observations for batch in self.batches if not batch.first_sent)
        self.sequencer.stray = self.sequencer.stray or self._in_doubt > 0
        self.cause = cause
        self.ended.set()
        self.batches.clear()
        self.changed.notify_all()

    def report(self) -> None:
        """Raise the refusals since the last report, and any doubt."""
        error = self._doubt() or self.refused.error()
        self.refused = Tally()
        if error:
            raise error

    def _doubt(self) -> DoubtError | None:
        if self.cause is None:
            return None
        return DoubtError(self.answered, self._in_doubt, self._unsent, self.cause, self.refused.error())
