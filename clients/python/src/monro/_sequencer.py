"""Writer ids and sequences, which make a write safe to repeat."""

import secrets
from collections import deque
from typing import Any

from ._connection import Connection, build_request
from ._failure import Failure
from ._retry import Stopwatch
from ._wire import Message, Method
from .errors import Error

_RELEASE_TIMEOUT = 2.0
_RELEASE = Method("ReleaseWriter")


def fresh_id() -> str:
    return secrets.token_hex(16)


class Sequencer:
    """A writer as the daemon knows it: an id and a rising number."""

    def __init__(self) -> None:
        self.id = fresh_id()
        self.last = 0
        self.stray = False
        """An attempt went unanswered. It may still be on its way, and would count again if the id were forgotten."""

    def next(self) -> int:
        self.last += 1
        return self.last

    def note(self, failure: Failure) -> None:
        self.stray = self.stray or failure.in_doubt


def release(connection: Connection, *sequencers: Sequencer) -> None:
    """Let the daemon forget those ids for which that is safe. A failure costs only its memory of them, for an hour."""
    started = Stopwatch()
    for sequencer in sequencers:
        if sequencer.last and not sequencer.stray:
            connection.courtesy(_RELEASE, _RELEASE.request(writer=sequencer.id), _RELEASE_TIMEOUT - started.age())


class SequencerPool:
    """Lends each unary write an id: of two concurrent calls under one, the daemon would refuse the one overtaken."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._idle: deque[Sequencer] = deque()

    def call_once(self, method: str, **fields: Any) -> Message:
        """Make a write that counts once, however often it is sent. An interrupted call's id is not used again."""
        rpc = Method(method)
        request = build_request(rpc, **fields)
        try:
            sequencer = self._idle.pop()
        except IndexError:
            sequencer = Sequencer()
        request.writer, request.acknowledged, request.sequence = sequencer.id, sequencer.last, sequencer.next()
        try:
            response = self._connection.send(rpc, request, on_failure=sequencer.note)
        except Error:
            self._idle.append(sequencer)
            raise
        self._idle.append(sequencer)
        return response

    def close(self) -> None:
        idle, self._idle = self._idle, deque()
        release(self._connection, *idle)
