import pytest

import monro
from monro import _decode, _wire
from rig import MEAN


def test_unmatched_names_are_shown_until_a_template_catches_them(client: monro.Client) -> None:
    with pytest.raises(monro.Error):
        client.observe("lab/temp", [1, 2])
    [dropped] = client.unmatched("lab/")
    assert (dropped.name, dropped.count, dropped.first_time) == ("lab/temp", 2, dropped.last_time)
    assert client.unmatched("plant/") == []
    client.create_template(dropped.pattern, MEAN)
    assert client.unmatched() == []


def test_subscriptions(client: monro.Client) -> None:
    assert client.subscriptions() == []
    message = _wire.message_class("monro.v1.Subscription")(
        broker="tcp://b:1883", topics=["#"], state="SUBSCRIPTION_STATE_FAILING", readings=[{"outcome": "counted"}])
    found = _decode.subscription(message)
    assert (found.state, found.topics) == (monro.SubscriptionState.FAILING, ("#",))
    assert found.readings == (monro.Tally("counted", 0, "", ""),)


def test_lists_by_notice_and_status(client: monro.Client) -> None:
    client.create("bad", {"mean": {}, "readings": {"max": 100}})
    client.create("empty", MEAN)
    client.observe("bad", [999] * 50)
    assert [e.name for e in client.list_estimates(notices="invalid")] == ["bad"]
    assert [e.name for e in client.list_estimates(statuses=[monro.Status.EMPTY, "diverged"])] == ["empty"]
    assert [*client.list_estimates(notices=["invalid"], statuses=monro.Status.EMPTY)] == []
    with pytest.raises(monro.InvalidRequestError, match="'broken' is not a status; want one of EMPTY, "):
        next(client.list_estimates(statuses="broken"))
