"""Times and durations, as callers give them and as the API takes them."""

import math
import sys
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone
from typing import Any, Union

from ._values import ArrayLike, as_ndarray
from .errors import InvalidRequestError, MalformedBatchError

Duration = Union[float, timedelta]
"""A number is seconds."""
Time = Union[datetime, ArrayLike]
"""A datetime, or a numpy.datetime64."""
Times = Union[Iterable[Time], ArrayLike]

EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_MICROSECOND = timedelta(microseconds=1)
_NANOSECONDS = 10**9
# Unix nanoseconds in 64 bits reach this many seconds either way.
_FURTHEST = 2**63 // _NANOSECONDS
_RANGE = "want one between the years 1678 and 2262"


def unix_nanoseconds(time: Time) -> int:
    """Convert one time. A naive datetime is local, as it is to Python; a datetime64 is UTC, as it is to NumPy."""
    if not isinstance(time, datetime):
        numpy = sys.modules.get("numpy")
        if numpy and isinstance(time, numpy.datetime64):
            return _from_datetime64(numpy.array([time]))[0]
        raise InvalidRequestError(
            f"the time {time!r} is no datetime; for Unix seconds, give datetime.fromtimestamp(seconds, timezone.utc)")
    try:
        microseconds = ((time if time.tzinfo else time.astimezone()) - EPOCH) // _MICROSECOND
    except (OverflowError, OSError, TypeError, ValueError) as error:
        raise InvalidRequestError(f"the time {time} cannot be placed ({error}); give it a time zone") from None
    if abs(microseconds) >= _FURTHEST * 10**6:
        raise InvalidRequestError(f"the time of an observation is {time}; {_RANGE}")
    return microseconds * 1000 + int(getattr(time, "nanosecond", 0))  # pandas is finer than datetime


def time_column(times: Times | None, count: int | None) -> list[int]:
    """Convert the times of count observations, if that number is known. None is no times."""
    if times is None:
        return []
    array = as_ndarray(times)
    if array is not None and array.dtype.kind == "M":
        column = _from_datetime64(array.ravel())
    elif isinstance(times, Iterable) and not isinstance(times, str):
        column = [unix_nanoseconds(time) for time in times]
    else:
        raise InvalidRequestError(f"the times are {times!r}; want a list or an array, with one for each observation")
    if count is not None and len(column) != count:
        raise MalformedBatchError(f"there are {len(column)} times for {count} observations; want one for each")
    return column


def _from_datetime64(array: Any) -> list[int]:
    # NumPy wraps around silently, so the range is checked in a coarser unit. NaT is the least integer.
    whole = array.astype("datetime64[s]").astype("int64")
    outside = (whole <= -_FURTHEST) | (whole >= _FURTHEST)
    if outside.any():
        raise InvalidRequestError(f"the time of an observation is {array[outside][0]}; {_RANGE}")
    column: list[int] = array.astype("datetime64[ns]").astype("int64").tolist()
    return column


def seconds(duration: Duration, what: str) -> float:
    try:
        number = duration.total_seconds() if isinstance(duration, timedelta) else duration
        if 0 <= number < _FURTHEST:
            return float(number)
    except TypeError:
        pass
    raise InvalidRequestError(f"{what} is {duration!r}; want a timedelta or a finite number of seconds, 0 or more")


def patience(timeout: Duration | None) -> float:
    return math.inf if timeout is None else seconds(timeout, "the timeout")


def duration_field(duration: Duration | None, what: str) -> dict[str, int] | None:
    if duration is None:
        return None
    whole, nanos = divmod(round(seconds(duration, what) * _NANOSECONDS), _NANOSECONDS)
    return {"seconds": whole, "nanos": nanos}
