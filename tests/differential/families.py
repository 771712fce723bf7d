"""The families of models. Each draws its true values, in units that make them of moderate size.

A state that jumps at an estimated time is never observed or reported. The likelihood would have cliffs, and on the edge
of one two correct integrators can disagree.
"""

import math
from collections.abc import Callable
from random import Random

from problem import CONTACT, FLOW, PURE, RATE, SIZE, TIME, Constant, Dimension, Event, Model, Parameter, State


def spread(rng: Random, low: float, high: float) -> float:
    """A number that is uniform on logs."""
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def draw(rng: Random, low: float, high: float, dimension: Dimension = RATE) -> Parameter:
    return Parameter(spread(rng, low, high), dimension)


def moment(rng: Random, low: float, high: float, latest: float) -> Parameter:
    return Parameter(rng.uniform(low, high), TIME, min=0, max=latest)


def even(last: float, count: int) -> list[float]:
    return [last * (i + 1) / count for i in range(count)]


def geometric(first: float, last: float, count: int) -> list[float]:
    return [first * (last / first) ** (i / (count - 1)) for i in range(count)]


def absorption(rng: Random, initial: float = 0) -> tuple[dict[str, Parameter], dict[str, State]]:
    """A drug that passes from the gut to the blood, and is cleared."""
    parameters = {"k": draw(rng, 0.1, 0.25), "ka": draw(rng, 0.7, 2)}
    return parameters, {"gut": State("-ka * gut", 0), "x": State("ka * gut - k * x", initial)}


def plain_logistic(rng: Random) -> Model:
    parameters = {"r": draw(rng, 0.4, 0.9), "K": draw(rng, 50, 200, SIZE)}
    states = {"x": State("r * x * (1 - x / K)", spread(rng, 1, 5), free=True)}
    return Model(parameters, states, ["x"], even(16, rng.randint(12, 24)), 20)


def plain_chain(rng: Random) -> Model:
    parameters = {"k1": draw(rng, 0.4, 0.9), "k2": draw(rng, 0.08, 0.25)}
    states = {"a": State("-k1 * a", 10, free=True), "b": State("k1 * a - k2 * b", 0)}
    return Model(parameters, states, ["a", "b"], even(10, rng.randint(10, 20)), 12)


def plain_epidemic(rng: Random) -> Model:
    parameters = {"b": draw(rng, 0.5, 0.9), "g": draw(rng, 0.12, 0.25)}
    states = {"S": State("-b * S * I / N", 1000), "I": State("b * S * I / N - g * I", 3, free=True, deep=True)}
    return Model(parameters, states, ["I"], even(40, 20), 60, {"N": Constant(1000, SIZE)})


def stiff_chain(rng: Random) -> Model:
    """A fast equilibrium that drains slowly."""
    parameters = {"k": draw(rng, 0.2, 0.6), "ratio": draw(rng, 0.5, 2, PURE)}
    states = {
        "a": State("-fast * (a - ratio * b)", 10, free=True),
        "b": State("fast * (a - ratio * b) - k * b", 0),
        "c": State("k * b", 0),
    }
    return Model(parameters, states, ["a", "c"], even(15, 12), 20, {"fast": Constant(spread(rng, 1e2, 1e6), RATE)})


def stiff_robertson(rng: Random) -> Model:
    parameters = {"k1": draw(rng, 0.02, 0.08), "k3": draw(rng, 5e3, 2e4, CONTACT)}
    states = {
        "a": State("-k1 * a + k3 * b * c", 1, free=True),
        "b": State("k1 * a - k3 * b * c - k2 * b^2", 0),
        "c": State("k2 * b^2", 0),
    }
    constants = {"k2": Constant(spread(rng, 1e7, 6e7), CONTACT)}
    return Model(parameters, states, ["a", "c"], geometric(0.5, 500, 12), 1000, constants, [], {"trace": ("b", 100)})


def stiff_enzyme(rng: Random) -> Model:
    """Michaelis and Menten's mechanism, with the fast binding written out."""
    parameters = {"kcat": draw(rng, 6, 12), "Kd": draw(rng, 2, 6, SIZE)}
    binding = "kon * ((enzyme - c) * s - Kd * c)"
    states = {"s": State(f"-{binding}", 10, free=True), "c": State(f"{binding} - kcat * c", 0)}
    constants = {"kon": Constant(spread(rng, 1e2, 1e4), CONTACT), "enzyme": Constant(0.1, SIZE)}
    return Model(parameters, states, ["s"], even(24, 16), 26, constants, [], {"bound": ("c", 5)})


def stiff_saturation(rng: Random) -> Model:
    """Michaelis and Menten's rate law, with a sharp corner where the substrate runs out."""
    parameters = {"V": draw(rng, 0.9, 1.5, FLOW), "supply": draw(rng, 0.1, 0.3, FLOW)}
    states = {"s": State("supply - V * s / (Km + s)", 10, free=True), "p": State("V * s / (Km + s)", 0)}
    return Model(parameters, states, ["s", "p"], even(24, 12), 30, {"Km": Constant(spread(rng, 1e-3, 0.1), SIZE)})


def switch_known(rng: Random) -> Model:
    """An infusion that starts and stops."""
    parameters = {"k": draw(rng, 0.1, 0.4), "inflow": draw(rng, 2, 6, FLOW)}
    states = {"x": State("if(t >= on && t < off, inflow, 0) - k * x", 8, free=True)}
    constants = {"on": Constant(rng.choice([4, rng.uniform(3, 6)]), TIME), "off": Constant(rng.uniform(9, 14), TIME)}
    return Model(parameters, states, ["x"], even(20, 20), 24, constants)


def switch_estimated(rng: Random) -> Model:
    parameters = {"up": draw(rng, 0.1, 0.25), "down": draw(rng, 0.06, 0.2), "T": moment(rng, 10, 20, 30)}
    states = {"x": State("if(t < T, up, -down) * x", 5, free=True, deep=True)}
    return Model(parameters, states, ["x"], even(30, rng.randint(15, 30)), 40)


def switch_lockdown(rng: Random) -> Model:
    parameters = {"b": draw(rng, 0.45, 0.6), "b2": draw(rng, 0.08, 0.16), "T": moment(rng, 14, 22, 44)}
    new = "if(t < T, b, b2) * S * I / N"
    states = {"S": State(f"-{new}", 1e5), "I": State(f"{new} - g * I", 10, free=True, deep=True)}
    return Model(parameters, states, ["I"], even(44, 22), 60, {"N": Constant(1e5, SIZE), "g": Constant(0.25, RATE)})


def switch_threshold(rng: Random) -> Model:
    parameters = {"a": draw(rng, 0.2, 0.4), "b": draw(rng, 0.05, 0.1)}
    constants = {}
    if rng.random() < 0.5:
        parameters["level"] = draw(rng, 6, 10, SIZE)
    else:
        constants["level"] = Constant(spread(rng, 6, 10), SIZE)
    states = {"x": State("-if(x > level, a, b) * x", 25, free=True, deep=True)}
    return Model(parameters, states, ["x"], even(18, 24), 25, constants)


def pulse(rng: Random, shape: str, landmarks: list[str]) -> Model:
    """A dose given between two rows, in as little as a millionth of the span."""
    parameters = {"k": draw(rng, 0.015, 0.05), "dose": draw(rng, 4, 12, SIZE)}
    states = {"x": State(f"dose * {shape} - k * x", 10, free=True)}
    centre = 5 * rng.randint(4, 14) + rng.uniform(1.5, 3.5)
    constants = {"centre": Constant(centre, TIME), "w": Constant(spread(rng, 1e-4, 0.3), TIME)}
    return Model(parameters, states, ["x"], even(100, 20), 110, constants, landmarks=landmarks)


def pulse_gaussian(rng: Random) -> Model:
    shape = "exp(-((t - centre) / w)^2 / 2) / (w * sqrt(2 * pi))"
    return pulse(rng, shape, ["centre - 8 * w", "centre", "centre + 8 * w"])


def pulse_square(rng: Random) -> Model:
    return pulse(rng, "if(t > centre && t < centre + w, 1 / w, 0)", [])


def dose_known(rng: Random) -> Model:
    """Two doses, the first at the time of a row."""
    parameters = {"k": draw(rng, 0.08, 0.3), "dose": draw(rng, 5, 15, SIZE)}
    events = [Event({"x": "x + dose"}, at) for at in (rng.randint(4, 9), rng.uniform(12, 18))]
    return Model(parameters, {"x": State("-k * x", 10, free=True)}, ["x"], even(24, 24), 28, events=events)


def dose_repeated(rng: Random) -> Model:
    parameters, states = absorption(rng)
    every = rng.choice([6, 8, 12])
    events = [Event({"gut": "gut + dose"}, 0, every, every * (rng.randint(2, 3) + 0.5))]
    constants = {"dose": Constant(10, SIZE)}
    return Model(parameters, states, ["x"], even(4 * every, 32), 4.5 * every, constants, events)


def dose_lagged(rng: Random) -> Model:
    parameters, states = absorption(rng, rng.choice([0, 2]))
    parameters["lag"] = moment(rng, 0.4, 1.5, 4)
    constants = {"dose": Constant(10, SIZE), "given": Constant(1, TIME)}
    events = [Event({"gut": "gut + dose"}, "lag + given")]
    return Model(parameters, states, ["x"], even(6, 15) + [8, 10, 12, 16, 20], 24, constants, events)


def dose_triggered(rng: Random) -> Model:
    """A dose each time that the level in the blood falls too low."""
    parameters, states = absorption(rng, 10)
    constants = {"dose": Constant(8, SIZE), "level": Constant(rng.uniform(3, 5), SIZE)}
    events = [Event({"gut": "gut + dose"}, when="x < level")]
    return Model(parameters, states, ["x"], even(18, 24), 20, constants, events)


def trough_regrowth(rng: Random) -> Model:
    """A fall of 7 to 39 decades, and a forecast of the way back."""
    k, turn = spread(rng, 0.5, 1.5), rng.uniform(30, 60)
    states = {"x": State("if(t < turn, -k, r) * x", 100, free=True, deep=True)}
    constants = {"turn": Constant(turn, TIME), "r": Constant(k * rng.uniform(0.85, 1), RATE)}
    rows = even(rng.choice([4, 4, 20]) / k, 16) if k * turn > 20 else even(4 / k, 16)
    return Model({"k": Parameter(k, RATE)}, states, ["x"], rows, 2 * turn, constants, [], {"low": ("x", turn)})


def trough_epidemic(rng: Random) -> Model:
    """A long lockdown, and a forecast of the wave after it."""
    parameters = {"b": draw(rng, 0.5, 0.6), "b2": draw(rng, 0.04, 0.1)}
    new = "if(t >= shut && t < reopen, b2, b) * S * I / N"
    states = {"S": State(f"-{new}", 1e7), "I": State(f"{new} - g * I", 10, free=True, deep=True)}
    reopen = rng.uniform(120, 220)
    constants = {"N": Constant(1e7, SIZE), "g": Constant(0.25, RATE)}
    constants |= {"shut": Constant(25, TIME), "reopen": Constant(reopen, TIME)}
    return Model(parameters, states, ["I"], even(50, 25), 1.6 * reopen, constants, [], {"low": ("I", reopen)})


def oscillating_spring(rng: Random) -> Model:
    parameters = {"w": draw(rng, 0.7, 1.6), "damping": draw(rng, 0.1, 0.3)}
    states = {"x": State("w * v", 5, free=True), "v": State("-w * x - damping * v", 0)}
    return Model(parameters, states, ["x"], even(15, 30), 16)


def oscillating_predators(rng: Random) -> Model:
    parameters = {"a": draw(rng, 0.6, 1), "b": draw(rng, 0.08, 0.12, CONTACT), "c": draw(rng, 0.5, 0.9)}
    states = {
        "x": State("a * x - b * x * z", 15, free=True, deep=True),
        "z": State("b * x * z - c * z", 4, free=True, deep=True),
    }
    return Model(parameters, states, ["x", "z"], even(18, 18), 22)


def oscillating_forced(rng: Random) -> Model:
    parameters = {"k": draw(rng, 0.3, 1), "inflow": draw(rng, 3, 8, FLOW), "swing": draw(rng, 0.4, 0.9, PURE)}
    states = {"x": State("inflow * (1 + swing * sin(2 * pi * t / period)) - k * x", 2, free=True)}
    return Model(parameters, states, ["x"], even(15, 25), 20, {"period": Constant(rng.uniform(3, 6), TIME)})


FAMILIES: dict[str, Callable[[Random], Model]] = {
    family.__name__: family
    for group in (
        (plain_logistic, plain_chain, plain_epidemic),
        (stiff_chain, stiff_robertson, stiff_enzyme, stiff_saturation),
        (switch_known, switch_estimated, switch_lockdown, switch_threshold),
        (pulse_gaussian, pulse_square),
        (dose_known, dose_repeated, dose_lagged, dose_triggered),
        (trough_regrowth, trough_epidemic),
        (oscillating_spring, oscillating_predators, oscillating_forced),
    )
    for family in group
}
