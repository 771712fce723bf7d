"""The oracle's likelihood and optimiser. A deviance is minus twice the log-likelihood, with all its constants."""

import hashlib
import json
import math
import os
from pathlib import Path

import numpy as np
from integrate import Array, Integrator, Unsolvable, python
from problem import Problem, Values
from scipy.optimize import least_squares, minimize
from scipy.special import gammaln, xlogy

OFFSET = 1e4
"""Added to a deviance, which may be negative, so that it can be written as a square."""


class Oracle:
    def __init__(self, problem: Problem, tolerance: float = 1e-10) -> None:
        self.problem, self.integrator = problem, Integrator(problem.model, tolerance)
        self.counts, self.logs = problem.noise == "poisson", problem.noise.startswith("lognormal")
        data = np.array([column.values for column in problem.columns.values()], dtype=float)
        self.data = np.log(data) if self.logs else data

    def quantities(self, values: Values) -> Values:
        quantities = self.problem.model.quantities
        paths = self.integrator.solve(values, [time for _, time in quantities.values()])
        return {name: float(paths[state][i]) for i, (name, (state, _)) in enumerate(quantities.items())}

    def moments(self, values: Values, sds: Values | None = None) -> Array:
        """The means and sds, by column and row. An estimated sd is taken from `sds`, or else is the best one."""
        model = self.problem.model
        scope = {name: constant.value for name, constant in model.constants.items()} | values
        names = scope | self.integrator.solve(values, model.rows) | {"sqrt": np.sqrt}
        moments = np.empty((2, *self.data.shape))
        with np.errstate(all="ignore"):
            for i, (name, column) in enumerate(self.problem.columns.items()):
                mean = eval(python(column.equals), names)
                moments[0, i] = np.log(mean) if self.logs else mean
                if self.counts:
                    moments[1, i] = np.sqrt(mean)
                elif column.sd is not None:
                    moments[1, i] = eval(python(str(column.sd)), names)
                else:
                    moments[1, i] = sds[name] if sds else np.sqrt(np.mean((moments[0, i] - self.data[i]) ** 2))
        if not np.isfinite(moments).all() or moments[1].min() <= 0:
            raise Unsolvable("a mean or an sd is outside its range")
        return moments

    def deviance(self, values: Values, sds: Values | None = None) -> float:
        return self.score(self.moments(values, sds))

    def score(self, moments: Array) -> float:
        mean, sd = moments
        if self.counts:
            return float(2 * np.sum(mean - xlogy(self.data, mean) + gammaln(self.data + 1)))
        with np.errstate(over="ignore"):
            normal = np.sum(((mean - self.data) / sd) ** 2 + 2 * np.log(sd) + math.log(2 * math.pi))
        return float(normal + (2 * self.data.sum() if self.logs else 0))

    def bounds(self, name: str) -> tuple[float, float]:
        parameter = self.problem.model.parameters.get(name)
        if parameter is None:
            return -math.inf, math.inf
        lower = 0 if parameter.log else parameter.min
        return -math.inf if lower is None else lower, math.inf if parameter.max is None else parameter.max

    def optimise(self, start: Values, first_step: float) -> Values:
        """Descends from `start`, at first by `first_step` of each value. A short one keeps it in its own basin."""
        descent = Descent(self, start, first_step)
        return descent.values(descent.run())

    def reference(self, cache: Path | None) -> Values:
        """The optimum that is reached from the truth. The cache is keyed by the whole problem, data included."""
        file = cache / f"{hashlib.sha256(repr(self.problem).encode()).hexdigest()[:24]}.json" if cache else None
        if file and file.exists():
            return dict(json.loads(file.read_text()))
        values = self.optimise(self.problem.model.truth(), first_step=0.1)
        if file:
            file.parent.mkdir(parents=True, exist_ok=True)
            partial = file.with_suffix(f".{os.getpid()}")
            partial.write_text(json.dumps(values))
            partial.replace(file)
        return values


class Descent:
    """Fisher scoring by SciPy's bounded trust-region method, then its simplex if that stops on a kink.

    `least_squares` is given one residual whose square is the deviance plus a constant, which sets the objective and the
    gradient, and residuals of zero whose Jacobian is the root of the information, which set the curvature.
    """

    def __init__(self, oracle: Oracle, start: Values, first_step: float) -> None:
        truth = oracle.problem.model.truth()
        self.oracle, self.names = oracle, list(truth)
        self.origin = np.array([start[name] for name in truth])
        self.least = 0.01 * np.abs(list(truth.values()))
        self.unit = first_step * np.maximum(abs(self.origin), self.least)
        self.lower, self.upper = (np.array([oracle.bounds(name) for name in truth]).T - self.origin) / self.unit
        self.latest = np.zeros(len(truth)), oracle.moments(start)

    def values(self, u: Array) -> Values:
        return dict(zip(self.names, (self.origin + self.unit * u).tolist(), strict=True))

    def moments(self, u: Array) -> Array:
        if not np.array_equal(u, self.latest[0]):
            self.latest = u.copy(), self.oracle.moments(self.values(u))
        return self.latest[1]

    def deviance(self, u: Array) -> float:
        try:
            return self.oracle.score(self.moments(u))
        except Unsolvable:
            return math.inf

    def residuals(self, u: Array) -> Array:
        return np.concatenate([[math.sqrt(self.deviance(u) + OFFSET)], np.zeros(2 * self.oracle.data.size)])

    def jacobian(self, u: Array) -> Array:
        mean, sd = centre = self.moments(u)
        z, root = (mean - self.oracle.data) / sd, math.sqrt(self.oracle.score(centre) + OFFSET)
        steps = 1e-6 * np.maximum(abs(self.origin + self.unit * u), self.least) / self.unit
        columns = []
        for step in np.diag(np.where(u + steps > self.upper, -steps, steps)):
            by_mean, by_sd = (self.moments(u + step) - centre) / (step.sum() * sd)
            if self.oracle.problem.noise != "formula":
                by_sd = np.zeros_like(by_sd)
            slope = np.sum(z * by_mean + (1 - z**2) * by_sd) / root
            columns.append(np.concatenate([[slope], by_mean.ravel(), math.sqrt(2) * by_sd.ravel()]))
        return np.array(columns).T

    def run(self) -> Array:
        bounds, zero = (self.lower, self.upper), np.zeros(len(self.names))
        # The first trust region is as large as the start, so a start on a bound, which is moved just inside, would get
        # none. Shifting the variables by one gives the same region everywhere.
        fit = least_squares(
            lambda v: self.residuals(v - 1),
            zero + 1,
            lambda v: self.jacobian(v - 1),
            (self.lower + 1, self.upper + 1),
            ftol=1e-10,
            xtol=1e-10,
            gtol=1e-7,
            max_nfev=100,
        )
        u: Array = fit.x - 1
        inside = fit.jac[:, fit.active_mask == 0]
        promised = np.sum((inside @ np.linalg.lstsq(inside, fit.fun)[0]) ** 2)
        if promised < 1e-3:
            return u
        simplex = u + np.vstack([zero, np.diag(np.minimum(1, 0.3 / (np.linalg.norm(fit.jac, axis=0) + 1e-9)))])
        options = {"initial_simplex": simplex, "fatol": 1e-4, "xatol": math.inf, "maxfev": 100 * len(u)}
        limits = list(zip(*bounds, strict=True))
        return np.asarray(minimize(self.deviance, u, method="Nelder-Mead", bounds=limits, options=options).x)
