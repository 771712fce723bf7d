//! The pieces of text that both notations are made of.

use crate::Node;

/// Text, and how tightly its outermost operator binds.
#[derive(Clone)]
pub(super) struct Phrase {
    pub(super) text: String,
    pub(super) binding: Binding,
}

/// How tightly an operator of the language binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binding {
    /// `a || b`
    Or,
    /// `a && b`
    And,
    /// `a < b`
    Comparison,
    /// `a + b`
    Sum,
    /// `a * b`
    Product,
    /// `-a`
    Prefix,
    /// `a^b`
    Power,
    /// A name, a number or a call.
    Atom,
}

impl Phrase {
    pub(super) fn new(binding: Binding, text: String) -> Self {
        Self { text, binding }
    }
}

/// A node's own sign, name or number, for a drawing.
pub fn label(node: Node, names: &[String]) -> String {
    match node {
        Node::Constant(bits) => number(f64::from_bits(bits)),
        Node::Symbol(index) => names[index].clone(),
        Node::Unary(op, _) => op.name().to_owned(),
        Node::Binary(op, ..) => op.name().to_owned(),
        Node::Select(..) => "if".to_owned(),
    }
}

/// The shortest text that reads back as `value`.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}
