//! Smooth pulses, which a step could pass over with no sign of them at any of its nodes.
//!
//! A pulse needs a function that is nearly level over a wide range of its argument. So the
//! arguments of those are bounded over the whole step, by interval arithmetic, and a step that may
//! hide one of their features is too long.

use indexmap::IndexSet;
use knotwork_graph::{Binary, Id, Interval, IntervalExtension, Node, Unary};
use knotwork_model::{Equations, Symbol};

use crate::safe::depending_on;

/// Beyond this, an exponential is under 1e-8 of its value at zero, and a sigmoid as near to its
/// limit.
const TAIL: f64 = 20.0;
/// A feature is hidden if it is this many times as large inside a step as at both ends.
const PROMINENCE: f64 = 8.0;
/// A lower power makes no narrow peak of a broad one.
const HIGH_POWER: f64 = 6.0;

/// What an expression is the argument of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Role {
    Exponent,
    Sigmoid,
    Divisor,
    /// It is not an argument, but a high power itself.
    Power,
}

#[derive(Debug)]
pub(crate) struct Watch {
    role: Role,
    pub(crate) bounds: IntervalExtension,
    /// Whether it depends on any state.
    pub(crate) has_states: bool,
}

/// The parts of the rates, which must have no switches left, that could make a pulse.
pub(crate) fn watches(equations: &Equations, rates: &[Id]) -> Vec<Watch> {
    let graph = &equations.graph;
    let of_states = depending_on(equations, rates, |symbol| symbol.state().is_some());
    let of_time = depending_on(equations, rates, |symbol| symbol == Symbol::Time);
    let moves = |id: Id| of_states.contains(&id) || of_time.contains(&id);
    // A divisor that is a sum of states dips only where they do, which the control of their error
    // follows.
    let is_curved = |id: Id| {
        graph
            .reachable(&[id])
            .into_iter()
            .any(|inner| match graph.node(inner) {
                Node::Binary(Binary::Mul, a, b) => moves(a) && moves(b),
                Node::Binary(Binary::Add | Binary::Sub, ..) | Node::Unary(Unary::Neg, _) => false,
                Node::Binary(..) | Node::Unary(..) => moves(inner),
                _ => false,
            })
    };
    let mut found = IndexSet::new();
    for id in graph.reachable(rates) {
        found.extend(match graph.node(id) {
            Node::Unary(Unary::Exp | Unary::Expm1, a) => Some((Role::Exponent, a)),
            Node::Unary(
                Unary::Logistic | Unary::Softplus | Unary::Tanh | Unary::Atan | Unary::Cosh,
                a,
            ) => Some((Role::Sigmoid, a)),
            Node::Binary(Binary::Div, _, b) if is_curved(b) => Some((Role::Divisor, b)),
            Node::Binary(Binary::Pow, _, n)
                if graph
                    .as_constant(n)
                    .is_none_or(|n| !(0.0..HIGH_POWER).contains(&n)) =>
            {
                Some((Role::Power, id))
            }
            _ => None,
        });
    }
    let watch = |(role, id): (Role, Id)| Watch {
        role,
        bounds: IntervalExtension::new(graph, id),
        has_states: of_states.contains(&id),
    };
    found
        .into_iter()
        .filter(|&(_, id)| moves(id))
        .map(watch)
        .collect()
}

impl Watch {
    /// Whether a range of time may hide a feature. `bound` gives bounds on the expression over any
    /// range, and `sweep` is how far an exponent or a sigmoid's argument may move within the tails.
    pub(crate) fn hides_feature(
        &self,
        range: Interval,
        sweep: f64,
        mut bound: impl FnMut(Interval) -> Interval,
    ) -> bool {
        let inside = bound(range);
        let swept = inside.upper.min(TAIL) - inside.lower.max(-TAIL);
        let mut ends = || [range.lower, range.upper].map(|time| bound(Interval::point(time)).lower);
        match self.role {
            Role::Sigmoid => swept > sweep,
            Role::Exponent => {
                let rise = PROMINENCE.ln();
                swept > sweep
                    || (inside.upper - inside.lower > rise
                        && ends().iter().all(|end| inside.upper > end + rise))
            }
            Role::Divisor => {
                let dip = PROMINENCE * inside.mignitude();
                dip < inside.magnitude() && ends().iter().all(|end| end.abs() > dip)
            }
            Role::Power => {
                let level = inside.magnitude() / PROMINENCE;
                level > inside.mignitude()
                    && level.is_finite()
                    && ends().iter().all(|end| end.abs() < level)
            }
        }
    }
}
