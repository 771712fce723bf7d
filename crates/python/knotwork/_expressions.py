"""Expressions, and arrays of them."""

from __future__ import annotations

import dataclasses
import functools
import numbers
import threading
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError

Operand: TypeAlias = "Expr | float"


class Graph:
    """The engine's graph, and the calls that have built it. Pickling replays them."""

    def __init__(self) -> None:
        self.native = _native.Symbols()
        self._calls: list[tuple[Any, ...]] = []
        self._lock = threading.Lock()

    def extend(self, method: str, *arguments: Any) -> Any:
        with self._lock:
            # It is recorded first, since Ctrl-C is raised as the call returns.
            self._calls.append((method, *arguments))
            try:
                return getattr(self.native, method)(*arguments)
            except Exception:
                self._calls.pop()
                raise

    def number(self, operand: Any) -> int:
        """The engine's number for an expression or a constant."""
        if isinstance(operand, Expr):
            if operand._graph is not self:
                raise InputError("expressions from different `Symbols` cannot be combined")
            return operand._number
        if not isinstance(operand, numbers.Real):
            raise InputError(f"expected an expression or a number, and found a `{type(operand).__name__}`")
        constant: int = self.extend("constant", float(operand))
        return constant

    def numbers(self, operands: Any) -> list[int]:
        """The same for one, or for each of an array or of nested lists, in order."""
        if isinstance(operands, np.ndarray):
            return [self.number(operand) for operand in operands.ravel()]
        if isinstance(operands, list | tuple):
            return [number for part in operands for number in self.numbers(part)]
        return [self.number(operands)]

    def apply(self, operation: str, *operands: Any) -> Expr:
        return Expr(self, self.extend("apply", operation, [self.number(operand) for operand in operands]))

    def __getstate__(self) -> dict[str, Any]:
        return {"calls": list(self._calls)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Graph.__init__(self)
        for call in state["calls"]:
            self.extend(*call)


def _function(name: str) -> Callable[[Expr], Expr]:
    def method(self: Expr) -> Expr:
        return self._graph.apply(name, self)

    method.__name__, method.__doc__ = name, f"As `numpy.{name}`."
    return method


def _operator(name: str, is_reflected: bool = False) -> Callable[[Expr, Any], Any]:
    def method(self: Expr, other: Any) -> Any:
        if not isinstance(other, Expr | numbers.Real):
            return NotImplemented
        return self._graph.apply(name, *((other, self) if is_reflected else (self, other)))

    return method


def _relation(sign: str) -> Callable[[Expr, Any], Any]:
    def method(self: Expr, other: Any) -> Any:
        if isinstance(other, np.ndarray):
            return _compare(sign, self, other)
        return _relate(sign, self, other) if isinstance(other, Expr | numbers.Real) else NotImplemented

    return method


class Expr:
    """An expression, made from `Symbols`.

    It takes `+ - * / **`, `abs`, and NumPy's elementary functions, such as `numpy.exp`. A comparison
    gives a `Relation`.
    """

    __slots__ = ("_graph", "_number")

    def __init__(self, graph: Graph, number: int) -> None:
        self._graph, self._number = graph, number

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("power"), _operator("power", True)
    __neg__, __abs__ = _function("negative"), _function("absolute")
    __le__, __lt__, __ge__, __gt__ = _relation("<="), _relation("<"), _relation(">="), _relation(">")
    __eq__ = _relation("==")

    sqrt, exp, expm1 = _function("sqrt"), _function("exp"), _function("expm1")
    log, log10, log1p = _function("log"), _function("log10"), _function("log1p")
    sin, cos, tan = _function("sin"), _function("cos"), _function("tan")
    arcsin, arccos, arctan = _function("arcsin"), _function("arccos"), _function("arctan")
    sinh, cosh, tanh = _function("sinh"), _function("cosh"), _function("tanh")
    arcsinh, arccosh, arctanh = _function("arcsinh"), _function("arccosh"), _function("arctanh")

    def arctan2(self, other: Operand) -> Expr:
        """As `numpy.arctan2`."""
        return self._graph.apply("arctan2", self, other)

    def logistic(self) -> Expr:
        """`1 / (1 + exp(-x))`, whose derivatives do not overflow."""
        return self._graph.apply("logistic", self)

    def __pos__(self) -> Expr:
        return self

    def __bool__(self) -> bool:
        raise TypeError("an expression has no truth value; choose between two with `Symbols.where`")

    def __hash__(self) -> int:
        return self._number

    def __ne__(self, other: object) -> bool:
        raise TypeError("there is no relation `!=`")

    def __reduce__(self) -> tuple[Any, ...]:
        return Expr, (self._graph, self._number)

    def __repr__(self) -> str:
        return self._graph.native.text(self._number)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)


@dataclasses.dataclass(frozen=True, eq=False)
class Relation:
    """A comparison of expressions: a constraint, or the condition of `Symbols.where`."""

    left: Expr
    sign: str
    right: Operand

    def __bool__(self) -> bool:
        """`==` between expressions says whether they are the same one, so that they can be a dict's keys."""
        left, right = self.left, self.right
        if self.sign == "==" and isinstance(right, Expr):
            return left._graph is right._graph and left._number == right._number
        raise TypeError(
            f"`{self}` has no truth value; write `a <= x <= b` as two relations, choose with `Symbols.where` or "
            "`numpy.maximum`, and compare a plain array of expressions as `array.view(knotwork.Vector)`"
        )

    def __repr__(self) -> str:
        return f"{self.left} {self.sign} {self.right}"


class Vector(np.ndarray[Any, np.dtype[np.object_]]):
    """A NumPy array of expressions, whose comparisons give arrays of relations."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """Functions such as `numpy.concatenate` would give a plain array."""
        return as_vector(super().__array_function__(function, types, arguments, options))


def as_vector(value: Any) -> Any:
    """An array of objects as a `Vector`, and anything else as it is."""
    return value.view(Vector) if isinstance(value, np.ndarray) and value.dtype == object else value


_SIGNS = {"less_equal": "<=", "less": "<", "greater_equal": ">=", "greater": ">", "equal": "=="}
_MIRRORED = {"<=": ">=", "<": ">", ">=": "<=", ">": "<", "==": "=="}


def _relate(sign: str, left: Any, right: Any) -> Relation:
    if isinstance(left, Expr):
        return Relation(left, sign, right)
    if isinstance(right, Expr):
        return Relation(right, _MIRRORED[sign], left)
    raise InputError(f"`{left} {sign} {right}` holds no symbol")


def _compare(sign: str, left: Any, right: Any) -> Any:
    return _apply_ufunc(np.frompyfunc(functools.partial(_relate, sign), 2, 1), "__call__", (left, right), {})


def objects(values: Any) -> NDArray[np.object_]:
    """A plain array of Python's objects. One of NumPy's scalars would hand its arithmetic back to NumPy."""
    return np.asarray(values.item() if isinstance(values, np.generic) else values, dtype=object)


def _elementwise(ufunc: np.ufunc, *operands: Any) -> Any:
    """Arrays of expressions may hold plain numbers too, which have no methods for NumPy to call."""
    graph = next((operand._graph for operand in operands if isinstance(operand, Expr)), None)
    return ufunc(*operands) if graph is None else graph.apply(ufunc.__name__, *operands)


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    name = ufunc.__name__
    if name in _SIGNS and method == "__call__":
        return _compare(_SIGNS[name], *inputs)
    if name == "clip" and method == "__call__":
        return np.minimum(np.maximum(inputs[0], inputs[1]), inputs[2])
    if name in ("minimum", "maximum") or hasattr(Expr, name):
        ufunc = np.frompyfunc(functools.partial(_elementwise, ufunc), ufunc.nin, 1)
    if "out" in options:
        options = {**options, "out": tuple(np.asarray(out) for out in options["out"])}
    return as_vector(getattr(ufunc, method)(*map(objects, inputs), **options))
