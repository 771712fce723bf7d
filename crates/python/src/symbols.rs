//! Expressions, which Python knows by number, and compiled functions.

use std::sync::Mutex;

use indexmap::IndexSet;
use knotwork::{Error, Expr, Handle, Matrix};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::options::Overrides;
use crate::program::Program;
use crate::work::lock;

/// The row, the column and the expression of each entry.
type Entries = Vec<(usize, usize, usize)>;
/// An expression, with its least and its greatest value.
type Range = (usize, f64, f64);

#[pyclass(frozen, module = "knotwork._native")]
#[derive(Default)]
pub(crate) struct Symbols(Mutex<Numbered>);

/// The same calls in the same order give the same numbers, which is how symbols are unpickled.
#[derive(Default)]
struct Numbered {
    symbols: knotwork::Symbols,
    handles: IndexSet<Handle>,
}

impl Numbered {
    fn get(&self, number: usize) -> Expr<'_> {
        self.symbols.expression(self.handles[number])
    }

    fn all(&self, numbers: &[usize]) -> Vec<Expr<'_>> {
        numbers.iter().map(|&number| self.get(number)).collect()
    }

    fn add(&mut self, make: impl FnOnce(&Self) -> Expr<'_>) -> usize {
        let handle = self.symbols.handle(make(self));
        self.handles.insert_full(handle).0
    }

    fn add_matrix(
        &mut self,
        make: impl FnOnce(&Self) -> Result<Matrix<'_>, Error>,
    ) -> Result<Entries, Error> {
        let handled = |(row, column, entry)| (row, column, self.symbols.handle(entry));
        let entries: Vec<_> = make(self)?.entries().map(handled).collect();
        let numbered = |(row, column, handle)| (row, column, self.handles.insert_full(handle).0);
        Ok(entries.into_iter().map(numbered).collect())
    }
}

/// Operations have NumPy's names.
fn operation<'a>(name: &str, operands: &[Expr<'a>]) -> Option<Expr<'a>> {
    Some(match (name, operands) {
        ("negative", &[x]) => -x,
        ("absolute", &[x]) => x.abs(),
        ("sqrt", &[x]) => x.sqrt(),
        ("exp", &[x]) => x.exp(),
        ("expm1", &[x]) => x.exp_m1(),
        ("log", &[x]) => x.ln(),
        ("log10", &[x]) => x.log10(),
        ("log1p", &[x]) => x.ln_1p(),
        ("logistic", &[x]) => x.logistic(),
        ("sin", &[x]) => x.sin(),
        ("cos", &[x]) => x.cos(),
        ("tan", &[x]) => x.tan(),
        ("arcsin", &[x]) => x.asin(),
        ("arccos", &[x]) => x.acos(),
        ("arctan", &[x]) => x.atan(),
        ("sinh", &[x]) => x.sinh(),
        ("cosh", &[x]) => x.cosh(),
        ("tanh", &[x]) => x.tanh(),
        ("arcsinh", &[x]) => x.asinh(),
        ("arccosh", &[x]) => x.acosh(),
        ("arctanh", &[x]) => x.atanh(),
        ("add", &[x, y]) => x + y,
        ("subtract", &[x, y]) => x - y,
        ("multiply", &[x, y]) => x * y,
        ("divide", &[x, y]) => x / y,
        ("power", &[x, y]) => x.pow(y),
        ("minimum", &[x, y]) => x.min(y),
        ("maximum", &[x, y]) => x.max(y),
        ("arctan2", &[x, y]) => x.atan2(y),
        ("less", &[x, y]) => x.less(y),
        ("less_equal", &[x, y]) => x.less_or_equal(y),
        ("where", &[condition, yes, no]) => condition.select(yes, no),
        _ => return None,
    })
}

impl Symbols {
    /// Work on the graph is never stopped half way, so that Python can record each change. Ctrl-C
    /// is heard when it returns.
    fn detached<T: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut Numbered) -> T + Send) -> T {
        py.detach(|| work(&mut lock(&self.0)))
    }
}

#[pymethods]
impl Symbols {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn symbol(&self, name: &str) -> usize {
        lock(&self.0).add(|own| own.symbols.symbol(name))
    }

    fn constant(&self, value: f64) -> usize {
        lock(&self.0).add(|own| own.symbols.constant(value))
    }

    fn apply(&self, name: &str, operands: Vec<usize>) -> PyResult<usize> {
        let mut own = lock(&self.0);
        let made = operation(name, &own.all(&operands)).map(|made| own.symbols.handle(made));
        let unknown = || PyValueError::new_err(format!("there is no operation `{name}`"));
        Ok(own.handles.insert_full(made.ok_or_else(unknown)?).0)
    }

    fn text(&self, expression: usize) -> String {
        lock(&self.0).get(expression).to_string()
    }

    fn evaluate(&self, expressions: Vec<usize>, values: Vec<f64>) -> Vec<f64> {
        let own = lock(&self.0);
        own.symbols.evaluate(&own.all(&expressions), &values)
    }

    fn simplify(&self, py: Python<'_>, expression: usize) -> usize {
        self.detached(py, |own| {
            own.add(|own| own.symbols.simplify(own.get(expression)))
        })
    }

    fn jacobian(
        &self,
        py: Python<'_>,
        functions: Vec<usize>,
        variables: Vec<usize>,
    ) -> PyResult<Entries> {
        let entries = self.detached(py, |own| {
            own.add_matrix(|own| {
                let (functions, variables) = (own.all(&functions), own.all(&variables));
                own.symbols.jacobian(&functions, &variables)
            })
        });
        entries.or_raise()
    }

    fn hessian(&self, py: Python<'_>, function: usize, variables: Vec<usize>) -> PyResult<Entries> {
        let entries = self.detached(py, |own| {
            own.add_matrix(|own| own.symbols.hessian(own.get(function), &own.all(&variables)))
        });
        entries.or_raise()
    }

    fn compile(
        &self,
        py: Python<'_>,
        inputs: Vec<usize>,
        outputs: Vec<usize>,
    ) -> PyResult<Function> {
        let function = self.detached(py, |own| {
            own.symbols.compile(&own.all(&inputs), &own.all(&outputs))
        });
        function.map(Function).or_raise()
    }

    fn program(
        &self,
        objective: usize,
        maximise: bool,
        constraints: Vec<Range>,
        bounds: Vec<Range>,
        start: Vec<(usize, f64)>,
        overrides: Overrides,
    ) -> PyResult<Program> {
        let own = lock(&self.0);
        let mut problem = if maximise {
            own.symbols.maximise(own.get(objective))
        } else {
            own.symbols.minimise(own.get(objective))
        };
        for (body, lower, upper) in constraints {
            problem = problem.subject_to(own.get(body), lower..=upper);
        }
        for (variable, lower, upper) in bounds {
            problem = problem.bound(own.get(variable), lower..=upper);
        }
        for (variable, value) in start {
            problem = problem.start(own.get(variable), value);
        }
        let program = problem.program(&overrides.into());
        // Raising runs Python's code, during which another thread may ask for the symbols.
        drop(own);
        program.map(Program).or_raise()
    }
}

#[pyclass(frozen, module = "knotwork._native")]
pub(crate) struct Function(knotwork::Function);

#[pymethods]
impl Function {
    fn call_rows(
        &self,
        py: Python<'_>,
        rows: usize,
        inputs: PyBuffer<f64>,
        outputs: PyBuffer<f64>,
    ) -> PyResult<()> {
        let inputs = inputs.to_vec(py)?;
        let values = py.detach(|| self.0.call_rows(rows, &inputs)).or_raise()?;
        outputs.copy_from_slice(py, &values)
    }
}
