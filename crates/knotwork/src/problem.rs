//! Nonlinear programs built from expressions.

use std::collections::HashSet;
use std::ops::{Bound, RangeBounds};

use knotwork_graph::{Expr, Id};
use knotwork_infer::results::Analysis;
use knotwork_model::{Constraint, Parameter};

use crate::error::{Error, refusal, require_converged};
use crate::overrides::Overrides;
use crate::program::{Program, SolveOptions};
use crate::symbols::Symbols;

/// An objective, with constraints and starting values. Made by [`Symbols::minimise`] or
/// [`Symbols::maximise`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Problem<'a> {
    symbols: &'a Symbols,
    objective: Id,
    maximise: bool,
    constraints: Vec<Constraint>,
    bounds: Vec<(Expr<'a>, (f64, f64))>,
    starts: Vec<(Expr<'a>, f64)>,
}

/// A local optimum of a [`Problem`].
#[derive(Clone, Debug)]
pub struct Solution<'a> {
    symbols: &'a Symbols,
    analysis: Analysis,
}

/// Whether an end is included makes no difference to a smooth problem.
fn ends(range: &impl RangeBounds<f64>) -> (f64, f64) {
    let end = |bound: Bound<&f64>, open: f64| match bound {
        Bound::Included(end) | Bound::Excluded(end) => *end,
        Bound::Unbounded => open,
    };
    (
        end(range.start_bound(), f64::NEG_INFINITY),
        end(range.end_bound(), f64::INFINITY),
    )
}

impl Symbols {
    /// The problem of making `objective` least. Its variables are all the symbols made so far.
    pub fn minimise(&self, objective: Expr<'_>) -> Problem<'_> {
        Problem::new(self, objective, false)
    }

    /// The problem of making `objective` greatest. Its variables are all the symbols made so far.
    pub fn maximise(&self, objective: Expr<'_>) -> Problem<'_> {
        Problem::new(self, objective, true)
    }
}

impl<'a> Problem<'a> {
    fn new(symbols: &'a Symbols, objective: Expr<'_>, maximise: bool) -> Self {
        Self {
            symbols,
            objective: symbols.0.id(objective),
            maximise,
            constraints: Vec::new(),
            bounds: Vec::new(),
            starts: Vec::new(),
        }
    }

    /// Keeps an expression within a range: `25.0..`, `..=1.0`, or `40.0..=40.0` for an equality.
    pub fn subject_to(mut self, expression: Expr<'a>, range: impl RangeBounds<f64>) -> Self {
        let (lower, upper) = ends(&range);
        self.constraints.push(Constraint {
            label: String::new(),
            body: self.symbols.0.id(expression),
            lower,
            upper,
        });
        self
    }

    /// Keeps a variable within a range at every step, and not only at the solution.
    pub fn bound(mut self, variable: Expr<'a>, range: impl RangeBounds<f64>) -> Self {
        self.bounds.push((variable, ends(&range)));
        self
    }

    /// Sets a variable's first value. The default is zero, moved inside its bounds.
    pub fn start(mut self, variable: Expr<'a>, value: f64) -> Self {
        self.starts.push((variable, value));
        self
    }

    /// Finds a local optimum.
    pub fn solve(&self) -> Result<Solution<'a>, Error> {
        let program = self.program(&Overrides::default())?;
        let analysis = program.solve(&SolveOptions::default(), &())?;
        require_converged(&analysis.heading)?;
        Ok(Solution {
            symbols: self.symbols,
            analysis,
        })
    }

    /// The same problem apart from its symbols, to solve with options, several starts or a monitor.
    ///
    /// Its variables are named as the symbols are, or by their numbers if two names are alike.
    pub fn program(&self, overrides: &Overrides) -> Result<Program, Error> {
        overrides.check_for_program()?;
        if !overrides.numbers.is_empty() || !overrides.arrays.is_empty() {
            return Err(refusal("symbols have no numbers or arrays to set", ""));
        }
        let mut names = self.symbols.0.names();
        if names.iter().collect::<HashSet<_>>().len() < names.len() {
            names = (0..names.len()).map(|number| number.to_string()).collect();
        }
        let mut variables: Vec<Parameter> = names.into_iter().map(Parameter::free).collect();
        for &(variable, (min, max)) in &self.bounds {
            let variable = &mut variables[self.symbols.number(variable)?];
            (variable.min, variable.max) = (min, max);
        }
        for &(variable, start) in &self.starts {
            variables[self.symbols.number(variable)?].start = Some(start);
        }
        let mut ranges = self
            .constraints
            .iter()
            .map(|constraint| (constraint.lower, constraint.upper))
            .chain(self.bounds.iter().map(|(_, ends)| *ends));
        if variables.is_empty()
            || !ranges.all(|(lower, upper)| lower < f64::INFINITY && upper > f64::NEG_INFINITY)
            || !self.starts.iter().all(|(_, start)| start.is_finite())
        {
            return Err(refusal(
                "a problem needs a variable, finite starts, and ranges that hold a number",
                "",
            ));
        }
        let (graph, constraints) = (self.symbols.0.graph().clone(), self.constraints.clone());
        let program = knotwork_model::Program {
            title: String::new(),
            graph,
            variables,
            objective: self.objective,
            maximise: self.maximise,
            constraints,
            quantities: Vec::new(),
            sources: Vec::new(),
        };
        Ok(Program::new(program, None, overrides))
    }
}

impl Solution<'_> {
    /// The optimal objective.
    pub fn objective(&self) -> f64 {
        self.analysis.objective
    }

    /// The value of a variable or of any expression. It is NaN for a symbol made after the solve.
    pub fn value(&self, expression: Expr<'_>) -> f64 {
        let values: Vec<f64> = self.analysis.estimates.values().copied().collect();
        self.symbols.evaluate(&[expression], &values)[0]
    }

    /// For each constraint in the order given: the change in the optimal objective for each unit
    /// its limit is raised.
    pub fn multipliers(&self) -> Vec<f64> {
        self.analysis
            .multipliers
            .iter()
            .flat_map(|multipliers| &multipliers.constraints)
            .map(|row| row.multiplier)
            .collect()
    }
}
