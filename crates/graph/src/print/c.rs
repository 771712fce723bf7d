//! Expressions as straight-line C99.

use std::fmt::Write;

use crate::{Binary, Graph, Id, IdMap, Node, Unary};

/// The statements that put each of `roots` in the array `output`, with `names` for the symbols.
/// They need `math.h`, and give what the graph gives for infinities and NaN too.
pub fn c_statements(graph: &Graph, roots: &[Id], names: &[String], output: &str) -> String {
    let mut text = String::new();
    let mut operands = IdMap::<String>::default();
    let mut count = 0;
    for id in graph.reachable(roots) {
        let of = |id: Id| operands[&id].as_str();
        let mut value = match graph.node(id) {
            Node::Constant(bits) => literal(f64::from_bits(bits)),
            Node::Symbol(index) => names[index].clone(),
            Node::Unary(op, a) => unary(op, of(a)),
            Node::Binary(op, a, b) => binary(op, of(a), of(b)),
            Node::Select(a, b, c) => format!("{} != 0 ? {} : {}", of(a), of(b), of(c)),
        };
        if !graph.node(id).is_leaf() {
            let _ = writeln!(text, "    const double w{count} = {value};");
            value = format!("w{count}");
            count += 1;
        }
        operands.insert(id, value);
    }
    for (k, root) in roots.iter().enumerate() {
        let _ = writeln!(text, "    {output}[{k}] = {};", operands[root]);
    }
    text
}

fn literal(value: f64) -> String {
    match value {
        _ if value.is_nan() => "NAN".to_owned(),
        _ if value < 0.0 => format!("(-{})", literal(-value)),
        f64::INFINITY => "INFINITY".to_owned(),
        _ => format!("{value:?}"),
    }
}

fn unary(op: Unary, a: &str) -> String {
    match op {
        Unary::Neg => format!("-{a}"),
        Unary::Not => format!("{a} == 0"),
        Unary::Abs => format!("fabs({a})"),
        Unary::Sign => format!("{a} > 0 ? 1 : {a} < 0 ? -1 : {a}"),
        Unary::Logistic => format!("1 / (1 + exp(-{a}))"),
        Unary::Softplus => format!("fmax({a}, 0) + log1p(exp(-fabs({a})))"),
        _ => format!("{}({a})", op.name()),
    }
}

fn binary(op: Binary, a: &str, b: &str) -> String {
    match op {
        Binary::Chain => format!("{a} == 0 || {b} == 0 ? 0 : {a} * {b}"),
        Binary::Pow if b == "2.0" => format!("{a} * {a}"),
        Binary::Pow => format!("pow({a}, {b})"),
        Binary::Min => format!("{a} <= {b} || isnan({a}) ? {a} : {b}"),
        Binary::Max => format!("{a} >= {b} || isnan({a}) ? {a} : {b}"),
        Binary::Atan2 => format!("atan2({a}, {b})"),
        Binary::And | Binary::Or => format!("{a} != 0 {} {b} != 0", op.name()),
        _ => format!("{a} {} {b}", op.name()),
    }
}
