//! Files as text, however they were saved.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::InputError;

/// Identifies one input of a run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
    pub(crate) fn of(path: &Path, bytes: &[u8]) -> Self {
        Self {
            file: path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned(),
            sha256: Sha256::digest(bytes)
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect(),
            path: path.to_owned(),
        }
    }
}

/// The decoded text of a file, with `\n` for every line ending.
#[derive(Clone, Debug)]
pub struct Source {
    pub(crate) text: String,
    pub(crate) encoding: &'static Encoding,
    pub(crate) fingerprint: Fingerprint,
}

impl Source {
    /// Decodes `bytes` as if they were the file at `path`.
    pub fn new(path: &Path, bytes: &[u8]) -> Self {
        Self::decode(path, bytes, None)
    }

    pub(crate) fn open(path: &Path, limit: u64) -> Result<Self, InputError> {
        Ok(Self::new(path, &read_bytes(path, limit)?))
    }

    pub(crate) fn decode(path: &Path, bytes: &[u8], declared: Option<&'static Encoding>) -> Self {
        let (text, encoding, _) = match (
            declared.unwrap_or_else(|| guess_encoding(bytes)),
            std::str::from_utf8(bytes),
        ) {
            // The decoder would first probe the processor, which under a hypervisor takes longer than reading a model.
            (encoding, Ok(text)) if encoding == UTF_8 => (text.into(), encoding, false),
            (encoding, _) => encoding.decode(bytes),
        };
        let text = text
            .trim_start_matches('\u{feff}')
            .trim_end_matches(['\u{1a}', '\0']);
        let text = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            text.to_owned()
        };
        Self {
            text,
            encoding,
            fingerprint: Fingerprint::of(path, bytes),
        }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.fingerprint.path
    }

    /// A path that is written in this file. Either slash separates folders, so that files travel between systems.
    pub(crate) fn resolve(&self, relative: &str) -> PathBuf {
        self.path()
            .parent()
            .unwrap_or(Path::new(""))
            .join(relative.replace('\\', "/"))
    }

    pub(crate) fn locate(&self, error: InputError, span: Range<usize>) -> InputError {
        error.located(&self.path().display().to_string(), &self.text, span)
    }

    /// The byte at a line and a column of characters, both counted from one.
    pub(crate) fn offset(&self, line: usize, column: usize) -> usize {
        let start: usize = self
            .text
            .split_inclusive('\n')
            .take(line.saturating_sub(1))
            .map(str::len)
            .sum();
        self.text[start..]
            .char_indices()
            .nth(column.saturating_sub(1))
            .map_or(self.text.len(), |(at, _)| start + at)
    }
}

pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, InputError> {
    let unreadable =
        |error: std::io::Error| InputError::new(format!("cannot read {}: {error}", path.display()));
    let too_large = || {
        InputError::new(format!(
            "{} is over the limit of {} MB for a file of its kind",
            path.display(),
            limit >> 20
        ))
    };
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    file.take(limit + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    if bytes.len() as u64 > limit {
        Err(too_large())
    } else {
        Ok(bytes)
    }
}

/// For text without a byte-order mark; `Encoding::decode` honours one by itself.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(400)];
    let zeros = |parity: usize| {
        head.iter()
            .skip(parity)
            .step_by(2)
            .filter(|byte| **byte == 0)
            .count()
    };
    if 4 * zeros(1) > head.len() {
        UTF_16LE
    } else if 4 * zeros(0) > head.len() {
        UTF_16BE
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&bytes[..bytes.len().min(1 << 20)], false);
        detector.guess(None, Utf8Detection::Deny)
    }
}
