"""Users' frames, as columns of numbers, dates or labels."""

import datetime
import decimal
import itertools
import numbers
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import in_days, iso_date
from ._errors import InputError

# Past this a float cannot tell whole numbers apart, which it must if they are labels.
_EXACT = 2**53
# R's missing integer, which reticulate passes on as a number.
_R_MISSING = -(2**31)
# The kinds of pandas' index that are a column even with no name.
_TIMES = ("date", "datetime", "datetime64", "period", "timedelta64")


class Columns:
    """A copy of a frame, which later changes to the frame do not reach."""

    def __init__(self, frame: Any) -> None:
        self.is_polars = _is(frame, "polars", "DataFrame")
        self._columns = [(str(name), _typed(str(name), values)) for name, values in _named(frame)]

    def has_durations(self, column: str | None) -> bool:
        """In that column, or in any if it is not known which is meant."""
        own = dict(self._columns).get(column or "")
        return any(cells.dtype.kind == "m" for _, cells in self._columns if own is None or cells is own)

    def native(self) -> _native.Table:
        return _native.Table.from_columns([(name, _column(name, cells)) for name, cells in self._columns])


def _is(value: Any, library: str, kind: str) -> bool:
    """Imports nothing: a library that has made a value is loaded already."""
    return isinstance(value, getattr(sys.modules.get(library), kind, ()))


def _named(frame: Any) -> list[tuple[Any, Any]]:
    if _is(frame, "pandas", "Series"):
        frame = frame.to_frame()
    if _is(frame, "pandas", "DataFrame"):
        index = frame.index
        if index.names == [None] and index.inferred_type in _TIMES:
            index = index.rename("index")
        levels = [name for name in index.names if name is not None and name not in frame.columns]
        return [*((name, index.get_level_values(name)) for name in levels), *frame.items()]
    if _is(frame, "polars", "DataFrame"):
        return [(series.name, series) for series in frame.get_columns()]
    if isinstance(frame, Mapping):
        _require_one_index(frame)
        return list(frame.items())
    if isinstance(frame, np.ndarray) and frame.dtype.names:
        return [(name, frame[name]) for name in frame.dtype.names]
    raise InputError(
        f"a `{type(frame).__name__}` is not a table", "give a pandas or Polars DataFrame, a dict of arrays, or a path"
    )


def _require_one_index(columns: Mapping[Any, Any]) -> None:
    """pandas would pair the cells by their labels, and a table pairs them by position."""
    indexes = [(name, values.index) for name, values in columns.items() if _is(values, "pandas", "Series")]
    for (first, index), (second, other) in itertools.pairwise(indexes):
        if not index.equals(other):
            advice = "join them in a DataFrame, or pair them by position with `.to_numpy()`"
            raise InputError(f"the columns `{first}` and `{second}` have different indexes", advice)


def _array(values: Any) -> NDArray[Any]:
    dtype = getattr(values, "dtype", None)
    if _is(dtype, "pandas", "PeriodDtype"):
        return _of_periods(np.asarray(getattr(values, "dt", values).start_time), str(dtype))
    if getattr(dtype, "tz", None) is not None or getattr(dtype, "time_zone", None) is not None:
        return np.fromiter(values, dtype=object)
    if _is(values, "polars", "Series"):
        if not values.dtype.is_nested():
            return np.asarray(values.to_numpy())
    elif isinstance(values, np.ma.MaskedArray):
        return np.array(values.tolist(), dtype=object)
    elif dtype is not None:
        return np.asarray(values)
    return np.fromiter(values, dtype=object)


def _of_periods(starts: NDArray[Any], kind: str) -> NDArray[Any]:
    """Weeks, months and quarters as a file would name them, and others by their starts."""

    def week(start: datetime.date, mark: str) -> str:
        middle = start + datetime.timedelta(days=3)
        return f"{middle.year}-{mark}{(middle.timetuple().tm_yday + 6) // 7:02}"

    names: dict[str, Callable[[datetime.date], str]] = {
        "period[W-SUN]": lambda start: week(start, "W"),
        "period[W-SAT]": lambda start: week(start, "EW"),
        "period[M]": lambda start: f"{start.year}M{start.month:02}",
        "period[Q-DEC]": lambda start: f"{start.year}-Q{(start.month + 2) // 3}",
    }
    if kind not in names:
        return starts
    days = starts.astype("datetime64[D]").tolist()
    return np.array([day and names[kind](day) for day in days], dtype=object)


def _typed(name: str, values: Any) -> NDArray[Any]:
    """Floats, datetime64, timedelta64, or objects that are all text."""
    if isinstance(values, Mapping):
        raise InputError(f"the column `{name}` is a dict", 'give the frame itself, or its `to_dict("list")`')
    if isinstance(values, str | bytes | set | frozenset) or not np.iterable(values) or getattr(values, "ndim", 1) != 1:
        raise InputError(f"the column `{name}` is not a list of cells", "give it one value for each row")
    cells = _array(values)
    kind = cells.dtype.kind
    if kind == "M":
        return cells.astype("datetime64[ms]")
    if kind == "m":
        return cells.copy()
    if kind == "f" and cells.dtype.itemsize < 8:
        # By its digits, so that 0.3 stays 0.3.
        return cells.astype(str).astype(np.float64)
    if kind in "fb" or (kind in "iu" and np.all((cells > _R_MISSING) & (cells <= _EXACT))):
        return cells.astype(np.float64)
    return _of_objects([None if _is_missing(cell) else cell for cell in cells.tolist()])


def _of_objects(cells: list[Any]) -> NDArray[Any]:
    filled = [cell for cell in cells if cell is not None]
    if all(map(_is_number, filled)):
        return np.array(cells, dtype=np.float64)
    if all(isinstance(cell, datetime.timedelta | np.timedelta64) for cell in filled):
        return np.array(cells, dtype="timedelta64[us]")
    if all(isinstance(cell, datetime.date | np.datetime64) for cell in filled):
        return _of_dates(cells)
    return np.array([_label(cell) for cell in cells], dtype=object)


def _of_dates(cells: list[Any]) -> NDArray[Any]:
    """Rows at one time of day stay whole days apart in summer. Others keep their zones, as text in a file does."""
    timed = [cell for cell in cells if isinstance(cell, datetime.datetime)]
    if any(cell.tzinfo for cell in timed) and len({cell.time() for cell in timed}) > 1:
        return np.array(["" if cell is None else iso_date(cell) for cell in cells], dtype=object)
    local = [cell.replace(tzinfo=None) if isinstance(cell, datetime.datetime) else cell for cell in cells]
    return np.array(local, dtype="datetime64[ms]")


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    if type(cell) is int:
        return cell == _R_MISSING and "rpycall" in sys.modules
    if isinstance(cell, numbers.Real | datetime.date | np.datetime64):
        return bool(cell != cell)
    return cell is None or cell is getattr(sys.modules.get("pandas"), "NA", None)


def _is_number(cell: Any) -> bool:
    if isinstance(cell, numbers.Integral):
        return not isinstance(cell, np.timedelta64) and abs(int(cell)) <= _EXACT
    return isinstance(cell, numbers.Real | decimal.Decimal | np.bool_)


def _label(cell: Any) -> str:
    if isinstance(cell, datetime.date | np.datetime64):
        local = cell.replace(tzinfo=None) if isinstance(cell, datetime.datetime) else cell
        return iso_date(local).removesuffix("T00:00:00")
    return "" if cell is None else str(cell).strip()


def _column(name: str, cells: NDArray[Any]) -> _native.Column:
    if cells.dtype.kind == "f":
        return _native.Column.numbers(cells)
    if cells.dtype.kind == "m":
        return _native.Column.numbers(in_days(name, cells))
    if cells.dtype.kind == "O":
        return _native.Column.labels(cells.tolist())
    try:
        return _native.Column.timestamps((cells - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    except InputError as error:
        raise InputError(f"column `{name}`, {error.problem}") from None
