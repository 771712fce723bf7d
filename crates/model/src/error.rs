//! The one error of this crate: something is wrong with the user's input.

use std::fmt;
use std::ops::Range;

pub(crate) type Result<T> = std::result::Result<T, InputError>;

/// An excerpt shows at most this many characters on either side of the fault.
const CONTEXT: usize = 100;

/// Bad input: what is wrong, where, and what to do about it.
#[derive(Clone, Debug)]
pub struct InputError {
    message: String,
    help: Option<String>,
    excerpt: Option<Box<Excerpt>>,
}

/// The part of one line that shows a fault.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Excerpt {
    /// The file's path.
    pub file: String,
    /// The line of the fault, counted from one.
    pub line: usize,
    /// Its column in characters, counted from one.
    pub column: usize,
    /// The line, or the part of it around the fault.
    pub text: String,
    /// The bytes of that text that are at fault.
    pub span: Range<usize>,
}

impl InputError {
    /// An error with no place in a file.
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: printable(&message.into()),
            help: None,
            excerpt: None,
        }
    }

    /// Adds advice.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(printable(&help.into())).filter(|help| !help.is_empty());
        self
    }

    /// Points it at these bytes of a file's text.
    #[must_use]
    pub fn located(mut self, file: &str, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let end = text.floor_char_boundary(span.end.clamp(start, line_end).min(start + CONTEXT));
        let from = text.floor_char_boundary(start.saturating_sub(CONTEXT).max(line_start));
        let to = text.floor_char_boundary((end + CONTEXT).min(line_end));
        let [before, within, after] =
            [from..start, start..end, end..to].map(|part| printable(&text[part]));
        self.excerpt = Some(Box::new(Excerpt {
            file: printable(file),
            line: text[..start].matches('\n').count() + 1,
            column: text[line_start..start].chars().count() + 1,
            span: before.len()..before.len() + within.len(),
            text: [before, within, after].concat(),
        }));
        self
    }

    /// Says what the fault prevents.
    pub(crate) fn prefixed(mut self, context: &str) -> Self {
        self.message = printable(&format!("{context}: {}", self.message));
        self
    }

    /// Names the text at fault, for an error that has no file to point into.
    pub(crate) fn quoting(mut self, text: &str) -> Self {
        if !self.message.contains(&format!("`{text}`")) {
            let quoted = &text[..text.floor_char_boundary(CONTEXT)];
            self.message = printable(&format!("in `{quoted}`: {}", self.message));
        }
        self
    }

    /// What is wrong, without its place.
    pub fn problem(&self) -> &str {
        &self.message
    }

    /// Where it is, if that is in a text file.
    pub fn excerpt(&self) -> Option<&Excerpt> {
        self.excerpt.as_deref()
    }

    /// The line of the fault, counted from one, where it lies in a text file.
    pub fn line(&self) -> Option<usize> {
        self.excerpt.as_ref().map(|excerpt| excerpt.line)
    }

    /// What to do about it.
    pub fn advice(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

/// Messages quote users' text, which must neither steer a terminal nor flood it.
fn printable(text: &str) -> String {
    const LONGEST: usize = 2000;
    let shown = text
        .chars()
        .take(LONGEST)
        .map(|c| if c.is_control() { ' ' } else { c });
    shown
        .chain(text.chars().nth(LONGEST).map(|_| '…'))
        .collect()
}

impl fmt::Display for InputError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(excerpt) = &self.excerpt {
            write!(out, "{}, line {}: ", excerpt.file, excerpt.line)?;
        }
        out.write_str(&self.message)
    }
}

impl std::error::Error for InputError {}

/// Advice for a name that is not among `known`: the nearest of them, if one is near, and else the
/// first few.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    match nearest(name, &known) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if known.is_empty() => String::new(),
        None => format!("there are {}", list(&known)),
    }
}

/// The known name that `name` may be a slip for.
pub fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
    const LONGEST: usize = 100;
    let lower = name.to_lowercase();
    let allowed = (name.chars().count() + 1) / 3;
    let comparable = known
        .iter()
        .filter(|other| name.len() <= LONGEST && other.len().abs_diff(name.len()) <= 2 * allowed);
    let distances =
        comparable.map(|&other| (strsim::osa_distance(&lower, &other.to_lowercase()), other));
    distances
        .min_by_key(|(distance, _)| *distance)
        .filter(|(distance, _)| *distance <= allowed)
        .map(|(_, other)| other)
}

/// Names for a sentence.
pub fn list(names: &[impl AsRef<str>]) -> String {
    list_first(names, 30)
}

/// Up to `most` names for a sentence, and a count of the rest.
pub fn list_first(names: &[impl AsRef<str>], most: usize) -> String {
    let shown: Vec<String> = names
        .iter()
        .take(most)
        .map(|name| format!("`{}`", name.as_ref()))
        .collect();
    let more = if names.len() > most {
        format!(" and {} more", names.len() - most)
    } else {
        String::new()
    };
    shown.join(", ") + &more
}
