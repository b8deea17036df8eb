"""One gRPC channel to one address."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import grpc

from ._failure import Failure
from ._settings import Settings, is_local
from ._tls import credentials
from ._wire import Message, Method

CONNECT_TIMEOUT = 5.0
_PING_MILLISECONDS = 15_000
_OPTIONS = {
    "grpc.max_receive_message_length": 64 << 20,
    # Looking for a service config in DNS can hold up the first call for seconds.
    "grpc.service_config_disable_resolution": 1,
    # A new link must really connect, and not inherit the back-off of the last.
    "grpc.use_local_subchannel_pool": 1,
    # Despite its name, this is the time that connecting may take.
    "grpc.min_reconnect_backoff_ms": int(CONNECT_TIMEOUT * 1000),
    # Pings notice a daemon whose host has vanished, even during a quiet watch.
    "grpc.keepalive_time_ms": _PING_MILLISECONDS,
    "grpc.keepalive_timeout_ms": _PING_MILLISECONDS,
    "grpc.http2.ping_timeout_ms": _PING_MILLISECONDS,
    "grpc.http2.max_pings_without_data": 0,
}


class Link:
    """A channel, which is given up when it fails."""

    def __init__(self, address: str, settings: Settings) -> None:
        options: dict[str, Any] = {**_OPTIONS, "grpc.enable_http_proxy": int(not is_local(address))}
        if settings.tls is None:
            self._channel = grpc.insecure_channel(address, list(options.items()))
        else:
            if settings.tls.server_name:
                options["grpc.ssl_target_name_override"] = settings.tls.server_name
            self._channel = grpc.secure_channel(address, credentials(settings.tls), list(options.items()))
        self._metadata = [("authorization", f"Bearer {settings.token}")] if settings.token else None
        self._closed = False

    def probe(self, timeout: float) -> None:
        """Fail unless something answers. gRPC does not say if a failed call left, so a harmless one goes first."""
        try:
            with self.failures():
                self._channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=timeout)
        except Failure as failure:
            if failure.retryable and not failure.answered:
                raise

    def unary(self, method: Method, request: Message, timeout: float) -> Message:
        return self._stub("unary_unary", method)(request, timeout=timeout, metadata=self._metadata)

    def server_stream(self, method: Method, request: Message) -> Any:
        return self._stub("unary_stream", method)(request, metadata=self._metadata)

    def two_way_stream(self, method: Method, requests: Iterator[Message]) -> Any:
        return self._stub("stream_stream", method)(requests, metadata=self._metadata)

    def _stub(self, shape: str, method: Method) -> Any:
        return getattr(self._channel, shape)(method.path, method.request.SerializeToString, method.response.FromString)

    @contextmanager
    def failures(self) -> Iterator[None]:
        """Raise what gRPC raises as a Failure."""
        try:
            yield
        except grpc.RpcError as status:
            raise Failure.of(status) from None
        except ValueError:  # which is how gRPC refuses a channel that another thread has closed
            if not self._closed:
                raise
            raise Failure("UNAVAILABLE", "the connection was lost") from None

    def close(self) -> None:
        self._closed = True
        self._channel.close()
