//! Logistic curves, however they are written, in a form that cannot overflow.
//!
//! With `p = logistic(u)` and `q = logistic(-u)`, `exp(u)` is `p / q`. So `c + k exp(u)` is
//! `(c q + k p) / q`, and a quotient by that sum, or its logarithm, can be written in numbers that
//! all stay within `c` and `k`.

use crate::{Binary, Graph, Id, Node, Unary};

/// `offset + factor * exp(exponent)`
#[derive(Clone, Copy)]
struct Sum {
    offset: Id,
    factor: Id,
    exponent: Id,
}

/// Expressions with the same values as `roots`, which stay finite where an exponential in a divisor
/// would not.
pub fn without_overflow(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
    graph.transform(roots, |graph, node| {
        let rewritten = match node {
            Node::Binary(Binary::Div, top, bottom) => quotient(graph, top, bottom),
            Node::Binary(Binary::Pow, base, n) if graph.as_constant(n).is_some_and(|n| n < 0.0) => {
                let (one, positive) = (graph.constant(1.0), graph.unary(Unary::Neg, n));
                let bottom = graph.binary(Binary::Pow, base, positive);
                quotient(graph, one, bottom)
            }
            Node::Unary(Unary::Log, argument) => logarithm(graph, argument),
            Node::Unary(Unary::Log1p, argument) => {
                let one = graph.constant(1.0);
                let sum = graph.binary(Binary::Add, one, argument);
                logarithm(graph, sum)
            }
            _ => None,
        };
        rewritten.unwrap_or_else(|| graph.add(node))
    })
}

/// `id` as a factor times an exponential: the factor and the exponent. Only the last few products
/// are looked into.
fn exponential(graph: &mut Graph, id: Id, depth: usize) -> Option<(Id, Id)> {
    match graph.node(id) {
        Node::Unary(Unary::Exp, exponent) => Some((graph.constant(1.0), exponent)),
        Node::Binary(Binary::Mul, a, b) if depth > 0 => {
            [(a, b), (b, a)].into_iter().find_map(|(other, own)| {
                let (factor, exponent) = exponential(graph, own, depth - 1)?;
                Some((graph.binary(Binary::Mul, other, factor), exponent))
            })
        }
        _ => None,
    }
}

const PRODUCT_DEPTH: usize = 4;

fn as_sum(graph: &mut Graph, id: Id) -> Option<Sum> {
    let Node::Binary(Binary::Add, a, b) = graph.node(id) else {
        return None;
    };
    let found = (
        exponential(graph, a, PRODUCT_DEPTH),
        exponential(graph, b, PRODUCT_DEPTH),
    );
    match found {
        (None, Some((factor, exponent))) => Some(Sum {
            offset: a,
            factor,
            exponent,
        }),
        (Some((factor, exponent)), None) => Some(Sum {
            offset: b,
            factor,
            exponent,
        }),
        _ => None,
    }
}

impl Sum {
    /// `c q + k p`
    fn numerator(self, graph: &mut Graph) -> Id {
        if self.offset == self.factor {
            return self.offset;
        }
        graph.with_operators(|sketch| {
            let [c, k, u] = [self.offset, self.factor, self.exponent].map(|id| sketch.expr(id));
            sketch.id(c * (-u).logistic() + k * u.logistic())
        })
    }
}

fn quotient(graph: &mut Graph, top: Id, bottom: Id) -> Option<Id> {
    let (base, n) = match graph.node(bottom) {
        Node::Binary(Binary::Pow, base, n) => (base, graph.as_constant(n).filter(|n| *n >= 1.0)?),
        _ => (bottom, 1.0),
    };
    let sum = as_sum(graph, base)?;
    let numerator = sum.numerator(graph);
    let shared =
        exponential(graph, top, PRODUCT_DEPTH).filter(|(_, exponent)| *exponent == sum.exponent);
    Some(graph.with_operators(|sketch| {
        let u = sketch.expr(sum.exponent);
        let q = (-u).logistic();
        let top = match shared {
            Some((factor, _)) => sketch.expr(factor) * u.logistic() * q.pow(n - 1.0),
            None => sketch.expr(top) * q.pow(n),
        };
        sketch.id(top / sketch.expr(numerator).pow(n))
    }))
}

fn logarithm(graph: &mut Graph, argument: Id) -> Option<Id> {
    let sum = as_sum(graph, argument).filter(|sum| sum.offset == sum.factor)?;
    let (offset, rest) = (
        graph.unary(Unary::Log, sum.offset),
        graph.unary(Unary::Softplus, sum.exponent),
    );
    Some(graph.binary(Binary::Add, offset, rest))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Sketch;

    #[test]
    fn values_are_kept_and_stay_finite() {
        let sketch = Sketch::default();
        let u = sketch.symbol("u");
        let e = u.exp();
        let forms = [
            (3.0 / (1.0 + e), 0.0),
            (2.0 * e / (e + 1.0), 2.0),
            (e * 5.0 / (3.0 + 2.0 * e), 2.5),
            (e / (1.0 + e).pow(2.0), 0.0),
            ((1.0 + e).pow(-1.0), 0.0),
            ((1.0 + e).ln(), 1000.0),
            (e.ln_1p(), 1000.0),
        ];
        for (form, limit) in forms {
            let root = sketch.id(form);
            let safe = without_overflow(&mut sketch.graph_mut(), &[root])[0];
            let at = |u: f64| sketch.graph().evaluate(&[root, safe], |_| u);
            for values in [-5.0, 0.0, 0.7, 30.0].map(at) {
                assert!((values[1] / values[0] - 1.0).abs() < 1e-13, "{form}");
            }
            assert_eq!(at(1000.0)[1], limit, "{form}");
        }
    }
}
