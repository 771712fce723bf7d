//! The dialect of RON, and its errors in plain words.

use knotwork_model::{InputError, list, nearest};
use ron::extensions::Extensions;

pub(super) fn options() -> ron::Options {
    ron::Options::default()
        .with_default_extension(Extensions::IMPLICIT_SOME | Extensions::UNWRAP_VARIANT_NEWTYPES)
}

pub(super) fn explain(error: &ron::Error) -> InputError {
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
            "a file holds one `Model(...)` or `Problem(...)`, and fields are named: `Normal(mean: \
             0, sd: 1)`"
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
