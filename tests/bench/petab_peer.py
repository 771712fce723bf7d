"""Times random starts of PEtab problems beside AMICI, pyPESTO and Fides.

Usage: petab_peer.py BINARY COLLECTION [--starts N] [--work FOLDER] [--only TOOL] [NAME...]

COLLECTION holds a folder for each problem of the PEtab benchmark collection, and `reference.csv`
with its `name` and `best` columns. Both tools get the same starts, one thread, and a relative
tolerance of 1e-8. AMICI's compile time is left out. Knotwork's time is that of its whole process,
with reading, the check of its answer and its standard errors.

It needs `pip install amici[petab] pypesto fides`, and a C++ compiler.
"""

import argparse
import csv
import json
import logging
import math
import os
import random
import resource
import statistics
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

PROBLEMS = ["Boehm", "Bruno", "Crauste", "Sneyd", "Elowitz", "Fiedler"]
# A start within this of the best known value has reached it, for all that the data can tell.
REACHED = 1.92

Start = dict[str, float]
# Gives minus the log-posterior at the end of a start, and the CPU seconds that it took.
Tool = Callable[[Start], tuple[float, float]]


def rows(path: Path, separator: str) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter=separator))


def draw_starts(folder: Path, count: int) -> list[Start]:
    """Evenly between the bounds, on each parameter's scale."""
    table = rows(folder / f"parameters_{folder.name}.tsv", "\t")
    generator = random.Random(1)

    def draw(row: dict[str, str]) -> float:
        low, high = float(row["lowerBound"]), float(row["upperBound"])
        if row["parameterScale"] == "lin":
            return generator.uniform(low, high)
        return math.exp(generator.uniform(math.log(low), math.log(high)))

    estimated = [row for row in table if row["estimate"] == "1"]
    return [{row["parameterId"]: draw(row) for row in estimated} for _ in range(count)]


def child_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def knotwork(binary: Path, problem: Path) -> Tool:
    def run(start: Start) -> tuple[float, float]:
        command = [str(binary), "fit", str(problem), "--starts=1", "--threads=1", "--json"]
        command += [f"--set={name}={value!r}" for name, value in start.items()]
        before = child_seconds()
        ran = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
        result = json.loads(ran.stdout)
        if result["status"] != "converged":
            return math.inf, child_seconds() - before
        return -result["log_likelihood"] - result["log_prior"], child_seconds() - before

    return run


def amici(path: Path, work: Path) -> Tool:
    # The libraries read this as they are imported.
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import numpy
    import petab.v1 as petab
    from pypesto.optimize import FidesOptimizer, minimize
    from pypesto.petab import PetabImporter

    tables = petab.Problem.from_yaml(str(path))
    # AMICI takes only one set of overrides for an observable in a condition.
    if petab.measurement_table_has_timepoint_specific_mappings(
        tables.measurement_df, allow_scalar_numeric_noise_parameters=True
    ):
        petab.flatten_timepoint_specific_output_overrides(tables)
    importer = PetabImporter(tables, output_folder=str(work / path.stem), model_name=path.stem)
    problem = importer.create_problem()
    table = tables.parameter_df
    names = [problem.x_names[index] for index in problem.x_free_indices]
    scales: dict[str, Callable[[float], float]] = {"lin": float, "log": math.log, "log10": math.log10}
    optimizer = FidesOptimizer(verbose=logging.ERROR)

    def run(start: Start) -> tuple[float, float]:
        scaled = [scales[table.parameterScale[name]](start[name]) for name in names]
        problem.set_x_guesses(numpy.array([problem.get_full_vector(numpy.array(scaled))]))
        before = time.process_time()
        result = minimize(problem, optimizer, n_starts=1, progress_bar=False)
        value = result.optimize_result.fval[0]
        return math.inf if value is None else value, time.process_time() - before

    return run


def measure(tool: Tool, starts: list[Start], best: float) -> tuple[float, int]:
    """The mean seconds of a start, and how many reached the best."""
    ends = [tool(start) for start in starts]
    reached = sum(value <= best + REACHED for value, _ in ends)
    return statistics.mean(seconds for _, seconds in ends), reached


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("collection", type=Path)
    parser.add_argument("names", nargs="*", default=PROBLEMS)
    parser.add_argument("--starts", type=int, default=10)
    parser.add_argument("--work", type=Path, default=Path("target/amici"))
    parser.add_argument("--only", choices=["knotwork", "amici"])
    options = parser.parse_args()
    tools: dict[str, Callable[[Path], Tool]] = {
        "knotwork": lambda path: knotwork(options.binary, path),
        "amici": lambda path: amici(path, options.work.resolve()),
    }
    means: dict[str, list[float]] = {name: [] for name in tools if options.only in (None, name)}
    for row in rows(options.collection / "reference.csv", ","):
        if row["name"].startswith(tuple(options.names)):
            folder = options.collection / row["name"]
            starts = draw_starts(folder, options.starts)
            for name, seconds in means.items():
                tool = tools[name](folder / f"{folder.name}.yaml")
                mean, reached = measure(tool, starts, float(row["best"]))
                seconds.append(mean)
                print(f"{folder.name} {name}: {mean:.3g} s, {reached} at the best", flush=True)
    for name, seconds in means.items():
        print(f"{name}: geometric mean {statistics.geometric_mean(seconds):.3g} s")


if __name__ == "__main__":
    main()
