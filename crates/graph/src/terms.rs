//! Splitting an expression into the terms that it adds up.

use std::collections::BTreeMap;

use crate::{Binary, Graph, Id, Node, Unary};

/// `constant + Σ coefficient * node`
#[derive(Clone, Debug, Default)]
pub struct Sum {
    /// The part that depends on nothing.
    pub constant: f64,
    /// Each node that is not itself a sum or a multiple, with its coefficient, in the graph's order.
    pub terms: Vec<(f64, Id)>,
}

/// Splits `root` through sums, differences and constant factors. Nothing else is expanded.
pub fn split_sum(graph: &Graph, root: Id) -> Sum {
    let mut sum = Sum::default();
    // Parents leave the map before their children, so a shared node is visited once, with its whole coefficient.
    let mut pending = BTreeMap::from([(root, 1.0)]);
    while let Some((id, coefficient)) = pending.pop_last() {
        let mut pass_on =
            |child: Id, factor: f64| *pending.entry(child).or_insert(0.0) += coefficient * factor;
        match graph.node(id) {
            _ if coefficient == 0.0 => {}
            Node::Constant(bits) => sum.constant += coefficient * f64::from_bits(bits),
            Node::Unary(Unary::Neg, a) => pass_on(a, -1.0),
            Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                pass_on(a, 1.0);
                pass_on(b, if op == Binary::Add { 1.0 } else { -1.0 });
            }
            Node::Binary(Binary::Mul, a, b) if let Some(factor) = graph.as_constant(a) => {
                pass_on(b, factor)
            }
            Node::Binary(Binary::Mul, a, b) if let Some(factor) = graph.as_constant(b) => {
                pass_on(a, factor)
            }
            Node::Binary(Binary::Div, a, b) if let Some(divisor) = graph.as_constant(b) => {
                pass_on(a, 1.0 / divisor)
            }
            _ => sum.terms.push((coefficient, id)),
        }
    }
    sum.terms.reverse();
    sum
}
