"""From a seed to a problem: a family's model, the way that a user might write it, and noisy data."""

from dataclasses import replace
from random import Random

import numpy as np
from families import FAMILIES, spread
from integrate import Array, Integrator
from problem import PURE, SIZE, Column, Constant, Model, Noise, Parameter, Problem, first_value


def family_of(seed: int) -> str:
    return list(FAMILIES)[seed % len(FAMILIES)]


def generate(seed: int) -> Problem:
    rng = Random(seed)
    model = with_first_values(FAMILIES[family_of(seed)](rng), free=rng.random() < 0.5)
    problem = with_data(model, rng)
    return replace(problem, model=with_starts_and_bounds(problem.model, rng))


def with_first_values(model: Model, free: bool) -> Model:
    states = {name: replace(state, free=state.free and free) for name, state in model.states.items()}
    first = {first_value(name): (name, 0.0) for name, state in states.items() if state.free}
    return replace(model, states=states, quantities=model.quantities | first | {"last": (model.observed[0], model.end)})


def with_starts_and_bounds(model: Model, rng: Random) -> Model:
    started, style = rng.random() < 0.6, rng.choice(["bare", "min", "min", "log", "mixed"])
    parameters = {}
    for name, parameter in model.parameters.items():
        if started:
            start = parameter.value * spread(rng, 1 / 3, 3)
            parameter = replace(parameter, start=start if parameter.max is None else min(start, 0.9 * parameter.max))
        if parameter.min is None:
            own = rng.choice(["bare", "min", "log"]) if style == "mixed" else style
            parameter = replace(parameter, min=0 if own == "min" else None, log=own == "log")
        parameters[name] = parameter
    return replace(model, parameters=parameters)


def with_data(model: Model, rng: Random) -> Problem:
    paths = Integrator(model).solve(model.truth(), model.rows)
    means = {name: paths[name] for name in model.observed}
    noises: list[Noise] = ["fixed", "estimated", "formula"]
    if all(mean.min() > (0 if model.states[name].deep else 1e-6 * mean.max()) for name, mean in means.items()):
        noises += ["lognormal", "lognormal-estimated", "poisson", "poisson"]
    noise, share = rng.choice(noises), spread(rng, 0.01, 0.1)
    peak = float(f"{max(abs(mean).max() for mean in means.values()):.3g}")
    base, per_count = 0.2 * share * peak, peak / spread(rng, 100, 1e5)
    if noise == "formula":
        extra = {"base": Parameter(base, SIZE), "share": Parameter(share, PURE)}
        model = replace(model, parameters=model.parameters | extra)
    if noise == "poisson":
        model = replace(model, constants=model.constants | {"per_count": Constant(per_count, SIZE)})
    draws = np.random.default_rng(rng.getrandbits(64))

    def column(name: str, mean: Array) -> Column:
        if noise == "poisson":
            return Column(f"{name} / per_count", draws.poisson(mean / per_count).tolist(), None)
        z = draws.standard_normal(len(mean))
        if noise == "formula":
            values = mean + z * np.hypot(base, share * mean)
            return Column(name, rounded(values), f"sqrt(base^2 + (share * {name})^2)")
        sd = 2 * share if noise.startswith("lognormal") else 0.5 * share * float(f"{abs(mean).max():.3g}")
        values = mean * np.exp(sd * z) if noise.startswith("lognormal") else mean + sd * z
        return Column(name, rounded(values), None if noise.endswith("estimated") else sd)

    return Problem(model, noise, {f"y_{name}": column(name, mean) for name, mean in means.items()})


def rounded(values: Array) -> list[float]:
    return [float(f"{value:.6g}") for value in values]
