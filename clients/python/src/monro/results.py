"""What the client returns. A number that does not exist is None, and times are in UTC."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum
from typing import Any


class Status(str, Enum):
    """How far an estimate can be relied on. When it is unreliable or diverged, a notice says why."""

    UNSPECIFIED = "UNSPECIFIED"
    EMPTY = "EMPTY"
    WARMING_UP = "WARMING_UP"
    READY = "READY"
    UNRELIABLE = "UNRELIABLE"
    DIVERGED = "DIVERGED"


class Outcome(str, Enum):
    """What can become of a trial."""

    UNSPECIFIED = "UNSPECIFIED"
    COUNTED = "COUNTED"
    DUPLICATE = "DUPLICATE"
    CONFLICT = "CONFLICT"
    EXPIRED = "EXPIRED"
    UNKNOWN = "UNKNOWN"
    REFUSED = "REFUSED"
    RENEWED = "RENEWED"
    ABANDONED = "ABANDONED"


class SubscriptionState(str, Enum):
    """What a subscription is doing. When it is failing, its problem says why."""

    UNSPECIFIED = "UNSPECIFIED"
    STARTING = "STARTING"
    RECEIVING = "RECEIVING"
    FAILING = "FAILING"
    STANDBY = "STANDBY"


@dataclass(frozen=True)
class Notice:
    """A reason for caution: a stable code for programs, and a message for people."""

    code: str
    message: str


@dataclass(frozen=True)
class Component:
    """One estimated number: its recommended value, its last iterate where that differs, and a 95% interval."""

    label: str
    value: float | None
    last: float | None
    lower: float | None
    upper: float | None
    figures: dict[str, float]


@dataclass(frozen=True)
class Estimate:
    """What an estimator knows now. estimate["0.5"] is the component with that label."""

    name: str
    kind: str
    incarnation: int
    count: int
    status: Status
    components: tuple[Component, ...]
    notices: tuple[Notice, ...]
    figures: dict[str, float]
    update_time: datetime | None
    observation_time: datetime | None
    phase: str
    open_trials: int | None

    @property
    def values(self) -> dict[str, float | None]:
        """The value of each component, by label."""
        return {component.label: component.value for component in self.components}

    @property
    def value(self) -> float | None:
        """The value of the only component."""
        if len(self.components) > 1:
            raise ValueError(f"{self.name!r} has {len(self.components)} components; use values, or choose one by label")
        return self.components[0].value if self.components else None

    def __getitem__(self, label: str) -> Component:
        for component in self.components:
            if component.label == label:
                return component
        raise KeyError(f"{self.name!r} has no component {label!r}; its labels are the strings {list(self.values)}")


@dataclass(frozen=True)
class Estimator:
    """A named estimator. Its spec is in the JSON form, and template is the pattern that created it, if one did."""

    name: str
    spec: dict[str, Any]
    incarnation: int
    width: int
    create_time: datetime | None
    warnings: tuple[Notice, ...]
    frozen: bool
    template: str


@dataclass(frozen=True)
class Template:
    """Creates estimators on demand, for the names that match its pattern."""

    pattern: str
    spec: dict[str, Any]
    max_estimators: int | None
    idle_expiry: timedelta | None
    estimator_count: int
    width: int
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class Change:
    """News of one estimator: its newest estimate, or None if it has been deleted."""

    name: str
    estimate: Estimate | None


@dataclass(frozen=True)
class Refusal:
    """One observation that was not counted. Its index is its place, from 0, in the writer or the call."""

    name: str
    values: tuple[float, ...]
    index: int
    reason: str
    message: str


@dataclass(frozen=True)
class Filtered:
    """What a filter made of each sample, before learning from it. An error is the target minus the output."""

    outputs: tuple[float, ...]
    errors: tuple[float, ...]


@dataclass(frozen=True)
class Prediction:
    """The expected target of one row, with 95% intervals for that mean and for one new target."""

    value: float | None
    lower: float | None
    upper: float | None
    target_lower: float | None
    target_upper: float | None


@dataclass(frozen=True)
class Trial:
    """A point to measure, for the estimator called name. trial["kp"] is one coordinate."""

    name: str
    id: str
    parameters: tuple[str, ...]
    point: tuple[float, ...]
    lease: timedelta

    @property
    def values(self) -> dict[str, float]:
        """The point, by parameter."""
        return dict(zip(self.parameters, self.point))

    def __getitem__(self, parameter: str) -> float:
        if parameter not in self.parameters:
            raise KeyError(f"{self.name!r} has no parameter {parameter!r}; it has {list(self.parameters)}")
        return self.values[parameter]


@dataclass(frozen=True)
class TrialOutcome:
    """What became of one trial. The reason and the message are empty unless something is amiss."""

    id: str
    outcome: Outcome
    reason: str
    message: str


@dataclass(frozen=True)
class Tally:
    """How often something came about, with the latest topic or name if that is not the usual thing."""

    outcome: str
    count: int
    example: str
    meaning: str


@dataclass(frozen=True)
class Subscription:
    """What the daemon takes from one MQTT broker. The counts begin when the daemon starts."""

    broker: str
    topics: tuple[str, ...]
    state: SubscriptionState
    state_time: datetime | None
    problem: str
    client_id: str
    protocol: str
    node: str
    messages: tuple[Tally, ...]
    readings: tuple[Tally, ...]
    published: int
    at_most_once: int


@dataclass(frozen=True)
class UnmatchedName:
    """A name for which count observations were dropped. A template with the pattern would catch it."""

    name: str
    count: int
    first_time: datetime | None
    last_time: datetime | None
    pattern: str
