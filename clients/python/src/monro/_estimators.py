"""The client's calls that manage estimators and read their estimates."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from . import _decode
from ._connection import Connection
from ._spec import Spec, spec_message
from ._values import Values, check_name, vector
from ._wire import Message
from .errors import InvalidRequestError, NotFoundError
from .results import Estimate, Estimator, Status

PAGE_SIZE = 1000
"""The most that the daemon lists, gets or predicts in one call."""


def pages(connection: Connection, method: str, prefix: str, **fields: object) -> Iterator[Message]:
    token = ""
    while True:
        page = connection.call(method, prefix=prefix, page_size=PAGE_SIZE, page_token=token, **fields)
        yield page
        if not (token := page.next_page_token):
            return


def _several(words: str | Iterable[str]) -> list[str]:
    return [words] if isinstance(words, str) else [*words]


def _status(word: str) -> Status:
    known = [status for status in Status if status != Status.UNSPECIFIED]
    if not isinstance(word, str) or word.upper() not in known:
        raise InvalidRequestError(f"{word!r} is not a status; want one of {', '.join(known)}")
    return Status(word.upper())


class EstimatorCalls:
    _connection: Connection

    def create(self, name: str, spec: Spec) -> Estimator:
        """Make an estimator. The same name and spec again changes nothing; another spec is a SpecConflictError."""
        return _decode.estimator(self._connection.call("CreateEstimator", name=name, spec=spec_message(spec)))

    def validate(self, name: str, spec: Spec) -> Estimator:
        """Answer as create would, but make nothing."""
        found = self._connection.call("CreateEstimator", name=name, spec=spec_message(spec), validate_only=True)
        return _decode.estimator(found)

    def get(self, name: str) -> Estimator:
        """Return an estimator's spec and identity. For what it knows, call estimate."""
        return _decode.estimator(self._connection.call("GetEstimator", name=name))

    def list(self, prefix: str = "") -> Iterator[Estimator]:
        """Yield the estimators whose names begin with prefix, in order of name."""
        for page in pages(self._connection, "ListEstimators", prefix):
            yield from map(_decode.estimator, page.estimators)

    def reset(self, name: str, *, incarnation: int | None = None) -> Estimator:
        """Forget all that an estimator has counted.

        It names the incarnation given, or else the one that it finds, so that a retry cannot erase newer data.
        """
        incarnation = self.get(name).incarnation if incarnation is None else incarnation
        return _decode.estimator(self._connection.call("ResetEstimator", name=name, incarnation=incarnation))

    def delete(self, name: str, *, incarnation: int | None = None) -> None:
        """Remove an estimator. It names an incarnation as reset does, so that a retry cannot remove a successor."""
        incarnation = self.get(name).incarnation if incarnation is None else incarnation
        with suppress(NotFoundError):  # an attempt whose answer was lost has done it
            self._connection.call("DeleteEstimator", name=name, incarnation=incarnation)

    def estimate(self, name: str, probabilities: Values = ()) -> Estimate:
        """Return what an estimator knows now. Given probabilities, a sensor or a quantile answers at those."""
        return _decode.estimate(self._connection.call("GetEstimate", name=name, probabilities=vector(probabilities)))

    def estimates(self, names: Iterable[str]) -> Sequence[Estimate]:
        """Return the estimates of several names in the order given, or fail if one is missing."""
        wanted = _several(names)
        for name in wanted:
            check_name(name)
        responses = (self._connection.call("BatchGetEstimates", names=wanted[start:start + PAGE_SIZE])
                     for start in range(0, len(wanted), PAGE_SIZE))
        return [_decode.estimate(estimate) for response in responses for estimate in response.estimates]

    def list_estimates(self, prefix: str = "", *, notices: str | Iterable[str] = (),
                       statuses: str | Iterable[str] = ()) -> Iterator[Estimate]:
        """Yield the estimates whose names begin with prefix, in order of name.

        Given notices, such as "stuck", an estimate must have one of them. The same goes for statuses.
        """
        codes, wanted = _several(notices), [*map(_status, _several(statuses))]
        for page in pages(self._connection, "ListEstimates", prefix, notices=codes,
                          statuses=[f"STATUS_{status.value}" for status in wanted]):
            for found in map(_decode.estimate, page.estimates):  # an older daemon sends them all
                noticed = not codes or any(notice.code in codes for notice in found.notices)
                if noticed and (not wanted or found.status in wanted):
                    yield found
