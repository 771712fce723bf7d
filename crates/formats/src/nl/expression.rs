//! Expressions in prefix notation, read on an explicit stack since they may be of any depth.

use knotwork_graph::{Graph, Id};

use super::cursor::Cursor;
use super::operators::Operator;
use crate::place::Result;

/// What expressions refer to by number.
pub(super) struct Scope {
    /// The node of each variable, and of each defined variable read so far.
    pub(super) variables: Vec<Option<Id>>,
    /// Each imported function read so far, with its number of arguments.
    pub(super) functions: Vec<Option<(Operator, usize)>>,
}

impl Scope {
    /// Reads one expression.
    pub(super) fn expression(&self, cursor: &mut Cursor<'_>, graph: &mut Graph) -> Result<Id> {
        // Each open operator, with the height of the operand stack at which its arguments begin
        // and end.
        let mut open: Vec<(Operator, usize, usize)> = Vec::new();
        let mut operands = Vec::new();
        loop {
            match cursor.letter()? {
                b'n' => operands.push(graph.constant(cursor.real()?)),
                b's' => operands.push(graph.constant(cursor.short()? as f64)),
                b'l' => operands.push(graph.constant(cursor.integer()? as f64)),
                b'v' => operands.push(self.variable(cursor)?),
                letter => match self.operation(cursor, letter)? {
                    (_, 0) => operands.push(graph.constant(0.0)),
                    (operator, count) => {
                        open.push((operator, operands.len(), operands.len() + count))
                    }
                },
            }
            while let Some((operator, start, _)) = open.pop_if(|(.., end)| *end == operands.len()) {
                let value = operator.apply(graph, &operands[start..]);
                operands.truncate(start);
                operands.push(value);
            }
            if open.is_empty() {
                return Ok(operands[0]);
            }
        }
    }

    /// An operator or a call, and its number of arguments.
    fn operation(&self, cursor: &mut Cursor<'_>, letter: u8) -> Result<(Operator, usize)> {
        match letter {
            b'o' => {
                let code = cursor.integer()?;
                let (operator, arity) =
                    Operator::of_code(code).ok_or_else(|| {
                        cursor.error(format!("operator {code} is not supported")).help(
                        "Knotwork solves smooth problems: rounding, piecewise-linear terms and \
                         counting are not",
                    )
                    })?;
                Ok((operator, arity.map_or_else(|| cursor.count(), Ok)?))
            }
            b'f' => {
                let (index, count) = (cursor.index(self.functions.len())?, cursor.count()?);
                self.functions[index]
                    .filter(|&(_, arity)| arity == count)
                    .ok_or_else(|| {
                        cursor.error(format!("no function {index} takes {count} arguments"))
                    })
            }
            _ => Err(cursor.error(format!(
                "`{}` does not start an expression",
                letter.escape_ascii()
            ))),
        }
    }

    pub(super) fn variable(&self, cursor: &mut Cursor<'_>) -> Result<Id> {
        let index = cursor.index(self.variables.len())?;
        self.variables[index]
            .ok_or_else(|| cursor.error(format!("variable {index} is used before it is defined")))
    }
}
