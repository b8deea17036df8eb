import os
import signal
import socket
import subprocess
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import monro
from rig import PATIENCE, REPOSITORY, Daemon, Proxy


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch: pytest.MonkeyPatch) -> None:
    for variable in [name for name in os.environ if name.startswith("MONRO_")]:
        monkeypatch.delenv(variable)


@pytest.fixture(autouse=True)
def time_limit() -> Iterator[None]:
    """Fail a test that would otherwise wait for ever, as one does for a change that a watch never yields."""
    signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the test ran out of time"))
    signal.alarm(int(2 * PATIENCE))
    yield
    signal.alarm(0)


@pytest.fixture(scope="session")
def binary(tmp_path_factory: pytest.TempPathFactory) -> Path:
    if built := os.environ.get("TEST_MONRO_BINARY"):
        return Path(built)
    path = tmp_path_factory.mktemp("bin") / "monro"
    subprocess.run(["go", "build", "-o", path, "./cmd/monro"], cwd=REPOSITORY, check=True)
    return path


@pytest.fixture
def start_daemon(binary: Path, tmp_path_factory: pytest.TempPathFactory) -> Iterator[Callable[..., Daemon]]:
    started: list[Daemon] = []

    def start(*flags: str) -> Daemon:
        started.append(Daemon(binary, tmp_path_factory.mktemp("daemon"), *flags))
        return started[-1]

    yield start
    for daemon in started:
        daemon.kill()


@pytest.fixture
def daemon(start_daemon: Callable[..., Daemon]) -> Daemon:
    return start_daemon()


@pytest.fixture
def client(daemon: Daemon) -> Iterator[monro.Client]:
    with monro.Client(daemon.address, retry_limit=PATIENCE) as client:
        yield client


@pytest.fixture
def proxy(daemon: Daemon) -> Iterator[Proxy]:
    proxy = Proxy(daemon.address)
    yield proxy
    proxy.close()


@pytest.fixture
def proxied(proxy: Proxy) -> Iterator[monro.Client]:
    """A client that is connected by way of the proxy."""
    with monro.Client(proxy.address, retry_limit=PATIENCE) as client:
        client.list_templates()
        yield client


@pytest.fixture
def dead_address() -> Iterator[str]:
    """A port that refuses connections, and that nothing else can take."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


@pytest.fixture
def background() -> Iterator[ThreadPoolExecutor]:
    pool = ThreadPoolExecutor(8)
    yield pool
    pool.shutdown(wait=False)
