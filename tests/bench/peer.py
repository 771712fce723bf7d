"""Runs one workload in CasADi or SciPy, and prints its figures as JSON.

Usage: peer.py WORKLOAD TABLE < what Knotwork found, as JSON with the keys `starts` and `result`
"""

import csv
import json
import sys
import time
from datetime import date
from pathlib import Path
from typing import Any

import casadi
import numpy as np
from exact import Exact, collocate, shoot
from smoothing import Column, Model, Smoother, Solution, Symbolic, Vector

Json = dict[str, Any]
PATCHES = 100


def read(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers(rows: list[dict[str, str]], name: str) -> Vector:
    return np.array([float(row[name]) for row in rows])


def samoa(table: Path, starts: Json) -> Model:
    def day(row: dict[str, str]) -> int:
        if "date" in row:
            return (date.fromisoformat(row["date"]) - date(2019, 9, 30)).days
        day, month, year = map(int, row["Date"].split("/"))
        return (date(year, month, day) - date(2019, 9, 30)).days

    def column(name: str, state: int, sd: float) -> Column:
        rows = [row for row in read(table) if row[name] and day(row) <= 64]
        return Column(state, np.array([float(day(row)) for row in rows]), numbers(rows, name), sd)

    def rates(x: list[Symbolic], theta: Symbolic) -> list[Symbolic]:
        beta, gamma, alpha, eta, delta, mu = casadi.vertsplit(theta)
        s, e, i, _, h = x[:5]
        force = beta * s * i / sum(x[:6])
        stays = [-force, force - gamma * e, gamma * e - (alpha + eta) * i, alpha * i, eta * i - (delta + mu) * h]
        return [*stays, delta * h, mu * h, gamma * e, eta * i]

    def quantities(first: Symbolic, last: Symbolic, theta: Symbolic) -> list[Symbolic]:
        return [theta[0] / (theta[2] + theta[3]) * first[0] / casadi.sum2(first[:6]), last[7], last[6]]

    # The shipped table and the authors' name their columns differently.
    if "date" in read(table)[0]:
        names = ["cases", "in_hospital", "admitted", "discharged", "deaths"]
    else:
        names = ["CumulativeReports", "CurrentAdmissions", "CumulativeAdmissions"]
        names += ["CumulativeDischarges", "CumulativeDeaths"]
    columns = zip(names, [7, 4, 8, 5, 6], [10, 10, 10, 10, 0.947], strict=True)
    values = list(starts.values())
    return Model(
        (0, 140),
        40,
        200,
        rates,
        [0.333, 1.68, 1.68, 0.333, 1.73, 0.333, 0.333, 0.333, 1.4],
        [column(*entry) for entry in columns],
        values[:6],
        [0] * 6,
        values[6:],
        (0, 120000),
        {0: 0.0625, 1: 0.0625},
        quantities=quantities,
    )


def long_series(table: Path, starts: Json) -> Model:
    def rates(x: list[Symbolic], theta: Symbolic) -> list[Symbolic]:
        (v, r), (a, b, c) = x, casadi.vertsplit(theta)
        return [c * (v - v**3 / 3 + r), -(v - a + b * r) / c]

    rows, values = read(table), list(starts.values())
    data = Column(0, numbers(rows, "t"), numbers(rows, "V"), 0.2)
    span = (data.times[0], data.times[-1])
    return Model(
        span, len(rows), 3 * len(rows), rates, [0.02] * 2, [data], values[:3], [-np.inf, -np.inf, 0.1], values[3:]
    )


def patches(table: Path, starts: Json) -> Model:
    links = read(Path(__file__).resolve().parents[2] / "models" / "patches_coupling.csv")
    sizes = [20000 + 10000 * np.sin(patch + 1) for patch in range(PATCHES)]

    def rates(x: list[Symbolic], theta: Symbolic) -> list[Symbolic]:
        s, e, i = (x[k * PATCHES : (k + 1) * PATCHES] for k in range(3))
        exposure = [i[patch] / sizes[patch] for patch in range(PATCHES)]
        for link in links:
            origin = int(link["from"]) - 1
            exposure[int(link["to"]) - 1] += float(link["weight"]) * i[origin] / sizes[origin]
        force = [theta[patch] * s[patch] * exposure[patch] for patch in range(PATCHES)]
        onsets = [force[patch] - e[patch] / 4 for patch in range(PATCHES)]
        return [-f for f in force] + onsets + [e[k] / 4 - i[k] / 5 for k in range(PATCHES)] + [x / 5 for x in i]

    rows, values = read(table), list(starts.values())
    columns = [
        Column(2 * PATCHES + k, numbers(rows, "day"), numbers(rows, f"cases[{k + 1}]"), 10, PATCHES + k)
        for k in range(PATCHES)
    ]
    initial = dict(enumerate([size - 20 for size in sizes] + [0.0] * PATCHES + [20.0] * PATCHES + [0.0] * PATCHES))
    return Model(
        (0, 120), 24, 100, rates, [2.0] * 4 * PATCHES, columns, values[:200], [0] * 200, values[200:], initial=initial
    )


def small(name: str, table: Path, starts: Json) -> Exact:
    rows, values = read(table), list(starts.values())
    if name == "flu":

        def flu(x: Any, k: Any) -> list[Any]:
            return [-k[0] * x[0] * x[1] / 763, k[0] * x[0] * x[1] / 763 - k[1] * x[1]]

        return Exact(flu, [762, 1], np.arange(1.0, len(rows) + 1), {1: numbers(rows, "in_bed")}, values[:2])
    observed = {k: numbers(rows, f"y{k + 1}") for k in range(len(rows[0]) - 1)}
    if name == "gasoil":

        def gasoil(y: Any, k: Any) -> list[Any]:
            return [-(k[0] + k[2]) * y[0] ** 2, k[0] * y[0] ** 2 - k[1] * y[1]]

        return Exact(gasoil, [1, 0], numbers(rows, "t"), observed, values[:3])

    def pinene(y: Any, k: Any) -> list[Any]:
        third = k[1] * y[0] - (k[2] + k[3]) * y[2] + k[4] * y[4]
        return [-(k[0] + k[1]) * y[0], k[0] * y[0], third, k[2] * y[2], k[3] * y[2] - k[4] * y[4]]

    return Exact(pinene, [100, 0, 0, 0, 0], numbers(rows, "t"), observed, values[:5])


def chain(smoother: Smoother, near: Solution, pins: list[dict[int, float]]) -> list[Solution]:
    """Solves each in turn, from the last that converged."""
    solutions = []
    for pinned in pins:
        solutions.append(smoother.solve(near, pinned))
        near = solutions[-1] if solutions[-1].converged else near
    return solutions


def outward(values: list[float], centre: float) -> list[list[int]]:
    """The places of the values above the centre and of those below, nearest first."""
    return [
        [k for k, value in enumerate(values) if value > centre],
        [k for k, value in enumerate(values) if value < centre][::-1],
    ]


def study(smoother: Smoother, fit: Solution, ours: Json) -> tuple[list[Solution], float]:
    """Knotwork's profile points and as many replicates. Also gives the largest difference in deviance."""
    pairs: list[tuple[Solution, float]] = []
    for quantity, profile in enumerate(ours["profiles"].values()):
        points = [point for point in profile["points"] if point["deviance"] > 0]
        for side in outward([point["value"] for point in points], fit.quantities[quantity]):
            solved = chain(smoother, fit, [{quantity: points[k]["value"]} for k in side])
            pairs += zip(solved, (points[k]["deviance"] for k in side), strict=True)
    joint = ours["joint"][0]
    for side in outward(joint["x"], fit.quantities[0]):
        near = fit
        for i in side:
            for number, line in enumerate(outward(joint["y"], fit.quantities[1])):
                solved = chain(smoother, near, [{0: joint["x"][i], 1: joint["y"][j]} for j in line])
                pairs += zip(solved, (joint["deviance"][i][j] for j in line), strict=True)
                near = solved[0] if number == 0 else near
    rng = np.random.default_rng(1)
    replicates = [
        smoother.solve(fit, noise=rng.standard_normal(smoother.terms)) for _ in range(ours["bootstrap"]["requested"])
    ]
    difference = max(
        abs(solution.objective - fit.objective - deviance) for solution, deviance in pairs if solution.converged
    )
    return [solution for solution, _ in pairs] + replicates, difference


def run_smoothing(workload: str, table: Path, ours: Json) -> Json:
    model = {"fit": samoa, "study": samoa, "series": long_series, "patches": patches}[workload](table, ours["starts"])
    began = time.perf_counter()
    smoother = Smoother(model, warm=workload == "study")
    built = time.perf_counter()
    fit = smoother.solve()
    rest, difference = study(smoother, fit, ours["result"]) if workload == "study" else ([], 0.0)
    solved = time.perf_counter()
    # Where the peer stops at a poorer local optimum, it can still check Knotwork's.
    is_poorer = fit.objective > (1 + 1e-6) * ours["result"]["objective"]
    estimates = list(ours["result"]["estimates"].values())[: len(model.parameter_starts)]
    check = smoother.solve(parameters=estimates) if is_poorer else fit
    return {
        "build": built - began,
        "solve": solved - built,
        "objective": fit.objective,
        "converged": fit.converged,
        "checked": check.objective if check.converged else None,
        "check_seconds": time.perf_counter() - solved if is_poorer else None,
        "difference": difference,
        "iterations": sum(solution.iterations for solution in [fit, *rest]),
        "failed": sum(not solution.converged for solution in [fit, *rest]),
    }


def run_exact(workload: str, table: Path, ours: Json) -> Json:
    """Each method runs several times, so that loading its libraries is not counted."""
    model, figures = small(workload, table, ours["starts"]), {}
    for name, method in [("SciPy", shoot), ("CasADi", collocate)]:
        times = []
        for _ in range(7):
            began = time.perf_counter()
            estimates, iterations = method(model)
            times.append(time.perf_counter() - began)
        figures[name] = {"solve": float(np.median(times)), "iterations": iterations, "estimates": list(estimates)}
    return figures


if __name__ == "__main__":
    run = run_exact if sys.argv[1] in ("flu", "gasoil", "pinene") else run_smoothing
    print(json.dumps(run(sys.argv[1], Path(sys.argv[2]), json.load(sys.stdin))))
