//! Graph nodes as egg sees them, and the facts that guard the rules.

use egg::{Analysis, DidMerge, FromOp, FromOpError, Language};

use crate::{Binary, Graph, Id, Node, Unary};

pub(super) type EGraph = egg::EGraph<Term, Prover>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Operation {
    Constant(u64),
    Symbol(usize),
    Unary(Unary),
    Binary(Binary),
    Select,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Term {
    pub(super) operation: Operation,
    arguments: [egg::Id; 3],
}

impl Term {
    fn new(operation: Operation, children: impl IntoIterator<Item = egg::Id>) -> Self {
        let mut arguments = [egg::Id::from(0); 3];
        arguments
            .iter_mut()
            .zip(children)
            .for_each(|(argument, child)| *argument = child);
        Self {
            operation,
            arguments,
        }
    }

    pub(super) fn from_node(node: Node, class: impl Fn(Id) -> egg::Id) -> Self {
        let operation = match node {
            Node::Constant(bits) => Operation::Constant(bits),
            Node::Symbol(index) => Operation::Symbol(index),
            Node::Unary(op, _) => Operation::Unary(op),
            Node::Binary(op, ..) => Operation::Binary(op),
            Node::Select(..) => Operation::Select,
        };
        Self::new(operation, node.children().map(class))
    }

    pub(super) fn build(&self, graph: &mut Graph, id: impl Fn(egg::Id) -> Id) -> Id {
        let [a, b, c] = self.arguments;
        match self.operation {
            Operation::Constant(bits) => graph.constant(f64::from_bits(bits)),
            Operation::Symbol(index) => graph.symbol(index),
            Operation::Unary(op) => graph.unary(op, id(a)),
            Operation::Binary(op) => graph.binary(op, id(a), id(b)),
            Operation::Select => graph.select(id(a), id(b), id(c)),
        }
    }

    pub(super) fn cost(&self, egraph: &EGraph) -> i64 {
        match self.operation {
            Operation::Constant(_) | Operation::Symbol(_) => 0,
            Operation::Unary(op) => op.cost().into(),
            Operation::Binary(Binary::Pow)
                if egraph[self.arguments[1]].data.constant == Some(2.0) =>
            {
                2
            }
            Operation::Binary(op) => op.cost().into(),
            Operation::Select => 3,
        }
    }

    fn arity(&self) -> usize {
        match self.operation {
            Operation::Constant(_) | Operation::Symbol(_) => 0,
            Operation::Unary(_) => 1,
            Operation::Binary(_) => 2,
            Operation::Select => 3,
        }
    }
}

impl Language for Term {
    type Discriminant = Operation;

    fn discriminant(&self) -> Operation {
        self.operation
    }

    fn matches(&self, other: &Self) -> bool {
        self.operation == other.operation
    }

    fn children(&self) -> &[egg::Id] {
        &self.arguments[..self.arity()]
    }

    fn children_mut(&mut self) -> &mut [egg::Id] {
        let arity = self.arity();
        &mut self.arguments[..arity]
    }
}

impl FromOp for Term {
    type Error = FromOpError;

    fn from_op(name: &str, children: Vec<egg::Id>) -> Result<Self, FromOpError> {
        use Binary::{Add, Div, Max, Min, Mul, Pow, Sub};
        let operation = match children.len() {
            0 => name
                .parse::<f64>()
                .ok()
                .map(|value| Operation::Constant(value.to_bits())),
            1 => Unary::ALL
                .iter()
                .find(|op| op.name() == name)
                .map(|&op| Operation::Unary(op)),
            2 if name == "chain" => Some(Operation::Binary(Binary::Chain)),
            2 => [Add, Sub, Mul, Div, Pow, Min, Max]
                .into_iter()
                .find(|op| op.name() == name)
                .map(Operation::Binary),
            _ => Some(Operation::Select),
        };
        match operation {
            Some(operation) => Ok(Self::new(operation, children)),
            None => Err(FromOpError::new(name, children)),
        }
    }
}

/// What is proved of a class, for all finite values of the symbols and short of overflow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Facts {
    pub(super) constant: Option<f64>,
    /// It is a finite number everywhere.
    pub(super) finite: bool,
    /// It is nowhere below zero.
    pub(super) nonnegative: bool,
}

#[derive(Default)]
pub(super) struct Prover;

impl Analysis<Term> for Prover {
    type Data = Facts;

    fn make(egraph: &mut EGraph, term: &Term, _: egg::Id) -> Facts {
        let argument = |index: usize| egraph[term.arguments[index]].data;
        let facts = match term.operation {
            Operation::Constant(bits) => return constant_facts(f64::from_bits(bits)),
            Operation::Symbol(_) => Facts {
                constant: None,
                finite: true,
                nonnegative: false,
            },
            Operation::Unary(op) => unary_facts(op, argument(0)),
            Operation::Binary(op) => binary_facts(op, argument(0), argument(1)),
            Operation::Select => {
                let (yes, no) = (argument(1), argument(2));
                Facts {
                    constant: None,
                    finite: yes.finite && no.finite,
                    nonnegative: yes.nonnegative && no.nonnegative,
                }
            }
        };
        facts.constant.filter(|value| value.is_finite()).map_or(
            Facts {
                constant: None,
                ..facts
            },
            constant_facts,
        )
    }

    fn merge(&mut self, to: &mut Facts, from: Facts) -> DidMerge {
        let before = *to;
        to.constant = to.constant.or(from.constant);
        to.finite |= from.finite;
        to.nonnegative |= from.nonnegative;
        let summary = |facts: Facts| (facts.constant.is_some(), facts.finite, facts.nonnegative);
        DidMerge(
            summary(*to) != summary(before),
            summary(*to) != summary(from),
        )
    }

    fn modify(egraph: &mut EGraph, class: egg::Id) {
        if let Some(value) = egraph[class].data.constant {
            let constant = egraph.add(Term::new(Operation::Constant((value + 0.0).to_bits()), []));
            egraph.union(class, constant);
        }
    }
}

fn constant_facts(value: f64) -> Facts {
    Facts {
        constant: value.is_finite().then_some(value),
        finite: value.is_finite(),
        nonnegative: value >= 0.0,
    }
}

fn unary_facts(op: Unary, a: Facts) -> Facts {
    use Unary::{Abs, Asinh, Atan, Cos, Cosh, Exp, Neg, Not, Sign, Sin, Sqrt, Tanh};
    let total = matches!(op, Neg | Not | Abs | Sign | Sin | Cos | Atan | Tanh | Asinh)
        || (op == Sqrt && a.nonnegative);
    Facts {
        constant: a.constant.map(|a| op.apply(a)),
        finite: a.finite && total,
        nonnegative: matches!(op, Not | Abs | Sqrt | Exp | Cosh),
    }
}

fn binary_facts(op: Binary, a: Facts, b: Facts) -> Facts {
    use Binary::{Add, Chain, Div, Max, Min, Mul, Pow};
    let whole_power = b.constant.filter(|n| *n > 0.0 && n.fract() == 0.0);
    let total = match op {
        Div => b.constant.is_some_and(|divisor| divisor != 0.0),
        Pow => whole_power.is_some(),
        _ => true,
    };
    let nonnegative = match op {
        Add | Mul | Chain | Min => a.nonnegative && b.nonnegative,
        Max => a.nonnegative || b.nonnegative,
        Pow => whole_power.is_some_and(|n| a.nonnegative || n % 2.0 == 0.0),
        _ => op.is_comparison(),
    };
    let constant = a.constant.zip(b.constant).map(|(a, b)| op.apply(a, b));
    Facts {
        constant,
        finite: a.finite && b.finite && total,
        nonnegative,
    }
}
