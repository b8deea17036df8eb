"""What the client raises."""

from __future__ import annotations

from dataclasses import dataclass

from .results import Refusal, TrialOutcome


class Error(Exception):
    """The base of the client's errors."""

    reason: str = ""
    """The API's name for the cause, such as "NOT_FOUND". Empty if it has none."""
    outcomes: tuple[TrialOutcome, ...] = ()
    """After a tell or a renewal: what became of each trial. If none was taken, only the first few."""


class SettingsError(Error, ValueError):
    """An address, a certificate, a token or a MONRO_ variable cannot be used."""


class UnreachableError(Error, ConnectionError):
    """The client has never reached a daemon, so nothing was sent."""


class ClosedError(Error):
    """The client or the writer has been closed."""


class TrialFailed(Exception):
    """For the function given to Client.work to raise when the point itself gives no result."""


@dataclass(eq=False)
class RefusedError(Error):
    """Some observations were not counted. All the others were."""

    count: int
    refusals: tuple[Refusal, ...]
    """The first 100."""
    reasons: frozenset[str]
    """Those of all the refusals, listed or not."""

    def __str__(self) -> str:
        if not self.refusals:
            return f"{self.count} observations were refused"
        first = self.refusals[0]
        others = f" ({self.count} refused in all)" if self.count > 1 else ""
        return f"observation {first.index}, for {first.name!r}, was refused: {first.message}{others}"


@dataclass(eq=False)
class DoubtError(Error):
    """A writer stopped before it had all its answers. Its observations are, in order, of these three sorts."""

    answered: int
    """Either counted or reported as refused."""
    in_doubt: int
    """Sent, and may or may not have been counted."""
    unsent: int
    """Not counted."""
    cause: BaseException
    """Why the writer stopped."""
    refused: RefusedError | None
    """Refusals among the answered that had not been reported yet."""

    def __str__(self) -> str:
        refusals = f"; also, {self.refused}" if self.refused else ""
        return (f"the writer stopped with {self.answered} observations answered, {self.in_doubt} in doubt "
                f"and {self.unsent} unsent: {self.cause}{refusals}")


class InvalidRequestError(Error, ValueError):
    """An argument is missing or out of range."""
    reason = "INVALID_REQUEST"


class InvalidNameError(Error, ValueError):
    """The name breaks the rules for names."""
    reason = "INVALID_NAME"


class InvalidSpecError(Error, ValueError):
    """The spec cannot be built."""
    reason = "INVALID_SPEC"


class NotFoundError(Error):
    """No estimator or template has this name."""
    reason = "NOT_FOUND"


class SpecConflictError(Error):
    """The name is taken, with another spec."""
    reason = "SPEC_CONFLICT"


class StaleIncarnationError(Error):
    """The estimator was reset or replaced meanwhile."""
    reason = "STALE_INCARNATION"


class WrongKindError(Error):
    """The estimator's kind or method does not do this."""
    reason = "WRONG_KIND"


class MalformedBatchError(Error, ValueError):
    """The values and times do not fit together. Nothing was counted."""
    reason = "MALFORMED_BATCH"


class NotFiniteError(Error, ValueError):
    """A value is NaN or infinite."""
    reason = "NOT_FINITE"


class TooLargeError(Error, ValueError):
    """A value is too large for the estimator's arithmetic."""
    reason = "TOO_LARGE"


class InvalidValueError(Error, ValueError):
    """A value is no number, or none that the estimator can count."""
    reason = "INVALID_VALUE"


class WrongWidthError(Error, ValueError):
    """An observation, a row or a result has the wrong number of values."""
    reason = "WRONG_WIDTH"


class TooManyTrialsError(Error):
    """The estimator has as many open trials as it may. Tell some first."""
    reason = "TOO_MANY_TRIALS"


class DivergedError(Error):
    """The recursion ran away, and gives no more trials."""
    reason = "DIVERGED"


class TrialConflictError(Error):
    """The trial had been told other values, which stand."""
    reason = "TRIAL_CONFLICT"


class TrialExpiredError(Error):
    """The trial's lease ran out, or the estimator was reset."""
    reason = "TRIAL_EXPIRED"


class TrialUnknownError(Error):
    """The trial was never given out, or closed too long ago to say how."""
    reason = "TRIAL_UNKNOWN"


class UnauthenticatedError(Error):
    """The daemon needs a token, and got none that it knows."""
    reason = "UNAUTHENTICATED"


class PermissionDeniedError(Error):
    """The token's role or prefix does not allow this."""
    reason = "PERMISSION_DENIED"


class LimitExceededError(Error):
    """The request, or what it would create, is past one of the daemon's limits."""
    reason = "LIMIT_EXCEEDED"


class ReadOnlyError(Error):
    """The daemon was started to salvage its data, and takes no writes."""
    reason = "READ_ONLY"


class QuarantinedError(Error):
    """A fault in the daemon struck this estimator. It counts no more until a reset or a restart."""
    reason = "QUARANTINED"


class UnavailableError(Error):
    """The retry limit ran out. A write may or may not have taken effect."""
    reason = "UNAVAILABLE"


_BY_REASON = {subclass.reason: subclass for subclass in Error.__subclasses__() if subclass.reason}


def error_for(reason: str, message: str) -> Error:
    """Make the error for one of the API's reasons. One without a class of its own is a plain Error."""
    error = _BY_REASON.get(reason, Error)(message)
    error.reason = reason
    return error
