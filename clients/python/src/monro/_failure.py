"""What a failed attempt means."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

import grpc

from ._wire import Message, message_class
from .errors import Error, error_for

_RETRYABLE = {"UNAVAILABLE", "TOO_MANY_WRITERS", "OVERLOADED", "DISK_FULL"}
# Nobody waits for a call that the client has cancelled, so a cancellation is that of a connection on its way down.
_UNANSWERED = {grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED, grpc.StatusCode.DEADLINE_EXCEEDED}
# A daemon that dislikes a handshake hangs up, which shows in whatever the client does next.
_HANG_UPS = ("socket closed", "reset by peer", "broken pipe", "end of tcp stream", "read failed", "unwrap failed")


@dataclass(eq=False)
class Failure(Exception):
    """One attempt's failure. It stays inside the client, and becomes an Error once retrying is over."""

    reason: str
    message: str
    answered: bool = False
    """The daemon itself said so."""
    details: dict[str, bytes] = field(default_factory=dict)

    @staticmethod
    def of(status: Any) -> Failure:
        """Read an error that gRPC raised."""
        details = {}
        for key, value in status.trailing_metadata() or ():
            if key == "grpc-status-details-bin":
                for detail in message_class("monro.status.Status").FromString(value).details:
                    details[detail.type_url.rpartition("/")[2]] = detail.value
        message = status.details() or status.code().name
        info = message_class("monro.status.ErrorInfo").FromString(details.get("google.rpc.ErrorInfo", b""))
        if info.domain == "monro":
            return Failure(info.reason, message, True, details)
        return Failure("UNAVAILABLE" if status.code() in _UNANSWERED else "", message)

    @property
    def retryable(self) -> bool:
        return self.reason in _RETRYABLE

    @property
    def in_doubt(self) -> bool:
        """Whether a write may have taken effect, or may yet."""
        return self.reason in ("", "UNAVAILABLE")

    def detail(self, kind: Any) -> Message | None:
        encoded = self.details.get(kind.DESCRIPTOR.full_name)
        return None if encoded is None else kind.FromString(encoded)

    def error(self) -> Error:
        return error_for(self.reason, self.message)


def brief(failure: Failure | None) -> str:
    """Take gRPC's wrapping off the cause of a failed connection."""
    if failure is None:
        return "no answer"
    return re.sub(r"failed to connect to all addresses; last error: (\w+: )?(ipv[46]:)?", "", failure.message)


def advice(failure: Failure | None, secure: bool) -> str:
    """Guess why a daemon was never reached. gRPC gives the cause only as text."""
    text = brief(failure).lower()
    hung_up = any(sign in text for sign in _HANG_UPS)
    if "http1" in text:
        return "something else answers there; use the daemon's gRPC port, not its HTTP port"
    if "peer name" in text or "hostname verification" in text:
        return "the daemon's certificate must be for the host in the address, or for the server name given"
    if secure and "handshake" in text:
        return ("the daemon must use TLS, with a current certificate from an authority that the client trusts; "
                "give that authority as TLS(ca=...) or MONRO_TLS_CA")
    if secure and hung_up:
        return "the daemon hung up, as it does if it wants a client certificate from an authority in --tls-client-ca"
    if hung_up:
        return "the daemon hung up, as it does if it uses TLS; connect by TLS"
    return 'start it with "monro serve --data DIR", or check the address, which comes from the argument or MONRO_ADDR'
