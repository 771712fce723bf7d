//! What reading a result and reading a shard share.

use knotwork_infer::results::FORMAT;
use knotwork_model::InputError;
use serde_json::Value;

/// The JSON of a file, if it is of a format that this version reads.
pub(crate) fn parse(name: &str, bytes: &[u8]) -> Result<Value, InputError> {
    let value: Value = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => serde_json::from_slice(rest),
        // Windows PowerShell's `>` writes UTF-16.
        [0xff, 0xfe, rest @ ..] => {
            let units = rest.as_chunks().0.iter().copied().map(u16::from_le_bytes);
            serde_json::from_str(&String::from_utf16_lossy(&Vec::from_iter(units)))
        }
        _ => serde_json::from_slice(bytes),
    }
    .map_err(|error| damaged(name, &error))?;
    match value["format"].as_u64() {
        Some(format) if format == u64::from(FORMAT) => Ok(value),
        Some(format) => Err(InputError::new(format!(
            "{name} is of format {format}, and this version of Knotwork reads format {FORMAT}"
        ))
        .help("install a newer Knotwork")),
        None => Err(InputError::new(format!(
            "{name} was not written by Knotwork: it has no `format`"
        ))),
    }
}

pub(crate) fn damaged(name: &str, error: &serde_json::Error) -> InputError {
    InputError::new(format!(
        "{name} is damaged, or not a file of this kind: {error}"
    ))
    .help("run the command that wrote it again")
}
