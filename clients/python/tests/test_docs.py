import re

import pytest

from rig import REPOSITORY, Daemon


def test_the_examples_do_what_they_say(
        daemon: Daemon, monkeypatch: pytest.MonkeyPatch, capsys: pytest.CaptureFixture[str]) -> None:
    monkeypatch.setenv("MONRO_ADDR", daemon.address)
    page = (REPOSITORY / "docs/python.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    names: dict = {}
    exec("\n".join(["import random; random.seed(1)", *examples]), names)

    assert names["median"].value == pytest.approx(21, abs=0.05)
    assert "\n1 NOT_FINITE\nplant/" in capsys.readouterr().out
    assert names["best"].count == 300
    assert names["best"].values == pytest.approx({"kp": 4, "ki": 1}, abs=0.5)
    assert abs(names["cleaned"][1000:]).max() < 0.01
    assert names["expected"].value == pytest.approx(3.5, abs=0.02)


def test_the_guide_tunes_its_controller(daemon: Daemon, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("MONRO_ADDR", daemon.address)
    page = (REPOSITORY / "docs/guides/tuning.md").read_text(encoding="utf-8")
    names: dict = {}
    exec("import random; random.seed(1)\n" + re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names)

    def loss(kp: float, ki: float) -> float:
        return sum(names["run_oven"](kp, ki) for _ in range(5)) / 5

    best_on_a_grid = min(loss(kp / 2, ki / 10) for kp in range(1, 13) for ki in range(1, 11))
    assert loss(**names["best"].values) < 1.03 * best_on_a_grid
