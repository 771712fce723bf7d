//! Expressions, their derivatives, and compiled functions.

use knotwork_diff::{Entry, LANES, Lanes, Machine, Tape};
use knotwork_graph::{Expr, Graph, Id, IdMap, Sketch};

use crate::error::{Error, refusal};

/// A set of symbols, and the graph that holds every expression made from them.
#[derive(Debug, Default)]
pub struct Symbols(pub(crate) Sketch);

/// An expression that does not borrow its [`Symbols`], so that the two can be stored together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Handle(Id);

/// A sparse matrix of expressions.
#[derive(Clone, Debug)]
pub struct Matrix<'a> {
    shape: (usize, usize),
    entries: Vec<(usize, usize, Expr<'a>)>,
    zero: Expr<'a>,
}

/// Expressions compiled for evaluation. It does not borrow from their symbols, and may be shared
/// between threads.
#[derive(Clone, Debug)]
pub struct Function {
    tape: Tape,
    inputs: usize,
    outputs: usize,
}

impl Symbols {
    /// A set with no symbols yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// A new symbol. The name is only for printing.
    pub fn symbol(&self, name: &str) -> Expr<'_> {
        self.0.symbol(name)
    }

    /// `count` new symbols, named `name[0]`, `name[1]` and so on.
    pub fn vector(&self, name: &str, count: usize) -> Vec<Expr<'_>> {
        (0..count)
            .map(|index| self.symbol(&format!("{name}[{index}]")))
            .collect()
    }

    /// A number as an expression.
    pub fn constant(&self, value: f64) -> Expr<'_> {
        self.0.expr(self.0.id(value))
    }

    /// A handle on an expression. Expressions that are built alike have the same one.
    pub fn handle(&self, expression: Expr<'_>) -> Handle {
        Handle(self.0.id(expression))
    }

    /// The expression behind a handle, which must have come from this set.
    pub fn expression(&self, handle: Handle) -> Expr<'_> {
        self.0.expr(handle.0)
    }

    /// The values of `expressions`, given those of the symbols in the order in which they were
    /// made. Any further symbol is NaN. To do this often, [`compile`](Self::compile) them.
    pub fn evaluate(&self, expressions: &[Expr<'_>], values: &[f64]) -> Vec<f64> {
        let value = |number: usize| values.get(number).copied().unwrap_or(f64::NAN);
        self.0.graph().evaluate(&self.ids(expressions), value)
    }

    /// The sum of any number of terms.
    pub fn sum<'a>(&'a self, terms: impl IntoIterator<Item = Expr<'a>>) -> Expr<'a> {
        terms
            .into_iter()
            .fold(self.constant(0.0), |sum, term| sum + term)
    }

    /// The derivative of each of `functions` by each of `variables`, which must be distinct
    /// symbols.
    pub fn jacobian(
        &self,
        functions: &[Expr<'_>],
        variables: &[Expr<'_>],
    ) -> Result<Matrix<'_>, Error> {
        let (roots, symbols) = (self.ids(functions), self.numbers(variables)?);
        let entries = knotwork_diff::jacobian(&mut self.0.graph_mut(), &roots, &symbols);
        Ok(self.matrix((roots.len(), symbols.len()), entries))
    }

    /// The second derivatives of `function` by `variables`, which must be distinct symbols. Both
    /// triangles are filled.
    pub fn hessian(&self, function: Expr<'_>, variables: &[Expr<'_>]) -> Result<Matrix<'_>, Error> {
        let (root, symbols) = (self.0.id(function), self.numbers(variables)?);
        let upper = knotwork_diff::hessian(&mut self.0.graph_mut(), root, &symbols);
        let lower = upper
            .iter()
            .filter(|entry| entry.row != entry.column)
            .map(|entry| Entry {
                row: entry.column,
                column: entry.row,
                ..*entry
            });
        Ok(self.matrix(
            (symbols.len(), symbols.len()),
            lower.chain(upper.iter().copied()).collect(),
        ))
    }

    /// A form that is no dearer to evaluate, and has the same value wherever `expression` is
    /// defined.
    ///
    /// ```
    /// let symbols = knotwork::Symbols::new();
    /// let (x, y) = (symbols.symbol("x"), symbols.symbol("y"));
    /// assert_eq!(symbols.simplify((x * x).sqrt() - -y).to_string(), "abs(x) + y");
    /// ```
    pub fn simplify(&self, expression: Expr<'_>) -> Expr<'_> {
        let root = self.0.id(expression);
        let simplified = knotwork_graph::rewrite(&mut self.0.graph_mut(), &[root]).roots[0];
        self.0.expr(simplified)
    }

    /// Simplifies `outputs` together, and compiles them as a function of `inputs`, which must
    /// include all their symbols.
    pub fn compile(&self, inputs: &[Expr<'_>], outputs: &[Expr<'_>]) -> Result<Function, Error> {
        self.numbers(inputs)?;
        let (roots, mut graph) = (self.ids(outputs), Graph::new());
        let places: IdMap<Id> = self
            .ids(inputs)
            .into_iter()
            .enumerate()
            .map(|(place, id)| (id, graph.symbol(place)))
            .collect();
        let source = self.0.graph();
        if let Some(stray) = source
            .reachable(&roots)
            .into_iter()
            .find(|&id| source.as_symbol(id).is_some() && !places.contains_key(&id))
        {
            return Err(refusal(
                format!(
                    "the outputs depend on `{}`, which is not among the inputs",
                    self.0.expr(stray)
                ),
                "",
            ));
        }
        let roots = graph.import(&source, &roots, places);
        let roots = knotwork_graph::rewrite(&mut graph, &roots).roots;
        Ok(Function {
            tape: Tape::compile(&mut graph, &roots, inputs.len()),
            inputs: inputs.len(),
            outputs: outputs.len(),
        })
    }

    fn ids(&self, expressions: &[Expr<'_>]) -> Vec<Id> {
        expressions
            .iter()
            .map(|&expression| self.0.id(expression))
            .collect()
    }

    pub(crate) fn number(&self, variable: Expr<'_>) -> Result<usize, Error> {
        let id = self.0.id(variable);
        self.0
            .graph()
            .as_symbol(id)
            .ok_or_else(|| refusal(format!("`{variable}` is not a symbol"), ""))
    }

    fn numbers(&self, variables: &[Expr<'_>]) -> Result<Vec<usize>, Error> {
        let mut seen = std::collections::HashSet::new();
        let distinct = |&variable: &Expr<'_>| {
            let number = self.number(variable)?;
            if seen.insert(number) {
                Ok(number)
            } else {
                Err(refusal(format!("`{variable}` is listed twice"), ""))
            }
        };
        variables.iter().map(distinct).collect()
    }

    fn matrix(&self, shape: (usize, usize), mut entries: Vec<Entry>) -> Matrix<'_> {
        entries.sort_by_key(|entry| (entry.row, entry.column));
        Matrix {
            shape,
            entries: entries
                .into_iter()
                .map(|entry| (entry.row, entry.column, self.0.expr(entry.value)))
                .collect(),
            zero: self.constant(0.0),
        }
    }
}

impl<'a> Matrix<'a> {
    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// One entry; zero if it is not stored.
    pub fn get(&self, row: usize, column: usize) -> Expr<'a> {
        self.entries
            .binary_search_by_key(&(row, column), |entry| (entry.0, entry.1))
            .map_or(self.zero, |place| self.entries[place].2)
    }

    /// The row, column and expression of each entry that is not always zero, row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, Expr<'a>)> {
        self.entries.iter().copied()
    }
}

impl Function {
    /// The outputs, given a value for each input.
    pub fn call(&self, inputs: &[f64]) -> Result<Vec<f64>, Error> {
        if inputs.len() != self.inputs {
            return Err(refusal(
                format!(
                    "the function takes {} values, not {}",
                    self.inputs,
                    inputs.len()
                ),
                "",
            ));
        }
        Ok(self.tape.evaluate(inputs))
    }

    /// The outputs at many points, several at a time. `inputs` has a row for each point, one after
    /// another, and so has the result.
    pub fn call_rows(&self, rows: usize, inputs: &[f64]) -> Result<Vec<f64>, Error> {
        if rows.checked_mul(self.inputs) != Some(inputs.len()) {
            let (given, width) = (inputs.len(), self.inputs);
            let problem = format!("{given} values are not {rows} rows of {width}");
            return Err(refusal(problem, ""));
        }
        let mut machine = Machine::new(&self.tape);
        let mut outputs = Vec::with_capacity(rows * self.outputs);
        for first in (0..rows).step_by(LANES) {
            let live = LANES.min(rows - first);
            for input in 0..self.inputs {
                let value =
                    |lane: usize| inputs[(first + lane.min(live - 1)) * self.inputs + input];
                machine.set(input, Lanes::from_fn(value));
            }
            machine.run(live);
            for lane in 0..live {
                outputs.extend((0..self.outputs).map(|output| machine.output(output).0[lane]));
            }
        }
        Ok(outputs)
    }
}
