"""A fit with its intervals, and a forecast."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arguments import Duration, count, several
from ._errors import InputError
from ._frames import Frame, Framer, by_column
from ._progress import watching
from ._result import Result

_KINDS = {"states": "state", "definitions": "definition", "columns": "column"}


class Fitted(Protocol):
    """What a fit needs of its model."""

    @property
    def _valid(self) -> _native.Model: ...

    @property
    def _framer(self) -> Framer: ...

    def forecast(self, horizon: Duration | None = None) -> "Forecast": ...


def no_intervals() -> "_native.Intervals":
    return {
        "profile": [],
        "joint": [],
        "bootstrap": 0,
        "proposals": 0,
        "forecast": False,
        "targets": [],
        "location": None,
        "reference": None,
    }


class Fit(Result):
    """A model at its optimum. It never changes: asking for intervals gives a new `Fit` that has only those.

    Each frame has a row for one value. Beside `t` it has `date` if the data have dates, and beside a
    curve's name it has `experiment` if the data have several.
    """

    def __init__(self, report: _native.Report, model: Fitted, optimum: _native.Fit | None = None) -> None:
        super().__init__(report, model._framer)
        self._model, self._optimum = model, optimum

    @property
    def estimates(self) -> dict[str, float]:
        """Each parameter and quantity."""
        return dict(self._found["estimates"])

    @property
    def parameters(self) -> dict[str, float]:
        """The same without the quantities.

        The fit also rests on `sd`, and on the first values of states with no `initial`. To simulate from
        all of them, use `Model.simulate(fitted=True)`.
        """
        quantities = set(self._found.get("quantities", ()))
        return {name: value for name, value in self.estimates.items() if name not in quantities}

    @property
    def sd(self) -> dict[str, float]:
        """The sd or dispersion of each column's noise."""
        return dict(self._found["sd"]["observe"])

    @property
    def discrepancies(self) -> dict[str, float]:
        """The discrepancy of each state that has one, and the sd of each parameter that wanders."""
        return dict(self._found["sd"]["discrepancy"])

    @property
    def objective(self) -> float:
        """The weighted misfit."""
        return float(self._found["objective"])

    @property
    def log_likelihood(self) -> float:
        """Of the data, with all constants; NaN if the method has none."""
        return float(self._found.get("log_likelihood", np.nan))

    @property
    def table(self) -> Frame:
        """`name`, `estimate` and `se`, and the ends of each kind of interval that was found.

        They are `wald_lower` and `wald_upper`, and likewise for `profile`, `bootstrap`, `sample` and
        `forecast`. An end that is open or unknown is missing.
        """
        found, names = self._found, list(self._found["estimates"])
        methods = {
            "wald": found["wald"],
            "profile": found["profiles"],
            "bootstrap": found.get("bootstrap", {}).get("intervals"),
            "sample": found.get("rto", {}).get("intervals"),
            "forecast": found.get("outlook", {}).get("estimates"),
        }
        block = {"name": names, "estimate": list(found["estimates"].values())}
        block["se"] = [found["wald"].get(name, {}).get("se") for name in names]
        for method, intervals in methods.items():
            for end in ("lower", "upper") if intervals or method == "wald" else ():
                block[f"{method}_{end}"] = [intervals.get(name, {}).get(end) for name in names]
        return self._framer.frame(" ".join(block), [block])

    @property
    def times(self) -> NDArray[np.float64]:
        """The values of `t` at which the curves are given."""
        return np.array(self._curves["times"], dtype=np.float64)

    @property
    def states(self) -> dict[str, NDArray[np.float64]]:
        """Each state at `times`. With several experiments, one is named like `x[label]`."""
        return {curve["name"]: np.array(curve["values"], dtype=np.float64) for curve in self._curves["states"]}

    @property
    def trajectory(self) -> Frame:
        """`kind`, `name`, `t` and `value` of each "state", "definition" and fitted "column"."""
        blocks = (
            {"kind": kind, "name": curve["name"], "t": self._curves["times"], "value": curve["values"]}
            for key, kind in _KINDS.items()
            for curve in self._curves[key]
            if curve["values"]
        )
        return self._framer.frame("kind name t value", blocks, "name")

    @property
    def residuals(self) -> Frame:
        """`column`, `t`, `observed`, `fitted` and the standardised `residual` of each cell.

        One that is `unseen` was held out of the fit. Of one that is `censored`, `observed` is the limit.
        """
        keys = {"t": "time", "observed": "value", "fitted": "fitted", "residual": "residual", "unseen": "is_unseen"}
        keys["censored"] = "is_censored"
        blocks = ({"column": curve["name"], **by_column(curve["cells"], **keys)} for curve in self._curves["columns"])
        return self._framer.frame("column t observed fitted residual unseen censored", blocks, "column")

    @property
    def profiles(self) -> Frame:
        """`name`, `value` and `deviance` along each profile."""
        blocks = (
            {"name": name, **by_column(profile["points"], value="value", deviance="deviance")}
            for name, profile in self._found["profiles"].items()
        )
        return self._framer.frame("name value deviance", blocks)

    @property
    def joint(self) -> Frame:
        """The names `x` and `y`, `x_value`, `y_value` and `deviance` over each joint profile."""
        blocks = (
            {"x": joint["names"][0], "y": joint["names"][1], "x_value": x, "y_value": joint["y"], "deviance": row}
            for joint in self._found["joint"]
            for x, row in zip(joint["x"], joint["deviance"], strict=True)
        )
        return self._framer.frame("x y x_value y_value deviance", blocks)

    @property
    def samples(self) -> Frame:
        """`method`, `name`, `sample` and `value`, for each bootstrap replicate and each posterior sample."""
        blocks = (
            {"method": method, "name": name, "sample": np.arange(1, len(values) + 1), "value": values}
            for key, method in (("bootstrap", "bootstrap"), ("rto", "sample"))
            for name, values in self._found.get(key, {}).get("samples", {}).items()
        )
        return self._framer.frame("method name sample value", blocks)

    @property
    def bands(self) -> Frame:
        """The bootstrap's `kind`, `name`, `t`, `lower` and `upper`. A "prediction" is a column with its noise."""
        bootstrap = self._found.get("bootstrap", {})
        kinds = {"states": "state", "definitions": "definition", "means": "column", "predictions": "prediction"}
        blocks = (
            {"kind": kind, "name": name, "t": bootstrap["times"], **band}
            for key, kind in kinds.items()
            for name, band in bootstrap.get(key, {}).items()
            if band["lower"]
        )
        return self._framer.frame("kind name t lower upper", blocks, "name")

    def profile(self, *names: str) -> "Fit":
        """With the profile likelihood of these parameters and quantities, or of all."""
        return self.analyse(profile=[name for own in names for name in several(own)] or list(self.estimates))

    def bootstrap(self, replicates: int = 200) -> "Fit":
        """With a bootstrap's intervals, samples and bands."""
        return self.analyse(bootstrap=replicates)

    def sample(self, proposals: int = 1000) -> "Fit":
        """With samples of the posterior, by randomise-then-optimise with a Metropolis correction."""
        return self.analyse(proposals=proposals)

    def analyse(
        self,
        *,
        profile: str | Iterable[str] = (),
        joint: Iterable[tuple[str, str]] = (),
        bootstrap: int = 0,
        proposals: int = 0,
    ) -> "Fit":
        """With several kinds of interval at once, and none that this fit had.

        Args:
            profile: The names to profile. A family's name stands for all its members.
            joint: The pairs of names to profile together.
            bootstrap: The number of replicates.
            proposals: The number of proposals for samples of the posterior.
        """
        intervals = no_intervals()
        intervals["profile"], intervals["joint"] = several(profile), [_pair(pair) for pair in joint]
        intervals["bootstrap"], intervals["proposals"] = count("bootstrap", bootstrap), count("proposals", proposals)
        with watching() as watcher:
            # The optimum does not survive pickling. The model then finds it again.
            report = (self._optimum or self._model._valid).analyse(intervals, watcher)
        fit = Fit(report, self._model, self._optimum)
        fit._announce(self.warnings)
        return fit

    def forecast(self, horizon: Duration | None = None, **options: Any) -> "Forecast":
        """Its model's `forecast`, which fits again over the longer span."""
        return self._model.forecast(horizon, **options)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_optimum": None}

    @property
    def _curves(self) -> dict[str, Any]:
        curves: dict[str, Any] = self._contents["curves"]
        return curves

    def _is_usable(self) -> bool:
        return self.status == "interrupted" and bool(self._found["estimates"])


def _pair(names: Any) -> tuple[str, str]:
    match several(names):
        case [first, second]:
            return first, second
    raise InputError(f"{names!r} is not a pair of names", 'write `joint=[("a", "b")]`')


class Forecast(Fit):
    """A fit with its forecast.

    If there are scenarios, each frame below starts with `scenario`, which is empty in the base case.
    `lower` and `upper` are the ends of the central interval at `level`, and `lower_50` and `upper_50`
    those of the central half.
    """

    @property
    def predictions(self) -> Frame:
        """`column`, `t`, `median` and the intervals of the rows to come."""
        blocks = (
            {"scenario": scenario, "column": column, "t": fan["times"], **_summaries(fan["summaries"])}
            for scenario, column, fan in self._fans()
        )
        return self._frame(f"column t {_SUMMARY}", blocks, "column")

    @property
    def quantiles(self) -> Frame:
        """`column`, `t`, `level` and `value` of each quantile of the rows to come."""
        blocks = (
            {"scenario": scenario, "column": column, "t": time, "level": fan["levels"], "value": values}
            for scenario, column, fan in self._fans()
            for time, values in zip(fan["times"], fan["quantiles"], strict=True)
        )
        return self._frame("column t level value", blocks, "column")

    @property
    def paths(self) -> Frame:
        """`kind`, `name`, `t`, `median` and the intervals of each curve, past and future, without noise."""
        futures = {"": self._curves["forecast"], **self._curves["scenarios"]}
        blocks = (
            {"scenario": scenario, "kind": kind, "name": name, "t": paths["times"], **_summaries(summaries)}
            for scenario, paths in futures.items()
            for key, kind in _KINDS.items()
            for name, summaries in paths[key].items()
            if summaries
        )
        return self._frame(f"kind name t {_SUMMARY}", blocks, "name")

    @property
    def peaks(self) -> Frame:
        """Of each `column`: its peak's median `size` and time `t`, and the chance that it is `to_come`.

        Their intervals are `size_lower`, `size_upper`, `t_lower` and `t_upper`. `at_end` is the chance
        that the peak lies at the last time, so that the true one may be later.
        """
        blocks = (
            {"scenario": scenario, "column": column, **peak, **_ends("size", peak["size"]), **_ends("t", peak["time"])}
            for scenario, future in self._futures().items()
            for column, peak in future["peaks"].items()
        )
        return self._frame("column size size_lower size_upper t t_lower t_upper to_come at_end", blocks, "column")

    def _futures(self) -> dict[str, Any]:
        outlook = self._found["outlook"]
        return {"": {**outlook, "forecast": self._found["forecast"]}, **outlook["scenarios"]}

    def _fans(self) -> Iterator[tuple[str, str, Any]]:
        for scenario, future in self._futures().items():
            for column, fan in future["forecast"].items():
                yield scenario, column, fan

    def _frame(self, header: str, blocks: Iterable[Mapping[str, Any]], series: str) -> Frame:
        first = "scenario " if self._found["outlook"]["scenarios"] else ""
        return self._framer.frame(first + header, blocks, series)

    def _is_usable(self) -> bool:
        return super()._is_usable() and "outlook" in self._found


_SUMMARY = "median lower upper lower_50 upper_50"


def _summaries(summaries: list[dict[str, Any]]) -> dict[str, list[Any]]:
    halves = by_column([summary["half"] for summary in summaries], lower_50="lower", upper_50="upper")
    return {**by_column(summaries, median="median", lower="lower", upper="upper"), **halves}


def _ends(name: str, summary: dict[str, Any]) -> dict[str, float]:
    return {name: summary["median"], f"{name}_lower": summary["lower"], f"{name}_upper": summary["upper"]}
