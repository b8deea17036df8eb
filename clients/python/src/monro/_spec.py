"""Specs, from their JSON form."""

import json
from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from google.protobuf import json_format

from ._wire import Message, message_class
from .errors import InvalidSpecError

Spec = Mapping[str, Any]
"""The JSON form, such as {"quantile": {"probabilities": [0.5]}}. Arrays and timedeltas may stand in it."""


def spec_message(spec: Spec) -> Message:
    if not isinstance(spec, Mapping):
        raise InvalidSpecError(f'the spec is {spec!r:.60}; want a dict, such as {{"mean": {{}}}}')
    try:
        return json_format.Parse(json.dumps(spec, default=_plain), message_class("monro.v1.Spec")())
    except (json_format.ParseError, TypeError, ValueError) as error:
        raise InvalidSpecError(f"the spec cannot be read: {' '.join(str(error).split())}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.6f}s"
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{value!r:.60} has no JSON form")
