"""Fits the paper's Samoa model from random starts, and with every level chosen by `Auto`."""

import random
import re
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from command import ROOT, knotwork

STARTS = 100
SHIPPED = (ROOT / "models" / "samoa.ron").read_text()
ESTIMATE = r"Estimate\([^)]*\)"


def with_sds_of_last_round(folder: Path) -> str:
    """The model with nothing left to reweight, so that all starts solve one problem."""
    sd = knotwork(folder, SHIPPED, "fit --json")["sd"]
    levels = sd["observe"] | sd["discrepancy"]
    estimated = rf'^( *"(\w+)": .*){ESTIMATE}'
    fixed = re.sub(estimated, lambda line: f"{line[1]}Fixed({levels[line[2]]})", SHIPPED, flags=re.MULTILINE)
    return fixed.replace("fit: (rounds: 3),", "")


def with_random_start(model: str, rng: random.Random) -> str:
    """Parameters within a factor of 10 of 0.5, and hidden states from 10 to 50,000."""
    model = re.sub(r'": \((?=min: 0)', lambda _: f'": (start: {0.5 * 10 ** rng.uniform(-1, 1)}, ', model)
    return re.sub(r'"[SEIR]": \(', lambda state: f"{state[0]}start: {10 * 5000 ** rng.random()}, ", model)


def random_starts(folder: Path) -> None:
    model, rng = with_sds_of_last_round(folder), random.Random(1)
    best = knotwork(folder, model, "fit --json")["objective"]
    fits = [knotwork(folder, with_random_start(model, rng), "fit --starts 1 --json") for _ in range(STARTS)]
    right = [fit for fit in fits if fit["status"] == "converged" and abs(fit["objective"] / best - 1) < 1e-5]
    iterations = statistics.median(fit["iterations"] for fit in right)
    print(f"{len(right)} of {STARTS} random starts reach {best:.3f}, in a median of {iterations} iterations.")


def automatic_levels(folder: Path) -> None:
    model = re.sub(ESTIMATE, "Auto", SHIPPED).replace("fit: (rounds: 3),", "")
    began = time.perf_counter()
    fit = knotwork(folder, model, "fit --threads 1 --json")
    seconds = time.perf_counter() - began
    cases, error = fit["estimates"]["total_cases"], fit["wald"]["total_cases"]["se"]
    print(f"Auto: {fit['status']} in {seconds:.0f} s, with {cases:.0f} cases and a standard error of {error:.0f}.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copy(ROOT / "models" / "samoa.csv", scratch)
        random_starts(Path(scratch))
        automatic_levels(Path(scratch))


if __name__ == "__main__":
    main()
