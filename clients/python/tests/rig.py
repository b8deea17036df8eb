"""The real daemon, and a network that can be made to fail, on free loopback ports."""

import json
import socket
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
REPOSITORY = PACKAGE.parents[1]
PATIENCE = 30.0
MEAN = {"mean": {}}
TUNER = {"tuner": {"parameters": [{"name": "x", "min": -5, "max": 5}, {"name": "y", "min": -5, "max": 5}]}}


def eventually(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.005)


class Daemon:
    """A "monro serve" process and its successors, which have the same ports and data directory."""

    def __init__(self, binary: Path, directory: Path, *flags: str) -> None:
        self._command = [str(binary), "serve", "--data", str(directory / "data"), "--log-format", "json", *flags]
        self._log = directory / "daemon.log"
        self.address = self.http_address = "127.0.0.1:0"
        self.start()

    def start(self) -> None:
        with self._log.open("w") as log:
            command = [*self._command, "--listen", self.address, "--http", self.http_address]
            self._process = subprocess.Popen(command, stderr=log, env={})
        try:
            eventually(self._serving)
        except BaseException:
            self.kill()
            raise

    def _serving(self) -> bool:
        assert self._process.poll() is None, self._log.read_text()
        for line in self._log.read_text().splitlines(keepends=True):
            if line.startswith("{") and line.endswith("\n") and (entry := json.loads(line))["msg"] == "serving":
                self.address, self.http_address = entry["grpc"], entry["http"]
                return True
        return False

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def stop(self) -> None:
        self._process.terminate()
        assert self._process.wait(PATIENCE) == 0


class Proxy:
    """Stands between a client and a daemon. It can lose answers, and cut connections."""

    def __init__(self, target: str) -> None:
        host, port = target.split(":")
        self._target = (host, int(port))
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self.losing_answers = False
        self.refusing = False
        self._sockets: list[socket.socket] = []
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                if self.refusing:
                    near.close()
                    continue
                far = socket.create_connection(self._target)
                self._sockets += [near, far]
                for source, sink in (near, far), (far, near):
                    sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=(source, sink, source is far), daemon=True).start()

    def _pump(self, source: socket.socket, sink: socket.socket, answers: bool) -> None:
        with source, suppress(OSError):
            while data := source.recv(1 << 16):
                if not (answers and self.losing_answers):
                    sink.sendall(data)

    def cut(self, *, refuse: bool = False) -> None:
        """Break every connection. New ones work, unless they are to be refused."""
        self.refusing = refuse
        sockets, self._sockets = self._sockets, []
        for each in sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        self.losing_answers = False

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()
