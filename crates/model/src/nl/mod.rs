//! AMPL's `.nl` files, text and binary, as described in Gay, "Writing .nl Files" (2005).

mod cursor;
mod expression;
mod segments;

use std::path::Path;

use crate::source::read_bytes;
use crate::{InputError, Program, limits};

/// A program from an `.nl` file.
#[derive(Clone, Debug)]
pub struct NlFile {
    /// The program.
    pub program: Program,
    /// The numbers of the first line, which a `.sol` file must repeat.
    pub options: Vec<i64>,
}

/// Reads the file at `path`, with names from the `.col` and `.row` files beside it where those exist.
pub fn load(path: &Path) -> Result<NlFile, InputError> {
    let mut file = parse(path, &read_bytes(path, limits::DATA_FILE_BYTES)?)?;
    let names = |extension: &str| {
        std::fs::read_to_string(path.with_extension(extension)).unwrap_or_default()
    };
    let (columns, rows) = (names("col"), names("row"));
    if columns.lines().collect::<rustc_hash::FxHashSet<_>>().len() == file.program.variables.len() {
        file.program
            .variables
            .iter_mut()
            .zip(columns.lines())
            .for_each(|(variable, name)| variable.name = name.to_owned());
    }
    file.program
        .constraints
        .iter_mut()
        .zip(rows.lines())
        .for_each(|(constraint, name)| constraint.label = name.to_owned());
    Ok(file)
}

/// Reads `bytes` as if they were the file at `path`.
pub fn parse(path: &Path, bytes: &[u8]) -> Result<NlFile, InputError> {
    if bytes.starts_with(b"b") {
        return segments::read(path, bytes, bytes);
    }
    segments::read(path, crate::Source::new(path, bytes).text.as_bytes(), bytes)
}
