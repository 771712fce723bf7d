//! The one error of this crate: something is wrong with the user's input.

use std::fmt;
use std::ops::Range;

use miette::{
    Diagnostic, LabeledSpan, MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents,
};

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
struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    span: Range<usize>,
}

impl InputError {
    /// An error with no place in a file.
    #[doc(hidden)]
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            message: printable(&message.into()),
            help: None,
            excerpt: None,
        }
    }

    /// Adds advice.
    #[doc(hidden)]
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(printable(&help.into())).filter(|help| !help.is_empty());
        self
    }

    pub(crate) fn located(mut self, file: &str, text: &str, span: Range<usize>) -> Self {
        let start = text.floor_char_boundary(span.start);
        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let end = text.floor_char_boundary(span.end.clamp(start, line_end).min(start + CONTEXT));
        let from = text.floor_char_boundary(start.saturating_sub(CONTEXT).max(line_start));
        let to = text.floor_char_boundary((end + CONTEXT).min(line_end));
        let [before, within, after] =
            [from..start, start..end, end..to].map(|part| printable(&text[part]));
        self.excerpt = Some(Box::new(Excerpt {
            file: file.to_owned(),
            line: text[..start].matches('\n').count(),
            column: text[line_start..start].chars().count(),
            span: before.len()..before.len() + within.len(),
            text: [before, within, after].concat(),
        }));
        self
    }

    /// The line of the fault, counted from one, where it lies in a text file.
    pub fn line(&self) -> Option<usize> {
        self.excerpt.as_ref().map(|excerpt| excerpt.line + 1)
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
            write!(out, "{}, line {}: ", excerpt.file, excerpt.line + 1)?;
        }
        out.write_str(&self.message)
    }
}

impl std::error::Error for InputError {}

impl Diagnostic for InputError {
    fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        self.help.as_ref().map(|help| Box::new(help) as _)
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        self.excerpt.as_deref().map(|excerpt| excerpt as _)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        self.excerpt.as_ref().map(|excerpt| {
            Box::new(std::iter::once(LabeledSpan::underline(
                excerpt.span.clone(),
            ))) as _
        })
    }
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let whole = (0..self.text.len()).into();
        Ok(Box::new(MietteSpanContents::new_named(
            self.file.clone(),
            self.text.as_bytes(),
            whole,
            self.line,
            self.column,
            1,
        )))
    }
}

/// Advice for a name that is not among `known`: the nearest of them, if one is near, and else the first few.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    match nearest(name, &known) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if known.is_empty() => String::new(),
        None => format!("there are {}", list(&known)),
    }
}

pub(crate) fn nearest<'a>(name: &str, known: &[&'a str]) -> Option<&'a str> {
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

pub(crate) fn list(names: &[impl AsRef<str>]) -> String {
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
