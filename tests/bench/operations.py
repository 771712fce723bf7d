"""Counts the operations in the value, Jacobian and Hessians of models' rates: ours, and CasADi's with `cse` on."""

import argparse
import operator
from collections.abc import Callable
from pathlib import Path

import casadi
from compare import KNOTWORK, Json, measure

BINARY: dict[str, Callable[..., casadi.SX]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "<": operator.lt,
    "<=": operator.le,
    "==": casadi.eq,
    "&&": casadi.logic_and,
    "||": casadi.logic_or,
    "min": casadi.fmin,
    "max": casadi.fmax,
}
OTHERS: dict[str, Callable[..., casadi.SX]] = {
    "-": operator.neg,
    "neg": operator.neg,
    "abs": casadi.fabs,
    "if": casadi.if_else,
    "logistic": lambda x: 1 / (1 + casadi.exp(-x)),
}
NO_WORK = {casadi.OP_CONST, casadi.OP_INPUT, casadi.OP_OUTPUT}


def inspect(model: Path, *flags: str) -> Json:
    return measure([KNOTWORK, "inspect", str(model), "--of", "rates", "--json", *flags]).output


def translate(graph: Json) -> tuple[dict[str, casadi.SX], list[casadi.SX]]:
    symbols: dict[str, casadi.SX] = {}
    nodes: list[casadi.SX] = []
    for node in graph["nodes"]:
        if "symbol" in node:
            nodes.append(symbols.setdefault(node["symbol"], casadi.SX.sym(node["symbol"])))
        elif "constant" in node:
            nodes.append(casadi.SX(node["constant"]))
        else:
            arguments = [nodes[place] for place in node["arguments"]]
            known = BINARY if len(arguments) == 2 else OTHERS
            nodes.append((known.get(node["op"]) or getattr(casadi, node["op"]))(*arguments))
    return symbols, [nodes[entry["node"]] for entry in graph["entries"]]


def by_casadi(model: Path, unknowns: set[str]) -> int:
    symbols, rates = translate(inspect(model, "--before")["graph"])
    x = casadi.vertcat(*(symbol for name, symbol in symbols.items() if name in unknowns))
    hessians = [casadi.triu(casadi.hessian(rate, x)[0]) for rate in rates]
    outputs = [casadi.vertcat(*rates), casadi.jacobian(casadi.vertcat(*rates), x), *hessians]
    function = casadi.Function("all", list(symbols.values()), outputs, {"cse": True})
    return sum(function.instruction_id(k) not in NO_WORK for k in range(function.n_instructions()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="+", type=Path, help="model files, or PEtab problems")
    print(f"{'':40}{'derived':>10}{'rewritten':>10}{'CasADi':>10}")
    for model in parser.parse_args().models:
        ours = inspect(model, "--rules")
        unknowns = {name for entry in ours["graph"]["entries"] for name in entry["by"]}
        before, after = (ours["counts"][when]["operations"] for when in ("before", "after"))
        print(f"{model.stem:40}{before:10}{after:10}{by_casadi(model, unknowns):10}", flush=True)


if __name__ == "__main__":
    main()
