import os
import pathlib

import knotwork as kw
import numpy as np
import pytest

REPOSITORY = pathlib.Path(__file__).resolve().parents[2]


@pytest.fixture
def repository():
    return REPOSITORY


@pytest.fixture
def binary():
    """The command as Cargo builds it."""
    return os.environ.get("KNOTWORK_BINARY", REPOSITORY / "target/release/knotwork")


@pytest.fixture(autouse=True)
def fresh(tmp_path, monkeypatch):
    """Each test has an empty folder and the default options."""
    monkeypatch.chdir(tmp_path)
    yield
    kw.set_options(threads=0, frames="auto", progress="auto")


class Line:
    """A straight line with noise of known sd, whose estimates and covariance have a closed form."""

    t = np.arange(12.0)
    y = 2 + 0.5 * t + np.random.default_rng(1).normal(0, 0.3, 12)
    design = np.column_stack([np.ones(12), t])
    estimates = np.linalg.lstsq(design, y, rcond=None)[0]
    covariance = 0.3**2 * np.linalg.inv(design.T @ design)

    def model(self, table=None, **fields):
        own = {
            "parameters": {"a": {}, "b": {}},
            "states": {"x": {"rate": "b", "initial": "a"}},
            "data": {"table": {"t": self.t, "y": self.y} if table is None else table, "time": "t"},
            "observe": {"y": {"equals": "x", "noise": kw.Normal(sd=0.3)}},
        }
        return kw.Model(**own | fields)


@pytest.fixture
def line():
    return Line()
