import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest

import monro
from rig import MEAN, Daemon

ADMIN, READER = "admin-token-0123456789", "reader-token-0123456789"
SERVER_NAME = "monro.test"
StartDaemon = Callable[..., Daemon]


@pytest.fixture(scope="module")
def files(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """Tokens, and self-signed certificates."""
    directory = tmp_path_factory.mktemp("secrets")
    for name in "server", "client":
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "1",
             "-subj", f"/CN={name}", "-addext", f"subjectAltName=DNS:{SERVER_NAME}",
             "-keyout", f"{name}.key", "-out", f"{name}.pem"], cwd=directory, check=True, capture_output=True)
    (directory / "tokens").write_text(f"admin {ADMIN}\nread {READER}\n")
    (directory / "tokens").chmod(0o600)
    (directory / "token").write_text(f"{ADMIN}\r\n", encoding="utf-8-sig")
    return directory


@pytest.fixture
def secured(start_daemon: StartDaemon, files: Path) -> Daemon:
    return start_daemon(f"--tls-cert={files}/server.pem", f"--tls-key={files}/server.key",
                        f"--tls-client-ca={files}/client.pem", f"--tokens={files}/tokens")


def test_tokens(start_daemon: StartDaemon, files: Path) -> None:
    address = start_daemon(f"--tokens={files}/tokens").address
    with monro.Client(address, token=ADMIN) as admin:
        admin.create("m", MEAN)
    with monro.Client(address) as stranger, pytest.raises(monro.UnauthenticatedError):
        stranger.estimate("m")
    with monro.Client(address, token=READER) as reader:
        assert next(reader.watch("m")).name == "m"
        with pytest.raises(monro.PermissionDeniedError):
            reader.reset("m")
        with pytest.raises(monro.DoubtError) as raised, reader.writer() as writer:
            writer.observe("m", 1)
        assert isinstance(raised.value.cause, monro.PermissionDeniedError)


def test_mutual_tls_and_a_token_from_the_environment(
        secured: Daemon, files: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    variables = {"ADDR": secured.address, "TOKEN_FILE": files / "token", "TOKEN": READER,
                 "TLS_CA": files / "server.pem", "TLS_SERVER_NAME": SERVER_NAME,
                 "TLS_CLIENT_CERT": files / "client.pem", "TLS_CLIENT_KEY": files / "client.key"}
    for name, value in variables.items():
        monkeypatch.setenv(f"MONRO_{name}", str(value))
    with monro.Client() as client:
        client.create("m", MEAN)
        with client.writer() as writer:
            writer.observe("m", 3)
        assert client.estimate("m").value == 3


def test_a_failed_handshake_says_what_to_change(secured: Daemon, daemon: Daemon, files: Path) -> None:
    identity = {"cert": files / "client.pem", "key": files / "client.key"}
    for target, tls, advice in [
        (secured, False, "connect by TLS"),
        (secured, monro.TLS(ca=files / "client.pem", server_name=SERVER_NAME, **identity), "authority that the client"),
        (secured, monro.TLS(ca=files / "server.pem", **identity), "for the host in the address"),
        (secured, monro.TLS(ca=files / "server.pem", server_name=SERVER_NAME), "wants a client certificate"),
        (daemon, True, "must use TLS"),
    ]:
        with monro.Client(target.address, tls=tls) as client, pytest.raises(monro.UnreachableError, match=advice):
            client.list_templates()
