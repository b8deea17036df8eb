"""One sequence of changes, out of successive streams."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import Any

from . import _decode
from ._connection import Connection, build_request
from ._estimators import pages
from ._failure import Failure
from ._retry import Pauser, Stopwatch
from ._wire import Method
from .results import Change

_WATCH = Method("WatchEstimates")


class Watch:
    """An iterator of changes, which Client.watch and Client.watch_prefix make. Any thread may close it."""

    def __init__(self, connection: Connection, **fields: Any) -> None:
        self._watcher = _Watcher(connection, fields)
        # The watcher does not refer back, so leaving a for loop frees the generator, which ends the stream.
        self._changes = self._watcher.changes()

    def __iter__(self) -> Watch:
        return self

    def __next__(self) -> Change:
        if self._watcher.stopped.is_set():
            raise StopIteration
        return next(self._changes)

    def close(self) -> None:
        """End the iteration, even one that is waiting for a change."""
        self._watcher.stop()

    def __enter__(self) -> Watch:
        return self

    def __exit__(self, *leaving: object) -> None:
        self.close()


class _Watcher:
    def __init__(self, connection: Connection, fields: dict[str, Any]) -> None:
        self.stopped = threading.Event()
        self._connection = connection
        self._request = build_request(_WATCH, **fields)
        self._pauser = Pauser(self.stopped)
        self._call: Any = None
        # The names that the reader believes to exist.
        self._known: set[str] = set()
        self._begun = False
        self._outage: Stopwatch | None = None

    def stop(self) -> None:
        self.stopped.set()
        if call := self._call:
            call.cancel()

    def changes(self) -> Iterator[Change]:
        connection = self._connection
        while not self.stopped.is_set():
            try:
                yield from self._follow()
            except Failure as failure:
                if self.stopped.is_set():
                    return
                connection.check_open()
                if self._begun and failure.reason == "NOT_FOUND":
                    # It was deleted during the outage. Like an unbroken watch, wait for it to return.
                    self._outage = None
                    yield from self._deletions([self._request.name])
                elif not failure.retryable:
                    raise failure.error() from None
                else:
                    self._outage = self._outage or Stopwatch()
                    if not connection.reached or self._outage.age() >= connection.settings.retry_limit:
                        raise connection.gave_up(failure) from None
            self._pauser.wait()

    def _follow(self) -> Iterator[Change]:
        """Yield what one stream sends, until it fails or is stopped."""
        with self._connection.attempt(self._connection.settings.retry_limit) as link:
            self._call = call = link.server_stream(_WATCH, self._request)
            try:
                if not self.stopped.is_set():
                    yield from self._read(call)
            except Exception:
                if not self.stopped.is_set():  # or else the link would be blamed for the cancellation
                    raise
            finally:
                call.cancel()

    def _read(self, call: Any) -> Iterator[Change]:
        for index, response in enumerate(call):
            self._begun, self._outage = True, None
            self._pauser.reset()
            yield from self._deletions([*response.deleted, *(self._missed_deletions() if index == 0 else ())])
            for estimate in response.estimates:
                self._known.add(estimate.name)
                yield Change(estimate.name, _decode.estimate(estimate))
        raise Failure("UNAVAILABLE", "the daemon ended the stream")

    def _missed_deletions(self) -> list[str]:
        """Find the names under a prefix that went while no stream was open."""
        if not self._known or self._request.name:
            return []
        listing = pages(self._connection, "ListEstimators", self._request.prefix)
        return sorted(self._known - {estimator.name for page in listing for estimator in page.estimators})

    def _deletions(self, names: list[str]) -> Iterator[Change]:
        for name in names:
            if name in self._known:
                self._known.remove(name)
                yield Change(name, None)
