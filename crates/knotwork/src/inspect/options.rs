//! What to inspect, and how to print it.

use crate::error::{Error, refusal};

/// Which expressions to look at. The default is the values of every kernel, after rewriting.
///
/// A kernel is one term of the objective or one constraint, at one point of the grid.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// A kernel, a state (meaning its rate), a column, a quantity or a constraint.
    pub of: Option<String>,
    /// Which derivatives.
    pub order: Option<Order>,
    /// In place of an order: one symbol for the derivative by it, or two for a second derivative.
    pub by: Vec<String>,
    /// Whether to take the graph as derived, before rewriting.
    pub before_rewriting: bool,
    /// Whether to print everything, however long.
    pub unabridged: bool,
}

/// An order of derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The expressions themselves.
    Value,
    /// Their first derivatives.
    Jacobian,
    /// Their second derivatives.
    Hessian,
}

/// A sparse matrix of the whole problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixKind {
    /// The Jacobian of all rows, at the start.
    Jacobian,
    /// The upper triangle of the Hessian, with every multiplier and weight one.
    Hessian,
    /// The pattern of the Newton matrix's triangular factor.
    Factor,
}

/// A way to print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Plain text.
    Text,
    /// LaTeX, for expressions.
    Latex,
    /// Graphviz DOT, for expressions.
    Dot,
    /// JSON.
    Json,
    /// A drawing of expressions or of a matrix.
    Svg,
    /// Matrix Market, for a matrix.
    MatrixMarket,
    /// A C file with a kernel's value, Jacobian and Hessian, and their patterns.
    C,
}

pub(super) fn wrong_format(what: &str, formats: &str) -> Error {
    refusal(
        format!("{what} cannot be printed in that format"),
        format!("use `--format` with {formats}"),
    )
}
