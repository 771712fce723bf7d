//! Model files as they are written, before any name is resolved.

mod overrides;
mod schema;
mod values;

use ron::extensions::Extensions;
use serde::Deserialize;

pub(crate) use overrides::set_number;
pub(crate) use schema::*;
pub(crate) use values::{Entries, EventTime, Moment, Spread, Text};

use crate::error::{list, nearest};
use crate::{InputError, Source};

/// The newest format that this version reads.
const FORMAT: u32 = 1;

fn options() -> ron::Options {
    ron::Options::default()
        .with_default_extension(Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES)
}

/// Reads only the format, from a file that may have fields we have never heard of.
#[derive(Deserialize)]
enum Versioned {
    #[serde(alias = "Problem")]
    Model { format: u32 },
}

pub(crate) fn parse(source: &Source) -> Result<Document, InputError> {
    let parsed = options().from_str::<Document>(&source.text);
    let format = match &parsed {
        Ok(Document::Model(file)) => file.format,
        Ok(Document::Problem(file)) => file.format,
        Err(_) => options()
            .from_str(&source.text)
            .ok()
            .map(|Versioned::Model { format }| format),
    };
    if let Some(format) = format.filter(|format| *format != FORMAT) {
        let error = InputError::new(format!(
            "the file is of format {format}, and this version of Knotwork reads format {FORMAT}"
        ));
        let at = source.text.find("format").unwrap_or(0);
        return Err(source.locate(
            error.help(if format > FORMAT {
                "install a newer Knotwork"
            } else {
                ""
            }),
            at..at + "format".len(),
        ));
    }
    parsed.map_err(|error| {
        let [start, end] = [error.span.start, error.span.end]
            .map(|position| source.offset(position.line, position.col));
        let start = start
            + source.text[start..end.max(start)]
                .rfind('\n')
                .map_or(0, |at| at + 1);
        source.locate(explain(&error.code), start..end)
    })
}

fn explain(error: &ron::Error) -> InputError {
    use ron::Error as E;
    let choices = |found: &str, expected: &[&str]| match nearest(found, expected) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("here you may write {}", list(expected)),
    };
    let help = match error {
        E::NoSuchStructField {
            expected, found, ..
        } => {
            return InputError::new(format!("unknown field `{found}`"))
                .help(choices(found, expected));
        }
        E::NoSuchEnumVariant {
            expected, found, ..
        } => {
            return InputError::new(format!("`{found}` is not allowed here"))
                .help(choices(found, expected));
        }
        E::MissingStructField { field, .. } => {
            return InputError::new(format!("the field `{field}` is missing"))
                .help(format!("add `{field}: ...`"));
        }
        E::DuplicateStructField { field, .. } => {
            return InputError::new(format!("the field `{field}` is given twice"))
                .help("remove one");
        }
        E::ExpectedString | E::ExpectedStringEnd => {
            "names, expressions and paths stand in plain double quotes"
        }
        E::ExpectedIdentifier => {
            "a file holds one `Model(...)` or `Problem(...)`, and fields are named: `Normal(mean: 0, sd: 1)`"
        }
        E::ExpectedComma | E::ExpectedMapEnd | E::ExpectedStructLikeEnd | E::ExpectedArrayEnd => {
            "look for a missing comma or bracket just before this"
        }
        E::ExpectedMap => "write `{\"name\": ..., \"other\": ...}`",
        E::ExpectedArray => "write `[first, second]`",
        E::ExpectedFloat | E::ExpectedInteger => "write a plain number, without quotes",
        E::ExpectedStructLike | E::ExpectedNamedStructLike(_) => {
            return InputError::new("expected `(` here")
                .help("write `(field: value, ...)`, or `()` for all the defaults");
        }
        E::InvalidEscape(_) => "write `/` between folders, or double each backslash",
        _ => "",
    };
    InputError::new(error.to_string()).help(help)
}
