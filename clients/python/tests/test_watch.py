from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import pytest

import monro
from rig import MEAN, PATIENCE, Daemon, Proxy, eventually


def news(watch: monro.Watch) -> tuple[str, int | None]:
    change = next(watch)
    return change.name, change.estimate and change.estimate.count


def test_a_watch_follows_changes_through_a_restart(daemon: Daemon, client: monro.Client) -> None:
    with pytest.raises(monro.NotFoundError):
        next(client.watch("m"))
    client.create("m", MEAN)
    with client.watch("m", interval=0.01) as watch:
        assert news(watch) == ("m", 0)
        client.observe("m", [1, 2])
        assert news(watch) == ("m", 2)
        daemon.kill()
        daemon.start()
        assert news(watch) == ("m", 2)
        client.delete("m")
        assert news(watch) == ("m", None)


def test_deletions_during_an_outage_are_reported(client: monro.Client, proxy: Proxy, proxied: monro.Client) -> None:
    for name in "lab/a", "lab/b", "other":
        client.create(name, MEAN)
    one, many = proxied.watch("lab/a"), proxied.watch_prefix("lab/")
    assert news(one) == ("lab/a", 0)
    assert sorted([news(many), news(many)]) == [("lab/a", 0), ("lab/b", 0)]
    proxy.cut()
    client.delete("lab/a")
    assert [news(many), news(many)] == [("lab/a", None), ("lab/b", 0)]
    assert news(one) == ("lab/a", None)
    client.create("lab/a", MEAN)
    assert news(one) == ("lab/a", 0)


def test_ending_a_writer_or_a_watch_leaves_the_connection_alone(proxy: Proxy, proxied: monro.Client) -> None:
    proxy.refusing = True
    proxied.create("m", MEAN)
    for count in range(1, 11):
        with proxied.writer() as writer:
            writer.observe("m", 1)
        with proxied.watch("m") as watch:
            assert news(watch) == ("m", count)


def test_another_thread_ends_a_watch(client: monro.Client, background: ThreadPoolExecutor) -> None:
    client.create("m", MEAN)
    watches = [client.watch("m"), client.watch("m")]
    assert [news(watch) for watch in watches] == [("m", 0)] * 2
    readers = [background.submit(list, watch) for watch in watches]
    eventually(lambda: all(reader.running() for reader in readers))
    watches[0].close()
    assert readers[0].result(PATIENCE) == []
    client.close()
    assert isinstance(readers[1].exception(PATIENCE), monro.ClosedError)


def test_leaving_the_loop_ends_the_stream(start_daemon: Callable[..., Daemon]) -> None:
    def can_watch() -> bool:
        try:
            for _ in client.watch("m"):
                return True
        except monro.LimitExceededError:
            return False

    with monro.Client(start_daemon("--max-watchers", "1").address) as client:
        client.create("m", MEAN)
        assert can_watch()
        eventually(can_watch)
