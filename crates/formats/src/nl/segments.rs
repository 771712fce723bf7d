//! The segments of an `.nl` file.

use std::path::Path;

use knotwork_graph::{Binary, Graph, Id};
use knotwork_model::{Constraint, Fingerprint, Parameter, Program};

use super::cursor::Cursor;
use super::expression::Scope;
use super::header::{Header, Unsupported};
use super::operators::Operator;
use crate::place::Result;

/// A file has about one node of the graph for this many bytes.
const BYTES_PER_NODE: usize = 12;

/// A program from an `.nl` file.
#[derive(Clone, Debug)]
pub struct NlFile {
    /// The program.
    pub program: Program,
    /// The numbers of the first line, which a `.sol` file must repeat.
    pub options: Vec<i64>,
}

pub(super) fn read(path: &Path, bytes: &[u8], original: &[u8]) -> Result<NlFile> {
    let mut cursor = Cursor::new(path, bytes);
    let header = Header::read(&mut cursor, bytes.len())?;
    let mut graph = Graph::with_capacity(bytes.len() / BYTES_PER_NODE);
    let variables = (0..header.variables + header.defined)
        .map(|index| (index < header.variables).then(|| graph.symbol(index)))
        .collect();
    let (zero, (min, max)) = (graph.constant(0.0), (f64::NEG_INFINITY, f64::INFINITY));
    let program = Program {
        title: path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned(),
        graph,
        variables: (0..header.variables)
            .map(|index| Parameter::free(format!("x{index}")))
            .collect(),
        objective: zero,
        maximise: false,
        constraints: (0..header.constraints)
            .map(|index| Constraint {
                label: format!("c{index}"),
                body: zero,
                lower: min,
                upper: max,
            })
            .collect(),
        quantities: Vec::new(),
        sources: vec![Fingerprint::of(path, original)],
    };
    let mut reader = Reader {
        cursor,
        program,
        scope: Scope {
            variables,
            functions: vec![None; header.functions],
        },
        objectives: header.objectives,
        linear_entries: 0,
        seen: [0; 256],
    };
    while !reader.cursor.is_done() {
        reader.segment()?;
    }
    // A file cut short between segments would otherwise read as a smaller problem.
    let seen = |letter: u8| reader.seen[usize::from(letter)];
    let has_limits = seen(b'b') > 0 && (header.constraints == 0 || seen(b'r') > 0);
    if !has_limits
        || seen(b'C') < header.constraints
        || seen(b'O') < header.objectives
        || reader.linear_entries < header.linear_entries
    {
        return Err(reader
            .cursor
            .error("the file lacks segments that its header promises")
            .help("write it again"));
    }
    Ok(NlFile {
        program: reader.program,
        options: header.options,
    })
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    program: Program,
    scope: Scope,
    objectives: usize,
    linear_entries: usize,
    /// How many segments of each letter have been read.
    seen: [usize; 256],
}

impl Reader<'_> {
    fn segment(&mut self) -> Result<()> {
        let letter = self.cursor.letter()?;
        self.seen[usize::from(letter)] += 1;
        match letter {
            b'C' | b'J' => {
                let index = self.cursor.index(self.program.constraints.len())?;
                let part = if letter == b'C' {
                    self.expression()
                } else {
                    self.counted_linear_part()
                }?;
                let body = &mut self.program.constraints[index].body;
                *body = self.program.graph.binary(Binary::Add, *body, part);
            }
            b'O' | b'G' => self.objective(letter == b'O')?,
            b'V' => self.defined_variable()?,
            b'r' => {
                for index in 0..self.program.constraints.len() {
                    (
                        self.program.constraints[index].lower,
                        self.program.constraints[index].upper,
                    ) = self.range()?;
                }
            }
            b'b' => {
                for index in 0..self.program.variables.len() {
                    (
                        self.program.variables[index].min,
                        self.program.variables[index].max,
                    ) = self.range()?;
                }
            }
            b'x' => {
                for _ in 0..self.cursor.count()? {
                    let index = self.cursor.index(self.program.variables.len())?;
                    self.program.variables[index].start =
                        Some(self.cursor.real()?).filter(|start| start.is_finite());
                }
            }
            b'd' => (0..self.cursor.count()?).try_for_each(|_| {
                self.cursor
                    .integer()
                    .and_then(|_| self.cursor.real())
                    .map(drop)
            })?,
            b'k' => (0..self.cursor.count()?).try_for_each(|_| self.cursor.integer().map(drop))?,
            b'S' => self.suffix()?,
            b'F' => self.function()?,
            other => {
                return Err(self.cursor.error(format!(
                    "`{}` does not start a segment",
                    other.escape_ascii()
                )));
            }
        }
        Ok(())
    }

    fn expression(&mut self) -> Result<Id> {
        self.scope
            .expression(&mut self.cursor, &mut self.program.graph)
    }

    /// As is usual, only the first objective counts.
    fn objective(&mut self, is_nonlinear: bool) -> Result<()> {
        let is_first = self.cursor.index(self.objectives)? == 0;
        if is_nonlinear {
            let maximise = self.cursor.integer()? != 0;
            self.program.maximise |= is_first && maximise;
        }
        let part = if is_nonlinear {
            self.expression()
        } else {
            self.counted_linear_part()
        }?;
        if is_first {
            self.program.objective =
                self.program
                    .graph
                    .binary(Binary::Add, self.program.objective, part);
        }
        Ok(())
    }

    fn defined_variable(&mut self) -> Result<()> {
        let (index, terms) = (
            self.cursor.index(self.scope.variables.len())?,
            self.cursor.count()?,
        );
        self.cursor.integer()?;
        let (linear, rest) = (self.linear_part(terms)?, self.expression()?);
        match self.scope.variables[index].replace(self.program.graph.binary(
            Binary::Add,
            linear,
            rest,
        )) {
            None => Ok(()),
            Some(_) => Err(self
                .cursor
                .error(format!("variable {index} is defined twice"))),
        }
    }

    fn counted_linear_part(&mut self) -> Result<Id> {
        let terms = self.cursor.count()?;
        self.linear_entries += terms;
        self.linear_part(terms)
    }

    fn linear_part(&mut self, terms: usize) -> Result<Id> {
        let graph = &mut self.program.graph;
        (0..terms).try_fold(graph.constant(0.0), |sum, _| {
            let (variable, value) = (self.scope.variable(&mut self.cursor)?, self.cursor.real()?);
            // A zero only marks a variable of the nonlinear part.
            if value == 0.0 {
                return Ok(sum);
            }
            let coefficient = graph.constant(value);
            let term = graph.binary(Binary::Mul, coefficient, variable);
            Ok(graph.binary(Binary::Add, sum, term))
        })
    }

    fn range(&mut self) -> Result<(f64, f64)> {
        /// AMPL's solvers take ends beyond this for infinite.
        const HUGE: f64 = 1e19;
        let (lower, upper) = match self.cursor.letter()? {
            b'0' => (self.cursor.real()?, self.cursor.real()?),
            b'1' => (f64::NEG_INFINITY, self.cursor.real()?),
            b'2' => (self.cursor.real()?, f64::INFINITY),
            b'3' => (f64::NEG_INFINITY, f64::INFINITY),
            b'4' => self.cursor.real().map(|value| (value, value))?,
            b'5' => return Err(Unsupported::Complementarity.error(&self.cursor)),
            other => {
                return Err(self
                    .cursor
                    .error(format!("`{}` is not a kind of bound", other.escape_ascii())));
            }
        };
        if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
            return Err(self.cursor.error("no number satisfies this bound"));
        }
        Ok((
            if lower <= -HUGE {
                f64::NEG_INFINITY
            } else {
                lower
            },
            if upper >= HUGE { f64::INFINITY } else { upper },
        ))
    }

    /// Most suffixes are hints, such as scales and bases. Those of ordered sets are constraints.
    fn suffix(&mut self) -> Result<()> {
        let (is_real, count) = (self.cursor.integer()? & 4 != 0, self.cursor.count()?);
        let numbers_sets = matches!(self.cursor.name()?.as_str(), "sosno" | "sos");
        for _ in 0..count {
            self.cursor.integer()?;
            let is_zero = if is_real {
                self.cursor.real()? == 0.0
            } else {
                self.cursor.integer()? == 0
            };
            if numbers_sets && !is_zero {
                return Err(Unsupported::OrderedSets.error(&self.cursor));
            }
        }
        Ok(())
    }

    /// An imported function's number, kind, count of arguments and name.
    fn function(&mut self) -> Result<()> {
        let index = self.cursor.index(self.scope.functions.len())?;
        self.cursor.integer()?;
        self.cursor.integer()?;
        let name = self.cursor.name()?;
        let function = Operator::of_function(&name).ok_or_else(|| {
            self.cursor
                .error(format!(
                    "Knotwork does not support imported functions, such as `{name}`"
                ))
                .help("write them out with the built-in functions")
        })?;
        self.scope.functions[index] = Some(function);
        Ok(())
    }
}
