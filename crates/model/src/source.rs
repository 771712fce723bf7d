//! Where a declaration or a table came from, for results and for errors.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::InputError;

/// Identifies one input of a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fingerprint {
    /// The file's name, without its folder.
    pub file: String,
    /// The SHA-256 of its bytes.
    pub sha256: String,
    /// Where it was read from.
    #[serde(skip)]
    pub path: PathBuf,
}

impl Fingerprint {
    /// Of these bytes, as the file at `path`.
    #[doc(hidden)]
    pub fn of(path: &Path, bytes: &[u8]) -> Self {
        let file = path.file_name().unwrap_or_default();
        Self {
            file: file.to_string_lossy().into_owned(),
            sha256: format!("{:x}", Sha256::digest(bytes)),
            path: path.to_owned(),
        }
    }
}

/// The text that something was read from, with `\n` for every line ending. Its copies share that
/// text.
#[derive(Clone, Debug)]
pub struct Source {
    text: Arc<String>,
    fingerprint: Fingerprint,
}

impl Source {
    /// The text of the input with this fingerprint. What was declared in code has an empty text.
    pub fn new(text: String, fingerprint: Fingerprint) -> Self {
        Self {
            text: Arc::new(text),
            fingerprint,
        }
    }

    /// The text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// What identifies it.
    pub fn fingerprint(&self) -> &Fingerprint {
        &self.fingerprint
    }

    /// Where it was read from.
    pub fn path(&self) -> &Path {
        &self.fingerprint.path
    }

    /// Points `error` at these bytes of the text.
    pub fn locate(&self, error: InputError, span: Range<usize>) -> InputError {
        error.located(&self.path().display().to_string(), &self.text, span)
    }

    /// Points `error` at a field, found by its name since numbers have no position of their own.
    pub(crate) fn blame_field(&self, field: &str, error: InputError) -> InputError {
        let text = self.text();
        if text.is_empty() {
            return error;
        }
        for (start, _) in text.match_indices(field) {
            let end = start + field.len();
            let before = text[..start].rsplit('\n').next().unwrap_or("");
            let is_in_comment = before.contains("//");
            let is_in_word = before.ends_with(|c: char| c.is_alphanumeric() || c == '_');
            if text[end..].trim_start().starts_with(':') && !is_in_comment && !is_in_word {
                return self.locate(error, start..end);
            }
        }
        match text.find("Model(") {
            Some(start) => self.locate(error, start..start + "Model".len()),
            None => self.locate(error, 0..0),
        }
    }

    /// The byte at a line and a column of characters, both counted from one.
    pub fn offset(&self, line: usize, column: usize) -> usize {
        let earlier = self.text.split_inclusive('\n').take(line.saturating_sub(1));
        let start: usize = earlier.map(str::len).sum();
        let mut characters = self.text[start..].char_indices();
        match characters.nth(column.saturating_sub(1)) {
            Some((at, _)) => start + at,
            None => self.text.len(),
        }
    }
}
