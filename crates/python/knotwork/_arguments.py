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
    # A narrow float goes by its digits, as those of a table do, so that 0.7 stays 0.7.
    return float(str(value) if isinstance(value, np.float16 | np.float32) else value)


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
        return float(in_days(name, value))
    if not isinstance(value, numbers.Real):
        advice = "give a number, which with dates counts days, or a timedelta"
        raise InputError(f"`{name}` must be a length of time, and is {value!r}", advice)
    return number(name, value)


def in_days(name: str, durations: Any) -> Any:
    if np.datetime_data(durations.dtype)[0] in ("Y", "M"):
        raise InputError(f"`{name}` is in months or years, which have no fixed length", "give it in days")
    return durations / np.timedelta64(1, "D")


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
    """A date takes in its whole day, and a time of day is one instant, even at midnight."""
    if isinstance(date, np.datetime64):
        has_clock = np.datetime_data(date.dtype)[0] not in ("Y", "M", "W", "D")
        return str(date.astype("datetime64[s]" if has_clock else "datetime64[D]"))
    return date.isoformat(timespec="seconds") if isinstance(date, datetime.datetime) else date.isoformat()


def time_text(name: str, time: Time) -> str:
    if isinstance(time, datetime.date | np.datetime64):
        return iso_date(time)
    return time if isinstance(time, str) else repr(number(name, time))
