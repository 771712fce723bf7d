"""Writes a problem as Knotwork's files, and runs Knotwork on them."""

import json
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from problem import Column, Problem

Result = dict[str, Any]


def record(**fields: object) -> str:
    return "(" + ", ".join(f"{name}: {value}" for name, value in fields.items() if value is not None) + ")"


def literal(value: object) -> str | None:
    return None if value is None else json.dumps(value)


def table(entries: dict[str, str]) -> str:
    return "{\n" + "".join(f'        "{name}": {value},\n' for name, value in entries.items()) + "    }"


def model_file(problem: Problem) -> str:
    model = problem.model

    def noise(column: Column) -> str:
        if problem.noise == "poisson":
            return "Poisson"
        kind = "LogNormal" if problem.noise.startswith("lognormal") else "Normal"
        return kind + record(sd=literal(column.sd) or "Estimate()")

    parameters = {
        name: record(start=p.start, min=p.min, max=p.max, scale="Log" if p.log else None)
        for name, p in model.parameters.items()
    }
    states = {
        name: record(rate=literal(state.rate), initial=None if state.free else f'"{state.initial}"')
        for name, state in model.states.items()
    }
    events = [
        record(at=literal(e.at), every=e.every, until=e.until, when=literal(e.when), set=literal(e.set))
        for e in model.events
    ]
    fields = {
        "time": f"(from: 0, to: {model.end})",
        "constants": table({name: str(constant.value) for name, constant in model.constants.items()}),
        "parameters": table(parameters),
        "states": table(states),
        "events": f"[{', '.join(events)}]",
        "data": '(file: "data.csv", time: "t")',
        "observe": table(
            {name: record(equals=literal(c.equals), noise=noise(c)) for name, c in problem.columns.items()}
        ),
        "quantities": table({name: f'"{state}({time})"' for name, (state, time) in model.quantities.items()}),
    }
    body = "".join(f"    {name}: {value},\n" for name, value in fields.items())
    return f"// The truth: {json.dumps(model.truth())}\nModel(\n{body})\n"


def data_file(problem: Problem) -> str:
    rows = zip(problem.model.rows, *(column.values for column in problem.columns.values()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [("t", *problem.columns), *rows])


@dataclass(frozen=True)
class Run:
    seconds: float
    result: Result
    """A converged result, or a failure with its reason. It is empty if the run broke."""
    broken: str = ""
    """How the run crashed, was refused or timed out, if it did."""


def run(binary: Path, problem: Problem, folder: Path, timeout: float, profile: str | None = None) -> Run:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.ron").write_text(model_file(problem))
    (folder / "data.csv").write_text(data_file(problem))
    task = ["profile", "model.ron", profile] if profile else ["fit", "model.ron"]
    command = [str(binary), *task, "--json", "--threads", "1"]
    began = time.perf_counter()
    try:
        process = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        return Run(timeout, {}, f"timed out after {timeout:g} s")
    seconds = time.perf_counter() - began
    (folder / "result.json").write_text(process.stdout)
    (folder / "stderr.txt").write_text(process.stderr)
    try:
        result = json.loads(process.stdout)
    except json.JSONDecodeError:
        result = {}
    status = result.get("status")
    converged = process.returncode == 0 and status == "converged"
    explained = process.returncode == 1 and status not in (None, "converged") and result.get("message")
    if converged or explained:
        return Run(seconds, result)
    return Run(seconds, {}, f"exit {process.returncode}, status {status}: {process.stderr.strip()[:300]}")
