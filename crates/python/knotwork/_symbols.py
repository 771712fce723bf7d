"""Symbols, with their derivatives and the problems that are made of them."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._arguments import count
from ._errors import InputError
from ._expressions import Expr, Graph, Operand, Relation, Vector, as_vector, objects
from ._functions import Function, Matrix
from ._program import SymbolicSolution, solve
from ._recipe import Changes

_Range = tuple[int, float, float]


class Symbols:
    """A set of symbols, and the graph that holds every expression made from them.

    >>> symbols = Symbols()
    >>> x, y = symbols.symbol("x"), symbols.symbol("y")
    >>> symbols.compile([x, y], symbols.gradient(x**2 * y, [x, y]))(3, 2)
    array([12.,  9.])
    """

    def __init__(self) -> None:
        self._graph = Graph()
        self._named: dict[str, Expr] = {}
        self._bounds: dict[int, tuple[float, float]] = {}
        self._starts: dict[int, float] = {}

    def symbol(
        self, name: str, *, start: float | None = None, min: float | None = None, max: float | None = None
    ) -> Expr:
        """The symbol of this name, which is new unless the name is in use. It then keeps what is left out here.

        Args:
            start: Its first value as a problem's variable, or else zero. It is moved inside its bounds.
            min: A bound that holds at every step of a solve, like `max`.
        """
        if name not in self._named:
            self._named[name] = Expr(self._graph, self._graph.extend("symbol", name))
        symbol = self._named[name]
        lower, upper = self._bounds.get(symbol._number, (-math.inf, math.inf))
        self._bounds[symbol._number] = (lower if min is None else float(min), upper if max is None else float(max))
        self._starts[symbol._number] = self._starts.get(symbol._number, 0.0) if start is None else float(start)
        return symbol

    def vector(self, name: str, size: int, *, start: Any = None, min: Any = None, max: Any = None) -> Vector:
        """A NumPy array of the symbols `name[0]`, `name[1]` and so on. A keyword is one number, or one for each."""
        symbols = np.empty(count("size", size), dtype=object)
        starts, least, most = (np.broadcast_to(own, symbols.shape) for own in (start, min, max))
        for k in range(len(symbols)):
            symbols[k] = self.symbol(f"{name}[{k}]", start=starts[k], min=least[k], max=most[k])
        return symbols.view(Vector)

    def where(self, condition: Any, yes: Any, no: Any) -> Any:
        """`yes` where an inequality holds, else `no`. The branch not taken never affects a value or a derivative."""
        return as_vector(np.frompyfunc(self._where, 3, 1)(objects(condition), objects(yes), objects(no)))

    def simplify(self, expression: Expr) -> Expr:
        """A form that is no dearer to evaluate, and has the same value wherever `expression` is defined."""
        return Expr(self._graph, self._graph.extend("simplify", self._graph.number(expression)))

    def gradient(self, function: Expr, variables: Any) -> Vector:
        """The derivative of `function` by each of `variables`."""
        gradient: Vector = self.jacobian([function], variables).toarray().reshape(-1).view(Vector)
        return gradient

    def jacobian(self, functions: Any, variables: Any) -> Matrix:
        """The derivative of each of `functions` by each of `variables`, which must be distinct symbols."""
        rows, columns = self._graph.numbers(functions), self._graph.numbers(variables)
        return Matrix(self._graph, (len(rows), len(columns)), self._graph.extend("jacobian", rows, columns))

    def hessian(self, function: Expr, variables: Any) -> Matrix:
        """The second derivatives of `function` by `variables`. Both triangles are filled."""
        columns = self._graph.numbers(variables)
        entries = self._graph.extend("hessian", self._graph.number(function), columns)
        return Matrix(self._graph, (len(columns), len(columns)), entries)

    def compile(self, inputs: Any, outputs: Any) -> Function:
        """Simplifies `outputs` together, and compiles them as a function of NumPy arrays.

        Args:
            inputs: A list with a symbol or an array of symbols for each argument; or one of those.
            outputs: An expression, or a list or an array of them, which gives an array of that shape; a
                `Matrix`, which gives a `scipy.sparse.csr_array`; or a tuple of any of these.
        """
        return Function(self._graph, inputs, outputs)

    def minimise(
        self,
        objective: Operand,
        subject_to: Any = (),
        *,
        start: Mapping[Expr, float] | None = None,
        starts: int | None = None,
        seed: int | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
    ) -> SymbolicSolution:
        """Finds a local minimum. The variables are all the symbols made so far, within their bounds.

        Args:
            subject_to: Relations such as `x + y <= 1`, alone or in lists and arrays. A constraint's limit,
                for its multiplier, is its side that is a number, or else its right side.
            start: First values, in place of the symbols' own.
            starts: How many starts to try. All but the first are random, by `seed`.
            tolerance: As for `Program.solve`, like `max_iterations`.

        Raises:
            NoSolutionError: It is infeasible or unbounded, or the solve did not converge.
        """
        changes = Changes.of(starts=starts, seed=seed)
        return self._solve(objective, False, subject_to, start, changes, tolerance, max_iterations)

    def maximise(
        self,
        objective: Operand,
        subject_to: Any = (),
        *,
        start: Mapping[Expr, float] | None = None,
        starts: int | None = None,
        seed: int | None = None,
        tolerance: float | None = None,
        max_iterations: int | None = None,
    ) -> SymbolicSolution:
        """Finds a local maximum, as `minimise` finds a minimum."""
        changes = Changes.of(starts=starts, seed=seed)
        return self._solve(objective, True, subject_to, start, changes, tolerance, max_iterations)

    minimize, maximize = minimise, maximise

    def _solve(
        self,
        objective: Operand,
        maximise: bool,
        subject_to: Any,
        start: Mapping[Expr, float] | None,
        changes: Changes,
        tolerance: float | None,
        max_iterations: int | None,
    ) -> SymbolicSolution:
        graph = self._graph
        first = self._starts | {graph.number(symbol): float(value) for symbol, value in (start or {}).items()}
        program = graph.native.program(
            graph.number(objective),
            maximise,
            [self._range(relation) for relation in _relations(subject_to)],
            [(number, *ends) for number, ends in self._bounds.items()],
            list(first.items()),
            changes.native(),
        )
        solution = SymbolicSolution(solve(program, tolerance, max_iterations), graph)
        solution._announce([])
        return solution

    def _range(self, relation: Relation) -> _Range:
        left, right = relation.left, relation.right
        body, limit = (left - right, 0.0) if isinstance(right, Expr) else (left, float(right))
        lower = -math.inf if "<" in relation.sign else limit
        upper = math.inf if ">" in relation.sign else limit
        return self._graph.number(body), lower, upper

    def _where(self, condition: Any, yes: Operand, no: Operand) -> Expr:
        if not isinstance(condition, Relation) or condition.sign == "==":
            raise InputError(f"`{condition}` is not an inequality of expressions")
        sides = (condition.left, condition.right) if "<" in condition.sign else (condition.right, condition.left)
        holds = self._graph.apply("less_equal" if "=" in condition.sign else "less", *sides)
        return self._graph.apply("where", holds, yes, no)


def _relations(given: Any) -> Iterator[Relation]:
    if isinstance(given, Relation):
        yield given
    elif np.iterable(given) and not isinstance(given, str):
        for part in given:
            yield from _relations(part)
    else:
        advice = "compare expressions with `<=`, `>=` or `==`; make a plain array of them `.view(knotwork.Vector)`"
        raise InputError(f"`{given}` is not a constraint", advice)
