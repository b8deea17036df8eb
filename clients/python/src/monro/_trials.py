"""The client's calls for ask and tell."""

from collections.abc import Iterable, Sequence
from typing import Any

from . import _decode
from ._connection import Connection, build_request
from ._sequencer import fresh_id
from ._times import Duration, duration_field
from ._values import Rows, Values, table, vector
from ._wire import Message, Method
from .errors import InvalidRequestError, error_for
from .results import Trial, TrialOutcome

_TELL = Method("Tell")


class TrialCalls:
    _connection: Connection

    def ask(self, name: str, *, lease: Duration | None = None, request_id: str | None = None) -> Trial:
        """Open a trial: a point at which to measure. It stays open for the lease, which is an hour by default."""
        return self.ask_many(name, 1, lease=lease, request_id=request_id)[0]

    def ask_many(self, name: str, count: int, *, lease: Duration | None = None,
                 request_id: str | None = None) -> Sequence[Trial]:
        """Open several trials. The same request_id gets the same trials; the client makes one for its own retries."""
        if count == 0:  # which the daemon would take for its default
            return []
        return _decode.trials(name, self._connection.call(
            "Ask", name=name, count=count, lease=duration_field(lease, "the lease"),
            request_id=request_id or fresh_id()))

    def tell(self, trial: Trial, values: Values | None = None, *, failed: bool = False,
             abandoned: bool = False) -> TrialOutcome:
        """Close a trial with a tuner's loss or a root's responses, and raise unless that is taken, now or before.

        In place of values, failed says that the point itself gave no result, and abandoned gives the trial back.
        """
        if not isinstance(trial, Trial):
            raise InvalidRequestError(f"the trial is {trial!r:.60}; want the Trial that ask returned, not a name or id")
        if [values is not None, bool(failed), bool(abandoned)].count(True) != 1:
            raise InvalidRequestError("a trial is told exactly one of values, failed=True and abandoned=True")
        numbers = None if values is None else vector(values)
        result = {"id": trial.id, "values": numbers or (), "failed": bool(failed), "abandoned": bool(abandoned)}
        return tell_results(self._connection, trial.name, [result])[0]

    def tell_many(self, trials: Iterable[Trial], values: Rows) -> Sequence[TrialOutcome]:
        """Close trials of one estimator with a number or a row each. If some are not taken, the rest still count."""
        told, (numbers, width) = list(trials), table(values)
        width = width or 1
        if len(numbers) != width * len(told):
            raise InvalidRequestError(f"there are {len(numbers) // width} results for {len(told)} trials")
        results = [{"id": trial.id, "values": numbers[i * width:(i + 1) * width]} for i, trial in enumerate(told)]
        return tell_results(self._connection, _common_name(told), results) if told else []

    def renew(self, *trials: Trial) -> Sequence[TrialOutcome]:
        """Start the leases of one estimator's trials afresh, and raise if one has expired or is unknown."""
        if not trials:
            return []
        return _outcomes(self._connection.call("Renew", name=_common_name(trials), ids=[trial.id for trial in trials]))


def tell_results(connection: Connection, name: str, results: list[dict[str, Any]],
                 limit: float | None = None) -> list[TrialOutcome]:
    return _outcomes(connection.send(_TELL, build_request(_TELL, name=name, results=results), limit=limit))


def _common_name(trials: Sequence[Trial]) -> str:
    names = sorted({trial.name for trial in trials})
    if len(names) > 1:
        raise InvalidRequestError(f"the trials belong to {names}; want those of one estimator")
    return names[0]


def _outcomes(response: Message) -> list[TrialOutcome]:
    outcomes = [_decode.outcome(outcome) for outcome in response.outcomes]
    for outcome in outcomes:
        if outcome.reason:
            error = error_for(outcome.reason, outcome.message)
            error.outcomes = tuple(outcomes)
            raise error
    return outcomes
