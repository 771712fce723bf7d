//! Parsing a file, and checking its format.

use std::path::Path;

use knotwork_model::{InputError, Source};
use serde::Deserialize;

use super::convert;
use super::schema::Root;
use super::syntax::{explain, options};
use crate::document::Document;
use crate::text::decode;

/// The newest format that this version reads.
const FORMAT: u32 = 1;

/// Reads only the format, from a file that may have fields we have never heard of.
#[derive(Deserialize)]
enum Versioned {
    #[serde(alias = "Problem")]
    Model { format: u32 },
}

/// Reads `bytes` as if they were the file at `path`. The paths that they hold are relative to that.
pub fn read_ron(path: &Path, bytes: &[u8]) -> Result<Document, InputError> {
    let source = decode(path, bytes, None).source;
    let parsed = options().from_str::<Root>(source.text());
    let format = match &parsed {
        Ok(Root::Model(fields)) => fields.format,
        Ok(Root::Problem(fields)) => fields.format,
        Err(_) => match options().from_str(source.text()) {
            Ok(Versioned::Model { format }) => Some(format),
            Err(_) => None,
        },
    };
    check_format(&source, format)?;
    match parsed {
        Ok(Root::Model(fields)) => Ok(Document::Model(Box::new(convert::model(source, *fields)?))),
        Ok(Root::Problem(fields)) => Ok(Document::Problem(Box::new(convert::problem(
            source, *fields,
        )?))),
        Err(error) => Err(locate(&source, &error)),
    }
}

pub(super) fn check_format(source: &Source, format: Option<u32>) -> Result<(), InputError> {
    let format = format.unwrap_or(FORMAT);
    if format == FORMAT {
        return Ok(());
    }
    let mut error = InputError::new(format!(
        "the file is of format {format}, and this version of Knotwork reads format {FORMAT}"
    ));
    if format > FORMAT {
        error = error.help("install a newer Knotwork");
    }
    let at = source.text().find("format").unwrap_or(0);
    Err(source.locate(error, at..at + "format".len()))
}

/// Points at the last line of what the parser refused.
fn locate(source: &Source, error: &ron::error::SpannedError) -> InputError {
    let mut start = source.offset(error.span.start.line, error.span.start.col);
    let end = source.offset(error.span.end.line, error.span.end.col);
    if let Some(newline) = source.text()[start..end.max(start)].rfind('\n') {
        start += newline + 1;
    }
    source.locate(explain(&error.code), start..end)
}
