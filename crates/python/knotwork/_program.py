"""Nonlinear programs, and their solutions."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Path, count, number
from ._expressions import Graph, objects
from ._frames import Frame, Framer
from ._progress import watching
from ._recipe import Changes, Recipe, digests
from ._result import Result


class Solution(Result):
    """A local optimum of a program."""

    @property
    def objective(self) -> float:
        """The optimal objective."""
        return float(self._found["objective"])

    @property
    def values(self) -> dict[str, float]:
        """Each variable and quantity, by name."""
        return dict(self._found["estimates"])

    @property
    def multipliers(self) -> NDArray[np.float64]:
        """For each constraint in order: the change in the optimum for each unit by which its limit is raised."""
        return np.array([row["multiplier"] for row in self._found["multipliers"]["constraints"]], dtype=np.float64)

    @property
    def table(self) -> Frame:
        """Each `name`, with its `value` and the `multiplier` of its bounds."""
        values, bounds = self.values, self._found["multipliers"]["bounds"]
        block = {"name": list(values), "value": list(values.values()), "multiplier": list(map(bounds.get, values))}
        return self._framer.frame("name value multiplier", [block])


class SymbolicSolution(Solution):
    """A local optimum of a problem that was made from `Symbols`."""

    def __init__(self, report: _native.Report, graph: Graph) -> None:
        super().__init__(report, Framer())
        self._graph = graph

    def value(self, expressions: Any) -> Any:
        """The value of an expression, or an array of those of several. A symbol made after the solve is NaN."""
        array = objects(expressions)
        values = self._graph.native.evaluate(self._graph.numbers(array), list(self.values.values()))
        return np.array(values, dtype=np.float64).reshape(array.shape)[()]


class Program:
    """A nonlinear program. The keywords are the fields of a problem file, written as for `Model`.

    >>> program = Program(variables={"x": {"min": 3}}, minimise="(x - 2)^2")
    >>> round(program.solve().objective, 6)
    1.0

    To make one from expressions, see `Symbols.minimise`.
    """

    def __init__(self, **fields: Any) -> None:
        self._adopt(Recipe.of_fields(fields))

    @classmethod
    def load(
        cls, path: Path, *, set: Mapping[str, float] | None = None, starts: int | None = None, seed: int | None = None
    ) -> Self:
        """Reads a problem file or an AMPL `.nl` file. The keywords are as for `Model.replace`."""
        return cls.__new__(cls)._adopt(Recipe.of_file(path, Changes.of(set=set, starts=starts, seed=seed)))

    def solve(self, *, tolerance: float | None = None, max_iterations: int | None = None) -> Solution:
        """Finds a local optimum.

        Args:
            tolerance: The gain that may be left, relative to the objective's scale.
            max_iterations: The most Newton steps to take.

        Raises:
            NoSolutionError: It is infeasible or unbounded, or the solve did not converge.
        """
        solution = Solution(solve(self._made, tolerance, max_iterations), Framer())
        solution._announce([])
        return solution

    def __getstate__(self) -> dict[str, Any]:
        return {"_recipe": self._recipe, "_digests": self._digests}

    @cached_property
    def _made(self) -> _native.Program:
        return self._recipe.make_again(_native.Program, self._digests)

    def _adopt(self, recipe: Recipe) -> Self:
        self._made = recipe.make(_native.Program)
        self._recipe: Recipe = recipe.with_files(self._made)
        self._digests: list[str] = digests(self._made)
        return self


def solve(program: _native.Program, tolerance: float | None, max_iterations: int | None) -> _native.Report:
    tolerance = None if tolerance is None else number("tolerance", tolerance)
    max_iterations = None if max_iterations is None else count("max_iterations", max_iterations)
    with watching() as watcher:
        return program.solve(tolerance, max_iterations, watcher)
