import math
import threading
import time
from datetime import timedelta

import numpy as np
import pytest

import monro
from rig import PATIENCE, TUNER, Daemon


@pytest.fixture(autouse=True)
def tuner(client: monro.Client) -> None:
    client.create("t", TUNER)


def loss(trial: monro.Trial) -> float:
    return (trial["x"] - 1) ** 2 + (trial["y"] + 2) ** 2


def test_ask_and_tell_find_the_minimum(client: monro.Client) -> None:
    for _ in range(200):
        trial = client.ask("t")
        client.tell(trial, loss(trial))
    assert client.estimate("t").values == pytest.approx({"x": 1, "y": -2}, abs=0.2)


def test_a_trial_that_is_misused_says_what_is_wanted(client: monro.Client) -> None:
    trial = client.ask("t")
    with pytest.raises(monro.InvalidRequestError, match="the Trial that ask returned"):
        client.tell(trial.id, 1)
    with pytest.raises(KeyError, match=r"no parameter 'X'; it has \['x', 'y'\]"):
        trial["X"]


def test_outcomes(client: monro.Client) -> None:
    trials = client.ask_many("t", 5, lease=timedelta(minutes=2), request_id="r")
    assert client.ask_many("t", 5, lease=120, request_id="r") == trials
    assert (trials[0].parameters, trials[0].lease) == (("x", "y"), timedelta(minutes=2))
    assert [renewed.outcome for renewed in client.renew(*trials)] == [monro.Outcome.RENEWED] * 5
    assert client.tell(trials[0], failed=True).outcome == monro.Outcome.COUNTED
    assert client.tell(trials[1], abandoned=True).outcome == monro.Outcome.ABANDONED
    with pytest.raises(monro.InvalidRequestError):
        client.tell(trials[2])
    with pytest.raises(monro.NotFiniteError) as raised:
        client.tell_many(trials[2:4], np.array([0, np.nan]))
    assert [told.outcome for told in raised.value.outcomes] == [monro.Outcome.COUNTED, monro.Outcome.REFUSED]
    with pytest.raises(monro.TrialConflictError):
        client.tell(trials[2], 5)
    client.reset("t")
    with pytest.raises(monro.TrialExpiredError):
        client.renew(trials[4])


def test_workers_keep_to_the_budget_through_a_kill(daemon: Daemon, client: monro.Client) -> None:
    together, measured = threading.Barrier(4), []

    def measure(trial: monro.Trial) -> float:
        measured.append(trial.id)
        if len(measured) <= 4 and together.wait(PATIENCE) == 0:
            daemon.kill()
            daemon.start()
        return loss(trial)

    estimate = client.work("t", measure, budget=50, workers=4)
    assert (estimate.count, estimate.open_trials, len(set(measured)), len(measured)) == (50, 0, 50, 50)
    counts: list[int] = []
    client.work("t", loss, budget=52, progress=lambda estimate: counts.append(estimate.count))
    assert counts == [50, 51]


def test_failed_trials_count_and_the_work_goes_on(client: monro.Client) -> None:
    def trip(trial: monro.Trial) -> float:
        raise monro.TrialFailed

    assert client.work("t", trip, budget=2).count == 2
    assert client.work("t", lambda _: math.inf, budget=4).count == 4


@pytest.mark.parametrize("fault", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("workers", [1, 3])
def test_stopped_work_gives_its_trials_back(client: monro.Client, fault: type[BaseException], workers: int) -> None:
    together = threading.Barrier(workers)

    def measure(trial: monro.Trial) -> float:
        together.wait(PATIENCE)
        raise fault

    with pytest.raises(fault):
        client.work("t", measure, workers=workers)
    estimate = client.estimate("t")
    assert (estimate.count, estimate.open_trials) == (0, 0)


def test_a_measurement_may_outlast_its_lease(client: monro.Client) -> None:
    measured = []

    def slow(trial: monro.Trial) -> float:
        assert not measured, "the first trial expired"
        measured.append(trial)
        time.sleep(1.5)
        return 0

    assert client.work("t", slow, budget=1, lease=1).count == 1
