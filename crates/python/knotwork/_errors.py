"""Exceptions and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any


class Error(Exception):
    """Why there is no answer."""

    __module__ = "knotwork"


class InputError(Error, ValueError):
    """A model, a table or an argument is wrong.

    Attributes:
        problem: What is wrong.
        advice: What to do about it, or None.
        file, line, column: Where it is, counted from one, or None if it is not in a text file.
    """

    __module__ = "knotwork"

    def __init__(
        self, problem: str, advice: str | None = None, excerpt: tuple[str, int, int, list[str]] | None = None
    ) -> None:
        super().__init__(problem, advice, excerpt)
        self.problem, self.advice = problem, advice
        self.file = excerpt[0] if excerpt else None
        self.line = excerpt[1] if excerpt else None
        self.column = excerpt[2] if excerpt else None
        self._parts = excerpt[3] if excerpt else None

    def __str__(self) -> str:
        message = f"{self.problem}; {self.advice}" if self.advice else self.problem
        if self._parts is None:
            return message
        before, fault, after = self._parts
        underline = " " * len(before) + "^" * max(len(fault), 1)
        return f"{self.file}, line {self.line}: {message}\n{before}{fault}{after}\n{underline}"


class NoSolutionError(Error, RuntimeError):
    """A fit or a solve failed.

    Attributes:
        status: How it ended: "infeasible", "unbounded", "iteration_limit", "stalled" or "interrupted".
        message: Why, and what to try.
        result: A `Result` with what is known of the attempt, or None.
    """

    __module__ = "knotwork"

    def __init__(self, status: str, message: str, result: Any = None) -> None:
        super().__init__(status, message)
        self.status, self.message, self.result = status, message, result

    def __str__(self) -> str:
        return f"{self.status}: {self.message}"


class WriteError(Error, OSError):
    """A file could not be written. Files that were there before are untouched."""

    __module__ = "knotwork"


class KnotworkWarning(UserWarning):
    """Something that the reader of a result should know."""

    __module__ = "knotwork"


def warn(messages: Iterable[str], known: Iterable[str] = ()) -> None:
    """Issues the warnings that are not `known` yet, from the user's own line."""
    package, level = os.path.dirname(__file__) + os.sep, 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    issued = set(known)
    for message in messages:
        if message not in issued:
            warnings.warn(message, KnotworkWarning, stacklevel=level)
