"""Turns the API's messages into results."""

from datetime import datetime, timedelta
from typing import Any

from google.protobuf import json_format

from ._times import EPOCH
from ._wire import Message, enum_name, reason_name
from .results import (
    Component, Estimate, Estimator, Notice, Outcome, Prediction, Status, Subscription, SubscriptionState, Tally,
    Template, Trial, TrialOutcome, UnmatchedName,
)


def estimate(message: Message) -> Estimate:
    return Estimate(
        name=message.name,
        kind=message.kind,
        incarnation=message.incarnation,
        count=message.count,
        status=Status.__members__.get(enum_name("Status", message.status, "STATUS_"), Status.UNSPECIFIED),
        components=tuple(map(_component, message.components)),
        notices=_notices(message.notices),
        figures=_figures(message),
        update_time=_time(message, "update_time"),
        observation_time=_time(message, "observation_time"),
        phase=message.phase,
        open_trials=_optional(message, "open_trials"),
    )


def estimator(message: Message) -> Estimator:
    return Estimator(
        name=message.name,
        spec=json_format.MessageToDict(message.spec),
        incarnation=message.incarnation,
        width=message.width,
        create_time=_time(message, "create_time"),
        warnings=_notices(message.warnings),
        frozen=message.frozen,
        template=message.template,
    )


def template(message: Message) -> Template:
    return Template(
        pattern=message.pattern,
        spec=json_format.MessageToDict(message.spec),
        max_estimators=message.max_estimators or None,
        idle_expiry=_span(message.idle_expiry) or None,
        estimator_count=message.estimator_count,
        width=message.width,
        warnings=_notices(message.warnings),
    )


def prediction(message: Message) -> Prediction:
    fields = ("value", "lower", "upper", "target_lower", "target_upper")
    return Prediction(**{field: _optional(message, field) for field in fields})


def trials(name: str, response: Message) -> list[Trial]:
    parameters, lease = tuple(response.parameters), _span(response.lease)
    return [Trial(name, trial.id, parameters, tuple(trial.point), lease) for trial in response.trials]


def outcome(message: Message) -> TrialOutcome:
    return TrialOutcome(
        id=message.id,
        outcome=Outcome.__members__.get(enum_name("Outcome", message.outcome, "OUTCOME_"), Outcome.UNSPECIFIED),
        reason=reason_name(message.reason) if message.reason else "",
        message=message.message,
    )


def subscription(message: Message) -> Subscription:
    state = enum_name("SubscriptionState", message.state, "SUBSCRIPTION_STATE_")
    return Subscription(
        broker=message.broker,
        topics=tuple(message.topics),
        state=SubscriptionState.__members__.get(state, SubscriptionState.UNSPECIFIED),
        state_time=_time(message, "state_time"),
        problem=message.problem,
        client_id=message.client_id,
        protocol=message.protocol,
        node=message.node,
        messages=_tallies(message.messages),
        readings=_tallies(message.readings),
        published=message.published,
        at_most_once=message.at_most_once,
    )


def unmatched_name(message: Message) -> UnmatchedName:
    first, last = _time(message, "first_time"), _time(message, "last_time")
    return UnmatchedName(message.name, message.count, first, last, message.pattern)


def _tallies(messages: list[Message]) -> tuple[Tally, ...]:
    return tuple(Tally(tally.outcome, tally.count, tally.example, tally.meaning) for tally in messages)


def _component(message: Message) -> Component:
    numbers = {field: _optional(message, field) for field in ("value", "last", "lower", "upper")}
    return Component(label=message.label, figures=_figures(message), **numbers)


def _notices(messages: list[Message]) -> tuple[Notice, ...]:
    return tuple(Notice(notice.code, notice.message) for notice in messages)


def _figures(message: Message) -> dict[str, float]:
    return dict(sorted(message.figures.items()))


def _optional(message: Message, field: str) -> Any:
    return getattr(message, field) if message.HasField(field) else None


def _time(message: Message, field: str) -> datetime | None:
    return EPOCH + _span(getattr(message, field)) if message.HasField(field) else None


def _span(message: Message) -> timedelta:
    return timedelta(seconds=message.seconds, microseconds=message.nanos // 1000)
