"""Observations that are sent, and sent again, together."""

from __future__ import annotations

import time
from array import array
from collections.abc import Sequence
from typing import NamedTuple

from ._retry import Stopwatch
from ._wire import Message, Method

STREAM_OBSERVE = Method("StreamObserve")
_MAX_OBSERVATIONS = 4096
_MAX_BYTES = 1 << 20
_NUMBER_BYTES = 8
MAX_WIDTH = _MAX_BYTES // _NUMBER_BYTES
"""Keeps one observation well inside the daemon's limit on a message."""
# About what a name costs beyond its bytes: its framing, count and width.
_ENTRY_OVERHEAD = 8
# How long an observation waits for others to share its batch.
_LINGER = 0.02


class Run(NamedTuple):
    """Observations for one name. Stating their width means that a wrong one is refused alone."""

    name: str
    width: int
    values: array[float]
    times: Sequence[int]

    @property
    def observations(self) -> int:
        return len(self.values) // self.width

    def part(self, start: int, stop: int) -> Run:
        return Run(self.name, self.width, self.values[start * self.width:stop * self.width], self.times[start:stop])


class Batch:
    """It takes runs until it is full or first sent. A run joins in one step, so Ctrl-C cannot leave half of it."""

    def __init__(self, sequence: int, timed: bool) -> None:
        self.sequence = sequence
        self.due = time.monotonic() + _LINGER
        self.bytes = 0
        self.request: Message = None
        self.first_sent: Stopwatch | None = None
        self._timed = timed
        self._runs: list[Run] = []
        self._filled = 0

    @property
    def observations(self) -> int:
        return sum(self.request.counts if self.first_sent else (run.observations for run in self._runs))

    def room(self, run: Run) -> int:
        """Say how many of a run's observations can join. Either all of a batch have a time, or none has."""
        if self.first_sent or self._timed != bool(run.times) or self.bytes >= _MAX_BYTES:
            return 0
        return min(_MAX_OBSERVATIONS - self._filled, 1 + (_MAX_BYTES - self.bytes) // (_NUMBER_BYTES * run.width))

    def add(self, run: Run) -> None:
        if not self._runs or self._runs[-1].name != run.name:
            self.bytes += len(run.name.encode()) + _ENTRY_OVERHEAD
        self._runs.append(run)
        self._filled += run.observations
        self.bytes += _NUMBER_BYTES * (len(run.values) + len(run.times))

    def seal(self, writer: str, acknowledged: int) -> None:
        """Fix the request, as it is about to be sent for the first time."""
        names: list[str] = []
        counts: list[int] = []
        widths: list[int] = []
        times: list[int] = []
        values = array("d")
        for run in self._runs:
            if names and names[-1] == run.name and widths[-1] == run.width:
                counts[-1] += run.observations
            else:
                names.append(run.name)
                counts.append(run.observations)
                widths.append(run.width)
            values.extend(run.values)
            times.extend(run.times)
        self.request = STREAM_OBSERVE.request(
            names=names, counts=counts, widths=widths, values=values.tolist(), times=times,
            writer=writer, sequence=self.sequence, acknowledged=acknowledged)
        self.first_sent, self._runs = Stopwatch(), []
