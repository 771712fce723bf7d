//! Interval arithmetic (Moore, 1966): bounds on an expression over a whole range of its symbols.
//!
//! Ends are not rounded outward, so a bound may be short by a rounding error, and an interval of
//! one point gives exactly the ordinary value. Only the part of a range where a function is defined
//! counts.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::{Binary, Graph, Id, IdMap, Node, Unary};

/// All numbers from one end to the other. NaN ends mean that there are none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// The least.
    pub lower: f64,
    /// The greatest.
    pub upper: f64,
}

impl Interval {
    const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    /// From `lower` to `upper`.
    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    /// One number.
    pub const fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The greatest size of its numbers.
    pub fn magnitude(self) -> f64 {
        self.lower.abs().max(self.upper.abs())
    }

    /// The least size.
    pub fn mignitude(self) -> f64 {
        if self.contains(0.0) {
            0.0
        } else {
            self.lower.abs().min(self.upper.abs())
        }
    }

    /// Whether a number is in it.
    pub fn contains(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }

    fn is_point(self) -> bool {
        self.lower == self.upper
    }

    /// The smallest interval that holds those of the values that are numbers.
    fn hull<const N: usize>(values: [f64; N]) -> Self {
        Self::new(
            values.into_iter().fold(f64::NAN, f64::min),
            values.into_iter().fold(f64::NAN, f64::max),
        )
    }

    /// The values of a condition.
    fn truth(is_certain: bool, is_possible: bool) -> Self {
        Self::new(f64::from(is_certain), f64::from(is_possible))
    }

    fn as_condition(self) -> Self {
        Self::truth(!self.contains(0.0), self != Self::point(0.0))
    }

    /// The image under a function that is monotone from `from` to `to`, and undefined elsewhere.
    fn monotone(self, function: impl Fn(f64) -> f64, from: f64, to: f64) -> Self {
        if self.upper >= from && self.lower <= to {
            Self::hull([function(self.lower.max(from)), function(self.upper.min(to))])
        } else {
            Self::point(f64::NAN)
        }
    }

    /// Whether it holds `offset` plus some multiple of `period`.
    fn meets(self, offset: f64, period: f64) -> bool {
        ((self.lower - offset) / period).ceil() * period + offset <= self.upper
    }

    fn unary(self, op: Unary) -> Self {
        const END: f64 = f64::INFINITY;
        let function = |x: f64| op.apply(x);
        if self.is_point() {
            return Self::point(function(self.lower));
        }
        match op {
            Unary::Not => Self::point(1.0).binary(Binary::Sub, self.as_condition()),
            Unary::Abs | Unary::Cosh => {
                Self::new(function(self.mignitude()), function(self.magnitude()))
            }
            Unary::Sin | Unary::Cos => {
                let crest = if op == Unary::Sin { FRAC_PI_2 } else { 0.0 };
                let ends = self.monotone(function, -END, END);
                Self::new(
                    if self.meets(crest + PI, TAU) {
                        -1.0
                    } else {
                        ends.lower
                    },
                    if self.meets(crest, TAU) {
                        1.0
                    } else {
                        ends.upper
                    },
                )
            }
            Unary::Tan if self.meets(FRAC_PI_2, PI) => Self::ALL,
            Unary::Sqrt | Unary::Log | Unary::Log10 => self.monotone(function, 0.0, END),
            Unary::Log1p => self.monotone(function, -1.0, END),
            Unary::Acosh => self.monotone(function, 1.0, END),
            Unary::Asin | Unary::Acos | Unary::Atanh => self.monotone(function, -1.0, 1.0),
            _ => self.monotone(function, -END, END),
        }
    }

    fn binary(self, op: Binary, other: Self) -> Self {
        let (a, b) = (self, other);
        if a.is_point() && b.is_point() {
            return Self::point(op.apply(a.lower, b.lower));
        }
        match op {
            Binary::Add | Binary::Min | Binary::Max => {
                Self::new(op.apply(a.lower, b.lower), op.apply(a.upper, b.upper))
            }
            Binary::Sub => Self::new(a.lower - b.upper, a.upper - b.lower),
            Binary::Mul | Binary::Chain => a.corners(Binary::Chain, b),
            Binary::Div if b.contains(0.0) => Self::ALL,
            Binary::Div => a.corners(op, b),
            Binary::Pow => a.power(b),
            Binary::Atan2 if b.lower <= 0.0 && a.contains(0.0) => Self::new(-PI, PI),
            Binary::Atan2 => a.corners(op, b),
            Binary::Less | Binary::LessOrEqual => {
                Self::new(op.apply(a.upper, b.lower), op.apply(a.lower, b.upper))
            }
            Binary::Equal => Self::truth(false, a.lower <= b.upper && b.lower <= a.upper),
            Binary::And => a.as_condition().binary(Binary::Min, b.as_condition()),
            Binary::Or => a.as_condition().binary(Binary::Max, b.as_condition()),
        }
    }

    /// The image under a function that is monotone in each argument.
    fn corners(self, op: Binary, other: Self) -> Self {
        Self::hull([
            op.apply(self.lower, other.lower),
            op.apply(self.lower, other.upper),
            op.apply(self.upper, other.lower),
            op.apply(self.upper, other.upper),
        ])
    }

    fn power(self, exponent: Self) -> Self {
        let n = exponent.lower;
        if !exponent.is_point() || n.fract() != 0.0 {
            self.monotone(|base| base, 0.0, f64::INFINITY)
                .corners(Binary::Pow, exponent)
        } else if n % 2.0 == 0.0 {
            self.unary(Unary::Abs).corners(Binary::Pow, exponent)
        } else if n < 0.0 && self.contains(0.0) {
            Self::ALL
        } else {
            self.corners(Binary::Pow, exponent)
        }
    }

    fn select(self, yes: Self, no: Self) -> Self {
        match self.as_condition() {
            Self { lower: 1.0, .. } => yes,
            Self { upper: 0.0, .. } => no,
            _ => Self::hull([yes.lower, yes.upper, no.lower, no.upper]),
        }
    }
}

/// An expression laid out for repeated evaluation over intervals.
#[derive(Clone, Debug)]
pub struct IntervalExtension {
    /// Each operation, children first, with the places of its arguments.
    steps: Vec<(Node, [usize; 3])>,
}

impl IntervalExtension {
    /// Of the expression at `root`.
    pub fn new(graph: &Graph, root: Id) -> Self {
        let mut places = IdMap::default();
        let mut steps = Vec::new();
        for id in graph.reachable(&[root]) {
            let mut arguments = [0; 3];
            for (argument, child) in arguments.iter_mut().zip(graph.node(id).children()) {
                *argument = places[&child];
            }
            places.insert(id, steps.len());
            steps.push((graph.node(id), arguments));
        }
        Self { steps }
    }

    /// Bounds on the expression, given bounds on each symbol. `values` is working storage.
    pub fn evaluate(
        &self,
        values: &mut Vec<Interval>,
        symbol: impl Fn(usize) -> Interval,
    ) -> Interval {
        values.clear();
        for &(node, [a, b, c]) in &self.steps {
            values.push(match node {
                Node::Constant(bits) => Interval::point(f64::from_bits(bits)),
                Node::Symbol(index) => symbol(index),
                Node::Unary(op, _) => values[a].unary(op),
                Node::Binary(op, ..) => values[a].binary(op, values[b]),
                Node::Select(..) => values[a].select(values[b], values[c]),
            });
        }
        values[values.len() - 1]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ranges() -> Vec<Interval> {
        let ends = [-7.0, -3.0, -1.0, -0.4, 0.0, 0.3, 1.0, 2.0, 5.5];
        let from = |k: usize| (k..ends.len()).map(move |j| Interval::new(ends[k], ends[j]));
        (0..ends.len()).flat_map(from).collect()
    }

    fn samples(range: Interval) -> impl Iterator<Item = f64> {
        (0..=16).map(move |k| {
            (range.lower + (range.upper - range.lower) * f64::from(k) / 16.0).min(range.upper)
        })
    }

    #[test]
    fn every_operation_encloses_its_values() {
        use Binary::*;
        for a in ranges() {
            for &op in Unary::ALL {
                for value in samples(a)
                    .map(|x| op.apply(x))
                    .filter(|value| value.is_finite())
                {
                    assert!(a.unary(op).contains(value), "{op:?} {a:?}");
                }
            }
            for op in [
                Add,
                Sub,
                Mul,
                Div,
                Pow,
                Min,
                Max,
                Atan2,
                Less,
                LessOrEqual,
                Equal,
                And,
                Or,
            ] {
                // A negative base has a power only at isolated values of a varying exponent.
                for b in ranges()
                    .into_iter()
                    .filter(|b| op != Pow || b.is_point() || a.lower >= 0.0)
                {
                    let values = samples(a).flat_map(|x| samples(b).map(move |y| op.apply(x, y)));
                    for value in values.filter(|value| value.is_finite()) {
                        assert!(a.binary(op, b).contains(value), "{op:?} {a:?} {b:?}");
                    }
                }
            }
        }
    }
}
