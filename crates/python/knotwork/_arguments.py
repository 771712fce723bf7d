"""Users' arguments as the plain values that the compiled module takes."""

import datetime
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ._errors import InputError

Path: TypeAlias = str | os.PathLike[str]
_Date: TypeAlias = str | datetime.date | np.datetime64
Time: TypeAlias = float | _Date
Duration: TypeAlias = float | datetime.timedelta | np.timedelta64


def number(name: str, value: Any) -> float:
    if isinstance(value, np.timedelta64) or not isinstance(value, numbers.Real):
        raise InputError(f"`{name}` must be a number, and is {value!r}")
    return float(value)


def count(name: str, value: Any) -> int:
    """R's numbers are all floats, so a whole one serves."""
    if not number(name, value).is_integer() or not 0 <= value < 2**64:
        raise InputError(f"`{name}` must be a whole number from 0 up, and is {value!r}")
    return int(value)


def duration(name: str, value: Duration) -> float:
    """Where times are dates, `t` counts days."""
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "D"))
    if not isinstance(value, numbers.Real):
        advice = "give a number, which with dates counts days, or a timedelta"
        raise InputError(f"`{name}` must be a length of time, and is {value!r}", advice)
    return number(name, value)


def several(values: Any) -> list[Any]:
    """One value stands for a list of it alone."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def _named(name: str, values: Mapping[str, Any] | None) -> list[tuple[str, Any]]:
    if values is not None and not hasattr(values, "items"):
        raise InputError(f"`{name}` must be a dict from names to values, and is {values!r}")
    return [] if values is None else [(str(key), value) for key, value in values.items()]


def named_numbers(name: str, values: Mapping[str, float] | None) -> list[tuple[str, float]]:
    return [(key, number(f"{name}.{key}", value)) for key, value in _named(name, values)]


def named_times(name: str, values: Mapping[str, Time] | None) -> dict[str, float | str]:
    """Numbers, and dates as text."""
    return {
        key: time_text(key, value) if isinstance(value, _Date) else number(f"{name}.{key}", value)
        for key, value in _named(name, values)
    }


def iso_date(date: datetime.date | np.datetime64) -> str:
    """By the clock of its own time zone, as the dates of a table are read. Midnight stands for its day."""
    if isinstance(date, datetime.datetime):
        date = date.replace(tzinfo=None)
    text = str(date.astype("datetime64[s]")) if isinstance(date, np.datetime64) else date.isoformat()
    return text.removesuffix("T00:00:00")


def time_text(name: str, time: Time) -> str:
    if isinstance(time, datetime.date | np.datetime64):
        return iso_date(time)
    return time if isinstance(time, str) else repr(number(name, time))
