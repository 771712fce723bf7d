"""Showing how far long work is."""

import contextlib
import html
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from . import _options

# Work that ends sooner than this many seconds shows nothing, which would only flicker.
_PATIENCE = 0.25


@contextlib.contextmanager
def watching() -> Iterator[_options.Watcher | None]:
    """What the engine should tell of its progress, if anything."""
    wanted = _options.current.progress
    is_main = threading.current_thread() is threading.main_thread()
    if callable(wanted):
        yield wanted
    elif wanted and is_main and _is_notebook():
        with contextlib.closing(_Bar()) as bar:
            yield bar
    elif wanted is True and is_main:
        with contextlib.closing(_Line()) as line:
            yield line
    else:
        yield None


def _is_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class _Line:
    """One line on standard error, which is blank again at the end."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _PATIENCE
        self._shown = ""

    def __call__(self, stage: str, done: int, total: int) -> None:
        text = f"{stage}: {done} of {total}" if total else f"{stage or 'solving'}: iteration {done}"
        if time.monotonic() >= self._due and text != self._shown:
            self._show(text, done, total)
            self._due, self._shown = time.monotonic() + _PATIENCE / 2, text

    def close(self) -> None:
        if self._shown:
            self._show("", 0, 0)

    def _show(self, text: str, done: int, total: int) -> None:
        print(f"\r{text:{len(self._shown)}}\r", end="", file=sys.stderr, flush=True)


class _Bar(_Line):
    """A bar under a notebook's cell. It is plain HTML, and needs no widgets."""

    _handle: Any = None

    def _show(self, text: str, done: int, total: int) -> None:
        amount = f' value="{done}" max="{total}"' if total else ""
        page = f"<progress{amount}></progress> {html.escape(text)}" if text else ""
        shown = {"text/html": page, "text/plain": text}
        if self._handle is None:
            self._handle = sys.modules["IPython"].display.display(shown, raw=True, display_id=True)
        else:
            self._handle.update(shown, raw=True)
