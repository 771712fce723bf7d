"""Expressions, derivatives and programs, against SciPy and closed forms."""

import pickle

import knotwork as kw
import numpy as np
import pytest
from scipy import optimize, sparse

UNARY = "sqrt exp expm1 log log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arctanh abs negative"
BINARY = "add subtract multiply divide power minimum maximum arctan2"


@pytest.fixture
def symbols():
    return kw.Symbols()


@pytest.mark.parametrize("name", [*UNARY.split(), "square", "reciprocal"])
def test_functions_of_one_argument(symbols, name):
    function, x, points = getattr(np, name), symbols.vector("x", 2), np.linspace(0.1, 0.9, 22).reshape(11, 2)
    values, first = symbols.compile(x, (function(x), function(x[0])))(points)
    assert values == pytest.approx(function(points)) and first == pytest.approx(function(points[:, 0]))


@pytest.mark.parametrize("name", BINARY.split())
def test_functions_of_two_arguments_broadcast(symbols, name):
    function, x, y = getattr(np, name), symbols.symbol("x"), symbols.symbol("y")
    a, b = np.linspace(0.5, 3, 5)[:, None], np.linspace(1, 2, 3)
    found = symbols.compile([x, y], [function(x, y), function(2, y), *function(x, np.array([1.5]))])(a, b)
    assert found == pytest.approx(np.stack(np.broadcast_arrays(function(a, b), function(2, b), function(a, 1.5)), -1))


def test_operators(symbols):
    def formula(x):
        return [x + 1, 1 + x, x - 1, 1 - x, 3 * x, x / 3, 3 / x, x**3, 3**x, -x, +x, abs(-x), np.float64(2) - x, 7]

    x = symbols.symbol("x")
    assert symbols.compile(x, formula(x))(1.7) == pytest.approx(formula(1.7))
    assert symbols.compile(x, [np.arccosh(x), x.logistic()])(2) == pytest.approx([np.arccosh(2), 1 / (1 + np.exp(-2))])
    assert str(symbols.simplify(np.sqrt(x * x))) == "abs(x)"


def test_numpys_functions_of_arrays(symbols):
    def formula(x):
        joined = np.concatenate([np.clip(x, 0, 1), np.diff(x), np.cumsum(x), np.outer(x, x).ravel()])
        return np.append(joined, [np.max(x), x.mean(), np.linalg.norm(x), np.dot(x, x), np.prod(x)])

    x, point = symbols.vector("x", 3), np.array([-1, 0.5, 2])
    assert symbols.compile(x, formula(x))(point) == pytest.approx(formula(point))
    assert all(isinstance(relation, kw.Relation) for relation in formula(x) >= 0)


def test_rosenbrocks_derivatives(symbols):
    x, point = symbols.vector("x", 9), np.random.default_rng(1).normal(size=9)
    f = np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)
    hessian = symbols.hessian(f, x)
    value, gradient, curvature, dense = symbols.compile(x, (f, symbols.gradient(f, x), hessian, hessian.toarray()))(
        point
    )
    assert value == pytest.approx(optimize.rosen(point)) and gradient == pytest.approx(optimize.rosen_der(point))
    assert isinstance(curvature, sparse.csr_array) and curvature.nnz == hessian.sparsity.nnz == 25
    assert curvature.toarray() == pytest.approx(optimize.rosen_hess(point)) == dense
    assert (str(hessian[0, 5]), str(hessian[-1, -1])) == ("0", "200")


def test_a_jacobian_with_an_empty_row(symbols):
    x, matrix = symbols.vector("x", 3), np.array([[1.0, 0, 2], [0, 0, 0], [0, 3, 0], [0, 0, 0]])
    jacobian = symbols.compile(x, symbols.jacobian(matrix @ np.exp(x), x))
    assert jacobian([0, 1, 2]).toarray() == pytest.approx(matrix * np.exp([0, 1, 2]))
    assert symbols.compile(x, symbols.hessian(x.sum(), x))([1, 2, 3]).nnz == 0
    assert symbols.compile(x, x.sum())(np.empty((0, 3))).shape == (0,)


def test_a_branch_that_is_not_taken_leaves_no_trace(symbols):
    x = symbols.symbol("x")
    f = symbols.where(x > 0, np.sqrt(x), 0) + symbols.where(x <= -1, 5, 0)
    values, slopes = symbols.compile(x, (f, symbols.gradient(f, x)))([-1, 0, 4])
    assert list(values) == [5, 0, 2] and list(slopes[:, 0]) == [0, 0, 0.25]


@pytest.mark.parametrize(("method", "sign"), [("minimise", -1), ("maximize", 1)])
def test_a_line_on_a_disc(symbols, method, sign):
    x = symbols.vector("x", 2)
    solution = getattr(symbols, method)(x.sum(), [x @ x <= 8, x <= 5], start={x[0]: 1})
    assert solution.value(x) == pytest.approx([2 * sign] * 2) and solution.objective == pytest.approx(4 * sign)
    assert solution.multipliers == pytest.approx([sign / 4, 0, 0], abs=1e-6)


def test_bounds_and_equalities(symbols):
    x = symbols.vector("x", 3, min=[0, 0, 2])
    solution = symbols.minimise(x @ x, np.array([[1, 1, 0]]) @ x == [2])
    assert solution.values == pytest.approx({"x[0]": 1, "x[1]": 1, "x[2]": 2}, abs=1e-6)
    assert [*solution.multipliers, *solution.table["multiplier"]] == pytest.approx([2, 0, 0, 4], abs=1e-5)


def test_a_symbol_that_is_named_again_keeps_its_bounds_and_start(symbols):
    symbols.vector("x", 2, start=[-3, 3], min=[-4, 2])
    a, b = symbols.vector("x", 2)[0], symbols.symbol("x[1]", max=9)
    assert symbols.minimise(a**4 - 2 * a**2 + b**2).values == pytest.approx({"x[0]": -1, "x[1]": 2}, abs=1e-6)


def test_a_matrix_multiplies_as_an_array(symbols):
    x, matrix, point = symbols.vector("x", 2), np.array([[1.0, 2], [0, 3]]), np.array([5.0, 7])
    jacobian = symbols.jacobian(matrix @ x, x)
    products = (jacobian @ x, x @ jacobian, jacobian @ point, point @ jacobian)
    assert all(isinstance(product, kw.Vector) for product in products)
    assert np.array(symbols.compile(x, products)(point)) == pytest.approx(np.array([[19, 21], [5, 31]] * 2))
    assert symbols.compile(x, np.asarray(jacobian))(point) == pytest.approx(matrix)


def test_a_plain_array_is_told_how_to_compare(symbols):
    plain = np.array([symbols.symbol("a"), symbols.symbol("b")])
    with pytest.raises(TypeError, match=r"view\(knotwork.Vector\)"):
        symbols.minimise(plain.sum(), plain >= 1)
    assert symbols.minimise(plain.sum(), plain.view(kw.Vector) >= 1).objective == pytest.approx(2)


def test_a_program_from_a_file():
    program = pickle.loads(pickle.dumps(kw.Program.load(kw.write_example("hs071"))))
    assert program.solve().objective == pytest.approx(17.0140173)
    with pytest.raises(kw.NoSolutionError, match="iteration_limit"):
        program.solve(max_iterations=1)


def test_symbols_pickle(symbols):
    x = symbols.vector("x", 2, start=1)
    with pytest.raises(kw.InputError):
        symbols.jacobian(x, x**2)
    f = symbols.simplify((x[0] - 3) ** 2 + np.cosh(x[1]))
    made = symbols, x, f, symbols.compile(x, symbols.hessian(f, x)), symbols.minimise(f)
    symbols, x, f, hessian, solution = pickle.loads(pickle.dumps(made))
    assert hessian([0, 1]).toarray() == pytest.approx(np.diag([2, np.cosh(1)]))
    assert solution.value(f + x[0]) == pytest.approx(4)
    assert symbols.minimise(f, x >= 4).value(x) == pytest.approx([4, 4])


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda s, x: x[0] + kw.Symbols().symbol("y"), kw.InputError),
        (lambda s, x: s.compile(x[0], x[1]), kw.InputError),
        (lambda s, x: s.compile(x, x[1])([1, 2, 3]), kw.InputError),
        (lambda s, x: s.compile(x, s.jacobian(x, x))(np.ones((4, 2))), kw.InputError),
        (lambda s, x: s.compile(x, x[1])(1, 2), TypeError),
        (lambda s, x: s.hessian(x[0], [x[0], x[0]]), kw.InputError),
        (lambda s, x: s.minimise(x), kw.InputError),
        (lambda s, x: s.minimise(x[0], [np.asarray(x) == np.asarray(x)[::-1]]), kw.InputError),
        (lambda s, x: s.minimise(x[0], [x[0] <= np.nan]), kw.InputError),
        (lambda s, x: s.minimise(x[0], [x[0] ** 2 <= -1]), kw.NoSolutionError),
        (lambda s, x: 0 <= x[0] <= 1, TypeError),
        (lambda s, x: x[0] != 1, TypeError),
        (lambda s, x: max(x[0], 1), TypeError),
        (lambda s, x: np.where(x > 0, x, 0), TypeError),
        (lambda s, x: np.where(x == 0, x, 0), TypeError),
        (lambda s, x: float(x[0]), TypeError),
    ],
)
def test_misuse_is_refused(symbols, call, error):
    with pytest.raises(error):
        call(symbols, symbols.vector("x", 2))
