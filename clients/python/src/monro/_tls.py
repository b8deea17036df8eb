"""TLS, described by PEM files."""

import os
import ssl
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Union

import grpc

from .errors import SettingsError

FilePath = Union[str, "os.PathLike[str]"]


@dataclass(frozen=True)
class TLS:
    """How to connect by TLS. Every field is optional, and the files are read again when the client reconnects."""

    ca: FilePath | None = None
    """The authorities to trust, in place of the system's."""
    cert: FilePath | None = None
    """The client's certificate."""
    key: FilePath | None = None
    """That certificate's key."""
    server_name: str | None = None
    """The name in the daemon's certificate, if that is not the host in its address."""


def credentials(tls: TLS) -> Any:
    """Load the files. They are checked first, since gRPC reports a bad one only in its log."""
    if bool(tls.cert) != bool(tls.key):
        raise SettingsError("a client certificate needs both its file and its key's")
    checker = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    ca = tls.ca or ssl.get_default_verify_paths().cafile
    try:
        if tls.ca:
            checker.load_verify_locations(tls.ca)
        authorities = Path(ca).read_bytes() if ca else None
    except OSError as error:
        raise SettingsError(f"cannot load the authorities in {ca}: {error}; want PEM certificates") from None
    if not tls.cert or not tls.key:
        return grpc.ssl_channel_credentials(authorities)
    try:
        checker.load_cert_chain(tls.cert, tls.key, password="")
        return grpc.ssl_channel_credentials(authorities, Path(tls.key).read_bytes(), Path(tls.cert).read_bytes())
    except OSError as error:
        raise SettingsError(f"cannot load the client certificate {tls.cert} with the key {tls.key}: {error}; "
                            "want a matching pair of PEM files, with no password") from None
