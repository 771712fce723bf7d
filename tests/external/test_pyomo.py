"""Pyomo calls the `knotwork` on the path as it would call Ipopt."""

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError


def solve(model, **options):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pyo.SolverFactory("asl:knotwork").solve(model, options=options, load_solutions=False)
    if pyo.check_optimal_termination(results):
        model.solutions.load_from(results)
    return results.solver.termination_condition


def disc(sense):
    """x + y on the disc of squared radius b = 8 has the optima ±sqrt(2 b), whose slopes in b are ±1/4."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=1), pyo.Var(initialize=0)
    model.square = pyo.Expression(expr=model.x**2 + model.y**2)
    model.inside = pyo.Constraint(expr=model.square <= 8)
    model.goal = pyo.Objective(expr=model.x + model.y, sense=sense)
    return model


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, -1), (pyo.maximize, 1)])
def test_values_and_duals(sense, sign):
    model = disc(sense)
    assert solve(model, tol=1e-9, print_level=0) == pyo.TerminationCondition.optimal
    assert [model.x.value, model.y.value] == pytest.approx([2 * sign, 2 * sign], abs=1e-6)
    assert model.dual[model.inside] == pytest.approx(sign / 4, abs=1e-6)


def test_a_linear_program_has_its_shadow_prices():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
    model.first = pyo.Constraint(expr=model.x[0] + model.x[1] <= 4)
    model.second = pyo.Constraint(expr=model.x[0] + 3 * model.x[1] <= 6)
    model.goal = pyo.Objective(expr=2 * model.x[0] + 3 * model.x[1], sense=pyo.maximize)
    assert solve(model) == pyo.TerminationCondition.optimal
    assert [model.x[0].value, model.x[1].value] == pytest.approx([3, 1], abs=1e-6)
    assert [model.dual[model.first], model.dual[model.second]] == pytest.approx([1.5, 0.5], abs=1e-6)


def test_failures_are_named():
    assert solve(disc(pyo.minimize), max_iter=1) == pyo.TerminationCondition.maxIterations
    model = disc(pyo.minimize)
    model.outside = pyo.Constraint(expr=model.x >= 3)
    assert solve(model) == pyo.TerminationCondition.infeasible


def test_a_piecewise_function_is_refused_and_not_solved_without_its_ordered_set(caplog):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 2)), pyo.Var()
    model.peak = pyo.Piecewise(model.y, model.x, pw_pts=[0, 1, 2], f_rule=[0, 5, 0], pw_constr_type="EQ")
    model.middle = pyo.Constraint(expr=model.x == 1)
    model.goal = pyo.Objective(expr=model.y)
    with pytest.raises(ApplicationError):
        solve(model)
    assert "SOS" in caplog.text
