//! A validated nonlinear program.

use knotwork_graph::{Graph, Id};

use crate::{Fingerprint, Parameter};

/// A named expression to report.
#[derive(Clone, Debug)]
pub struct Quantity {
    /// Its name.
    pub name: String,
    /// Its expression.
    pub value: Id,
}

/// `lower <= body <= upper`
#[derive(Clone, Debug)]
pub struct Constraint {
    /// Its text or name, for reports.
    pub label: String,
    /// The expression that is limited.
    pub body: Id,
    /// The lower end, or minus infinity.
    pub lower: f64,
    /// The upper end, or infinity.
    pub upper: f64,
}

/// An objective and constraints. Symbol `k` of the graph is variable `k`.
#[derive(Clone, Debug)]
pub struct Program {
    /// For reports.
    pub title: String,
    /// The expressions.
    pub graph: Graph,
    /// The variables, none with a prior.
    pub variables: Vec<Parameter>,
    /// What to optimise.
    pub objective: Id,
    /// Whether more is better.
    pub maximise: bool,
    /// The constraints.
    pub constraints: Vec<Constraint>,
    /// What to report besides the variables.
    pub quantities: Vec<Quantity>,
    /// The files that it was read from.
    pub sources: Vec<Fingerprint>,
}

impl Program {
    /// The variables' names.
    pub fn names(&self) -> Vec<String> {
        self.variables
            .iter()
            .map(|variable| variable.name.clone())
            .collect()
    }
}
