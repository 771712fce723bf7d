"""Tidy frames, in the library that the user has."""

import dataclasses
import importlib
import importlib.util
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _options

Frame: TypeAlias = Any
"""A pandas or Polars DataFrame, or a dict of arrays; see `set_options`."""

_TEXT = frozenset({"name", "kind", "column", "experiment", "scenario", "method", "status", "constraint", "x", "y"})
_KINDS: dict[str, type] = {"unseen": bool, "censored": bool, "forecasts": int, "sample": int}


@dataclasses.dataclass(frozen=True)
class Framer:
    """What the frames of one model's results have in common."""

    is_polars: bool = False
    experiments: frozenset[str] = frozenset()
    origin: str | None = None

    def frame(self, header: str, blocks: Iterable[Mapping[str, Any]], series: str | None = None) -> Frame:
        """The columns in `header`, from blocks of rows.

        In a block, a list has a cell for each row, anything else holds for all, and what is left
        out is missing. The column `series` has names like `cases[north]`, which are split.
        """
        parts = [self._split(block, series) for block in blocks] if series else list(blocks)
        sizes = [max((len(cells) for cells in part.values() if _is_list(cells)), default=1) for part in parts]
        columns: dict[str, NDArray[Any]] = {}
        for name in header.split():
            columns[name] = _joined(name, parts, sizes)
            if name == series and self.experiments:
                columns["experiment"] = _joined("experiment", parts, sizes)
            if name in ("t", "cutoff") and self.origin is not None:
                columns["date" if name == "t" else "cutoff_date"] = self._dates(columns[name])
        return self._convert(columns)

    def _split(self, block: Mapping[str, Any], series: str) -> Mapping[str, Any]:
        name = block[series]
        for place, mark in enumerate(name):
            if mark == "[" and name.endswith("]") and name[place + 1 : -1] in self.experiments:
                return {**block, series: name[:place], "experiment": name[place + 1 : -1]}
        return block

    def _dates(self, times: NDArray[np.float64]) -> NDArray[np.datetime64]:
        seconds = np.round(times * 86_400).astype("timedelta64[s]")
        return np.asarray(np.datetime64(self.origin, "us") + seconds)

    def _convert(self, columns: dict[str, NDArray[Any]]) -> Frame:
        library = _options.current.frames
        if library == "auto" and self.is_polars:
            library = "polars"
        elif library == "auto":
            library = "pandas" if importlib.util.find_spec("pandas") else "numpy"
        if library == "numpy":
            return columns
        if library == "lists":
            return {name: _as_list(cells) for name, cells in columns.items()}
        frame = importlib.import_module(library).DataFrame(columns)
        return frame.fill_nan(None) if library == "polars" else frame


def _as_list(cells: NDArray[Any]) -> list[Any]:
    if cells.dtype.kind == "M":
        is_daily = np.array_equal(cells, cells.astype("datetime64[D]"), equal_nan=True)
        cells = (
            np.char.replace(np.datetime_as_string(cells, "D" if is_daily else "s"), "T", " ") if cells.size else cells
        )
    return list(cells.tolist())


def _is_list(cells: Any) -> bool:
    return isinstance(cells, list | np.ndarray)


def _joined(name: str, blocks: Sequence[Mapping[str, Any]], sizes: Sequence[int]) -> NDArray[Any]:
    kind, missing = (str, "") if name in _TEXT else (_KINDS.get(name, float), None)
    cells: list[Any] = []
    for block, size in zip(blocks, sizes, strict=True):
        own = block.get(name, missing)
        cells.extend(own if _is_list(own) else [own] * size)
    return np.array(cells, dtype=kind)


def by_column(rows: Sequence[Mapping[str, Any]], **keys: str) -> dict[str, list[Any]]:
    """Rows as one block, with each column named by a keyword and read from that key."""
    return {name: [row.get(key) for row in rows] for name, key in keys.items()}
