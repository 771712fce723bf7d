//! Files as text, however they were saved.

use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use knotwork_model::{Fingerprint, InputError, Source};

/// A file's text, and the encoding that it had.
pub(crate) struct Decoded {
    pub(crate) source: Source,
    pub(crate) encoding: &'static Encoding,
}

/// Decodes `bytes` as if they were the file at `path`.
pub(crate) fn decode(path: &Path, bytes: &[u8], declared: Option<&'static Encoding>) -> Decoded {
    let expected = declared.unwrap_or_else(|| guess_encoding(bytes));
    let (text, encoding, _) = expected.decode(bytes);
    let text = text
        .trim_start_matches('\u{feff}')
        .trim_end_matches(['\u{1a}', '\0']);
    let text = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    };
    Decoded {
        source: Source::new(text, Fingerprint::of(path, bytes)),
        encoding,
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
