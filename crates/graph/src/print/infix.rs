//! One node as infix, with no more brackets than its structure needs.

use super::phrase::{Binding, Phrase, label, number};
use crate::{Binary, Node, Unary};

pub(super) fn phrase(node: Node, arguments: &[&Phrase], brackets: (&str, &str)) -> Phrase {
    match node {
        Node::Constant(bits) => {
            let value = f64::from_bits(bits);
            Phrase::new(
                if value < 0.0 {
                    Binding::Prefix
                } else {
                    Binding::Atom
                },
                number(value),
            )
        }
        Node::Unary(op @ (Unary::Neg | Unary::Not), _) => {
            let sign = if op == Unary::Neg { "-" } else { "!" };
            Phrase::new(
                Binding::Prefix,
                format!("{sign}{}", bracket(arguments[0], Binding::Power, brackets)),
            )
        }
        Node::Binary(op, ..) if let Some(binding) = binding(op) => {
            let sign = if op == Binary::Pow {
                "^".to_owned()
            } else {
                format!(" {} ", op.name())
            };
            joined(binding, &sign, arguments, brackets)
        }
        _ => call(&label(node, &[]), arguments, brackets),
    }
}

pub(super) fn binding(op: Binary) -> Option<Binding> {
    match op {
        Binary::Or => Some(Binding::Or),
        Binary::And => Some(Binding::And),
        Binary::Less | Binary::LessOrEqual | Binary::Equal => Some(Binding::Comparison),
        Binary::Add | Binary::Sub => Some(Binding::Sum),
        Binary::Mul | Binary::Chain | Binary::Div => Some(Binding::Product),
        Binary::Pow => Some(Binding::Power),
        Binary::Min | Binary::Max | Binary::Atan2 => None,
    }
}

pub(super) fn joined(
    binding: Binding,
    sign: &str,
    arguments: &[&Phrase],
    brackets: (&str, &str),
) -> Phrase {
    let (left, right) = match binding {
        Binding::Power => (Binding::Atom, Binding::Atom),
        Binding::Product => (binding, Binding::Prefix),
        Binding::Sum => (binding, Binding::Product),
        Binding::Comparison => (Binding::Sum, Binding::Sum),
        _ => (binding, Binding::Comparison),
    };
    Phrase::new(
        binding,
        [
            bracket(arguments[0], left, brackets),
            bracket(arguments[1], right, brackets),
        ]
        .join(sign),
    )
}

pub(super) fn call(name: &str, arguments: &[&Phrase], (open, close): (&str, &str)) -> Phrase {
    let arguments: Vec<&str> = arguments
        .iter()
        .map(|argument| argument.text.as_str())
        .collect();
    Phrase::new(
        Binding::Atom,
        format!("{name}{open}{}{close}", arguments.join(", ")),
    )
}

pub(super) fn bracket(phrase: &Phrase, needed: Binding, (open, close): (&str, &str)) -> String {
    if phrase.binding >= needed {
        phrase.text.clone()
    } else {
        format!("{open}{}{close}", phrase.text)
    }
}
