"""Classifies a result against the oracle, or against the same fit in other units."""

import math
from collections.abc import Iterator
from enum import Enum
from pathlib import Path

from integrate import Unsolvable
from oracle import Oracle
from problem import Problem, Values, first_value
from product import Result
from units import Units

DEVIANCE = 0.01
"""A tenth of a standard error in any direction, and a 400th of the threshold of a 95% interval."""

QUANTITY = 1e-3
"""Relative: three digits, which a reader quotes. It leaves room for an error of 1e-6 to grow through a trough."""

NEAR_ZERO = 1e-7
"""Of a state's largest value: the error allowed near zero, where it has no relative error. A deep state gets none."""

ESTIMATE = 0.02
"""Of a standard error, between two systems of units. Both fits take the same path, so this is tighter than DEVIANCE."""

WIDTH = 0.01
"""Relative, for a standard error or the reach of a profile. At the threshold it is 0.08 in deviance."""


class Verdict(Enum):
    RIGHT = "right"
    LOCAL = "local"
    FAILED = "failed"
    WRONG = "wrong"
    BROKEN = "broken"
    UNDECIDED = "undecided"


Finding = tuple[Verdict, str]


def number(entries: Result, name: str) -> float:
    """A reported number. One that is missing or null is NaN, which agrees with nothing."""
    value = entries.get(name)
    return math.nan if value is None else float(value)


def differ(a: float, b: float, tolerance: float) -> bool:
    return not abs(a - b) <= tolerance


def estimates(problem: Problem, units: Units, result: Result) -> Values:
    """The parameters and quantities, in the oracle's units."""
    model = problem.model
    names = [*model.parameters, *model.quantities]
    return {name: number(result["estimates"], name) / units.of_name(model, name) for name in names}


def against_oracle(problem: Problem, units: Units, result: Result, cache: Path | None) -> Finding:
    """Judges a converged result. The oracle's own failure is never taken for agreement."""
    model, oracle = problem.model, Oracle(problem)
    reported = estimates(problem, units, result)
    point = {name: reported[first_value(name) if name in model.states else name] for name in model.truth()}
    estimated = list(problem.columns) if problem.noise.endswith("estimated") else []
    sds = {name: number(result["sd"]["observe"], name) / units.of_sd(problem) for name in estimated}
    for name, value in (point | sds).items():
        lower, upper = (0, math.inf) if name in sds else oracle.bounds(name)
        if not (math.isfinite(value) and lower <= value <= upper * (1 + 1e-14)):
            return Verdict.WRONG, f"{name} = {value} is outside [{lower}, {upper}]"
        if name in point:
            point[name] = min(value, upper)
    claimed = {name: reported[name] for name in model.quantities}
    claimed["deviance"] = -2 * number(result, "log_likelihood") - units.deviance_shift(problem)
    try:
        actual = measure(oracle, point, sds)
        allowed = tolerances(oracle, point, actual)
        faults = [name for name in actual if differ(claimed[name], actual[name], allowed[name])]
        if faults:
            finer = measure(Oracle(problem, tolerance=1e-12), point, sds)
            if all(differ(finer[name], actual[name], allowed[name] / 10) for name in faults):
                return Verdict.UNDECIDED, f"the oracle's {', '.join(faults)} depends on its tolerance"
            return Verdict.WRONG, "; ".join(f"{name} is {actual[name]:.8g}, not {claimed[name]:.8g}" for name in faults)
        excess = actual["deviance"] - oracle.deviance(oracle.reference(cache))
        if excess <= DEVIANCE:
            return Verdict.RIGHT, ""
        gain = actual["deviance"] - oracle.deviance(oracle.optimise(point, first_step=1e-3))
    except Unsolvable as error:
        return Verdict.UNDECIDED, f"the oracle fails at or near {point}: {error}"
    if gain > DEVIANCE:
        return Verdict.WRONG, f"no optimum: {excess:.4g} above the reference, and a descent gains {gain:.4g}"
    return Verdict.LOCAL, f"{excess:.4g} above the reference"


def measure(oracle: Oracle, point: Values, sds: Values) -> Values:
    return oracle.quantities(point) | {"deviance": oracle.deviance(point, sds)}


def tolerances(oracle: Oracle, point: Values, actual: Values) -> Values:
    model = oracle.problem.model
    paths = oracle.integrator.solve(point, [0, *model.rows])
    allowed = {"deviance": DEVIANCE}
    for name, (state, _) in model.quantities.items():
        floor = 1e-200 if model.states[state].deep else NEAR_ZERO * float(abs(paths[state]).max())
        allowed[name] = max(QUANTITY * abs(actual[name]), floor)
    return allowed


def across_units(problem: Problem, systems: list[Units], results: list[Result], profiled: str) -> Finding:
    """Judges two results of one problem, each in its own system of units."""
    first, second = (result["status"] for result in results)
    if first != second:
        return Verdict.WRONG, f"{first} in one system, {second} in the other"
    if first != "converged":
        return Verdict.FAILED, f"{first} in both: {results[0]['message']}"
    faults = list(discrepancies(problem, systems, results, profiled))
    return (Verdict.WRONG, "; ".join(faults)) if faults else (Verdict.RIGHT, "")


def discrepancies(problem: Problem, systems: list[Units], results: list[Result], profiled: str) -> Iterator[str]:
    model = problem.model

    def both(name: str, section: str, key: str) -> list[float]:
        entries = [result[section].get(name) or {} for result in results]
        return [number(entry, key) / units.of_name(model, name) for entry, units in zip(entries, systems, strict=True)]

    a, b = (estimates(problem, units, result) for units, result in zip(systems, results, strict=True))
    for name in a:
        se, other = both(name, "wald", "se")
        # With no standard error, as on a bound of zero, the scale is the value or else the truth.
        scale = max(abs(a[name]), 1e-3 * model.parameters[name].value if name in model.parameters else 0)
        if differ(a[name], b[name], QUANTITY * scale if math.isnan(se) else ESTIMATE * se):
            yield f"{name} is {a[name]:.8g} or {b[name]:.8g}"
        if not (math.isnan(se) and math.isnan(other)) and differ(se, other, WIDTH * se):
            yield f"the se of {name} is {se:.6g} or {other:.6g}"
    for side in ("lower", "upper"):
        kind, other_kind = (result["profiles"][profiled][f"{side}_end"] for result in results)
        end, other = both(profiled, "profiles", side)
        reach = max(abs(end - a[profiled]), 1e-6 * model.parameters[profiled].value)
        if kind != other_kind or (kind in ("threshold", "bound") and differ(end, other, WIDTH * reach)):
            yield f"the {side} end of {profiled} is {end:.8g} ({kind}) or {other:.8g} ({other_kind})"
