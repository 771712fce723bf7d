"""Runs Knotwork and its peers side by side, checks that they agree, and prints the figures."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
KNOTWORK = os.environ.get("KNOTWORK", str(ROOT / "target" / "installed" / "bin" / "knotwork"))
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# The model and the table of each workload on published data, by their names among the acceptance cases.
PUBLISHED = {
    "fit": ("fit/samoa_fixed.ron", "samoa_authors.csv"),
    "study": ("uncertainty/samoa_study.ron", "samoa_authors.csv"),
    "flu": ("fit/flu.ron", "flu_1978.csv"),
    "gasoil": ("fit/gasoil.ron", "gasoil.csv"),
    "pinene": ("fit/pinene.ron", "pinene.csv"),
}
WORKLOADS = ["fit", "study", "series", "scale", "patches", "flu", "gasoil", "pinene"]


@dataclass
class Run:
    """One whole process."""

    seconds: float
    megabytes: float
    output: Json


def measure(command: list[str], given: str = "") -> Run:
    began = time.perf_counter()
    with tempfile.NamedTemporaryFile("w+") as report:
        # A process inherits its parent's peak memory, and Python's is above a small run's. So GNU time is the parent.
        timed = ["time", "-f", "%M", "-o", report.name, *command]
        done = subprocess.run(timed, input=given, stdout=subprocess.PIPE, text=True, env=os.environ | ONE_THREAD)
        seconds = time.perf_counter() - began
        if done.returncode != 0:
            sys.exit(f"failed: {' '.join(command)}")
        return Run(seconds, int(report.read()) / 1024, json.loads(done.stdout))


def ours(arguments: list[str], threads: int = 1) -> Run:
    """The median of as many runs as fit in a few seconds."""
    command = [KNOTWORK, *arguments, "--json", "--starts", "1", "--threads", str(threads)]
    runs = [measure(command)]
    runs += [measure(command) for _ in range(min(100, max(2, int(5 / runs[0].seconds))))]
    return Run(statistics.median(run.seconds for run in runs), runs[0].megabytes, runs[0].output)


def peer(workload: str, table: Path, arguments: list[str], result: Json) -> Run:
    starts = measure([KNOTWORK, "check", *arguments, "--json"]).output["starts"]
    command = [sys.executable, str(HERE / "peer.py"), workload, str(table)]
    return measure(command, json.dumps({"starts": starts, "result": result}))


def show(workload: str, who: str, seconds: float, run: Run, iterations: int, remark: str = "") -> None:
    print(
        f"{workload:9}{who:22}{seconds:10.4f} s{run.megabytes:7.0f} MB{iterations:7} iterations  {remark}", flush=True
    )


def require(agrees: bool, workload: str, what: str) -> None:
    if not agrees:
        sys.exit(f"{workload}: the two disagree: {what}")


def against_smoother(workload: str, table: Path, arguments: list[str], command: list[str]) -> Run:
    own = ours([*command, *arguments])
    show(workload, "Knotwork", own.seconds, own, own.output["iterations"], f"objective {own.output['objective']:.4f}")
    other = peer(workload, table, arguments, own.output)
    figures = other.output
    solve, build = figures["solve"], figures["build"]
    remark = (
        f"{solve / own.seconds:.0f} times; with its build of {build:.2f} s, {(solve + build) / own.seconds:.0f} times"
    )
    remark += f"; {figures['failed']} solves failed; deviances differ by up to {figures['difference']:.1e}" * (
        workload == "study"
    )
    if not figures["converged"]:
        remark = f"NOT CONVERGED, at objective {figures['objective']:.4g}, after a build of {build:.2f} s"
    show(workload, "CasADi and Ipopt", solve, other, figures["iterations"], remark)
    checked = figures["checked"]
    if figures["check_seconds"]:
        print(
            f"{'':9}it stopped at {figures['objective']:.4f}; from Knotwork's parameters it reached {checked} "
            f"in {figures['check_seconds']:.1f} s"
        )
    require(checked and abs(checked / own.output["objective"] - 1) < 1e-6, workload, f"objective {checked}")
    require(figures["difference"] < 0.01, workload, f"deviances differ by {figures['difference']}")
    return own


def against_exact(workload: str, table: Path, model: str) -> None:
    own = ours(["fit", model])
    show(workload, "Knotwork", own.seconds, own, own.output["iterations"])
    other = peer(workload, table, [model], own.output)
    for name, figures in other.output.items():
        show(
            workload,
            name,
            figures["solve"],
            other,
            figures["iterations"],
            f"{figures['solve'] / own.seconds:.1f} times",
        )
        for theirs, estimate in zip(figures["estimates"], own.output["estimates"].values(), strict=False):
            require(abs(theirs / estimate - 1) < 1e-3, workload, f"{name} has {theirs} for {estimate}")


def simulate(model: str, table: Path, times: str, truth: list[str]) -> list[str]:
    """Makes a shipped model's data, and gives the arguments that fit them."""
    path = str(ROOT / "models" / model)
    values = [word for value in truth for word in ("--truth", value)]
    subprocess.run(
        [KNOTWORK, "simulate", path, "--times", times, *values, "--table", str(table), "--quiet"], check=True
    )
    return [path, "--data", str(table)]


def series(unknowns: int, table: Path) -> list[str]:
    rows = unknowns // 2
    arguments = simulate("long_series.ron", table, f"0:{(rows - 1) / 10}:0.1", ["a=0.2", "b=0.2", "c=3", "V=-1", "R=1"])
    return [*arguments, "--set", f"spline.basis={rows}", "--set", f"spline.points={3 * rows}"]


def scale(table: Path) -> None:
    small = ours(["fit", *series(100_000, table)])
    command = ["fit", *series(1_000_000, table)]
    large, two = ours(command), ours(command, threads=2)
    require(large.output == two.output, "scale", "the result depends on the threads")
    show("scale", "Knotwork, 100,000", small.seconds, small, small.output["iterations"])
    remark = (
        f"{large.seconds / small.seconds:.1f} times the time, {large.megabytes / small.megabytes:.1f} times the memory"
    )
    show("scale", "Knotwork, 1,000,000", large.seconds, large, large.output["iterations"], remark)
    remark = f"{large.seconds / two.seconds:.2f} times one"
    show("scale", "Knotwork, two threads", two.seconds, two, two.output["iterations"], remark)


def inputs(workload: str, cases: Path) -> tuple[str, Path]:
    """The model and the published table if they are at hand, and else the repository's stand-ins."""
    model, table = PUBLISHED[workload]
    if (cases / model).exists():
        return str(cases / model), cases.parent / "data" / table
    print(f"{workload:9}on the repository's own table, as there is no {cases / model}")
    if workload in ("fit", "study"):
        return str(HERE / "cases" / "samoa.ron"), ROOT / "models" / "samoa.csv"
    return str(HERE / "cases" / f"{workload}.ron"), HERE / "cases" / f"{workload}.csv"


def run(workload: str, cases: Path, scratch: Path) -> None:
    made = scratch / "table.csv"
    if workload == "fit":
        model, given = inputs(workload, cases)
        against_smoother(workload, given, [model], ["fit"])
    elif workload == "study":
        model, given = inputs(workload, cases)
        command = ["run", "--out", str(scratch / "report")]
        # The machine's speed drifts, so the two are timed back to back, before the peer's long run.
        two, one = ours([*command, model], threads=2), against_smoother(workload, given, [model], command)
        show(
            workload,
            "Knotwork, two threads",
            two.seconds,
            two,
            two.output["iterations"],
            f"{one.seconds / two.seconds:.2f} times one",
        )
    elif workload == "series":
        against_smoother(workload, made, series(20_000, made), ["fit"])
    elif workload == "scale":
        scale(made)
    elif workload == "patches":
        against_smoother(workload, made, simulate("patches.ron", made, "0:120:3", ["beta=0.45", "rho=0.3"]), ["fit"])
    else:
        model, given = inputs(workload, cases)
        against_exact(workload, given, model)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "workloads", nargs="*", metavar="WORKLOAD", help=f"any of {', '.join(WORKLOADS)}; all by default"
    )
    parser.add_argument("--cases", type=Path, default=ROOT.parent / "shared" / "cases", help="the acceptance cases")
    arguments = parser.parse_args()
    if unknown := set(arguments.workloads) - set(WORKLOADS):
        parser.error(f"no such workload: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        for workload in arguments.workloads or WORKLOADS:
            run(workload, arguments.cases, Path(scratch))


if __name__ == "__main__":
    main()
