"""What results of every kind can do."""

import copy
import dataclasses
import html
import pathlib
from functools import cached_property
from typing import Any

from . import _native
from ._arguments import Path
from ._errors import NoSolutionError, warn
from ._frames import Framer


@dataclasses.dataclass(frozen=True)
class Figure:
    """One figure of a report. A notebook shows it."""

    svg: str = dataclasses.field(repr=False)

    def save(self, path: Path) -> None:
        """Writes it as an SVG file."""
        pathlib.Path(path).write_text(self.svg, encoding="utf-8")

    def _repr_svg_(self) -> str:
        return self.svg


class Result:
    """A result. It prints as the command's summary, shows in a notebook as its report, and pickles.

    Attributes:
        status: "converged", unless a time limit cut it short or it came with an exception.
        warnings: What the reader should know. Each was also issued as a `KnotworkWarning`.
        level: The confidence level of its intervals.
    """

    def __init__(self, report: _native.Report, framer: Framer) -> None:
        self._report, self._model_framer = report, framer
        heading = report.heading()
        self.status: str = heading["status"]
        self.warnings: list[str] = heading["warnings"]
        self.level: float = heading["level"]
        self._message: str = heading.get("message", "")

    def to_dict(self) -> dict[str, Any]:
        """All of it, under the keys of docs/results.md."""
        return copy.deepcopy(self._found)

    def to_json(self) -> str:
        """The text of `result.json`."""
        return self._report.to_json()

    def write(self, folder: Path) -> pathlib.Path:
        """Writes the report, JSON, tables and figures, in place of any result there. Gives the report's path."""
        self._report.write(folder)
        return pathlib.Path(folder, "report.html")

    @property
    def figures(self) -> dict[str, Figure]:
        """The report's figures by name, in its order."""
        drawn = {name: text for name, text in self._files.items() if name.endswith(".svg")}
        return {pathlib.PurePath(name).stem: Figure(text.decode()) for name, text in drawn.items()}

    def __repr__(self) -> str:
        return self._report.summary().rstrip()

    def _repr_html_(self) -> str:
        # In a frame of its own, the report's styles and the notebook's leave each other alone.
        page = html.escape(self._files["report.html"].decode())
        height = "44em" if self.figures else "22em"
        return (
            f'<div style="height: {height}; resize: vertical; overflow: hidden">'
            f'<iframe title="Report" style="width: 100%; height: 100%; border: 0" srcdoc="{page}"></iframe></div>'
        )

    def __getstate__(self) -> dict[str, Any]:
        kept = {name: value for name, value in vars(self).items() if name not in ("_report", "_files")}
        return {**kept, "_contents": self._contents}

    @cached_property
    def _report(self) -> _native.Report:
        return _native.Report.from_contents(self._contents)

    @cached_property
    def _contents(self) -> dict[str, Any]:
        return self._report.contents()

    @cached_property
    def _files(self) -> dict[str, bytes]:
        return dict(self._report.files())

    @property
    def _found(self) -> dict[str, Any]:
        by_kind: dict[str, dict[str, Any]] = self._contents["finding"]
        return next(iter(by_kind.values()))

    @property
    def _framer(self) -> Framer:
        dated = self._contents["curves"] or self._found
        return dataclasses.replace(self._model_framer, origin=dated.get("origin"))

    def _announce(self, known: list[str]) -> None:
        """Issues its new warnings, and raises if it holds no answer."""
        warn(self.warnings, known)
        if self.status == "converged":
            return
        if not self._is_usable():
            raise NoSolutionError(self.status, self._message, Result(self._report, self._model_framer))
        warn([self._message])

    def _is_usable(self) -> bool:
        """Whether it is worth having although its status is not "converged"."""
        return False
