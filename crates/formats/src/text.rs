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
    let file = std::fs::File::open(path).map_err(|error| unreadable(path, &error))?;
    if file.metadata().is_ok_and(|facts| facts.len() > limit) {
        return Err(too_large(path, limit));
    }
    read_limited(path, file, limit)
}

/// All of a stream, which messages call `path`.
pub(crate) fn read_limited(
    path: &Path,
    stream: impl Read,
    limit: u64,
) -> Result<Vec<u8>, InputError> {
    let mut bytes = Vec::new();
    match stream.take(limit + 1).read_to_end(&mut bytes) {
        Ok(length) if length as u64 > limit => Err(too_large(path, limit)),
        Ok(_) => Ok(bytes),
        Err(error) => Err(unreadable(path, &error)),
    }
}

/// What the bytes hold, if they are compressed with gzip.
pub(crate) fn decompressed(
    path: &Path,
    bytes: &[u8],
    limit: u64,
) -> Result<Option<Vec<u8>>, InputError> {
    let read = || read_limited(path, flate2::bufread::MultiGzDecoder::new(bytes), limit);
    bytes.starts_with(b"\x1f\x8b").then(read).transpose()
}

fn unreadable(path: &Path, error: &std::io::Error) -> InputError {
    InputError::new(format!("cannot read {}: {error}", path.display()))
}

fn too_large(path: &Path, limit: u64) -> InputError {
    let (path, megabytes) = (path.display(), limit >> 20);
    InputError::new(format!(
        "{path} is over the limit of {megabytes} MB for a file of its kind"
    ))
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
