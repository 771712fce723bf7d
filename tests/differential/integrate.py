"""The oracle's integrator: LSODA, restarted at each switch and event, on a translation of the model's own text."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from problem import Event, Model, Values
from scipy.integrate import ODEintWarning, odeint
from scipy.optimize import brentq

Array = NDArray[np.float64]

FUNCTIONS = {"exp": math.exp, "sqrt": math.sqrt, "sin": math.sin, "pi": math.pi}
SCAN_POINTS = 200
MOST_CROSSINGS = 100
LOOK_AHEAD = 1e-7


class Unsolvable(Exception):
    """The equations, or the likelihood, cannot be evaluated at these values."""


def python(text: str) -> str:
    """Knotwork's syntax as Python's, whose precedence is the same. `if` becomes a call of `choose`."""
    return re.sub(r"\bif\(", "choose(", text).replace("^", "**").replace("&&", "and")


class Freeze(ast.NodeTransformer):
    """Makes expressions smooth between restarts, by turning each comparison into a flag `holds[i]`."""

    def __init__(self) -> None:
        self.margins: list[str] = []
        """For each flag, an expression that is positive where it holds."""
        self.switches: list[str] = []
        """The times with which `t` is compared."""

    def __call__(self, text: str) -> str:
        return ast.unparse(self.visit(ast.parse(python(text), mode="eval")))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return ast.IfExp(*node.args) if ast.unparse(node.func) == "choose" else node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        left, right = ast.unparse(node.left), ast.unparse(node.comparators[0])
        greater = isinstance(node.ops[0], ast.Gt | ast.GtE)
        if left == "t":
            self.switches.append(right)
            return ast.parse(f"midpoint {'>' if greater else '<'} {right}", mode="eval").body
        margin = f"({left}) - ({right})" if greater else f"({right}) - ({left})"
        if margin not in self.margins:
            self.margins.append(margin)
        return ast.parse(f"holds[{self.margins.index(margin)}]", mode="eval").body


class Integrator:
    def __init__(self, model: Model, tolerance: float = 1e-10) -> None:
        self.model, self.tolerance = model, tolerance
        self.floors = [1e-250 if state.deep else 1e-6 * tolerance for state in model.states.values()]
        self.scope: dict[str, Any] = FUNCTIONS | {name: constant.value for name, constant in model.constants.items()}
        freeze = Freeze()
        self.rates = self.function(freeze(state.rate) for state in model.states.values())
        self.triggers = self.function(freeze(event.when) if event.when else "False" for event in model.events)
        self.jumps = [self.function(python(e.set.get(name, name)) for name in model.states) for e in model.events]
        self.margins = self.function(freeze.margins)
        self.restarts = freeze.switches + [python(landmark) for landmark in model.landmarks]

    def function(self, expressions: Iterable[str]) -> Callable[[Array, float], list[Any]]:
        """Compiles expressions to a function of the states and the time. Other names are read from `scope`."""
        names, body = ", ".join(self.model.states), ", ".join(expressions)
        exec(f"def compiled(_y, t):\n [{names}] = _y.tolist()\n return [{body}]", self.scope)
        compiled: Callable[[Array, float], list[Any]] = self.scope.pop("compiled")
        return compiled

    def solve(self, values: Values, times: list[float]) -> dict[str, Array]:
        """Each state at each of `times`, after any event there."""
        self.scope.update({name: float(values[name]) for name in self.model.parameters})
        first = np.array([values.get(name, state.initial) for name, state in self.model.states.items()], dtype=float)
        wanted, order = np.unique(np.array(times, dtype=float), return_inverse=True)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", ODEintWarning)
                path = self.follow(first, wanted)
        except (ArithmeticError, ValueError, ODEintWarning) as error:
            raise Unsolvable(str(error)) from error
        if not np.isfinite(path).all():
            raise Unsolvable("a state is not finite")
        return dict(zip(self.model.states, path[order].T, strict=True))

    def event_times(self, event: Event) -> list[float]:
        if event.at is None:
            return []
        at = eval(python(event.at), self.scope) if isinstance(event.at, str) else event.at
        if event.every is None or event.until is None:
            return [at]
        return [at + i * event.every for i in range(int((event.until - at) / event.every) + 1)]

    def follow(self, y: Array, wanted: Array) -> Array:
        """Goes from each time that is known in advance to the next, stopping wherever a flag changes."""
        last = float(wanted[-1])
        schedule = [self.event_times(event) for event in self.model.events]
        known = [eval(restart, self.scope) for restart in self.restarts] + [at for times in schedule for at in times]
        holds = self.scope["holds"] = [margin > 0 for margin in self.margins(y, 0)]
        scanned = np.union1d(wanted, np.linspace(0, last, SCAN_POINTS)) if holds else wanted
        path = np.full((len(scanned), len(y)), np.nan)
        t, crossings = 0.0, 0
        for stop in sorted({0.0, last, *(at for at in known if 0 < at < last)}):
            self.scope["midpoint"] = (t + stop) / 2
            while t < stop:
                inside = (scanned >= t) & (scanned < stop)
                grid = np.concatenate([[t], scanned[inside], [stop]])
                piece = self.smooth(y, grid)
                path[inside] = piece[1:-1]
                crossing = self.first_crossing(grid, piece) if holds else None
                if crossing is None:
                    t, y = stop, piece[-1]
                    continue
                crossings += 1
                if crossings > MOST_CROSSINGS:
                    raise Unsolvable("a switch chatters")
                t, flag, y = crossing
                before = self.triggers(y, t)
                holds[flag] = not holds[flag]
                y = self.fire([now and not was for was, now in zip(before, self.triggers(y, t), strict=True)], y, t)
            y = self.fire([stop in times for times in schedule], y, stop)
        path[-1] = y
        return path[np.searchsorted(scanned, wanted)]

    def smooth(self, y: Array, grid: Array) -> Array:
        """The states on a grid, with the flags held."""
        # LSODA refuses a first output that is only a rounding error from its start.
        later = grid - grid[0] > 1e-14 * grid[0]
        piece = np.tile(y, (len(grid), 1))
        if later.any():
            times = np.concatenate([grid[:1], grid[later]])
            options = {"rtol": self.tolerance, "atol": self.floors, "tcrit": grid[-1:], "mxstep": 20_000}
            piece[later] = odeint(self.rates, y, times, **options)[1:]
        return piece

    def first_crossing(self, grid: Array, piece: Array) -> tuple[float, int, Array] | None:
        """The time at which a flag first stops agreeing with its margin, that flag, and the states then."""
        holds = self.scope["holds"]
        for i in range(1, len(grid)):
            changed = [j for j, margin in enumerate(self.margins(piece[i], grid[i])) if (margin > 0) != holds[j]]
            if changed and grid[i] > grid[0]:
                break
        else:
            return None

        def states(t: float) -> Array:
            return np.asarray(self.smooth(piece[i - 1], np.array([grid[i - 1], t]))[-1])

        def margin(t: float, flag: int) -> float:
            return float(self.margins(piece[i] if t == grid[i] else states(t), t)[flag])

        t, flag = min((brentq(margin, grid[i - 1], grid[i], (flag,), xtol=1e-11), flag) for flag in changed)
        return t, flag, states(t)

    def fire(self, due: list[bool], y: Array, t: float) -> Array:
        """Applies the events that are due. They may turn a state back from a threshold, so flags look just ahead."""
        for jump, is_due in zip(self.jumps, due, strict=True):
            if is_due:
                y = np.array(jump(y, t))
                ahead = y + LOOK_AHEAD * np.array(self.rates(y, t))
                self.scope["holds"][:] = [margin > 0 for margin in self.margins(ahead, t)]
        return y
