//! Derivatives by hyper-dual numbers (Fike and Alonso, 2011).
//!
//! This is the independent check on the symbolic derivatives: it runs forward, on numbers, with its
//! own table of first and second derivatives, and has no truncation error.

use knotwork_graph::{Binary, Graph, Id, IdMap, Node, Unary};

/// A value, its derivatives along two directions, and the mixed second derivative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HyperDual {
    /// The value.
    pub value: f64,
    /// The derivatives along the two directions.
    pub first: [f64; 2],
    /// The second derivative, once along each.
    pub second: f64,
}

/// Evaluates `roots` with hyper-dual numbers for the symbols.
pub fn second_order(
    graph: &Graph,
    roots: &[Id],
    symbol: impl Fn(usize) -> HyperDual,
) -> Vec<HyperDual> {
    let mut values = IdMap::<HyperDual>::default();
    for id in graph.reachable(roots) {
        let value = match graph.node(id) {
            Node::Constant(bits) => HyperDual::constant(f64::from_bits(bits)),
            Node::Symbol(index) => symbol(index),
            Node::Unary(op, a) => values[&a].unary(op),
            Node::Binary(op, a, b) => values[&a].binary(op, values[&b]),
            Node::Select(condition, yes, no) => {
                values[if values[&condition].value != 0.0 {
                    &yes
                } else {
                    &no
                }]
            }
        };
        values.insert(id, value);
    }
    roots.iter().map(|root| values[root]).collect()
}

fn times(a: f64, b: f64) -> f64 {
    Binary::Chain.apply(a, b)
}

impl HyperDual {
    fn constant(value: f64) -> Self {
        Self {
            value,
            ..Self::default()
        }
    }

    fn through(self, value: f64, slope: f64, curvature: f64) -> Self {
        let second =
            times(slope, self.second) + times(curvature, times(self.first[0], self.first[1]));
        Self {
            value,
            first: self.first.map(|first| times(slope, first)),
            second,
        }
    }

    fn unary(self, op: Unary) -> Self {
        let x = self.value;
        let root_slope = |square: f64, sign: f64| (square.powf(-0.5), sign * x * square.powf(-1.5));
        let (slope, curvature) = match op {
            Unary::Neg => (-1.0, 0.0),
            Unary::Not | Unary::Sign | Unary::Floor | Unary::Ceil => (0.0, 0.0),
            Unary::Abs => (Unary::Sign.apply(x), 0.0),
            Unary::Sqrt => (0.5 * x.powf(-0.5), -0.25 * x.powf(-1.5)),
            Unary::Exp | Unary::Expm1 => (x.exp(), x.exp()),
            Unary::Log => (x.recip(), -x.powi(-2)),
            Unary::Log10 => (x.recip() / 10f64.ln(), -x.powi(-2) / 10f64.ln()),
            Unary::Log1p => ((1.0 + x).recip(), -(1.0 + x).powi(-2)),
            Unary::Logistic => {
                let slope = 0.25 * (0.5 * x).cosh().powi(-2);
                (slope, -slope * (0.5 * x).tanh())
            }
            Unary::Softplus => (Unary::Logistic.apply(x), 0.25 * (0.5 * x).cosh().powi(-2)),
            Unary::Sin => (x.cos(), -x.sin()),
            Unary::Cos => (-x.sin(), -x.cos()),
            Unary::Tan => (x.cos().powi(-2), 2.0 * x.sin() * x.cos().powi(-3)),
            Unary::Asin => root_slope(1.0 - x * x, 1.0),
            Unary::Acos => (-(1.0 - x * x).powf(-0.5), -x * (1.0 - x * x).powf(-1.5)),
            Unary::Atan => ((1.0 + x * x).recip(), -2.0 * x * (1.0 + x * x).powi(-2)),
            Unary::Sinh => (x.cosh(), x.sinh()),
            Unary::Cosh => (x.sinh(), x.cosh()),
            Unary::Tanh => (x.cosh().powi(-2), -2.0 * x.tanh() * x.cosh().powi(-2)),
            Unary::Asinh => root_slope(x * x + 1.0, -1.0),
            Unary::Acosh => root_slope(x * x - 1.0, -1.0),
            Unary::Atanh => ((1.0 - x * x).recip(), 2.0 * x * (1.0 - x * x).powi(-2)),
        };
        self.through(op.apply(x), slope, curvature)
    }

    fn binary(self, op: Binary, other: Self) -> Self {
        let value = op.apply(self.value, other.value);
        let derivatives = match op {
            Binary::Add => self.plus(other),
            Binary::Sub => self.plus(other.unary(Unary::Neg)),
            Binary::Mul | Binary::Chain => self.product(other),
            Binary::Div => self.product(other.power(-1.0)),
            Binary::Pow if other == Self::constant(other.value) => self.power(other.value),
            Binary::Pow if self.value == 0.0 => self.power(other.value),
            Binary::Pow => other.product(self.unary(Unary::Log)).unary(Unary::Exp),
            Binary::Min | Binary::Max if value == self.value => self,
            Binary::Min | Binary::Max => other,
            Binary::Atan2 if other.value != 0.0 => {
                self.binary(Binary::Div, other).unary(Unary::Atan)
            }
            Binary::Atan2 => other
                .binary(Binary::Div, self)
                .unary(Unary::Atan)
                .unary(Unary::Neg),
            Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::And | Binary::Or => {
                Self::default()
            }
        };
        Self {
            value,
            ..derivatives
        }
    }

    fn plus(self, other: Self) -> Self {
        let first = [0, 1].map(|k| self.first[k] + other.first[k]);
        Self {
            value: self.value + other.value,
            first,
            second: self.second + other.second,
        }
    }

    fn product(self, other: Self) -> Self {
        let first =
            [0, 1].map(|k| times(self.first[k], other.value) + times(self.value, other.first[k]));
        let cross = times(self.first[0], other.first[1]) + times(self.first[1], other.first[0]);
        let second = times(self.second, other.value) + cross + times(self.value, other.second);
        Self {
            value: self.value * other.value,
            first,
            second,
        }
    }

    fn power(self, n: f64) -> Self {
        let x = self.value;
        self.through(
            x.powf(n),
            times(n, x.powf(n - 1.0)),
            times(n * (n - 1.0), x.powf(n - 2.0)),
        )
    }
}
