//! Choosing the reader for a file.

use std::path::Path;

use knotwork_model::{InputError, limits};

use crate::document::Document;
use crate::nl;
use crate::ron_file::read_ron;
use crate::text::read_bytes;

/// Reads a file in the format that its name's ending stands for. Any unknown ending stands for RON.
pub fn load(path: &Path) -> Result<Document, InputError> {
    let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
    match ending.to_str() {
        Some("nl") => Ok(Document::Nl(Box::new(nl::load(path)?))),
        _ => read_ron(path, &read_bytes(path, limits::MODEL_FILE_BYTES)?),
    }
}
