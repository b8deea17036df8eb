import dataclasses
import pickle
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

import monro
from rig import MEAN


def test_an_estimators_life(client: monro.Client) -> None:
    spec = {"quantile": {"probabilities": [0.5, 0.99], "fixedMemory": True, "memory": 5000}}
    assert client.validate("lab/temp", spec).spec == spec
    assert list(client.list()) == []

    made = client.create("lab/temp", spec)
    assert (made.name, made.spec, made.width) == ("lab/temp", spec, 1)
    assert abs(made.create_time - datetime.now(timezone.utc)) < timedelta(minutes=1)
    assert client.create("lab/temp", spec) == client.get("lab/temp") == made
    with pytest.raises(monro.SpecConflictError):
        client.create("lab/temp", MEAN)

    client.observe("lab/temp", [1, 2, 3])
    assert client.reset("lab/temp").incarnation != made.incarnation
    assert client.estimate("lab/temp").count == 0
    with pytest.raises(monro.StaleIncarnationError):
        client.delete("lab/temp", incarnation=made.incarnation)
    client.delete("lab/temp")
    with pytest.raises(monro.NotFoundError, match="lab/temp") as raised:
        client.delete("lab/temp")
    assert raised.value.reason == "NOT_FOUND"


def test_readings_stand_beside_the_kind(client: monro.Client) -> None:
    spec = {"mean": {}, "readings": {"min": 0, "missing": [85, 999.9]}}
    assert client.create_template("room/*", spec).spec == spec
    client.observe("room/a", np.array([20, 21, 999.9, -1], dtype=np.float32))
    estimate = client.estimate("room/a")
    assert (estimate.count, estimate.value, estimate.figures["invalid"]) == (4, 20.5, 2)
    assert [notice.code for notice in estimate.notices] == ["invalid"]

    recent = {"quantile": {"memoryDuration": timedelta(minutes=5)}, "readings": {"held": True}}
    assert client.create("q", recent).spec == {"quantile": {"memoryDuration": "300s"}, "readings": {"held": True}}
    with pytest.raises(monro.InvalidSpecError, match="readings.wrap"):
        client.create("r", {"quantile": {}, "readings": {"wrap": 360}})


def test_a_sensor_forecasts_a_daily_cycle(client: monro.Client) -> None:
    made = client.create("room", {"sensor": {"horizons": [timedelta(hours=6), "86400s"]}})
    assert made.spec == {"sensor": {"horizons": ["21600s", "86400s"]}}
    times = np.arange("2026-01-01T00:00", "2026-01-15T00:10", 10, dtype="datetime64[m]")
    values = 20 + 4 * np.sin(2 * np.pi * np.arange(len(times)) / 144)
    values += np.random.default_rng(3).normal(0, 0.1, len(times))
    client.observe("room", values, times=times)

    estimate = client.estimate("room")
    assert list(estimate.values) == ["level", "trend", "next", "0.01", "0.5", "0.99", "ahead_21600s", "ahead_86400s"]
    assert (estimate.kind, estimate.status, estimate.figures["last"]) == ("sensor", monro.Status.READY, values[-1])
    assert estimate["level"].value == pytest.approx(20, abs=0.3)
    assert estimate["ahead_21600s"].value == pytest.approx(24, abs=0.3)
    assert estimate["ahead_21600s"].lower < 24 < estimate["ahead_21600s"].upper
    assert 0 < estimate.figures["tail_probability"] <= 1
    with pytest.raises(monro.InvalidSpecError, match="at most 366 days"):
        client.create("far", {"sensor": {"horizons": [timedelta(days=400)]}})


def test_an_estimate_is_a_plain_object(client: monro.Client) -> None:
    client.create("m", MEAN)
    empty = client.estimate("m")
    assert (empty.status, empty.value, empty.update_time, empty.open_trials) == (monro.Status.EMPTY, None, None, None)

    values = np.random.default_rng(1).normal(0, 1, 2000)
    client.observe("m", values)
    estimate = client.estimate("m")
    assert (estimate.kind, estimate.count, estimate.status) == ("mean", 2000, monro.Status.READY)
    assert estimate.value == pytest.approx(values.mean(), abs=1e-12)
    assert estimate.components[0].lower < estimate.value < estimate.components[0].upper
    assert pickle.loads(pickle.dumps(estimate)) == estimate
    with pytest.raises(dataclasses.FrozenInstanceError):
        estimate.count = 0


def test_components_by_label(client: monro.Client) -> None:
    client.create("q", {"quantile": {"probabilities": np.array([0.25, 0.75])}})
    client.observe("q", np.random.default_rng(2).permutation(1001))
    estimate = client.estimate("q")
    assert estimate.values == pytest.approx({"0.25": 250, "0.75": 750}, abs=10)
    assert client.estimate("q", 0.5)["0.5"].value == pytest.approx(500, abs=10)
    with pytest.raises(KeyError, match="0.25"):
        estimate["0.3"]
    with pytest.raises(ValueError, match="2 components"):
        estimate.value


@pytest.mark.parametrize("spec, cause", [
    ({"quantile": {"probabilities": [95]}}, "between 0 and 1"),
    ({"quantile": {"probabilites": [0.5]}}, "probabilites.*probabilities"),
    ({"mean": {"width": object()}}, "no JSON form"),
    ("mean", "want a dict"),
])
def test_a_bad_spec_names_its_fault(client: monro.Client, spec: dict, cause: str) -> None:
    with pytest.raises(monro.InvalidSpecError, match=cause):
        client.create("x", spec)


def test_templates_and_more_than_a_page(client: monro.Client) -> None:
    spec = {"tracker": {"halfLifeDuration": "90s"}}
    template = client.create_template(
        "plant/*", {"tracker": {"half_life_duration": timedelta(seconds=90)}}, max_estimators=1200, idle_expiry=3600.5)
    assert (template.spec, template.max_estimators, template.idle_expiry) == (spec, 1200, timedelta(seconds=3600.5))
    described = client.describe("plant/new")
    assert (described.spec, described.template, described.incarnation) == (spec, "plant/*", 0)
    with pytest.raises(monro.NotFoundError):
        client.describe("elsewhere")

    names = [f"plant/{i:04}" for i in range(1100)]
    with client.writer() as writer:
        for i, name in enumerate(names):
            writer.observe(name, i)
    assert [estimator.name for estimator in client.list("plant/")] == names
    assert [estimate.value for estimate in client.list_estimates("plant/")] == list(range(1100))
    assert [estimate.name for estimate in client.estimates(reversed(names))] == names[::-1]
    assert [found.estimator_count for found in client.list_templates()] == [1100]
    client.delete_template("plant/*")
    assert client.list_templates() == []


def test_templates_that_fill_several_pages_are_all_listed(client: monro.Client) -> None:
    wide = {"regression": {"features": [f"f{i:063}" for i in range(4096)], "sgd": {}}}
    patterns = [f"wide/{i}/*" for i in range(10)]
    for pattern in patterns:
        client.create_template(pattern, wide)
    assert [found.pattern for found in client.list_templates("wide/")] == patterns
    for pattern in patterns:
        client.delete_template(pattern)


def test_observe_takes_rows_and_times(client: monro.Client) -> None:
    client.create("v", {"mean": {"width": 2}})
    noon = datetime(2026, 3, 4, 12, 0, 0, 123456, timezone(timedelta(hours=2)))
    client.observe("v", [])
    client.observe("v", [1, 10, 2, 20])
    client.observe("v", np.array([[3, 30], [4, 40]]), times=[noon - timedelta(1), noon])
    estimate = client.estimate("v")
    assert (estimate.count, list(estimate.values.values()), estimate.observation_time) == (4, [2.5, 25], noon)
    with pytest.raises(monro.RefusedError) as raised:
        client.observe("v", [[1, 2, 3], [4, 5, 6]])
    assert (raised.value.count, raised.value.reasons) == (2, {"WRONG_WIDTH"})
    for values, times in ([1, 2, 3], None), ([1, 2], []), ([1, 2], [noon, noon]):
        with pytest.raises(monro.MalformedBatchError):
            client.observe("v", values, times)


def test_observe_reports_what_was_refused(client: monro.Client) -> None:
    client.create("m", MEAN)
    with pytest.raises(monro.RefusedError) as raised:
        client.observe("m", [1, np.inf, 3])
    error = pickle.loads(pickle.dumps(raised.value))
    assert [(r.index, r.values, r.reason) for r in error.refusals] == [(1, (np.inf,), "NOT_FINITE")]
    assert client.estimate("m").value == 2
    with pytest.raises(monro.RefusedError, match="missing") as raised:
        client.observe("missing", [1, 2])
    assert (raised.value.count, raised.value.reasons) == (2, {"NOT_FOUND"})


def test_a_request_that_is_too_large_fails_without_retries(client: monro.Client) -> None:
    client.create("m", MEAN)
    with pytest.raises(monro.LimitExceededError):
        client.observe("m", np.zeros(2_200_000))
