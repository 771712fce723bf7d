//! Expressions in prefix notation, read on an explicit stack since they may be of any depth.

use knotwork_graph::{Binary, Graph, Id, Unary};

use super::cursor::Cursor;
use crate::place::Result;

#[derive(Clone, Copy)]
enum Operator {
    Unary(Unary),
    /// Folded over any number of arguments.
    Fold(Binary),
    /// With its arguments swapped.
    Swapped(Binary),
    NotEqual,
    /// `max(a - b, 0)`
    Excess,
    Square,
    If,
}

/// The operator of an opcode, and its number of arguments unless the file gives that.
#[rustfmt::skip]
fn operator(code: i64) -> Option<(Operator, Option<usize>)> {
    use {Binary as B, Unary as U};
    const UNARY: [(i64, Unary); 21] = [
        (13, U::Floor), (14, U::Ceil), (15, U::Abs), (16, U::Neg), (34, U::Not), (37, U::Tanh),
        (38, U::Tan), (39, U::Sqrt), (40, U::Sinh), (41, U::Sin), (42, U::Log10), (43, U::Log),
        (44, U::Exp), (45, U::Cosh), (46, U::Cos), (47, U::Atanh), (49, U::Atan), (50, U::Asinh),
        (51, U::Asin), (52, U::Acosh), (53, U::Acos),
    ];
    const BINARY: [(i64, Binary); 13] = [
        (0, B::Add), (1, B::Sub), (2, B::Mul), (3, B::Div), (5, B::Pow), (20, B::Or), (21, B::And),
        (22, B::Less), (23, B::LessOrEqual), (24, B::Equal), (48, B::Atan2), (76, B::Pow),
        (78, B::Pow),
    ];
    const LISTS: [(i64, Binary); 5] = [
        (11, B::Min), (12, B::Max), (54, B::Add), (70, B::And), (71, B::Or),
    ];
    fn find<T: Copy>(table: &[(i64, T)], code: i64) -> Option<T> {
        table.iter().find(|(other, _)| *other == code).map(|(_, op)| *op)
    }
    Some(match code {
        6 => (Operator::Excess, Some(2)),
        28 => (Operator::Swapped(B::LessOrEqual), Some(2)),
        29 => (Operator::Swapped(B::Less), Some(2)),
        30 => (Operator::NotEqual, Some(2)),
        35 | 72 => (Operator::If, Some(3)),
        77 => (Operator::Square, Some(1)),
        _ if let Some(op) = find(&UNARY, code) => (Operator::Unary(op), Some(1)),
        _ if let Some(op) = find(&BINARY, code) => (Operator::Fold(op), Some(2)),
        _ => (Operator::Fold(find(&LISTS, code)?), None),
    })
}

fn apply(graph: &mut Graph, operator: Operator, arguments: &[Id]) -> Id {
    match operator {
        Operator::Unary(op) => graph.unary(op, arguments[0]),
        Operator::Fold(op) => arguments[1..]
            .iter()
            .fold(arguments[0], |so_far, &next| graph.binary(op, so_far, next)),
        Operator::Swapped(op) => graph.binary(op, arguments[1], arguments[0]),
        Operator::If => graph.select(arguments[0], arguments[1], arguments[2]),
        Operator::NotEqual => {
            let equal = graph.binary(Binary::Equal, arguments[0], arguments[1]);
            graph.unary(Unary::Not, equal)
        }
        Operator::Excess => {
            let (difference, zero) = (
                graph.binary(Binary::Sub, arguments[0], arguments[1]),
                graph.constant(0.0),
            );
            graph.binary(Binary::Max, difference, zero)
        }
        Operator::Square => graph.binary(Binary::Mul, arguments[0], arguments[0]),
    }
}

/// Reads one expression. `variables` holds the node of each variable and of each defined variable
/// read so far.
pub(super) fn read(
    cursor: &mut Cursor<'_>,
    graph: &mut Graph,
    variables: &[Option<Id>],
) -> Result<Id> {
    // Each open operator, with the height of the operand stack at which its arguments begin and
    // end.
    let mut open: Vec<(Operator, usize, usize)> = Vec::new();
    let mut operands = Vec::new();
    loop {
        match cursor.letter()? {
            b'n' => operands.push(graph.constant(cursor.real()?)),
            b's' => operands.push(graph.constant(cursor.short()? as f64)),
            b'l' => operands.push(graph.constant(cursor.integer()? as f64)),
            b'v' => operands.push(variable(cursor, variables)?),
            b'o' => {
                let code = cursor.integer()?;
                let unsupported = || {
                    cursor
                        .error(format!("operator {code} is not supported"))
                        .help(
                            "Knotwork solves smooth problems: rounding, piecewise-linear terms and \
                             counting are not",
                        )
                };
                let (operator, arity) = operator(code).ok_or_else(unsupported)?;
                match arity.map_or_else(|| cursor.count(), Ok)? {
                    0 => operands.push(graph.constant(0.0)),
                    count => open.push((operator, operands.len(), operands.len() + count)),
                }
            }
            other => {
                return Err(cursor.error(format!(
                    "`{}` does not start an expression",
                    other.escape_ascii()
                )));
            }
        }
        while let Some((operator, start, _)) = open.pop_if(|(_, _, end)| *end == operands.len()) {
            let value = apply(graph, operator, &operands[start..]);
            operands.truncate(start);
            operands.push(value);
        }
        if open.is_empty() {
            return Ok(operands[0]);
        }
    }
}

pub(super) fn variable(cursor: &mut Cursor<'_>, variables: &[Option<Id>]) -> Result<Id> {
    let index = cursor.index(variables.len())?;
    variables[index]
        .ok_or_else(|| cursor.error(format!("variable {index} is used before it is defined")))
}
