"""A seeded differential test of Knotwork's exact fits against SciPy.

modes:
  fit    fits each problem in random units, and judges the result by the oracle
  units  profiles each problem in two systems of units, and compares the results
  fill   only puts the reference optima in the cache

verdicts:
  right      converged, the numbers agree with the oracle's, and as good as the optimum reached from the truth
  local      converged and the numbers agree; worse than that optimum, but the oracle cannot descend from it
  failed     no solution, and a message that says why
  wrong      converged, but the numbers differ or it is no optimum; or the result depends on the units
  broken     crashed, refused or timed out
  undecided  converged where the oracle cannot follow, so it must be looked at by hand

The exit status is 1 if any is wrong, broken or undecided.
"""

import argparse
import multiprocessing
import shutil
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random

from families import FAMILIES
from generate import family_of, generate
from judge import Finding, Verdict, across_units, against_oracle
from oracle import Oracle
from product import run
from units import Units, convert, random_units


@dataclass(frozen=True)
class Outcome:
    seed: int
    verdict: Verdict
    detail: str
    seconds: float
    """Knotwork's wall time."""
    oracle_seconds: float
    """This process's CPU time."""


def check_fit(options: argparse.Namespace, seed: int, folder: Path) -> tuple[Finding, float]:
    problem = generate(seed)
    units = random_units(problem.model, Random(f"units {seed}"))
    fit = run(options.binary, convert(problem, units), folder, options.timeout)
    if fit.broken:
        return (Verdict.BROKEN, fit.broken), fit.seconds
    if fit.result["status"] != "converged":
        return (Verdict.FAILED, fit.result["message"]), fit.seconds
    return against_oracle(problem, units, fit.result, options.cache), fit.seconds


def check_units(options: argparse.Namespace, seed: int, folder: Path) -> tuple[Finding, float]:
    problem, rng = generate(seed), Random(f"units {seed}")
    systems = [Units(), random_units(problem.model, rng, always=True)]
    profiled = rng.choice(list(problem.model.parameters))
    fits = [
        run(options.binary, convert(problem, units), folder / name, options.timeout, profiled)
        for name, units in zip(("plain", "rescaled"), systems, strict=True)
    ]
    seconds = sum(fit.seconds for fit in fits)
    if broken := [fit.broken for fit in fits if fit.broken]:
        return (Verdict.BROKEN, broken[0]), seconds
    return across_units(problem, systems, [fit.result for fit in fits], profiled), seconds


def attempt(options: argparse.Namespace, seed: int) -> Outcome:
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        (verdict, detail), seconds = (check_fit if options.mode == "fit" else check_units)(options, seed, Path(folder))
        if options.keep and verdict is not Verdict.RIGHT:
            kept = options.keep / f"{options.mode}-{seed}-{family_of(seed)}"
            shutil.copytree(folder, kept, dirs_exist_ok=True)
            (kept / "verdict.txt").write_text(f"{verdict.value}: {detail}\n")
    return Outcome(seed, verdict, " ".join(detail.split()), seconds, time.process_time() - began)


def fill(cache: Path, seed: int) -> None:
    Oracle(generate(seed)).reference(cache)


def summarise(outcomes: list[Outcome]) -> None:
    headings = [*(verdict.value for verdict in Verdict), "mean s", "worst s", "oracle s"]
    print(f"\n{'family':<22}" + "".join(f"{heading:>10}" for heading in headings))
    groups = {family: [outcome for outcome in outcomes if family_of(outcome.seed) == family] for family in FAMILIES}
    for name, group in (groups | {"all": outcomes}).items():
        if group:
            counts = [sum(outcome.verdict is verdict for outcome in group) for verdict in Verdict]
            seconds = [outcome.seconds for outcome in group]
            times = sum(seconds) / len(group), max(seconds), sum(o.oracle_seconds for o in group) / len(group)
            print(f"{name:<22}" + "".join(f"{n:>10}" for n in counts) + "".join(f"{s:>10.2f}" for s in times))


def seed_list(text: str) -> list[int]:
    spans = [part.split("-") for part in text.split(",")]
    return [seed for span in spans for seed in range(int(span[0]), int(span[-1]) + 1)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("mode", choices=["fit", "units", "fill"])
    parser.add_argument("--binary", type=lambda text: Path(shutil.which(text) or text).resolve(), help="Knotwork")
    parser.add_argument("--seeds", type=seed_list, default=range(len(FAMILIES)), help="such as 0-1999 or 3,17")
    parser.add_argument("--families", nargs="+", default=[""], help="keep the seeds whose family's name starts so")
    parser.add_argument("--processes", type=int, default=1)
    parser.add_argument("--cache", type=Path, help="a folder for the reference optima")
    parser.add_argument("--keep", type=Path, help="a folder for the files of the problems that are not right")
    parser.add_argument("--timeout", type=float, default=60, help="seconds for each run of Knotwork")
    options = parser.parse_args()
    if options.mode == "fill" and not options.cache:
        parser.error("fill needs --cache")
    if options.mode != "fill" and not (options.binary and options.binary.is_file()):
        parser.error("--binary must name Knotwork's executable")
    for prefix in options.families:
        if not any(family.startswith(prefix) for family in FAMILIES):
            parser.error(f"no family starts with {prefix}; there are {', '.join(FAMILIES)}")
    seeds = [seed for seed in options.seeds if family_of(seed).startswith(tuple(options.families))]
    if not seeds:
        parser.error("none of these seeds is of these families")

    outcomes = []
    with multiprocessing.Pool(options.processes) as pool:
        if options.mode == "fill":
            pool.map(partial(fill, options.cache), seeds, chunksize=1)
            return 0
        for outcome in pool.imap(partial(attempt, options), seeds):
            outcomes.append(outcome)
            if outcome.verdict is not Verdict.RIGHT:
                print(f"{outcome.seed} {family_of(outcome.seed)} {outcome.verdict.value}: {outcome.detail}", flush=True)
    summarise(outcomes)
    return int(any(outcome.verdict in (Verdict.WRONG, Verdict.BROKEN, Verdict.UNDECIDED) for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
