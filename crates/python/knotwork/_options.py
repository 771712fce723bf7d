"""Settings for the whole process."""

import dataclasses
from collections.abc import Callable
from typing import Literal, TypeAlias, get_args

from . import _native
from ._arguments import count
from ._errors import InputError

Watcher: TypeAlias = Callable[[str, int, int], object]
Frames: TypeAlias = Literal["auto", "pandas", "polars", "numpy", "lists"]


@dataclasses.dataclass
class Options:
    frames: Frames = "auto"
    progress: Literal["auto"] | bool | Watcher = "auto"


current = Options()


def set_options(
    *,
    threads: int | None = None,
    frames: Frames | None = None,
    progress: Literal["auto"] | bool | Watcher | None = None,
) -> None:
    """Changes the settings that are named, for all later work in this process.

    Args:
        threads: How many threads each call may use. The default, 0, is one for each core. No result
            depends on it.
        frames: What the tables of results are. "numpy" is a dict of arrays, and "lists" one of lists,
            with dates as ISO text. The default, "auto", is Polars if the model's data were, else pandas
            if it is installed, else "numpy".
        progress: Whether long work shows how far it is. The default, "auto", does in a notebook. A
            function is called 20 times a second with the stage's name, its finished steps, and their
            number or 0. An exception from it stops the work.
    """
    if frames not in (None, *get_args(Frames)):
        raise InputError(f"there are no `{frames}` frames", f"choose one of {', '.join(get_args(Frames))}")
    if progress not in (None, "auto", True, False) and not callable(progress):
        raise InputError(f"`progress` cannot be {progress!r}", "choose `auto`, True, False or a function")
    if threads is not None:
        if count("threads", threads) > 4096:
            raise InputError(f"{threads} threads are over the limit of 4096")
        _native.set_threads(int(threads))
    if frames is not None:
        current.frames = frames
    if progress is not None:
        current.progress = progress
