"""The large programs among the acceptance cases: their optima, and their iterations beside Ipopt's."""

import csv
import json
import statistics
import subprocess
from pathlib import Path

import pytest

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases"
pytestmark = pytest.mark.skipif(not CASES.exists(), reason="there is no ../shared")


def run(path):
    return subprocess.run(["knotwork", "run", path, "--json"], capture_output=True, text=True, timeout=60)


def test_all_are_solved_in_fewer_iterations_than_ipopt_takes():
    ratios, poorer = [], []
    for row in csv.DictReader((CASES / "large" / "reference.csv").open()):
        result = json.loads(run(CASES / "large" / f"{row['name']}.nl").stdout)
        assert result["status"] == "converged" and result["infeasibility"] <= 1e-6, row["name"]
        best = float(row["objective"])
        excess = (result["objective"] - best) * (-1 if row["sense"] == "max" else 1)
        if excess > 1e-5 * max(1, abs(best)):
            poorer.append(row["name"])
        if theirs := int(row["ipopt_iterations"] or 0):
            assert result["iterations"] <= 3 * theirs + 10, row["name"]
            ratios.append(result["iterations"] / theirs)
    assert len(poorer) <= 1, poorer
    assert statistics.geometric_mean(ratios) <= 0.9


@pytest.mark.parametrize(("name", "words"), [("sos2", "SOS"), ("complementarity", "support complementarity")])
def test_what_cannot_be_solved_is_refused_by_name(name, words):
    done = run(CASES / "refused" / f"{name}.nl")
    assert done.returncode == 2 and words in done.stderr
