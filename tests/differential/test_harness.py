"""Checks the oracle against closed forms, and that the judge gives each of its verdicts."""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from families import FAMILIES
from generate import generate
from integrate import Array, Integrator
from judge import Verdict, across_units, against_oracle
from oracle import Oracle
from problem import PURE, RATE, Column, Model, Noise, Parameter, Problem, State, Values
from product import Result
from scipy import linalg, special, stats
from units import Units, convert


def after(t: Array, at: float, k: float) -> Array:
    """What is left of a unit dose."""
    return np.where(t >= at, np.exp(-k * (t - at)), 0)


def absorbed(t: Array, at: float, v: Values) -> Array:
    return v["dose"] * v["ka"] / (v["ka"] - v["k"]) * (after(t, at, v["k"]) - after(t, at, v["ka"]))


def closed_form(family: str, model: Model, t: Array) -> Array:
    v = model.truth() | {name: constant.value for name, constant in model.constants.items()}
    first, k = model.states[model.observed[0]].initial, v.get("k", 0)
    decay: Array = first * np.exp(-k * t)
    match family:
        case "plain_logistic":
            return v["K"] / (1 + (v["K"] / first - 1) * np.exp(-v["r"] * t))
        case "stiff_chain":
            back = v["fast"] * v["ratio"]
            matrix = np.array([[-v["fast"], back], [v["fast"], -back - k]])
            return np.array([first * linalg.expm(matrix * time)[0, 0] for time in t])
        case "switch_estimated":
            return first * np.exp(v["up"] * np.minimum(t, v["T"]) - v["down"] * np.maximum(t - v["T"], 0))
        case "switch_threshold":
            at = math.log(first / v["level"]) / v["a"]
            return first * np.exp(-v["a"] * np.minimum(t, at) - v["b"] * np.maximum(t - at, 0))
        case "pulse_gaussian":
            late, w = t - v["centre"], v["w"]
            return np.asarray(decay + v["dose"] * np.exp((k * w) ** 2 / 2 - k * late) * special.ndtr(late / w - k * w))
        case "pulse_square":
            return decay + v["dose"] * math.expm1(k * v["w"]) / (k * v["w"]) * after(t, v["centre"], k)
        case "dose_known":
            return decay + v["dose"] * sum(after(t, float(event.at or 0), k) for event in model.events)
        case "dose_repeated":
            (event,) = model.events
            return decay + sum(absorbed(t, float(at), v) for at in np.arange(0, event.until or 0, event.every))
        case "dose_lagged":
            return decay + absorbed(t, v["lag"] + v["given"], v)
        case "dose_triggered":
            fine = np.linspace(0, model.end, 1_000_001)
            level = first * np.exp(-k * fine)
            while level.min() < v["level"] - 1e-4:
                i = int(np.argmax(level < v["level"] - 1e-4))
                i = int(np.flatnonzero(level[:i] >= v["level"])[-1])
                level += absorbed(fine, float(np.interp(v["level"], level[[i + 1, i]], fine[[i + 1, i]])), v)
            return np.interp(t, fine, level)
        case "trough_regrowth":
            return first * np.exp(-k * np.minimum(t, v["turn"]) + v["r"] * np.maximum(t - v["turn"], 0))
    raise ValueError(family)


SOLVED = ["plain_logistic", "stiff_chain", "switch_estimated", "switch_threshold", "trough_regrowth"]
SOLVED += [family for family in FAMILIES if family.startswith(("pulse", "dose"))]


@pytest.mark.parametrize("family", SOLVED)
@pytest.mark.parametrize("seed", range(4))
def test_paths_match_closed_forms(family: str, seed: int) -> None:
    model = FAMILIES[family](Random(seed))
    times = [*model.rows, model.end / 2, model.end]
    path = Integrator(model).solve(model.truth(), times)[model.observed[0]]
    np.testing.assert_allclose(path, closed_form(family, model, np.array(times)), rtol=1e-6)


@pytest.mark.parametrize("seed", range(3 * len(FAMILIES)))
def test_other_units_are_the_same_problem(seed: int) -> None:
    problem = generate(seed)
    model, truth = problem.model, problem.model.truth()
    units = Units(4, 7, {name: 2 + i for i, name in enumerate([*model.parameters, *model.states])})
    converted = convert(problem, units)
    plain, other = Oracle(problem), Oracle(converted)
    expected = plain.deviance(truth) + units.deviance_shift(problem)
    assert other.deviance(converted.model.truth()) == pytest.approx(expected, abs=1e-3)
    quantities = {name: value * units.of_name(model, name) for name, value in plain.quantities(truth).items()}
    assert other.quantities(converted.model.truth()) == pytest.approx(quantities, rel=1e-5, abs=1e-12)


T, Y = np.arange(1.0, 7), np.array([61.0, 35, 24, 13, 9, 5])
MEAN = 100 * np.exp(-0.5 * T)


def decay_problem(noise: Noise, sd: float | str | None, rate: str = "-k * x") -> Problem:
    states = {"x": State(rate, 100, deep=True)}
    model = Model({"k": Parameter(0.5, RATE)}, states, ["x"], T.tolist(), 80, quantities={"last": ("x", 80)})
    return Problem(model, noise, {"y": Column("x", Y.tolist(), sd)})


@pytest.mark.parametrize(
    ("noise", "sd", "densities"),
    [
        ("fixed", 2, stats.norm.logpdf(Y, MEAN, 2)),
        ("estimated", None, stats.norm.logpdf(Y, MEAN, np.sqrt(np.mean((Y - MEAN) ** 2)))),
        ("formula", "sqrt(1 + (0.1 * x)^2)", stats.norm.logpdf(Y, MEAN, np.hypot(1, 0.1 * MEAN))),
        ("lognormal", 0.2, stats.lognorm.logpdf(Y, 0.2, scale=MEAN)),
        ("poisson", None, stats.poisson.logpmf(Y, MEAN)),
    ],
)
def test_likelihoods_match_scipy(noise: Noise, sd: float | str | None, densities: Array) -> None:
    assert Oracle(decay_problem(noise, sd)).deviance({"k": 0.5}) == pytest.approx(-2 * densities.sum(), abs=1e-6)


SLOPE = float(T @ np.log(100 / Y) / (T @ T))
"""The best rate of decay under relative errors."""


def test_optimum_matches_the_line_through_the_logs() -> None:
    problem = decay_problem("lognormal", 0.2)
    assert Oracle(problem).optimise({"k": 3}, 1e-3)["k"] == pytest.approx(SLOPE, rel=1e-5)
    bounded = replace(problem, model=replace(problem.model, parameters={"k": Parameter(0.5, RATE, min=0)}))
    assert Oracle(bounded).optimise({"k": 0}, 1e-3)["k"] == pytest.approx(SLOPE, rel=1e-5)


def test_optimum_of_a_noise_formula() -> None:
    problem = decay_problem("formula", "share * x", "-0.5 * x")
    problem = replace(problem, model=replace(problem.model, parameters={"share": Parameter(0.3, PURE, min=0)}))
    assert Oracle(problem).reference(None)["share"] == pytest.approx(np.sqrt(np.mean((Y / MEAN - 1) ** 2)), rel=1e-3)


def honest(k: float, rate: float) -> Result:
    """A result with the right numbers for a decay at `rate`."""
    log_likelihood = stats.lognorm.logpdf(Y, 0.2, scale=100 * np.exp(-rate * T)).sum()
    estimates = {"k": k, "last": 100 * math.exp(-80 * rate)}
    return {"status": "converged", "estimates": estimates, "log_likelihood": log_likelihood}


def test_verdicts() -> None:
    def verdict(result: Result, rate: str = "-k * x") -> Verdict:
        return against_oracle(decay_problem("lognormal", 0.2, rate), Units(), result, None)[0]

    best = honest(SLOPE, SLOPE)
    assert verdict(best) is Verdict.RIGHT
    assert verdict(best | {"log_likelihood": best["log_likelihood"] + 0.01}) is Verdict.WRONG
    assert verdict(best | {"log_likelihood": None}) is Verdict.WRONG
    assert verdict(best | {"estimates": {"k": SLOPE, "last": 1.002 * best["estimates"]["last"]}}) is Verdict.WRONG
    assert verdict(honest(SLOPE + 0.004, SLOPE + 0.004)) is Verdict.WRONG
    two_basins = "-if(t < 1000 * k, k, 0.3 - (k + 1)^2) * x"
    assert verdict(honest(-1, 0.3), two_basins) is Verdict.LOCAL
    assert verdict(honest(-1.1, 0.29), two_basins) is Verdict.WRONG
    assert verdict(honest(-1, 0.3), "-k * x^2") is Verdict.UNDECIDED


def test_verdicts_across_units() -> None:
    def result(k: float, se: float | None, upper: float, lower_end: str = "open") -> Result:
        profile = {"lower": None, "lower_end": lower_end, "upper": upper, "upper_end": "threshold"}
        found = {"estimates": {"k": k, "last": 1}, "wald": {"k": {"se": se}}, "profiles": {"k": profile}}
        return {"status": "converged"} | found

    def verdict(other: Result) -> Verdict:
        return across_units(decay_problem("fixed", 2), [Units(), Units(time=0.1)], [result(1, 0.1, 1.2), other], "k")[0]

    assert verdict(result(10, 1, 12)) is Verdict.RIGHT
    changed = [result(10.03, 1, 12), result(10, 1.02, 12), result(10, None, 12), result(10, 1, 12.03)]
    for other in [*changed, result(10, 1, 12, "failed"), {"status": "stalled"}]:
        assert verdict(other) is Verdict.WRONG
