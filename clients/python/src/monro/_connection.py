"""Calls that outlast lost connections, and fail over between addresses."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ._failure import Failure, advice, brief
from ._link import CONNECT_TIMEOUT, Link
from ._retry import Pauser, Stopwatch
from ._settings import Settings
from ._values import check_name
from ._wire import Message, Method
from .errors import ClosedError, Error, InvalidRequestError, SettingsError, UnavailableError, UnreachableError


def build_request(method: Method, **fields: Any) -> Message:
    for field in ("name", "pattern", "prefix"):
        if field in fields:
            check_name(fields[field])
    try:
        return method.request(**fields)
    except (TypeError, ValueError) as error:
        raise InvalidRequestError(f"an argument cannot be sent: {error}") from None


class Connection:
    """Keeps to one address until it is unavailable, and then tries the next."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.closed = threading.Event()
        self.reached = False
        """Tells a daemon that is restarting from an address that was never right."""
        self._dialling = threading.Lock()
        self._lock = threading.Lock()
        self._link: Link | None = None
        self._turn = 0

    def call(self, method: str, **fields: Any) -> Message:
        """Make a unary call that is safe to repeat, until it has an answer."""
        rpc = Method(method)
        return self.send(rpc, build_request(rpc, **fields))

    def send(self, method: Method, request: Message, *, limit: float | None = None,
             on_failure: Callable[[Failure], None] = lambda _: None) -> Message:
        """Do as call does. An error that carries a response, as one does if all was refused, gives that response."""
        limit = self.settings.retry_limit if limit is None else limit
        started, pauser = Stopwatch(), Pauser(self.closed)
        while True:
            try:
                with self.attempt(limit - started.age()) as link:
                    return link.unary(method, request, limit - started.age())
            except Failure as failure:
                on_failure(failure)
                self.check_open()
                if (response := failure.detail(method.response)) is not None:
                    return response
                if not failure.retryable:
                    raise failure.error() from None
                if self.reached:
                    pauser.wait(limit - started.age())
                if not self.reached or started.age() >= limit:
                    raise self.gave_up(failure, limit) from None

    @contextmanager
    def attempt(self, patience: float) -> Iterator[Link]:
        """Lend a link, connecting for up to patience seconds if need be. Give it up if it proves unavailable."""
        self.check_open()
        link = self._link or self._dial(patience)
        try:
            with link.failures():
                yield link
        except Failure as failure:
            if failure.reason == "UNAVAILABLE":
                self._drop(link)
            raise

    def _dial(self, patience: float) -> Link:
        started, addresses = Stopwatch(), self.settings.addresses
        if not self._dialling.acquire(timeout=max(patience, 0)):
            raise Failure("UNAVAILABLE", "no answer")
        try:
            causes = []
            for untried in range(len(addresses), 0, -1):
                self.check_open()
                address = addresses[self._turn % len(addresses)]
                try:
                    return self._link or self._open(address, min(CONNECT_TIMEOUT, (patience - started.age()) / untried))
                except Failure as failure:
                    self._turn += 1
                    causes.append(brief(failure))
            raise Failure("UNAVAILABLE", "; ".join(causes))
        finally:
            self._dialling.release()

    def _open(self, address: str, timeout: float) -> Link:
        try:
            link = Link(address, self.settings)
        except SettingsError as error:  # the files were good at first, so they may be half renewed
            raise Failure("UNAVAILABLE", str(error)) from None
        try:
            link.probe(timeout)
            with self._lock:
                self.check_open()
                self._link, self.reached = link, True
        except BaseException:
            link.close()
            raise
        return link

    def _drop(self, link: Link) -> None:
        with self._lock:
            if self._link is not link:
                return
            self._turn += 1
            self._link = None
        link.close()

    def gave_up(self, last: Failure | None, limit: float | None = None) -> Error:
        where = ", ".join(self.settings.addresses)
        if not self.reached:
            remedy = advice(last, secure=self.settings.tls is not None)
            return UnreachableError(f"cannot reach the monro daemon at {where} ({brief(last)}): {remedy}")
        waited = limit or self.settings.retry_limit
        return UnavailableError(f"gave up on the daemon at {where} after {waited:g} s: {brief(last)}")

    def check_open(self) -> None:
        if self.closed.is_set():
            raise ClosedError("the client is closed") from None

    def courtesy(self, method: Method, request: Message, timeout: float) -> None:
        """Make one attempt at a call whose failure does not matter, if there is a link."""
        if link := self._link:
            try:
                with link.failures():
                    link.unary(method, request, timeout)
            except Failure:
                pass

    def close(self) -> None:
        with self._lock:
            self.closed.set()
            link, self._link = self._link, None
        if link:
            link.close()
