"""The client's calls that ask where readings come from."""

from collections.abc import Sequence

from . import _decode
from ._connection import Connection
from .results import Subscription, UnmatchedName


class SourceCalls:
    _connection: Connection

    def subscriptions(self) -> Sequence[Subscription]:
        """Say what the daemon takes from each MQTT broker, in order of broker. It needs a token without a prefix."""
        return [*map(_decode.subscription, self._connection.call("ListSubscriptions").subscriptions)]

    def unmatched(self, prefix: str = "") -> Sequence[UnmatchedName]:
        """Return a recent sample of the names whose observations were dropped, since nothing matches them."""
        return [*map(_decode.unmatched_name, self._connection.call("ListUnmatched", prefix=prefix).names)]
