//! Choosing the reader for a file.

use std::path::Path;

use knotwork_model::{InputError, limits};

use crate::document::Document;
use crate::nl;
use crate::petab::read_petab;
use crate::ron_file::read_ron;
use crate::sbml::read_sbml;
use crate::text::read_bytes;

/// Whether [`load`] takes a file for an AMPL `.nl` file.
pub fn is_nl(path: &Path) -> bool {
    path.extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("nl"))
}

/// Reads a file in the format that its name's ending stands for. Any unknown ending stands for RON.
pub fn load(path: &Path) -> Result<Document, InputError> {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    let bytes = || read_bytes(path, limits::MODEL_FILE_BYTES);
    let model = |file| Document::Model(Box::new(file));
    match ending.to_str() {
        _ if is_nl(path) => Ok(Document::Nl(Box::new(nl::load(path)?))),
        Some("xml" | "sbml") => read_sbml(path, &bytes()?).map(model),
        Some("yaml" | "yml") => read_petab(path, &bytes()?, &read_bytes).map(model),
        _ => read_ron(path, &bytes()?),
    }
}
