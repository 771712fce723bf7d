"""What a problem is. Its expressions are text in Knotwork's syntax, which both the model file and the oracle read."""

from dataclasses import dataclass, field
from typing import Literal

Values = dict[str, float]
"""Numbers by name. A state's name stands for its first value."""

Dimension = tuple[int, int]
"""The powers of time and of size. Every state is a size."""

PURE, TIME, SIZE, RATE, FLOW, CONTACT = (0, 0), (1, 0), (0, 1), (-1, 0), (-1, 1), (-1, -1)

Noise = Literal["fixed", "estimated", "formula", "lognormal", "lognormal-estimated", "poisson"]


@dataclass(frozen=True)
class Constant:
    value: float
    dimension: Dimension


@dataclass(frozen=True)
class Parameter:
    value: float
    dimension: Dimension
    start: float | None = None
    min: float | None = None
    max: float | None = None
    log: bool = False


@dataclass(frozen=True)
class State:
    rate: str
    initial: float
    free: bool = False
    """The first value is estimated. A family sets this where it may be, and the generator decides whether it is."""
    deep: bool = False
    """The state never reaches zero and matters however small it gets, so its error is purely relative."""


@dataclass(frozen=True)
class Event:
    set: dict[str, str]
    at: float | str | None = None
    every: float | None = None
    until: float | None = None
    when: str | None = None


@dataclass(frozen=True)
class Model:
    """Equations from time zero to `end`, with the true values. Any number that has a dimension has a name."""

    parameters: dict[str, Parameter]
    states: dict[str, State]
    observed: list[str]
    rows: list[float]
    end: float
    constants: dict[str, Constant] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    quantities: dict[str, tuple[str, float]] = field(default_factory=dict)
    """Each is a state at a time."""
    landmarks: list[str] = field(default_factory=list)
    """Times about a smooth pulse, at which the oracle restarts. Knotwork is not told of them."""

    def truth(self) -> Values:
        """The true values of all that is estimated."""
        first = {name: state.initial for name, state in self.states.items() if state.free}
        return {name: parameter.value for name, parameter in self.parameters.items()} | first


@dataclass(frozen=True)
class Column:
    equals: str
    values: list[float]
    sd: float | str | None
    """A known sd or a formula. It is absent for counts, and when it is estimated."""


@dataclass(frozen=True)
class Problem:
    model: Model
    noise: Noise
    columns: dict[str, Column]


def first_value(state: str) -> str:
    """The name of the quantity that reports a free first value."""
    return f"first_{state}"
