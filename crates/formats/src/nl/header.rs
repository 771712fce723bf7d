//! The ten lines that open an `.nl` file, and the kinds of problem that are refused.

use std::ops::Range;

use knotwork_model::{InputError, limits};

use super::cursor::Cursor;
use crate::place::Result;

pub(super) struct Header {
    pub(super) options: Vec<i64>,
    pub(super) variables: usize,
    pub(super) constraints: usize,
    pub(super) objectives: usize,
    pub(super) functions: usize,
    pub(super) defined: usize,
    /// The entries that the `J` and `G` segments must hold in all.
    pub(super) linear_entries: usize,
}

/// What a file may hold that would be solved wrongly if it were ignored.
#[derive(Clone, Copy)]
pub(super) enum Unsupported {
    Integers,
    Logic,
    Complementarity,
    OrderedSets,
}

impl Unsupported {
    pub(super) fn error(self, cursor: &Cursor<'_>) -> InputError {
        let (what, help) = match self {
            Self::Integers => (
                "integer variables",
                "relax them, or use a mixed-integer solver",
            ),
            Self::Logic => ("logical constraints", "state them as smooth constraints"),
            Self::Complementarity => (
                "complementarity constraints",
                "state them as smooth constraints",
            ),
            Self::OrderedSets => (
                "special ordered sets (SOS constraints), as Pyomo's `Piecewise` makes by default",
                "use a smooth function, or a mixed-integer solver",
            ),
        };
        cursor
            .error(format!(
                "Knotwork does not support {what}, and this problem has some"
            ))
            .help(help)
    }
}

impl Header {
    /// Reads it from a file of `size` bytes, and sets the cursor to the file's encoding.
    pub(super) fn read(cursor: &mut Cursor<'_>, size: usize) -> Result<Self> {
        let kind = cursor.letter()?;
        if !matches!(kind, b'g' | b'b') {
            return Err(cursor
                .error("this is not an .nl file")
                .help("one starts with `g` or `b`"));
        }
        let lines = (0..10)
            .map(|_| cursor.header_line())
            .collect::<Result<Vec<_>>>()?;
        let number = |line: usize, place: usize| {
            let written = lines[line].get(place);
            written.map_or(0, |&value| usize::try_from(value).unwrap_or(usize::MAX))
        };
        let total = |line: usize, places: Range<usize>| {
            let numbers = places.map(|place| number(line, place));
            numbers.fold(0, usize::saturating_add)
        };
        for (count, what) in [
            (total(6, 0..5), Unsupported::Integers),
            (number(1, 5), Unsupported::Logic),
            (total(2, 2..4), Unsupported::Complementarity),
        ] {
            if count > 0 {
                return Err(what.error(cursor));
            }
        }
        let counts = [total(1, 0..3), total(9, 0..5), number(5, 1)];
        let things = counts.into_iter().fold(0, usize::saturating_add);
        if number(1, 0) == 0 || things > size.min(limits::UNKNOWNS) {
            return Err(cursor
                .error(
                    "the header's counts are impossible for a file of this size, or over the limit",
                )
                .help("write the file again"));
        }
        cursor.is_binary = kind == b'b';
        cursor.is_big_endian = kind == b'b' && number(5, 2) == 2;
        Ok(Self {
            options: lines[0]
                .iter()
                .skip(1)
                .take(number(0, 0))
                .copied()
                .collect(),
            variables: number(1, 0),
            constraints: number(1, 1),
            objectives: number(1, 2),
            functions: number(5, 1),
            defined: total(9, 0..5),
            linear_entries: total(7, 0..2),
        })
    }
}
