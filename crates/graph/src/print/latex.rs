//! One node as LaTeX, where that differs from infix.

use super::infix::{self, binding, bracket, call, joined};
use super::phrase::{Binding, Phrase, label, number};
use crate::{Binary, Node, Unary};

const BRACKETS: (&str, &str) = (r"\left(", r"\right)");
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi \
                     chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";

pub(super) fn phrase(node: Node, arguments: &[&Phrase]) -> Phrase {
    let text = |index: usize| arguments[index].text.as_str();
    match node {
        Node::Constant(bits)
            if let Some((digits, power)) = number(f64::from_bits(bits)).split_once('e') =>
        {
            Phrase::new(Binding::Product, format!(r"{digits} \cdot 10^{{{power}}}"))
        }
        Node::Constant(_) | Node::Unary(Unary::Neg, _) => infix::phrase(node, arguments, BRACKETS),
        Node::Unary(Unary::Sqrt, _) => Phrase::new(Binding::Atom, format!(r"\sqrt{{{}}}", text(0))),
        Node::Unary(Unary::Abs, _) => call("", arguments, (r"\left|", r"\right|")),
        Node::Binary(Binary::Div, ..) => Phrase::new(
            Binding::Power,
            format!(r"\frac{{{}}}{{{}}}", text(0), text(1)),
        ),
        Node::Binary(Binary::Pow, ..) => Phrase::new(
            Binding::Power,
            format!(
                "{{{}}}^{{{}}}",
                bracket(arguments[0], Binding::Atom, BRACKETS),
                text(1)
            ),
        ),
        Node::Binary(op, ..) if let Some(binding) = binding(op) => {
            joined(binding, &format!(" {} ", sign(op)), arguments, BRACKETS)
        }
        Node::Select(..) => Phrase::new(
            Binding::Or,
            format!(
                r"\begin{{cases}} {} & {} \\ {} & \text{{otherwise}} \end{{cases}}",
                text(1),
                text(0),
                text(2)
            ),
        ),
        _ => call(
            &format!(r"\operatorname{{{}}}", label(node, &[])),
            arguments,
            BRACKETS,
        ),
    }
}

fn sign(op: Binary) -> &'static str {
    match op {
        Binary::Mul | Binary::Chain => r"\cdot",
        Binary::LessOrEqual => r"\le",
        Binary::Equal => "=",
        Binary::And => r"\land",
        Binary::Or => r"\lor",
        _ => op.name(),
    }
}

pub(super) fn name(name: &str) -> String {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let subscript = if stem.len() < name.len() {
        format!("_{{{}}}", &name[stem.len()..])
    } else {
        String::new()
    };
    if GREEK.split(' ').any(|letter| letter == stem) {
        format!(r"\{stem}{subscript}")
    } else if stem.len() == 1 && stem.chars().all(char::is_alphabetic) {
        format!("{stem}{subscript}")
    } else {
        format!(
            r"\textit{{{}}}",
            name.chars().map(escape).collect::<String>()
        )
    }
}

fn escape(c: char) -> String {
    match c {
        '_' | '%' | '&' | '#' | '$' | '{' | '}' => format!(r"\{c}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        _ => c.to_string(),
    }
}
