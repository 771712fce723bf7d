"""Solves a folder of .nl programs with Knotwork and with Ipopt and MUMPS, and compares their processor times."""

import argparse
import csv
import json
import resource
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi
from compare import KNOTWORK, ROOT, measure

# Both sides get the least time of this many solves, or of as many as begin within these seconds.
REPEATS = 10
SECONDS = 2
# CasADi takes minutes to write out their dense Hessians.
DENSE = {"fminsurf", "log_sum_exp", "penalty1"}


@dataclass
class Solve:
    seconds: float
    iterations: int
    objective: float
    converged: bool


def by_ipopt(path: Path) -> Solve:
    """The time is that of the solve alone: reading the file and building its derivatives are left out."""
    program = casadi.NlpBuilder()
    program.import_nl(str(path))
    nlp: dict[str, Any] = {"x": casadi.vertcat(*program.x), "f": program.f, "g": casadi.vertcat(*program.g)}
    quiet: dict[str, Any] = {
        "print_time": False,
        "ipopt.print_level": 0,
        "ipopt.sb": "yes",
        "show_eval_warnings": False,
    }
    solver = casadi.nlpsol("peer", "ipopt", nlp, quiet | {"expand": True, "ipopt.linear_solver": "mumps"})
    seconds: list[float] = []
    while len(seconds) < REPEATS and sum(seconds) < SECONDS:
        began = time.process_time()
        found = solver(x0=program.x_init, lbx=program.x_lb, ubx=program.x_ub, lbg=program.g_lb, ubg=program.g_ub)
        seconds.append(time.process_time() - began)
    stats = solver.stats()
    return Solve(min(seconds), stats["iter_count"], float(found["f"]), stats["success"])


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def by_knotwork(path: Path) -> Solve:
    """The time is that of the whole process, which also reads the file and writes the result."""
    seconds: list[float] = []
    while len(seconds) < REPEATS and sum(seconds) < SECONDS:
        began = children_seconds()
        done = subprocess.run([KNOTWORK, "run", path, "--json", "--threads", "1"], stdout=subprocess.PIPE)
        seconds.append(children_seconds() - began)
    result = json.loads(done.stdout)
    return Solve(min(seconds), result["iterations"], result["objective"], result["status"] == "converged")


def is_best(objective: float, row: dict[str, str]) -> bool:
    best = float(row["objective"])
    excess = best - objective if row["sense"] == "max" else objective - best
    return excess <= 1e-5 * max(1, abs(best))


def compare(folder: Path) -> None:
    times, iterations = [], []
    for row in csv.DictReader((folder / "reference.csv").open()):
        path = folder / f"{row['name']}.nl"
        own = by_knotwork(path)
        if row["name"] in DENSE:
            print(f"{row['name']:16}{own.seconds:8.3f} s{own.iterations:6} iterations; Ipopt not run", flush=True)
            continue
        other = Solve(**measure([sys.executable, __file__, "--ipopt", str(path)]).output)
        remark = "" if own.converged and is_best(own.objective, row) else "  NOT THE BEST KNOWN OPTIMUM"
        remark += "" if other.converged else "  Ipopt failed"
        print(
            f"{row['name']:16}{own.seconds:8.3f} s{own.iterations:6} iterations; "
            f"Ipopt{other.seconds:8.3f} s{other.iterations:6}; {own.seconds / other.seconds:6.2f} of its time{remark}",
            flush=True,
        )
        # The reference has no count where Ipopt, reading the file itself, fails.
        if other.converged and row["ipopt_iterations"]:
            times.append(own.seconds / other.seconds)
            iterations.append(own.iterations / other.iterations)
    print(
        f"Of the {len(times)} that Ipopt solves: {statistics.geometric_mean(times):.2f} of its time, at most "
        f"{max(times):.2f}; {statistics.geometric_mean(iterations):.2f} of its iterations"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT.parent / "shared" / "cases" / "large")
    parser.add_argument("--ipopt", type=Path, metavar="FILE", help="solve one program with Ipopt alone")
    arguments = parser.parse_args()
    if arguments.ipopt:
        print(json.dumps(vars(by_ipopt(arguments.ipopt))))
    else:
        compare(arguments.folder)


if __name__ == "__main__":
    main()
