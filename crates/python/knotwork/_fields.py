"""A model file's fields, from Python's values. Which fields there are is known only to the engine."""

import datetime
import numbers
import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from ._arguments import duration, iso_date, number
from ._errors import InputError


class Choice:
    """One of the model file's capitalised words.

    `Normal(sd=2)` is the file's `Normal(sd: 2)`, and gives `{"Normal": {"sd": 2}}`. With nothing to
    follow it, a choice may be left uncalled, or written as text: `Poisson` or `"Poisson"`.
    """

    def __init__(self, name: str, meaning: str) -> None:
        self._name, self.__doc__ = name, meaning

    def __call__(self, value: Any = None, /, *more: Any, **fields: Any) -> dict[str, Any]:
        if more:
            raise InputError(f"`{self._name}` takes its fields by name", self.__doc__)
        if value is not None and fields:
            raise InputError(f"`{self._name}` takes one value or fields by name, and not both", self.__doc__)
        return {self._name: fields if value is None else value}

    def __repr__(self) -> str:
        return self._name


def plain(value: Any, durations: list[str], route: str = "") -> Any:
    """A copy that holds only dicts, lists, text, numbers, bools and None. It adds each duration's route to the list."""
    if value is None:
        return None
    if isinstance(value, str | Choice):
        return str(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, datetime.timedelta | np.timedelta64):
        durations.append(route)
        return duration(route, value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else number(route, value)
    if isinstance(value, datetime.date | np.datetime64):
        return iso_date(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return plain(value[()], durations, route)
    if hasattr(value, "items"):
        return {str(key): plain(item, durations, f"{route}.{key}" if route else key) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, set | frozenset | bytes):
        return [plain(item, durations, f"{route}.{index}") for index, item in enumerate(value)]
    raise InputError(
        f"in `{route}`: a `{type(value).__name__}` cannot be part of a model",
        "write an expression as text, and otherwise use numbers, dates, lists and dicts",
    )


Log = Choice("Log", "The scale of a positive parameter or state; or what a prior is the density of.")
Linear = Choice("Linear", 'An input in straight lines between rows: `Linear("column")`. Also the usual scale.')
Steps = Choice("Steps", 'An input that is held from row to row: `Steps("column")`.')
Constant = Choice("Constant", 'An input with one value for each experiment: `Constant("column")`.')

Normal = Choice("Normal", "Noise, `Normal(sd=)`, or a prior, `Normal(mean=, sd=)`.")
LogNormal = Choice("LogNormal", "Relative noise, `LogNormal(sd=)`, or a prior, `LogNormal(median=, sd=)`.")
Laplace = Choice("Laplace", "Noise with outliers, `Laplace(sd=)`, or a prior, `Laplace(mean=, scale=)`.")
LogLaplace = Choice("LogLaplace", "The same on logs: `LogLaplace(sd=)`, or a prior, `LogLaplace(median=, scale=)`.")
Poisson = Choice("Poisson", "Noise of counts whose variance is their mean.")
NegativeBinomial = Choice("NegativeBinomial", "Noise of counts that vary more: `NegativeBinomial(dispersion=)`.")
Binomial = Choice("Binomial", 'Noise of positives out of those tested: `Binomial(trials="column")`.')
StudentT = Choice("StudentT", "Noise with heavy tails: `StudentT(sd=, df=)`.")
Cauchy = Choice("Cauchy", "A prior with heavy tails: `Cauchy(median=, scale=)`.")
Uniform = Choice("Uniform", "A flat prior: `Uniform(min=, max=)`.")
LogUniform = Choice("LogUniform", "A prior that is flat on logs: `LogUniform(min=, max=)`.")
Gamma = Choice("Gamma", "A skewed prior: `Gamma(shape=, scale=)`.")
Rayleigh = Choice("Rayleigh", "A skewed prior: `Rayleigh(scale=)`.")

Fixed = Choice("Fixed", "A known sd, dispersion or discrepancy: `Fixed(2)`, or just the number.")
Estimate = Choice("Estimate", "One that is most likely for its residuals: `Estimate(start=, min=, max=)`.")
Auto = Choice("Auto", "One that is chosen from the data: `Auto(prior=, start=, min=, max=)`.")
SameAs = Choice("SameAs", 'One that is pooled with another\'s: `SameAs("name")`.')
Column = Choice("Column", 'An sd that is read from the table: `Column("name")`.')
Exact = Choice("Exact", "No discrepancy, whatever `all_states` says.")

Joint = Choice("Joint", "The method of one likelihood over parameters and states together.")
Marginal = Choice("Marginal", "The method that integrates out the states and the parameters that wander.")
Cascade = Choice("Cascade", "The method of Ramsay's parameter cascade: `Cascade(lambda_=)`.")
