"""Backtests each way to treat the discrepancy, on synthetic epidemics, and prints a Markdown table."""

import statistics
import tempfile
from pathlib import Path
from typing import Any

from command import knotwork

DATA_SETS = 10
# Each treatment's discrepancy, and its `fit` field.
TREATMENTS = {
    "exact": (None, "()"),
    "three rounds": ("Estimate(start: 1)", "(rounds: 3)"),
    "`Auto`, likelihood": ("Auto", "(auto: Likelihood)"),
    "`Auto`, forward": ("Auto", "(auto: Forward)"),
}
# The model that is fitted holds beta constant. In the wrong case the true beta falls by half as people take care.
TRANSMISSION = {"right model": "beta", "wrong model": "beta * (1 - 0.5 / (1 + exp(-(t - 22) / 4)))"}
SIR = """Model(
    time: (from: 0, to: 60),
    parameters: {"beta": (start: 0.4, min: 0), "alpha": (start: 0.15, min: 0), "I0": (start: 20, min: 0)},
    all_states: (DISCREPANCY min: 0),
    states: {
        "S": (rate: "-TRANSMISSION * S * I / 10000", initial: "10000 - I0"),
        "I": (rate: "TRANSMISSION * S * I / 10000 - alpha * I", initial: "I0"),
        "R": (rate: "alpha * I", initial: "0"),
    },
    data: (file: "table.csv", time: "t"),
    observe: {"I": (equals: "I"), "R": (equals: "R")},
    fit: FIT,
)"""


def sir(transmission: str, discrepancy: str | None, fit: str) -> str:
    field = f"discrepancy: {discrepancy}," if discrepancy else ""
    return SIR.replace("TRANSMISSION", transmission).replace("DISCREPANCY", field).replace("FIT", fit)


def row(data: str, treatment: str, cutoffs: list[Any]) -> None:
    forecasts = [forecast for cutoff in cutoffs for forecast in cutoff["forecasts"]]
    fitted = f"{sum(cutoff['status'] == 'converged' for cutoff in cutoffs)} of {len(cutoffs)}"
    error = statistics.fmean(abs(each["predicted"] - each["observed"]) for each in forecasts)
    score = statistics.fmean(each["wis"] for each in forecasts if each["wis"] is not None)
    held = statistics.fmean(
        each["lower"] is not None and each["lower"] <= each["observed"] <= each["upper"] for each in forecasts
    )
    print(f"| {data} | {treatment} | {fitted} | {error:.0f} | {score:.0f} | {held:.0%} |", flush=True)


def synthetic(folder: Path, transmission: str, model: str, seed: int) -> Any:
    options = f"--times 0:60:1 --truth sd.I=30 --truth sd.R=30 --seed {seed} --table table.csv --quiet"
    (folder / "table.csv").unlink(missing_ok=True)
    knotwork(folder, sir(transmission, None, "()"), f"simulate {options}")
    return knotwork(folder, model, "backtest --cutoffs 24,32,40,48 --horizon 10 --json")["cutoffs"]


def main() -> None:
    print("| data | discrepancy | fits | error | interval score | coverage |\n| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for data, transmission in TRANSMISSION.items():
            for name, treatment in TREATMENTS.items():
                runs = [synthetic(folder, transmission, sir("beta", *treatment), seed) for seed in range(DATA_SETS)]
                row(data, name, [cutoff for run in runs for cutoff in run])


if __name__ == "__main__":
    main()
