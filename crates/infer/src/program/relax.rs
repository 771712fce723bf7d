//! Bound relaxation, which gives a program an interior even where constraints pin a variable to a
//! bound.

use std::cell::LazyCell;

use knotwork_graph::{Binary, Graph, Id, Node, Unary};
use knotwork_model::Program;
use knotwork_solver::Nlp;

use super::options::SearchOptions;

/// The problem with its bounds a hair wider. A variable that any root, logarithm or divisor depends
/// on keeps its bounds, which may be what protects those.
pub(super) fn relax_bounds(program: &Program, nlp: &Nlp, options: &SearchOptions) -> Nlp {
    let is_protected = LazyCell::new(|| protected_variables(program));
    let mut relaxed = nlp.clone();
    for (index, variable) in program.variables.iter().enumerate() {
        let is_free = variable.min.is_infinite() && variable.max.is_infinite();
        if is_free || variable.min >= variable.max || is_protected[index] {
            continue;
        }
        let size = |bound: f64| {
            if bound == 0.0 {
                (variable.max - variable.min).min(1.0)
            } else {
                bound.abs().min(options.max_relaxed_size)
            }
        };
        relaxed.lower[index] -= options.bound_relaxation * size(variable.min);
        relaxed.upper[index] += options.bound_relaxation * size(variable.max);
    }
    relaxed
}

fn protected_variables(program: &Program) -> Vec<bool> {
    let graph = &program.graph;
    let mut is_restricted = vec![false; graph.size()];
    let mut is_protected = vec![false; program.variables.len()];
    for id in graph.ids().rev() {
        if let Some(argument) = restricted_argument(graph, id) {
            is_restricted[argument.index()] = true;
        }
        if !is_restricted[id.index()] {
            continue;
        }
        for child in graph.node(id).children() {
            is_restricted[child.index()] = true;
        }
        if let Some(variable) = graph.as_symbol(id) {
            is_protected[variable] = true;
        }
    }
    is_protected
}

/// The argument for some of whose values this node is undefined, if it has one.
fn restricted_argument(graph: &Graph, id: Id) -> Option<Id> {
    use Unary::{Acos, Acosh, Asin, Atanh, Log, Log1p, Log10, Sqrt};
    match graph.node(id) {
        Node::Unary(Sqrt | Log | Log10 | Log1p | Asin | Acos | Acosh | Atanh, argument) => {
            Some(argument)
        }
        Node::Binary(Binary::Div, _, divisor) => Some(divisor),
        Node::Binary(Binary::Pow, base, exponent) => match graph.as_constant(exponent) {
            Some(power) if power >= 0.0 && power.fract() == 0.0 => None,
            _ => Some(base),
        },
        _ => None,
    }
}
