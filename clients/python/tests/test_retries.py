from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import pytest

import monro
from rig import MEAN, PATIENCE, TUNER, Daemon, Proxy, eventually

LoseAnswer = Callable[[Callable[[], object], Callable[[], object]], object]


@pytest.fixture
def lose_answer(proxy: Proxy, background: ThreadPoolExecutor) -> LoseAnswer:
    def run(call: Callable[[], object], taken_effect: Callable[[], object]) -> object:
        proxy.losing_answers = True
        result = background.submit(call)
        eventually(taken_effect)
        proxy.cut()
        return result.result(PATIENCE)

    return run


def test_observe_and_filter_count_once(client: monro.Client, proxied: monro.Client, lose_answer: LoseAnswer) -> None:
    client.create("f", {"filter": {"taps": 1, "lms": {"step": 0.5}}})
    filtered = lose_answer(lambda: proxied.filter("f", [1, 1], [2, 2]), lambda: client.estimate("f").count)
    assert filtered == monro.Filtered(outputs=(0, 1), errors=(2, 1))
    lose_answer(lambda: proxied.observe("f", [1, 2]), lambda: client.estimate("f").count == 3)
    assert client.estimate("f").count == 3


def test_ask_and_tell_count_once(client: monro.Client, proxied: monro.Client, lose_answer: LoseAnswer) -> None:
    client.create("t", TUNER)
    trial = lose_answer(lambda: proxied.ask("t"), lambda: client.estimate("t").open_trials)
    assert client.estimate("t").open_trials == 1
    told = lose_answer(lambda: proxied.tell(trial, 1), lambda: client.estimate("t").count)
    assert (told.outcome, client.estimate("t").count) == (monro.Outcome.DUPLICATE, 1)


def test_a_repeated_reset_erases_nothing_newer(
        client: monro.Client, proxied: monro.Client, lose_answer: LoseAnswer) -> None:
    first = client.create("m", MEAN).incarnation

    def observe_once_reset() -> bool:
        if reset := client.get("m").incarnation != first:
            client.observe("m", 1)
        return reset

    lose_answer(lambda: proxied.reset("m", incarnation=first), observe_once_reset)
    assert client.estimate("m").count == 1
    second = client.get("m").incarnation
    lose_answer(lambda: proxied.delete("m", incarnation=second), lambda: not list(client.list()))


def test_concurrent_calls_all_count(client: monro.Client, background: ThreadPoolExecutor) -> None:
    client.create("m", MEAN)
    list(background.map(lambda value: client.observe("m", value), range(101)))
    estimate = client.estimate("m")
    assert (estimate.count, estimate.value) == (101, pytest.approx(50))


def test_closing_releases_writer_ids(start_daemon: Callable[..., Daemon]) -> None:
    daemon = start_daemon("--max-writers", "1")
    for count in 2, 4:
        with monro.Client(daemon.address, retry_limit=5) as client:
            client.create("m", MEAN)
            with client.writer() as writer:
                writer.observe("m", 1)
            client.observe("m", 1)
            assert client.estimate("m").count == count


def test_a_writer_waits_for_a_daemon_at_its_limit(start_daemon: Callable[..., Daemon]) -> None:
    with monro.Client(start_daemon("--max-writers", "1").address, retry_limit=PATIENCE) as client:
        client.create("m", MEAN)
        first, second = client.writer(), client.writer()
        first.observe("m", 1)
        first.flush()
        second.observe("m", 3)
        with pytest.raises(TimeoutError):
            second.flush(timeout=0.2)
        first.close()
        second.close()
        assert client.estimate("m").value == 2


def test_a_daemon_never_reached_fails_at_once(dead_address: str) -> None:
    with monro.Client(dead_address) as client:
        for call in client.list_templates, lambda: next(client.watch("m")):
            with pytest.raises(monro.UnreachableError, match=f"{dead_address}.*refused.*monro serve"):
                call()


def test_the_http_port_is_recognised(daemon: Daemon) -> None:
    with monro.Client(daemon.http_address) as client, pytest.raises(monro.UnreachableError, match="HTTP port"):
        client.list_templates()


def test_a_daemon_that_stays_away_is_unavailable(daemon: Daemon, client: monro.Client) -> None:
    client.create("m", MEAN)
    with monro.Client(daemon.address, retry_limit=0.5) as impatient:
        watch = impatient.watch("m")
        next(watch)
        daemon.kill()
        for call in impatient.list_templates, lambda: next(watch):
            with pytest.raises(monro.UnavailableError, match="gave up.*0.5 s"):
                call()


def test_closing_ends_a_call_that_is_retrying(
        proxy: Proxy, proxied: monro.Client, background: ThreadPoolExecutor) -> None:
    proxy.cut(refuse=True)
    call = background.submit(proxied.list_templates)
    eventually(call.running)
    proxied.close()
    assert isinstance(call.exception(PATIENCE), monro.ClosedError)


@pytest.mark.parametrize("join", [list, ",".join], ids=["list", "commas"])
def test_a_dead_first_address_is_passed_over(daemon: Daemon, dead_address: str, join: Callable) -> None:
    with monro.Client(join([dead_address, daemon.address])) as client:
        client.create("m", MEAN)
    with monro.Client(join([dead_address, daemon.address])) as client:
        with client.writer() as writer:
            writer.observe("m", 1)
        assert next(client.watch("m")).estimate.count == 1


def test_a_writer_and_a_watch_fail_over_in_mid_stream(daemon: Daemon, client: monro.Client, proxy: Proxy) -> None:
    client.create("m", MEAN)
    with monro.Client([proxy.address, daemon.address], retry_limit=PATIENCE) as roaming:
        watch, writer = roaming.watch("m", interval=0.01), roaming.writer()
        assert next(watch).estimate.count == 0
        proxy.losing_answers = True
        writer.observe_many("m", [1, 2, 3])
        eventually(lambda: client.estimate("m").count == 3)
        proxy.cut(refuse=True)
        writer.observe("m", 4)
        writer.close()
        assert next(watch).estimate.count == 4
