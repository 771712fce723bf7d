//! Opening an `.nl` file, and the files of names beside it.

use std::path::Path;

use knotwork_model::{InputError, limits};

use super::segments::{self, NlFile};
use crate::text::{decode, read_bytes};

/// Reads the file at `path`, with names from the `.col` and `.row` files beside it where those
/// exist.
pub fn load(path: &Path) -> Result<NlFile, InputError> {
    let mut file = parse(path, &read_bytes(path, limits::DATA_FILE_BYTES)?)?;
    let names = |extension: &str| {
        std::fs::read_to_string(path.with_extension(extension)).unwrap_or_default()
    };
    let (columns, rows) = (names("col"), names("row"));
    if columns.lines().collect::<rustc_hash::FxHashSet<_>>().len() == file.program.variables.len() {
        for (variable, name) in file.program.variables.iter_mut().zip(columns.lines()) {
            variable.name = name.to_owned();
        }
    }
    for (constraint, name) in file.program.constraints.iter_mut().zip(rows.lines()) {
        constraint.label = name.to_owned();
    }
    Ok(file)
}

/// Reads `bytes` as if they were the file at `path`.
pub fn parse(path: &Path, bytes: &[u8]) -> Result<NlFile, InputError> {
    // A file that opens in plain ASCII and has Unix line ends needs no decoding, and so no copy.
    let is_plain = bytes.starts_with(b"g3") && bytes.ends_with(b"\n") && !bytes.contains(&b'\r');
    if is_plain || bytes.starts_with(b"b") {
        return segments::read(path, bytes, bytes);
    }
    segments::read(
        path,
        decode(path, bytes, None).source.text().as_bytes(),
        bytes,
    )
}
