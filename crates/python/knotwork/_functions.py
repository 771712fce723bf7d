"""Sparse matrices of expressions, and compiled functions."""

import importlib
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError
from ._expressions import Expr, Graph, Vector, objects


class Matrix:
    """A sparse matrix of expressions. Compile it to get its values.

    Attributes:
        shape: The numbers of rows and of columns.
    """

    # So that a plain array leaves `@` to this class, and the product is a `Vector`.
    __array_priority__ = 1

    def __init__(self, graph: Graph, shape: tuple[int, int], entries: Iterable[tuple[int, int, int]]) -> None:
        self._graph, self.shape = graph, shape
        self._entries = {(row, column): number for row, column, number in entries}
        places = np.array(list(self._entries), dtype=np.int64).reshape(-1, 2)
        self._starts, self._columns = np.searchsorted(places[:, 0], np.arange(shape[0] + 1)), places[:, 1]

    @property
    def entries(self) -> dict[tuple[int, int], Expr]:
        """Each entry that is not always zero, by its row and column."""
        return {place: Expr(self._graph, number) for place, number in self._entries.items()}

    @property
    def sparsity(self) -> Any:
        """A `scipy.sparse.csr_array` that is true at those entries."""
        return self._sparse(np.ones(len(self._entries), dtype=bool))

    def toarray(self) -> Vector:
        """All entries, as a NumPy array of expressions."""
        dense = np.full(self.shape, Expr(self._graph, self._graph.number(0)), dtype=object)
        for place, entry in self.entries.items():
            dense[place] = entry
        return dense.view(Vector)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.toarray(), dtype=dtype)

    def __matmul__(self, other: Any) -> Any:
        return self.toarray() @ other

    def __rmatmul__(self, other: Any) -> Any:
        return other @ self.toarray()

    def __getitem__(self, place: tuple[int, int]) -> Expr:
        row, column = (range(size)[index] for size, index in zip(self.shape, place, strict=True))
        number = self._entries.get((row, column))
        return Expr(self._graph, self._graph.number(0) if number is None else number)

    def __repr__(self) -> str:
        return f"<Matrix of {self.shape[0]} by {self.shape[1]} expressions, with {len(self._entries)} entries>"

    def _sparse(self, values: NDArray[Any]) -> Any:
        try:
            sparse = importlib.import_module("scipy.sparse")
        except ImportError as error:
            raise ImportError("sparse matrices need SciPy; install it, or compile `matrix.toarray()`") from error
        return sparse.csr_array((values, self._columns, self._starts), shape=self.shape, copy=True)


class Function:
    """Expressions compiled for evaluation, by `Symbols.compile`. Threads may share it.

    It takes one argument for each input. Any further leading axes hold many points, and broadcast.
    """

    def __init__(self, graph: Graph, inputs: Any, outputs: Any) -> None:
        inputs = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
        self._is_tuple = isinstance(outputs, tuple)
        parts = outputs if self._is_tuple else (outputs,)
        self._graph, self._inputs = graph, graph.numbers(inputs)
        self._shapes = [objects(own).shape for own in inputs]
        self._forms = [own if isinstance(own, Matrix) else objects(own).shape for own in parts]
        self._outputs = [number for own in parts for number in _output_numbers(graph, own)]
        self._compiled = graph.native.compile(self._inputs, self._outputs)

    def __call__(self, *arguments: ArrayLike) -> Any:
        if len(arguments) != len(self._shapes):
            raise TypeError(f"the function takes {len(self._shapes)} arguments, and was given {len(arguments)}")
        flat = [_by_point(argument, shape) for argument, shape in zip(arguments, self._shapes, strict=True)]
        points = np.broadcast_shapes(*(own.shape[:-1] for own in flat))
        inputs, start = np.empty((*points, len(self._inputs))), 0
        for own in flat:
            inputs[..., start : start + own.shape[-1]] = own
            start += own.shape[-1]
        outputs = np.empty((*points, len(self._outputs)))
        self._compiled.call_rows(math.prod(points), inputs, outputs)
        results = self._shaped(outputs)
        return tuple(results) if self._is_tuple else results[0]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    @cached_property
    def _compiled(self) -> _native.Function:
        return self._graph.native.compile(self._inputs, self._outputs)

    def _shaped(self, outputs: NDArray[np.float64]) -> list[Any]:
        results, start, points = [], 0, outputs.shape[:-1]
        for form in self._forms:
            if isinstance(form, Matrix) and points:
                raise InputError("a sparse matrix is for one point", "for many, compile `matrix.toarray()`")
            size = len(form._entries) if isinstance(form, Matrix) else math.prod(form)
            own, start = outputs[..., start : start + size], start + size
            results.append(form._sparse(own) if isinstance(form, Matrix) else own.reshape(points + form)[()])
        return results


def _output_numbers(graph: Graph, output: Any) -> list[int]:
    return graph.numbers(list(output.entries.values()) if isinstance(output, Matrix) else objects(output))


def _by_point(argument: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.float64]:
    """With each point's values along the last axis."""
    values = np.asarray(argument, dtype=np.float64)
    leading = values.ndim - len(shape)
    if leading < 0 or values.shape[leading:] != shape:
        raise InputError(f"an argument has the shape {values.shape}, which does not end in its input's {shape}")
    return values.reshape(*values.shape[:leading], math.prod(shape))
