"""Generalised profiling in CasADi and Ipopt, as an expert would write it.

The problem is built once, every residual is lifted into a variable, and each later solve starts warm.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import casadi
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.interpolate import BSpline
from scipy.sparse import csc_matrix

Vector: TypeAlias = NDArray[np.float64]
Symbolic = Any
DEGREE = 3
Options = dict[str, Any]
QUIET: Options = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes", "ipopt.max_wall_time": 300.0}
WARM: Options = {
    "ipopt.warm_start_init_point": "yes",
    "ipopt.mu_init": 1e-4,
    "ipopt.warm_start_bound_push": 1e-6,
    "ipopt.warm_start_slack_bound_push": 1e-6,
    "ipopt.warm_start_mult_bound_push": 1e-6,
}


@dataclass
class Column:
    """Observations of one state, times a parameter if `factor` names one."""

    state: int
    times: Vector
    values: Vector
    sd: float
    factor: int | None = None


@dataclass
class Model:
    """The same objective as a Knotwork model whose states all have a fixed discrepancy."""

    span: tuple[float, float]
    basis: int
    points: int
    rates: Callable[[list[Symbolic], Symbolic], list[Symbolic]]
    discrepancies: list[float]
    columns: list[Column]
    parameter_starts: list[float]
    parameter_minima: list[float]
    state_starts: list[float]
    state_bounds: tuple[float, float] | None = None
    zero_priors: dict[int, float] = field(default_factory=dict)
    initial: dict[int, float] = field(default_factory=dict)
    quantities: Callable[[Symbolic, Symbolic, Symbolic], list[Symbolic]] = lambda first, last, theta: []


@dataclass
class Solution:
    """Where a solve ended."""

    point: dict[str, Any]
    objective: float
    iterations: int
    converged: bool
    quantities: Vector


def along_data(model: Model, times: Vector) -> list[Vector]:
    """Observed states along their data, and hidden ones level."""
    curves = [np.full(len(times), level) for level in model.state_starts]
    for column in model.columns:
        factor = 1 if column.factor is None else model.parameter_starts[column.factor]
        curves[column.state] = np.interp(times, column.times, column.values / factor)
    return curves


def along_equations(model: Model, times: Vector) -> list[Vector]:
    """The solution of the equations from the first parameters."""
    first = list(model.initial.values())
    return list(solve_ivp(lambda _, x: model.rates(x, model.parameter_starts), model.span, first, t_eval=times).y)


class Smoother:
    """A built problem."""

    def __init__(self, model: Model, *, warm: bool) -> None:
        self.model = model
        start, end = model.span
        self.knots = np.r_[[start] * DEGREE, np.linspace(start, end, model.basis - DEGREE + 1), [end] * DEGREE]
        coefficients = casadi.SX.sym("c", model.basis, len(model.discrepancies))
        theta = casadi.SX.sym("theta", len(model.parameter_starts))
        grid = np.linspace(start, end, model.points)
        states = self.design(grid) @ coefficients
        residuals = self.residuals(grid, states, coefficients, theta)
        self.terms = residuals.numel()
        lifted, noise = casadi.SX.sym("r", self.terms), casadi.SX.sym("noise", self.terms)
        quantities = model.quantities(coefficients[0, :], coefficients[-1, :], theta)
        self.quantities = len(quantities)
        ties = [coefficients[0, state] - value for state, value in model.initial.items()]
        bounded = [casadi.vec(states)] if model.state_bounds else []
        rows = casadi.vertcat(residuals - noise - lifted, *ties, *bounded, *quantities)
        unknowns = casadi.vertcat(casadi.vec(coefficients), theta, lifted)
        problem = {"x": unknowns, "p": noise, "f": casadi.sumsqr(lifted), "g": rows}
        self.cold = casadi.nlpsol("cold", "ipopt", problem, QUIET)
        self.warm = casadi.nlpsol("warm", "ipopt", problem, QUIET | WARM) if warm else None
        self.lower, self.upper = np.zeros(rows.numel()), np.zeros(rows.numel())
        if model.state_bounds:
            first = self.terms + len(ties)
            self.lower[first:], self.upper[first:] = model.state_bounds
        self.minima = np.r_[
            np.full(coefficients.numel(), -np.inf), model.parameter_minima, np.full(self.terms, -np.inf)
        ]

    def design(self, times: Vector, *, slopes: bool = False) -> Symbolic:
        """The B-splines, or their slopes, at some times."""
        if not slopes:
            return casadi.DM(csc_matrix(BSpline.design_matrix(times, self.knots, DEGREE)))
        count = self.model.basis
        steps = DEGREE / (self.knots[DEGREE + 1 : count + DEGREE] - self.knots[1:count])
        places = np.arange(count - 1)
        differences = csc_matrix((np.r_[-steps, steps], (np.r_[places, places], np.r_[places, places + 1])))
        return casadi.DM(csc_matrix(BSpline.design_matrix(times, self.knots[1:-1], DEGREE - 1) @ differences))

    def residuals(self, grid: Vector, states: Symbolic, coefficients: Symbolic, theta: Symbolic) -> Symbolic:
        """The whitened data, model and prior terms."""
        model = self.model
        slopes = self.design(grid, slopes=True) @ coefficients
        rates = model.rates(casadi.horzsplit(states), theta)
        root_step = np.sqrt(grid[1] - grid[0])
        terms = [(slopes[:, k] - rates[k]) * root_step / sd for k, sd in enumerate(model.discrepancies)]
        for column in model.columns:
            factor = 1 if column.factor is None else theta[column.factor]
            terms.append(
                (factor * (self.design(column.times) @ coefficients[:, column.state]) - column.values) / column.sd
            )
        return casadi.vertcat(*terms, *(theta[k] / sd for k, sd in model.zero_priors.items()))

    def start(self, parameters: list[float] | None) -> dict[str, Any]:
        """The start from which Knotwork reaches its optimum, or the same with other parameters."""
        model = replace(self.model, parameter_starts=parameters or self.model.parameter_starts)
        centres = np.convolve(self.knots[1:-1], np.ones(DEGREE) / DEGREE, "valid").clip(*model.span)
        curves = along_equations(model, centres) if model.initial else along_data(model, centres)
        return {"x0": np.concatenate([*curves, model.parameter_starts, np.zeros(self.terms)])}

    def solve(
        self,
        near: Solution | None = None,
        pins: dict[int, float] | None = None,
        noise: Vector | None = None,
        parameters: list[float] | None = None,
    ) -> Solution:
        """Solves from the start, or warm from a nearby solution, with some quantities pinned."""
        lower, upper = self.lower.copy(), self.upper.copy()
        first = len(lower) - self.quantities
        lower[first:], upper[first:] = -np.inf, np.inf
        for quantity, value in (pins or {}).items():
            lower[first + quantity] = upper[first + quantity] = value
        solver = self.warm if near and self.warm else self.cold
        found = solver(
            **(near.point if near else self.start(parameters)),
            p=0 if noise is None else noise,
            lbx=self.minima,
            lbg=lower,
            ubg=upper,
        )
        point = {"x0": found["x"], "lam_x0": found["lam_x"], "lam_g0": found["lam_g"]}
        stats = solver.stats()
        return Solution(
            point, float(found["f"]), stats["iter_count"], stats["success"], found["g"].full().ravel()[first:]
        )
