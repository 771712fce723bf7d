//! Adjoints with their signs and constant factors held apart, where those cost an operation only
//! if they cannot be gathered.

use knotwork_graph::{Binary, Graph, Id, Node, Unary};

/// `coefficient * value`
#[derive(Clone, Copy)]
pub(crate) struct Scaled {
    pub(crate) coefficient: f64,
    pub(crate) value: Id,
}

impl Scaled {
    pub(crate) fn of(value: Id) -> Self {
        Self {
            coefficient: 1.0,
            value,
        }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self {
            coefficient: self.coefficient * factor,
            ..self
        }
    }

    pub(crate) fn build(self, graph: &mut Graph) -> Id {
        let coefficient = graph.constant(self.coefficient);
        graph.binary(Binary::Mul, coefficient, self.value)
    }

    /// The same with only a sign beside it.
    fn settled(self, graph: &mut Graph) -> Self {
        let sign = self.coefficient.signum();
        Self::of(self.times(sign).build(graph)).times(sign)
    }

    pub(crate) fn plus(self, other: Self, graph: &mut Graph) -> Self {
        if self.value == other.value {
            return Self {
                coefficient: self.coefficient + other.coefficient,
                ..self
            };
        }
        let (mut a, mut b) = (self, other);
        if a.coefficient.abs() != b.coefficient.abs() {
            (a, b) = (a.settled(graph), b.settled(graph));
        }
        if a.coefficient < b.coefficient {
            (a, b) = (b, a);
        }
        let op = if a.coefficient == b.coefficient {
            Binary::Add
        } else {
            Binary::Sub
        };
        Self::of(graph.binary(op, a.value, b.value)).times(a.coefficient)
    }
}

/// The same expressions with the signs of factors moved outside their products, which changes no
/// bit. A flux that one equation loses as `-k * x * y` and another gains is then one node.
pub(crate) fn with_signs_outside(graph: &mut Graph, roots: &[Id]) -> Vec<Id> {
    graph.transform(roots, |graph, node| {
        if !matches!(node, Node::Binary(Binary::Mul | Binary::Div, ..)) {
            return graph.add(node);
        }
        let mut is_negative = false;
        let unsigned = node.map(|factor| match graph.node(factor) {
            Node::Unary(Unary::Neg, inner) => {
                is_negative = !is_negative;
                inner
            }
            _ => factor,
        });
        let product = graph.add(unsigned);
        if is_negative {
            graph.unary(Unary::Neg, product)
        } else {
            product
        }
    })
}
