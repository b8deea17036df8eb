"""Matches the daemon's refusals to observations, and gathers them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from ._wire import Message, reason_name
from .errors import RefusedError
from .results import Refusal

# This bounds the memory of a writer whose every observation is refused.
_MAX_KEPT = 100

Entry = tuple[str, int, int]
"""A name, its number of observations, and their width."""


def refusals_in(entries: Iterable[Entry], values: Sequence[float], runs: Iterable[Message],
                first_index: int = 0) -> Iterator[Refusal]:
    """Yield each refused observation of a batch. The daemon's runs of them come in batch order."""
    remaining = iter(entries)
    name, count, width = next(remaining)
    entry_index = entry_offset = 0
    for run in runs:
        for index in range(run.index, run.index + run.count):
            while index >= entry_index + count:
                entry_index, entry_offset = entry_index + count, entry_offset + count * width
                name, count, width = next(remaining)
            start = entry_offset + (index - entry_index) * width
            observation = tuple(values[start:start + width])
            yield Refusal(name, observation, first_index + index, reason_name(run.reason), run.message)


class Tally:
    """The refusals that have yet to be reported."""

    def __init__(self) -> None:
        self._count = 0
        self._kept: list[Refusal] = []
        self._reasons: set[str] = set()

    def add(self, count: int, runs: Iterable[Message], refusals: Iterable[Refusal]) -> None:
        self._count += count
        self._reasons.update(reason_name(run.reason) for run in runs)
        self._kept.extend(islice(refusals, _MAX_KEPT - len(self._kept)))

    def error(self) -> RefusedError | None:
        return RefusedError(self._count, tuple(self._kept), frozenset(self._reasons)) if self._count else None
