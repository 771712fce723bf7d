"""The same problem in other units."""

import math
import re
from dataclasses import dataclass, field, replace
from random import Random

from problem import SIZE, Column, Dimension, Event, Model, Problem, Values


@dataclass(frozen=True)
class Units:
    """The factors by which numbers are multiplied."""

    time: float = 1
    size: float = 1
    own: Values = field(default_factory=dict)
    """A further factor for a parameter or a state, which the equations then divide out."""

    def of_dimension(self, dimension: Dimension) -> float:
        return float(self.time ** dimension[0] * self.size ** dimension[1])

    def of_name(self, model: Model, name: str) -> float:
        """The factor of a parameter, a state or a quantity."""
        name = model.quantities[name][0] if name in model.quantities else name
        return self.own.get(name, 1) * self.of_dimension(
            SIZE if name in model.states else model.parameters[name].dimension
        )

    def of_data(self, problem: Problem) -> float:
        return 1 if problem.noise == "poisson" else self.size

    def of_sd(self, problem: Problem) -> float:
        return 1 if problem.noise.startswith("lognormal") else self.size

    def deviance_shift(self, problem: Problem) -> float:
        """What these units add to the deviance, since a density has the units of one over its datum."""
        return 2 * math.log(self.of_data(problem)) * len(problem.columns) * len(problem.model.rows)


def random_units(model: Model, rng: Random, always: bool = False) -> Units:
    """Time and size by up to 1e9 either way, and names by up to 1e3. Unless `always`, each is sometimes left alone."""
    time, size = (10 ** rng.uniform(-9, 9) if always or rng.random() < 0.7 else 1 for _ in range(2))
    names = [*model.parameters, *model.states] if always or rng.random() < 0.2 else []
    return Units(time, size, {name: 10 ** rng.uniform(-3, 3) for name in names})


def convert(problem: Problem, units: Units) -> Problem:
    model = problem.model

    def read(text: str) -> str:
        return re.sub(r"\w+", lambda m: f"({m[0]} / {units.own[m[0]]!r})" if m[0] in units.own else m[0], text)

    def assign(state: str, text: str) -> str:
        return f"{units.own[state]!r} * ({read(text)})" if state in units.own else read(text)

    def scaled(number: float | None, factor: float) -> float | None:
        return None if number is None else number * factor

    def event(e: Event) -> Event:
        at = read(e.at) if isinstance(e.at, str) else scaled(e.at, units.time)
        changes = {state: assign(state, text) for state, text in e.set.items()}
        return Event(changes, at, scaled(e.every, units.time), scaled(e.until, units.time), e.when and read(e.when))

    def column(c: Column) -> Column:
        sd = read(c.sd) if isinstance(c.sd, str) else scaled(c.sd, units.of_sd(problem))
        return Column(read(c.equals), [value * units.of_data(problem) for value in c.values], sd)

    parameters = {}
    for name, p in model.parameters.items():
        f = units.of_name(model, name)
        parameters[name] = replace(
            p, value=p.value * f, start=scaled(p.start, f), min=scaled(p.min, f), max=scaled(p.max, f)
        )
    converted = replace(
        model,
        parameters=parameters,
        states={
            name: replace(state, rate=assign(name, state.rate), initial=state.initial * units.of_name(model, name))
            for name, state in model.states.items()
        },
        rows=[time * units.time for time in model.rows],
        end=model.end * units.time,
        constants={n: replace(c, value=c.value * units.of_dimension(c.dimension)) for n, c in model.constants.items()},
        events=[event(e) for e in model.events],
        quantities={name: (state, time * units.time) for name, (state, time) in model.quantities.items()},
        landmarks=[read(landmark) for landmark in model.landmarks],
    )
    return Problem(converted, problem.noise, {name: column(c) for name, c in problem.columns.items()})
