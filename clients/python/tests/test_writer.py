import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timezone

import numpy as np
import pytest

import monro
from rig import MEAN, PACKAGE, PATIENCE, Daemon, Proxy, eventually


def test_observations_arrive_whole_and_in_order(client: monro.Client) -> None:
    spec = {"filter": {"taps": 2, "lms": {"step": 0.01}}}
    rows = np.random.default_rng(1).normal(size=(10_000, 2))
    for name in "direct", "streamed":
        client.create(name, spec)
    client.observe("direct", rows)
    with client.writer() as writer:
        for row in rows[:500]:
            writer.observe("streamed", row)
        writer.observe_many("streamed", rows[500:9000])
        writer.observe_many("streamed", rows[9000:].tolist())
    direct, streamed = client.estimates(["direct", "streamed"])
    assert (streamed.count, streamed.components) == (10_000, direct.components)


def test_timed_and_untimed_observations_mix(client: monro.Client) -> None:
    client.create("m", MEAN)
    with client.writer() as writer:
        writer.observe("m", 1, datetime(2020, 1, 1, tzinfo=timezone.utc))
        writer.observe("m", 1)
        writer.observe_many("m", np.ones(5000), np.datetime64("2021-01-01") + np.arange(5000, dtype="timedelta64[s]"))
        with pytest.raises(monro.MalformedBatchError):
            writer.observe_many("m", [1, 2], [datetime.now()])
    estimate = client.estimate("m")
    assert (estimate.count, estimate.observation_time) == (5002, datetime(2021, 1, 1, 1, 23, 19, tzinfo=timezone.utc))


def test_a_batch_leaves_without_a_flush(client: monro.Client) -> None:
    client.create("m", MEAN)
    with client.writer() as writer:
        for count in 1, 2:
            writer.observe("m", 1)
            eventually(lambda: client.estimate("m").count == count)


def test_refusals_are_reported_once_and_the_rest_count(client: monro.Client) -> None:
    client.create("m", MEAN)
    heard: list[monro.Refusal] = []
    with client.writer(on_refusal=heard.append) as writer:
        writer.observe_many("m", np.ones(5000))
        writer.observe("m", [7, 8])
        writer.observe_many("m", [1, np.inf])
        writer.observe_many("missing", range(200))
        with pytest.raises(monro.RefusedError, match="observation 5000, for 'm'.*202 refused in all") as raised:
            writer.flush()
        writer.observe("m", 1)
    assert raised.value.reasons == {"WRONG_WIDTH", "NOT_FINITE", "NOT_FOUND"}
    assert raised.value.refusals == tuple(heard[:100])
    assert [(r.index, r.values) for r in heard] == [(5000, (7, 8)), (5002, (np.inf,))] + [
        (5003 + i, (i,)) for i in range(200)]
    assert client.estimate("m").count == 5002
    with pytest.raises(monro.ClosedError):
        writer.observe("m", 1)


def test_a_handler_that_raises_stops_the_writer(client: monro.Client) -> None:
    writer = client.writer(on_refusal=lambda _: 1 / 0)
    writer.observe("missing", 1)
    with pytest.raises(monro.DoubtError) as raised:
        writer.close()
    doubt = raised.value
    assert (doubt.answered, doubt.in_doubt, doubt.refused.count, type(doubt.cause)) == (1, 0, 1, ZeroDivisionError)


def test_a_batch_whose_answer_is_lost_counts_once(client: monro.Client, proxy: Proxy, proxied: monro.Client) -> None:
    client.create("m", MEAN)
    with proxied.writer() as writer:
        proxy.losing_answers = True
        writer.observe_many("m", range(100))
        eventually(lambda: client.estimate("m").count == 100)
        with pytest.raises(TimeoutError):
            writer.flush(timeout=0.05)
        proxy.cut()
        writer.observe_many("m", range(100, 201))
    estimate = client.estimate("m")
    assert (estimate.count, estimate.value) == (201, pytest.approx(100))


def test_threads_share_a_writer_through_a_kill_and_a_stop(
        daemon: Daemon, client: monro.Client, background: ThreadPoolExecutor) -> None:
    client.create_template("*", MEAN)
    names, restarting = ["a", "b", "c"], True

    def stream(name: str) -> int:
        sent = 0
        while restarting:
            writer.observe_many(name, np.arange(sent, sent + 1000))
            sent += 1000
        return sent

    with client.writer() as writer:
        streams = [background.submit(stream, name) for name in names]
        try:
            for end in daemon.kill, daemon.stop:
                before = sum(estimate.count for estimate in client.list_estimates())
                eventually(lambda: sum(estimate.count for estimate in client.list_estimates()) > before)
                end()
                daemon.start()
        finally:
            restarting = False
        totals = [each.result(PATIENCE) for each in streams]
    for estimate, total in zip(client.estimates(names), totals):
        assert (estimate.count, estimate.value) == (total, pytest.approx((total - 1) / 2))


def test_the_retry_limit_ends_in_an_account_of_the_doubt(client: monro.Client, proxy: Proxy) -> None:
    client.create("m", MEAN)
    with monro.Client(proxy.address, retry_limit=1) as impatient:
        writer = impatient.writer()
        writer.observe_many("m", [1, 2])
        writer.flush()
        proxy.losing_answers = True
        writer.observe_many("m", [3, 4, 5])
        eventually(lambda: client.estimate("m").count == 5)
        proxy.cut(refuse=True)
        eventually(lambda: writer._outbox.last_failure)
        with pytest.raises(monro.DoubtError) as blocked:
            writer.observe_many("m", np.zeros(2_000_000))  # more than the queue holds
        with pytest.raises(monro.DoubtError) as closed:
            writer.close()
    for doubt in blocked.value, closed.value:
        assert (doubt.answered, doubt.in_doubt, doubt.unsent) == (2, 3, 127 * 4096)
        assert isinstance(doubt.cause, monro.UnavailableError)


def test_a_writer_waits_for_a_daemon_that_is_not_up_yet(daemon: Daemon, client: monro.Client) -> None:
    client.create("m", MEAN)
    daemon.kill()
    with monro.Client(daemon.address) as early:
        writer = early.writer()
        writer.observe("m", 1)
        with pytest.raises(monro.UnreachableError):
            writer.flush(timeout=0.1)
        daemon.start()
    assert client.estimate("m").count == 1  # closing the client closed its writer


def test_closing_gives_up_on_a_daemon_never_reached(dead_address: str, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("monro._writer.CONNECT_TIMEOUT", 0.1)
    with pytest.raises(monro.DoubtError) as raised, monro.Client(dead_address) as client:
        client.writer().observe("m", 1)
    doubt = raised.value
    assert (doubt.in_doubt, doubt.unsent, type(doubt.cause)) == (0, 1, monro.UnreachableError)


def test_a_writer_left_open_delivers_at_exit(daemon: Daemon, client: monro.Client) -> None:
    client.create("m", MEAN)
    script = "import monro; monro.Client().writer().observe_many('m', range(10_000))"
    environment = {"MONRO_ADDR": daemon.address, "PYTHONPATH": str(PACKAGE / "src")}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, timeout=PATIENCE)
    assert (done.returncode, done.stderr) == (0, b"")
    assert client.estimate("m").count == 10_000
