//! The operators and the built-in functions of an `.nl` file, in terms of a graph's.

use knotwork_graph::{Binary, Graph, Id, Unary};

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Unary(Unary),
    /// Folded over any number of arguments.
    Fold(Binary),
    /// With its arguments swapped.
    Swapped(Binary),
    NotEqual,
    /// `max(a - b, 0)`
    Excess,
    /// `a / b`, rounded towards zero.
    Quotient,
    /// What that leaves of `a`, with the sign of `a`.
    Remainder,
    /// `sign(a) |a|^b`
    SignedPower,
    Square,
    If,
}

impl Operator {
    /// The operator of an opcode, and its number of arguments unless the file gives that.
    pub(super) fn of_code(code: i64) -> Option<(Self, Option<usize>)> {
        let unary = |op| (Self::Unary(op), Some(1));
        let two = |operator| (operator, Some(2));
        let binary = |op| two(Self::Fold(op));
        let list = |op| (Self::Fold(op), None);
        Some(match code {
            0 => binary(Binary::Add),
            1 => binary(Binary::Sub),
            2 => binary(Binary::Mul),
            3 => binary(Binary::Div),
            4 => two(Self::Remainder),
            5 | 76 | 78 => binary(Binary::Pow),
            6 => two(Self::Excess),
            11 => list(Binary::Min),
            12 => list(Binary::Max),
            13 => unary(Unary::Floor),
            14 => unary(Unary::Ceil),
            15 => unary(Unary::Abs),
            16 => unary(Unary::Neg),
            20 => binary(Binary::Or),
            21 => binary(Binary::And),
            22 => binary(Binary::Less),
            23 => binary(Binary::LessOrEqual),
            24 => binary(Binary::Equal),
            28 => two(Self::Swapped(Binary::LessOrEqual)),
            29 => two(Self::Swapped(Binary::Less)),
            30 => two(Self::NotEqual),
            34 => unary(Unary::Not),
            35 | 72 => (Self::If, Some(3)),
            37 => unary(Unary::Tanh),
            38 => unary(Unary::Tan),
            39 => unary(Unary::Sqrt),
            40 => unary(Unary::Sinh),
            41 => unary(Unary::Sin),
            42 => unary(Unary::Log10),
            43 => unary(Unary::Log),
            44 => unary(Unary::Exp),
            45 => unary(Unary::Cosh),
            46 => unary(Unary::Cos),
            47 => unary(Unary::Atanh),
            48 => binary(Binary::Atan2),
            49 => unary(Unary::Atan),
            50 => unary(Unary::Asinh),
            51 => unary(Unary::Asin),
            52 => unary(Unary::Acosh),
            53 => unary(Unary::Acos),
            54 => list(Binary::Add),
            55 => two(Self::Quotient),
            70 => list(Binary::And),
            71 => list(Binary::Or),
            77 => (Self::Square, Some(1)),
            79 => unary(Unary::Logistic),
            80 => two(Self::SignedPower),
            _ => return None,
        })
    }

    /// A function that a file imports by name and that every AMPL solver has, with its number of
    /// arguments.
    pub(super) fn of_function(name: &str) -> Option<(Self, usize)> {
        match name {
            "logistic" => Some((Self::Unary(Unary::Logistic), 1)),
            "signpow" => Some((Self::SignedPower, 2)),
            _ => None,
        }
    }

    pub(super) fn apply(self, graph: &mut Graph, arguments: &[Id]) -> Id {
        let (a, b) = (arguments[0], arguments[arguments.len().min(2) - 1]);
        match self {
            Self::Unary(op) => graph.unary(op, a),
            Self::Fold(op) => arguments[1..]
                .iter()
                .fold(a, |so_far, &next| graph.binary(op, so_far, next)),
            Self::Swapped(op) => graph.binary(op, b, a),
            Self::If => graph.select(a, b, arguments[2]),
            Self::NotEqual => {
                let equal = graph.binary(Binary::Equal, a, b);
                graph.unary(Unary::Not, equal)
            }
            Self::Excess => {
                let (difference, zero) = (graph.binary(Binary::Sub, a, b), graph.constant(0.0));
                graph.binary(Binary::Max, difference, zero)
            }
            Self::Quotient => {
                let ratio = graph.binary(Binary::Div, a, b);
                odd(graph, ratio, |graph, size| graph.unary(Unary::Floor, size))
            }
            Self::Remainder => {
                let quotient = Self::Quotient.apply(graph, arguments);
                let whole = graph.binary(Binary::Mul, quotient, b);
                graph.binary(Binary::Sub, a, whole)
            }
            Self::SignedPower => odd(graph, a, |graph, size| graph.binary(Binary::Pow, size, b)),
            Self::Square => graph.binary(Binary::Mul, a, a),
        }
    }
}

/// `sign(x) f(|x|)`. Branches keep the slope at zero, which a factor `sign(x)` would lose.
fn odd(graph: &mut Graph, x: Id, f: impl FnOnce(&mut Graph, Id) -> Id) -> Id {
    let zero = graph.constant(0.0);
    let is_negative = graph.binary(Binary::Less, x, zero);
    let flip = |graph: &mut Graph, value: Id| {
        let negated = graph.unary(Unary::Neg, value);
        graph.select(is_negative, negated, value)
    };
    let size = flip(graph, x);
    let value = f(graph, size);
    flip(graph, value)
}
