"""A client's settings: from its arguments, or else from the variables that the command line reads."""

import ipaddress
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from ._times import Duration, seconds
from ._tls import TLS, credentials
from .errors import SettingsError

DEFAULT_ADDRESS = "127.0.0.1:1951"
_DEFAULT_RETRY_LIMIT = 600.0
# The daemon remembers a writer for an hour. This leaves the last resend time to arrive.
_MAX_RETRY_LIMIT = 3000.0
_UNITS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "m": 60.0, "h": 3600.0}
_DURATION_PART = rf"(\d+\.?\d*|\.\d+)({'|'.join(_UNITS)})"


@dataclass(frozen=True)
class Settings:
    addresses: tuple[str, ...]
    retry_limit: float
    tls: TLS | None
    token: str = field(repr=False)


def resolve(address: str | Iterable[str] | None, token: str | None, tls: TLS | bool | None,
            retry_limit: Duration | None, allow_plaintext_tokens: bool | None) -> Settings:
    settings = Settings(_addresses(address), _retry_limit(retry_limit), _tls(tls), _token(token))
    if allow_plaintext_tokens is None:
        allow_plaintext_tokens = _switch("MONRO_ALLOW_PLAINTEXT_TOKENS")
    if settings.tls:
        credentials(settings.tls)
    elif settings.token and not allow_plaintext_tokens:
        for remote in settings.addresses:
            if not is_local(remote):
                raise SettingsError(f"the token would cross the network in the clear, to {remote}; "
                                    "connect by TLS, or else set allow_plaintext_tokens")
    return settings


def is_local(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return address.startswith("unix:") or host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _addresses(given: str | Iterable[str] | None) -> tuple[str, ...]:
    if given is None:
        given = os.environ.get("MONRO_ADDR") or DEFAULT_ADDRESS
    parts = given.split(",") if isinstance(given, str) else list(given)
    return tuple(_address(str(part).strip()) for part in parts or [""])


def _address(address: str) -> str:
    if address.startswith(("http://", "https://")):
        raise SettingsError(f"the address {address!r} is a URL; "
                            f"want the host:port of the daemon's gRPC listener, such as {DEFAULT_ADDRESS}")
    if not re.fullmatch(r"unix:.+|\S*:\d+", address):
        raise SettingsError(f"the address {address!r} lacks a host or a port; "
                            f"want host:port, such as {DEFAULT_ADDRESS}")
    return "localhost" + address if address.startswith(":") else address


def _retry_limit(given: Duration | None) -> float:
    text = os.environ.get("MONRO_RETRY_LIMIT")
    if given is not None:
        limit = seconds(given, "the retry limit")
    elif not text:
        limit = _DEFAULT_RETRY_LIMIT
    elif re.fullmatch(f"({_DURATION_PART})+", text):
        limit = sum(float(number) * _UNITS[unit] for number, unit in re.findall(_DURATION_PART, text))
    else:
        raise SettingsError(f"MONRO_RETRY_LIMIT is {text!r}; want a time with a unit, such as 90s or 10m")
    if not 0 < limit <= _MAX_RETRY_LIMIT:
        raise SettingsError(f"the retry limit is {limit:g} s; want a time above 0 and at most {_MAX_RETRY_LIMIT:g} s")
    return limit


def _tls(given: TLS | bool | None) -> TLS | None:
    if given is None:
        files = TLS(*(os.environ.get(f"MONRO_TLS_{name}") or None
                      for name in ("CA", "CLIENT_CERT", "CLIENT_KEY", "SERVER_NAME")))
        return files if _switch("MONRO_TLS") or files != TLS() else None
    if isinstance(given, bool):
        return TLS() if given else None
    if not isinstance(given, TLS):
        raise SettingsError(f"tls is {given!r}; want True, False or a monro.TLS, such as TLS(ca='ca.pem')")
    return given


def _token(given: str | None) -> str:
    if given is None and (path := os.environ.get("MONRO_TOKEN_FILE")):
        try:
            given = Path(path).read_text(encoding="utf-8-sig", errors="replace")
        except OSError as error:
            raise SettingsError(f"MONRO_TOKEN_FILE: {error}") from None
    token = (os.environ.get("MONRO_TOKEN", "") if given is None else given).strip()
    if not re.fullmatch("[!-~]*", token):
        raise SettingsError("the token has a space or a character that is not ASCII; "
                            "want the token alone, without its role")
    return token


def _switch(variable: str) -> bool:
    text = os.environ.get(variable) or "false"
    if text.lower() not in ("1", "t", "true", "0", "f", "false"):
        raise SettingsError(f"{variable} is {text!r}; want true or false")
    return text.lower() in ("1", "t", "true")
