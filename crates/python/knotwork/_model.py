"""Models."""

import datetime
import pathlib
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from . import _native
from ._arguments import Duration, Path, Time, count, duration, named_numbers, named_times, number, several, time_text
from ._data import Columns
from ._errors import InputError, warn
from ._fit import Fit, Forecast, no_intervals
from ._frames import Framer
from ._options import Watcher
from ._progress import watching
from ._recipe import Changes, Recipe, Table, digests
from ._result import Result
from ._studies import Backtest, Coverage, Evaluation, Simulation, Sweep

_Found = TypeVar("_Found", bound=Result)


class Model:
    """Equations and data, checked. A model never changes, and threads may share it.

    The keywords are the fields of a model file, which docs/model-file.md lists. The file's `(min: 0)`
    is the dict `{"min": 0}`, and its `Normal(sd: 2)` is `knotwork.Normal(sd=2)`. Under `data` or an
    array, `table` takes a pandas or Polars frame or a dict of arrays, in place of `file`.

    >>> model = Model(
    ...     parameters={"k": {"min": 0}},
    ...     states={"x": {"rate": "-k * x"}},
    ...     data={"table": {"t": [0, 1, 2, 3], "y": [10.1, 6.1, 3.6, 2.3]}, "time": "t"},
    ...     observe={"y": {"equals": "x", "noise": {"Normal": {"sd": 0.1}}}},
    ... )
    >>> round(model.fit().estimates["k"], 1)
    0.5

    A model with no table can only `simulate` at `times`, or be given one by `replace`. Its equations
    are checked then. Its time column is `t`, unless `data` names another.

    Raises:
        InputError: A field, an expression or the table is wrong.
    """

    def __init__(self, **fields: Any) -> None:
        recipe = Recipe.of_fields(fields if fields.get("data") is not None else {**fields, "data": {"time": "t"}})
        self._adopt(recipe, _unless_tableless(recipe), [])

    @classmethod
    def load(
        cls,
        path: Path,
        *,
        data: Table = None,
        set: Mapping[str, Time] | None = None,
        starts: int | None = None,
        seed: int | None = None,
        random_starts: bool = False,
        time_limit: float | None = None,
    ) -> Self:
        """Reads a model file or a PEtab problem's YAML file. The keywords are those of `replace`."""
        recipe = Recipe.of_file(path, Changes.of(data, set, starts, seed, random_starts, time_limit))
        return cls.__new__(cls)._adopt(recipe, recipe.make(_native.Model), [])

    def replace(
        self,
        *,
        data: Table = None,
        set: Mapping[str, Time] | None = None,
        starts: int | None = None,
        seed: int | None = None,
        random_starts: bool = False,
        time_limit: float | None = None,
    ) -> Self:
        """The same model with other data, numbers or settings, checked again.

        Args:
            data: A pandas or Polars frame, a dict of arrays, a `Simulation`, or the path of a table.
            set: New numbers or dates, each named by a constant, a parameter (for its start), `sd.COLUMN`, or a
                path such as `fit.rounds`.
            starts: How many starts a fit tries.
            seed: The seed of everything random.
            random_starts: Whether every start is random, so that none is the model's own.
            time_limit: The seconds after which a fit stops, and keeps the best that has converged.
        """
        changes = Changes.of(data, set, starts, seed, random_starts, time_limit)
        recipe, model = self._recipe.changed(changes), type(self).__new__(type(self))
        if self._made is not None:
            return model._adopt(recipe, self._made.changed(changes.native()), self.warnings)
        return model._adopt(recipe, _unless_tableless(recipe), [])

    @property
    def title(self) -> str:
        """The heading of its reports."""
        return self._valid.title()

    @property
    def span(self) -> tuple[float, float]:
        """The first and the last value of `t`."""
        return self._valid.span()

    @property
    def names(self) -> list[str]:
        """What a fit estimates: the parameters, then the quantities."""
        return self._valid.names()

    @property
    def warnings(self) -> list[str]:
        """What is allowed, but may not be what was meant."""
        return [] if self._made is None else self._made.warnings() + self._unit_warnings(self._recipe.durations)

    def time(self, date: Time) -> float:
        """The value of `t` at a date."""
        return self._valid.time(time_text("time", date))

    def check(self) -> str:
        """How the table was read and where a fit would start, to print."""
        return self._valid.check()

    def fit(self) -> Fit:
        """Fits the model, with Wald intervals. Ask the `Fit` for others.

        Raises:
            NoSolutionError: No start converged.
        """
        with watching() as watcher:
            report, optimum = self._valid.fit(watcher)
        return self._announced(Fit(report, self, optimum))

    def run(self) -> Fit:
        """Does all that the model's `uncertainty` and `forecast` ask for, as `knotwork run` does.

        With a `forecast`, the result is a `Forecast`.
        """
        intervals = self._valid.intervals()
        with watching() as watcher:
            report = self._valid.analyse(intervals, watcher)
        return self._announced((Forecast if intervals["forecast"] else Fit)(report, self))

    def forecast(
        self,
        horizon: Duration | None = None,
        *,
        every: Duration | None = None,
        draws: int | None = None,
        levels: Iterable[float] | None = None,
        scenarios: Mapping[str, Mapping[str, Time]] | None = None,
        targets: Mapping[str, str] | None = None,
        location: str | None = None,
        reference_date: Time | None = None,
    ) -> Forecast:
        """Fits the model, and forecasts each column. What is left out is the model's own choice, if it has one.

        Args:
            horizon: How far to go past the last fitted row, in days if the data have dates. The default is
                four times `every`.
            every: The gap between the forecast's times. The default is the usual gap between rows.
            draws: How many futures to draw. The default is 1000.
            levels: The probabilities of the quantiles. The default is the 23 that forecast hubs take.
            scenarios: Other futures by name, each with the constants that change where the data end.
            targets: For `hubverse.csv`: each column's target.
            location: For `hubverse.csv`: the location.
            reference_date: For `hubverse.csv`: the date from which horizons are counted.
        """
        overrides, intervals = Changes().native(), no_intervals()
        overrides["forecast"] = {
            "horizon": None if horizon is None else self._duration("horizon", horizon),
            "every": None if every is None else self._duration("every", every),
            "draws": None if draws is None else count("draws", draws),
            "levels": None if levels is None else _numbers("levels", levels),
            "scenarios": [(name, self._scenario(name, own)) for name, own in (scenarios or {}).items()],
        }
        intervals["forecast"], intervals["location"] = True, None if location is None else str(location)
        intervals["targets"] = list((targets or {}).items())
        intervals["reference"] = None if reference_date is None else self.time(reference_date)
        with watching() as watcher:
            report = self._valid.changed(overrides).analyse(intervals, watcher)
        return self._announced(Forecast(report, self))

    def backtest(
        self, cutoffs: Time | Iterable[Time] = (), *, horizon: Duration | None = None, draws: int = 1000
    ) -> Backtest:
        """Refits at each cut-off, and scores each forecast against what came later.

        Args:
            cutoffs: The last time or date that each fit sees. The default is five in the data's second half.
            horizon: How far past its cut-off each forecast is scored. The default is to the end of the span.
            draws: How many futures to draw for each forecast.
        """
        times = [self._valid.cutoff(time_text("cutoffs", cutoff)) for cutoff in several(cutoffs)]
        reach, draws = None if horizon is None else self._duration("horizon", horizon), count("draws", draws)
        return self._study(Backtest, lambda watcher: self._valid.backtest(times, reach, draws, watcher))

    def evaluate(self, values: Mapping[str, Time] | None = None) -> Evaluation:
        """The likelihood at the `start` values, or at these, which are named as `set` names them."""
        model = self._valid if values is None else self._valid.changed(Changes.of(set=values).native())
        return self._announced(Evaluation(model.evaluate(), self._framer))

    def simulate(
        self,
        truth: Mapping[str, float] | None = None,
        *,
        times: Iterable[Time] | None = None,
        fitted: bool = False,
        noise: bool = True,
        discrepancy: bool = False,
        seed: int | None = None,
    ) -> Simulation:
        """Integrates the model, and observes it with the noise that it declares.

        Args:
            truth: True values of parameters, of states' estimated first values, or of `sd.COLUMN`.
            times: When to observe every column. The default is at the cells of the model's table.
            fitted: Whether what `truth` leaves out is taken from the fit, and not from the `start` values.
            noise: Whether to add the noise of the observations.
            discrepancy: Whether states with a discrepancy wander by it.
            seed: The seed of the noise. The default is the model's, so a second call gives the same data.
        """
        known = _truth(truth, fitted, discrepancy)
        if self._made is None and times is not None and not fitted:
            recipe = self._recipe.changed(Changes.of(seed=seed))
            model, at = recipe.make(_native.Model, _numbers("times", times)), None
        else:
            model = self._valid if seed is None else self._valid.changed(Changes.of(seed=seed).native())
            at = None if times is None else [self.time(time) for time in several(times)]
        return self._study(Simulation, lambda watcher: model.simulate(known, at, bool(noise), watcher))

    def sweep(self, name: str, values: Iterable[float]) -> Sweep:
        """Refits at each value of a number, which is named as `set` names it."""
        return self._study(Sweep, lambda watcher: self._valid.sweep(name, _numbers("values", values), watcher))

    def coverage(
        self,
        truth: Mapping[str, float] | None = None,
        *,
        replicates: int = 200,
        bootstrap: int = 199,
        fitted: bool = True,
        discrepancy: bool = False,
    ) -> Coverage:
        """Simulates data, refits them, and counts how often each kind of interval holds the truth.

        Args:
            truth: As for `simulate`, like `fitted` and `discrepancy`.
            replicates: How many data sets to simulate.
            bootstrap: The bootstrap replicates for each; 0 leaves the bootstrap out.
        """
        known = _truth(truth, fitted, discrepancy)
        sets, each = count("replicates", replicates), count("bootstrap", bootstrap)
        return self._study(Coverage, lambda watcher: self._valid.coverage(known, sets, each, watcher))

    def __repr__(self) -> str:
        if self._made is None:
            return "<Model with no table>"
        more = ", ..." if len(self.names) > 12 else ""
        return f"<Model {self.title!r} of {', '.join(self.names[:12])}{more}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"_recipe": self._recipe, "_digests": self._digests, "_framer": self._framer}

    @cached_property
    def _made(self) -> _native.Model | None:
        """After unpickling, it is made again when it is first needed."""
        return self._recipe.make_again(_native.Model, self._digests) if self._digests else None

    @property
    def _valid(self) -> _native.Model:
        if self._made is None:
            advice = 'give it `data={"table": frame, "time": "day"}`, or `simulate` it at `times`'
            raise InputError("the model has no table", advice)
        return self._made

    def _adopt(self, recipe: Recipe, made: _native.Model | None, known: list[str]) -> Self:
        self._made = made
        self._recipe: Recipe = recipe if made is None else recipe.with_files(made)
        self._digests: list[str] = [] if made is None else digests(made)
        data = recipe.changes.data
        self._framer = Framer(
            isinstance(data, Columns) and data.is_polars, frozenset(made.experiments() if made else ())
        )
        warn(self.warnings, known)
        return self

    def _duration(self, name: str, value: Duration) -> float:
        if isinstance(value, datetime.timedelta | np.timedelta64):
            warn(self._unit_warnings([name]))
        return duration(name, value)

    def _unit_warnings(self, durations: Iterable[str]) -> list[str]:
        """A duration becomes days, which is wrong if the table counts hours or weeks."""
        return [
            f"`{name}` is read in days, but the table's times are plain numbers; write it as a number in their unit"
            for name in durations
            if not self._counts_days()
        ]

    def _scenario(self, name: str, constants: Mapping[str, Time]) -> list[tuple[str, float]]:
        values = named_times(f"scenarios.{name}", constants).items()
        return [(key, self.time(value) if isinstance(value, str) else value) for key, value in values]

    def _counts_days(self) -> bool:
        try:
            self._valid.time("2000-01-01")
        except InputError:  # only a model with dates can place one
            data, time = self._recipe.changes.data, (self._recipe.fields or {}).get("data", {}).get("time")
            return isinstance(data, Columns) and data.has_durations(time)
        return True

    def _study(self, kind: type[_Found], work: Callable[[Watcher | None], _native.Report]) -> _Found:
        with watching() as watcher:
            report = work(watcher)
        return self._announced(kind(report, self._framer))

    def _announced(self, result: _Found) -> _Found:
        result._announce(self.warnings)
        return result


def _unless_tableless(recipe: Recipe) -> _native.Model | None:
    """Without a table the engine still finds the faults that come before that one, such as unknown fields."""
    try:
        return recipe.make(_native.Model)
    except InputError as error:
        if not error.problem.endswith("`data` names no file"):
            raise
        return None


def _numbers(name: str, values: Any) -> list[float]:
    return [number(name, value) for value in several(values)]


def _truth(values: Mapping[str, float] | None, fitted: bool, discrepancy: bool) -> "_native.Truth":
    return {"values": named_numbers("truth", values), "fitted": bool(fitted), "discrepancy": bool(discrepancy)}


def time_course(
    path: Path, times: Iterable[float], columns: str | Iterable[str] = (), *, set: Mapping[str, Time] | None = None
) -> Simulation:
    """The values of an SBML model or a model file at these times, with no noise. The file needs no data.

    Args:
        columns: Of SBML, ids, `amount(id)` or `concentration(id)`; of a model file, expressions. The
            default is the species and the states.
        set: As for `Model.replace`.
    """
    report = _native.time_course(path, _numbers("times", times), several(columns), Changes.of(set=set).native())
    simulation = Simulation(report, Framer())
    simulation._announce([])
    return simulation


def write_example(name: str, folder: Path = ".") -> pathlib.Path:
    """Writes a shipped example, such as "samoa" or "epidemic", with its table. Gives the model file's path."""
    return pathlib.Path(_native.write_example(name, folder)[0])
