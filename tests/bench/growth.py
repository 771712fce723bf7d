"""Backtests models/epidemic.ron on growth that never slows, and prints a Markdown table."""

import statistics
import tempfile
from pathlib import Path
from typing import Any

from command import ROOT, knotwork

DATA_SETS = 200
# Weekly counts, from about 20, that double every two weeks.
TRUTH = """Model(
    parameters: {"first": (start: 14)},
    data: (file: "table.csv", time: "day"),
    observe: {"cases": (equals: "first * 2^(t / 14)", noise: NegativeBinomial(dispersion: 50))},
)"""
SHIPPED = (ROOT / "models" / "epidemic.ron").read_text()
MODELS = {
    "as shipped": SHIPPED,
    "no reversion, and a pool too large to run down": SHIPPED.replace("towards: 1,", "")
    .replace('time: "generation / 0.3",', "")
    .replace('"0.01 * population"', "1e12"),
}


def backtest(model: str, seed: int) -> list[list[Any]]:
    """The four weeks after the 8th and after the 14th."""
    with tempfile.TemporaryDirectory() as scratch:
        knotwork(Path(scratch), TRUTH, f"simulate --times 7:126:7 --seed {seed} --table table.csv --quiet")
        result = knotwork(Path(scratch), model, "backtest --data table.csv --cutoffs 56,98 --horizon 28 --json")
    return [cutoff["forecasts"] for cutoff in result["cutoffs"]]


def main() -> None:
    print("| model | weeks ahead | 95% covers | median over what came |\n| --- | --- | --- | --- |")
    for name, model in MODELS.items():
        forecasts = [forecast for seed in range(DATA_SETS) for forecast in backtest(model, seed)]
        for weeks in (1, 4):
            rows = [forecast[weeks - 1] for forecast in forecasts]
            held = statistics.fmean(row["lower"] <= row["observed"] <= row["upper"] for row in rows)
            ratio = statistics.median(row["median"] / row["observed"] for row in rows)
            print(f"| {name} | {weeks} | {held:.0%} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
