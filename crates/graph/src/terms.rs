//! Splitting an expression into the terms that it adds up.

use std::collections::BinaryHeap;

use crate::{Binary, Graph, Id, Node, Unary};

/// `constant + Σ coefficient * node`
#[derive(Clone, Debug, Default)]
pub struct Sum {
    /// The part that depends on nothing.
    pub constant: f64,
    /// Each node that is not itself a sum or a multiple, with its coefficient, in the graph's
    /// order.
    pub terms: Vec<(f64, Id)>,
}

/// Splits `root` through sums, differences and constant factors. Nothing else is expanded.
pub fn split_sum(graph: &Graph, root: Id) -> Sum {
    let mut sum = Sum::default();
    // Parents leave the heap before their children, so a shared node is visited once, with its
    // whole coefficient. Each entry holds the bits of one share of that.
    let mut pending = BinaryHeap::with_capacity(16);
    pending.push((root, 1.0_f64.to_bits()));
    while let Some((id, share)) = pending.pop() {
        let mut coefficient = f64::from_bits(share);
        while let Some(&(_, share)) = pending.peek().filter(|(next, _)| *next == id) {
            coefficient += f64::from_bits(share);
            pending.pop();
        }
        let mut pass_on =
            |child: Id, factor: f64| pending.push((child, (coefficient * factor).to_bits()));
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

/// `root / divisor`, with the divisor cancelled from each term that has it as a factor.
pub fn divide_terms(graph: &mut Graph, root: Id, divisor: Id) -> Id {
    let sum = split_sum(graph, root);
    let constant = graph.constant(sum.constant);
    let mut total = if sum.constant == 0.0 {
        constant
    } else {
        graph.binary(Binary::Div, constant, divisor)
    };
    for (coefficient, term) in sum.terms {
        let quotient = cancel(graph, term, divisor, 8)
            .unwrap_or_else(|| graph.binary(Binary::Div, term, divisor));
        let coefficient = graph.constant(coefficient);
        let scaled = graph.binary(Binary::Mul, coefficient, quotient);
        total = graph.binary(Binary::Add, total, scaled);
    }
    total
}

/// A product without one of its factors, if that is within `depth` operations of its top.
fn cancel(graph: &mut Graph, product: Id, factor: Id, depth: usize) -> Option<Id> {
    if product == factor {
        return Some(graph.constant(1.0));
    }
    let depth = depth.checked_sub(1)?;
    match graph.node(product) {
        Node::Unary(Unary::Neg, a) => {
            cancel(graph, a, factor, depth).map(|a| graph.unary(Unary::Neg, a))
        }
        Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
            match cancel(graph, a, factor, depth) {
                Some(a) => Some(graph.binary(op, a, b)),
                None if op == Binary::Mul => {
                    cancel(graph, b, factor, depth).map(|b| graph.binary(op, a, b))
                }
                None => None,
            }
        }
        _ => None,
    }
}
