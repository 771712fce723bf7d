"""The results of evaluating, simulating and refitting a model."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._frames import Frame
from ._result import Result

_SCORE = "forecasts mae coverage coverage_50 coverage_95 wis log_wis relative_wis relative_log_wis"


class Evaluation(Result):
    """The likelihood at given values, with no fit."""

    @property
    def log_likelihood(self) -> float:
        """Of the data, with all constants. Where it is not finite, a warning has said why."""
        return float(self._found["log_likelihood"])

    @property
    def log_prior(self) -> float:
        """The log-density of the priors, with all constants; 0 without priors."""
        return float(self._found["log_prior"])

    @property
    def chi2(self) -> float:
        """The sum of the squared standardised residuals."""
        return float(self._found["chi2"])

    @property
    def values(self) -> dict[str, float]:
        """The parameters that were used, and the quantities."""
        return dict(self._found["values"])

    @property
    def table(self) -> Frame:
        """The same as `name` and `value`."""
        return self._framer.frame("name value", [{"name": list(self.values), "value": list(self.values.values())}])

    @property
    def simulations(self) -> NDArray[np.float64]:
        """The model's value for each fitted cell: by column, then by experiment, then by time."""
        return np.array(self._found["simulations"], dtype=np.float64)

    def _is_usable(self) -> bool:
        return True


class Simulation(Result):
    """One simulated data set. It serves as the `data` of its model."""

    @property
    def truth(self) -> dict[str, float]:
        """The true value of each parameter and quantity."""
        return dict(self._found["truth"])

    @property
    def columns(self) -> dict[str, NDArray[np.float64]]:
        """Each column's values in order of time. With several experiments, one is named like `y[label]`."""
        return {name: np.array(own["values"], dtype=np.float64) for name, own in self._found["columns"].items()}

    @property
    def table(self) -> Frame:
        """`column`, `t` and `value` of each cell. The value of one that is `censored` is only its limit."""
        blocks = []
        for name, own in self._found["columns"].items():
            censored = np.isin(np.arange(len(own["times"])), own.get("censored", []))
            blocks.append({"column": name, "t": own["times"], "value": own["values"], "censored": censored})
        return self._framer.frame("column t value censored", blocks, "column")

    @property
    def _csv(self) -> bytes:
        """In the form of the model's own table, with its inputs and labels."""
        text: str = self._contents["table"][1]
        return text.encode()


class Backtest(Result):
    """Forecasts from a series of cut-offs, scored against what came later. docs/results.md defines the scores."""

    @property
    def overall(self) -> dict[str, float]:
        """The scores over all rows, such as `coverage_95` and `relative_wis`."""
        overall: dict[str, Any] = self._found["overall"] or {}
        return {name: np.nan if score is None else score for name, score in overall.items()}

    @property
    def table(self) -> Frame:
        """The scores of each `column`."""
        blocks = ({"column": column, **score} for column, score in self._found["scores"].items())
        return self._framer.frame(f"column {_SCORE}", blocks, "column")

    @property
    def horizons(self) -> Frame:
        """The scores of each `column`, for the rows that lie `from` so far `to` so far past their cut-offs."""
        blocks = (
            {"from": horizon["from"], "to": horizon["to"], "column": column, **score}
            for horizon in self._found["horizons"]
            for column, score in horizon["scores"].items()
        )
        return self._framer.frame(f"column from to {_SCORE}", blocks, "column")

    @property
    def calibration(self) -> Frame:
        """The `nominal` and the `observed` coverage of each central interval."""
        return self._framer.frame("nominal observed", self._found["calibration"])

    @property
    def forecasts(self) -> Frame:
        """Each row that was scored: its `cutoff`, `column`, `t`, `horizon` and `observed` value, and its forecast."""
        blocks = (
            {"cutoff": origin["time"], "t": row["time"], **row, "quantiles": None}
            for origin in self._found["cutoffs"]
            for row in origin["forecasts"]
        )
        header = "cutoff column t horizon observed predicted median lower upper wis log_wis baseline_wis"
        return self._framer.frame(f"{header} baseline_log_wis", blocks, "column")


class Sweep(Result):
    """Fits along a range of one number."""

    @property
    def table(self) -> Frame:
        """The swept `value`, its fit's `status` and `objective`, and each `name` with its `estimate` and intervals."""
        blocks = (
            {
                **{key: point[key] for key in ("value", "status", "objective")},
                "name": name,
                "estimate": point["estimates"].get(name),
                "se": point["wald"].get(name, {}).get("se"),
                "profile_lower": point["profiles"].get(name, {}).get("lower"),
                "profile_upper": point["profiles"].get(name, {}).get("upper"),
            }
            for point in self._found["points"]
            for name in point["estimates"] or [""]
        )
        return self._framer.frame("value status objective name estimate se profile_lower profile_upper", blocks)


class Coverage(Result):
    """How often intervals hold the truth."""

    @property
    def table(self) -> Frame:
        """Each `name`, with its `truth`, `bias` and `rmse`, and each `method`, with its `coverage` and that's `se`."""
        blocks = (
            {**own, "name": name, "method": method, "coverage": own[method], "se": own["standard_error"].get(method)}
            for name, own in self._found["coverage"].items()
            for method in ("wald", "profile", "bootstrap")
            if own[method] is not None
        )
        return self._framer.frame("name truth bias rmse method coverage se", blocks)
