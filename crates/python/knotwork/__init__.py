"""Fit ODE models to data and forecast with honest intervals, or differentiate and solve any smooth program.

Start from `Model`, or from `Symbols`. The manual is docs/python.md.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._public import *  # noqa: F403

    __version__: str
else:
    # Names are loaded on first use, so that the `knotwork` command does not wait for NumPy.
    def __getattr__(name: str) -> object:
        if not name.startswith("_") or name in ("__all__", "__version__"):
            _load()
        if name not in globals():
            raise AttributeError(f"module 'knotwork' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        _load()
        return [*globals()["__all__"], "__version__"]

    def _load() -> None:
        from . import _native, _public

        globals().update({name: getattr(_public, name) for name in _public.__all__})
        globals().update(__all__=_public.__all__, __version__=_native.VERSION)


del TYPE_CHECKING
