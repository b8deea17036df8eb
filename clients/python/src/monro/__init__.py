"""The Python client of the monro daemon.

A Client manages estimators and reads their estimates. A Writer streams observations to them. Both retry through lost
connections and daemon restarts, in such a way that nothing is counted twice.
"""

from ._client import Client
from ._settings import DEFAULT_ADDRESS
from ._tls import TLS
from ._watch import Watch
from ._writer import Writer
from .errors import (
    ClosedError, DivergedError, DoubtError, Error, InvalidNameError, InvalidRequestError, InvalidSpecError,
    InvalidValueError, LimitExceededError, MalformedBatchError, NotFiniteError, NotFoundError, PermissionDeniedError,
    QuarantinedError, ReadOnlyError, RefusedError, SettingsError, SpecConflictError, StaleIncarnationError,
    TooLargeError, TooManyTrialsError, TrialConflictError, TrialExpiredError, TrialFailed, TrialUnknownError,
    UnauthenticatedError, UnavailableError, UnreachableError, WrongKindError, WrongWidthError,
)
from .results import (
    Change, Component, Estimate, Estimator, Filtered, Notice, Outcome, Prediction, Refusal, Status, Subscription,
    SubscriptionState, Tally, Template, Trial, TrialOutcome, UnmatchedName,
)

__all__ = [
    "Change", "Client", "ClosedError", "Component", "DEFAULT_ADDRESS", "DivergedError", "DoubtError", "Error",
    "Estimate", "Estimator", "Filtered", "InvalidNameError", "InvalidRequestError", "InvalidSpecError",
    "InvalidValueError", "LimitExceededError", "MalformedBatchError", "NotFiniteError", "NotFoundError", "Notice",
    "Outcome", "PermissionDeniedError", "Prediction", "QuarantinedError", "ReadOnlyError", "Refusal", "RefusedError",
    "SettingsError", "SpecConflictError", "StaleIncarnationError", "Status", "Subscription", "SubscriptionState",
    "TLS", "Tally", "Template", "TooLargeError", "TooManyTrialsError", "Trial", "TrialConflictError",
    "TrialExpiredError", "TrialFailed", "TrialOutcome", "TrialUnknownError", "UnauthenticatedError",
    "UnavailableError", "UnmatchedName", "UnreachableError", "Watch", "Writer", "WrongKindError", "WrongWidthError",
]
