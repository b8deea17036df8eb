import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import monro
from rig import MEAN, PACKAGE, PATIENCE, Daemon, eventually

# It streams until its input ends, with NumPy out of reach.
STREAMER = """
import select, sys
sys.modules["numpy"] = None
import monro

sent = 0
with monro.Client() as client, client.writer() as writer:
    while not select.select([sys.stdin], [], [], 0)[0]:
        for value in range(sent, sent + 100):
            writer.observe("m", value)
        sent += 100
print(sent, monro.__file__)
"""
PIP = [sys.executable, "-m", "pip", "--isolated", "install", "--quiet", "--no-index", "--no-deps", "--no-compile",
       "--no-build-isolation", "--target"]


@pytest.fixture
def checkout(tmp_path: Path) -> Path:
    """A copy of the package at its place in a repository, so that building leaves nothing in the real one."""
    litter = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "*.egg-info")
    shutil.copytree(PACKAGE, tmp_path / "checkout/clients/python", ignore=litter)
    return tmp_path / "checkout"


def test_the_wheel_streams_through_a_kill_with_an_exact_count(
        daemon: Daemon, client: monro.Client, checkout: Path, tmp_path: Path) -> None:
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path]
    subprocess.run([*build, checkout / "clients/python"], check=True)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert "monro/py.typed" in archive.namelist()
    subprocess.run([*PIP, tmp_path / "site", wheel], check=True)
    shutil.rmtree(checkout)

    client.create("m", MEAN)
    environment = {"MONRO_ADDR": daemon.address, "PYTHONPATH": str(tmp_path / "site")}
    with subprocess.Popen([sys.executable, "-c", STREAMER], cwd=tmp_path, env=environment, text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as streamer:
        try:
            eventually(lambda: client.estimate("m").count > 5000)
            daemon.kill()
            daemon.start()
            recovered = client.estimate("m").count
            eventually(lambda: client.estimate("m").count > recovered + 5000)
            sent, location = streamer.communicate(timeout=PATIENCE)[0].split(maxsplit=1)
        finally:
            streamer.kill()
    assert (streamer.returncode, Path(location).is_relative_to(tmp_path / "site")) == (0, True)
    estimate = client.estimate("m")
    assert (estimate.count, estimate.value) == (int(sent), pytest.approx((int(sent) - 1) / 2, rel=1e-9))


def test_it_installs_from_a_git_url_and_loads_on_pure_python_protobuf(
        daemon: Daemon, checkout: Path, tmp_path: Path) -> None:
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.com", "-C", checkout]
    isolated = {"PATH": os.environ["PATH"]}
    for arguments in ["init"], ["add", "."], ["commit", "--message", "Test"]:
        subprocess.run([*git, *arguments], env=isolated, check=True, capture_output=True)
    subprocess.run([*PIP, tmp_path / "site", f"git+{checkout.as_uri()}#subdirectory=clients/python"], check=True)

    script = "import monro; c = monro.Client(); c.create('m', {'mean': {}}); c.observe('m', 4); print(c.estimate('m'))"
    environment = {"MONRO_ADDR": daemon.address, "PYTHONPATH": str(tmp_path / "site"),
                   "PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION": "python"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, timeout=PATIENCE)
    assert b"value=4.0" in printed
