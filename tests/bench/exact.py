"""Two usual ways to fit exact equations: SciPy's repeated integration, and collocation in CasADi."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from smoothing import QUIET, Vector

STAGES = 4


@dataclass
class Exact:
    """Equations from known initial values at time zero, with positive parameters and unweighted data."""

    rates: Callable[[Any, Any], Sequence[Any]]
    initial: list[float]
    times: Vector
    observed: dict[int, Vector]
    starts: list[float]


def shoot(model: Exact) -> tuple[Vector, int]:
    """`least_squares` over `solve_ivp`. Gives the parameters and the iterations."""

    def residuals(theta: Vector) -> Vector:
        span = (0, model.times[-1])
        path = solve_ivp(
            lambda _, x: model.rates(x, theta), span, model.initial, "LSODA", model.times, rtol=1e-8, atol=1e-10
        )
        return np.concatenate([path.y[state] - values for state, values in model.observed.items()])

    found = least_squares(residuals, model.starts, bounds=(0, np.inf), x_scale=model.starts, diff_step=1e-6)
    return found.x, found.njev


def collocate(model: Exact) -> tuple[Vector, int]:
    """Radau collocation with one element between data times, solved by Ipopt."""
    slopes = casadi.collocation_coeff(casadi.collocation_points(STAGES, "radau"))[0]
    size, scaled = len(model.initial), casadi.SX.sym("theta", len(model.starts))
    state = casadi.SX.sym("x", size)
    rates = casadi.Function("f", [state, scaled], [casadi.vertcat(*model.rates(state, scaled * model.starts))]).map(
        STAGES
    )
    unknowns, guess, defects = [scaled], [1.0] * len(model.starts), []
    last, now, cost = casadi.SX(model.initial), 0.0, casadi.SX(0)
    for row, time in enumerate(model.times):
        if time > now:
            stages = casadi.SX.sym("x", size, STAGES)
            defects.append(casadi.vec(casadi.horzcat(last, stages) @ slopes - (time - now) * rates(stages, scaled)))
            unknowns.append(casadi.vec(stages))
            guess += [model.observed[k][row] if k in model.observed else model.initial[k] for k in range(size)] * STAGES
            last, now = stages[:, -1], time
        cost += sum((last[k] - values[row]) ** 2 for k, values in model.observed.items())
    solver = casadi.nlpsol(
        "fit", "ipopt", {"x": casadi.vertcat(*unknowns), "f": cost, "g": casadi.vertcat(*defects)}, QUIET
    )
    minima = [0.0] * len(model.starts) + [-np.inf] * (len(guess) - len(model.starts))
    found = solver(x0=guess, lbx=minima, lbg=0, ubg=0)
    return found["x"].full().ravel()[: len(model.starts)] * model.starts, solver.stats()["iter_count"]
