"""Numbers and names, as callers give them and as the API takes them."""

from __future__ import annotations

import sys
from array import array
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple, Protocol, SupportsFloat, Union

from .errors import InvalidNameError, InvalidValueError, WrongWidthError

MAX_NAME_BYTES = 255


class ArrayLike(Protocol):
    """A NumPy array, or what converts to one, such as a pandas column."""

    def __array__(self) -> Any: ...


Values = Union[SupportsFloat, Iterable[SupportsFloat], ArrayLike]
"""A number, or several."""
Rows = Union[Values, Iterable[Values]]
"""The same, or rows of one length."""

# These iterate, but not over numbers in an order that the caller chose.
_NOT_COLUMNS = (str, bytes, bytearray, Mapping, Set)


class Table(NamedTuple):
    """Numbers end to end, and the width of a row if they came in rows."""

    values: array[float]
    width: int | None


def as_ndarray(values: object) -> Any:
    """Return values as a NumPy array if they are like one, or else None. A caller with arrays has imported NumPy."""
    numpy = sys.modules.get("numpy")
    return numpy.asanyarray(values) if numpy and hasattr(values, "__array__") else None


def table(values: Rows) -> Table:
    """Copy a number, numbers, or rows of numbers."""
    if isinstance(values, (float, int)):
        return Table(_doubles([values]), None)
    if (ndarray := as_ndarray(values)) is not None:
        return _from_ndarray(ndarray)
    if not _is_column(values):
        return Table(_doubles([values]), None)
    items = list(values)  # type: ignore[arg-type]
    if not items or not _is_column(items[0]):
        return Table(_doubles(items), None)
    rows = [vector(item) for item in items]
    joined, width = array("d"), len(rows[0])
    for index, row in enumerate(rows):
        if len(row) != width or not row:
            raise WrongWidthError(f"row {index} has {len(row)} values; want {width or 'one or more'} in every row")
        joined.extend(row)
    return Table(joined, width)


def vector(values: Values) -> array[float]:
    """Copy a number, or numbers that are not in rows."""
    numbers, width = table(values)
    if width is not None:
        raise WrongWidthError(f"there are {len(numbers) // width} rows of {width} values; want one flat list")
    return numbers


def _is_column(values: object) -> bool:
    return isinstance(values, Iterable) and not isinstance(values, _NOT_COLUMNS) and getattr(values, "ndim", 1) > 0


def _from_ndarray(ndarray: Any) -> Table:
    if ndarray.ndim > 2 or ndarray.shape[1:] == (0,):
        raise WrongWidthError(f"the array's shape is {ndarray.shape}; want (observations,) or (observations, width)")
    if ndarray.dtype.kind == "O" or hasattr(ndarray, "mask"):
        return table(ndarray.tolist())  # which turns what is masked into None
    if ndarray.dtype.kind not in "biuf":
        raise InvalidValueError(f"the array holds {ndarray.dtype}; want real numbers")
    numbers = array("d", ndarray.astype("float64", copy=False).tobytes(order="C"))
    return Table(numbers, ndarray.shape[1] if ndarray.ndim == 2 else None)


def _doubles(items: list[Any]) -> array[float]:
    numbers = array("d")
    try:
        numbers.extend(items)
    except (TypeError, ValueError, OverflowError):
        raise InvalidValueError(f"value {len(numbers)} is {items[len(numbers)]!r:.60}; want a real number") from None
    return numbers


def check_name(name: str) -> int:
    """Return a name's length in bytes, or refuse one that would take its whole batch down with it.

    The other rules for names are the daemon's to enforce.
    """
    if not isinstance(name, str):
        raise InvalidNameError(f"the name is {name!r:.60}; want a string")
    try:
        size = len(name.encode())
    except UnicodeEncodeError:
        raise InvalidNameError(f"the name {name!r:.60} is not valid UTF-8") from None
    if size > MAX_NAME_BYTES:
        raise InvalidNameError(f"the name {name[:32]!r}... is {size} bytes long; want at most {MAX_NAME_BYTES}")
    return size
