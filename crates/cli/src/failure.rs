//! Why a command could not be carried out, and how that is shown.

use std::io::IsTerminal;

use knotwork::{Error, Excerpt};
use unicode_width::UnicodeWidthStr;

use crate::streams::{note, wants_colour};

const RED: &str = "31";
const MAGENTA: &str = "35;1";
const CYAN: &str = "36";

pub(crate) enum Failure {
    /// Bad input, or a place that cannot be written to.
    Refused {
        problem: String,
        /// It may be empty.
        advice: String,
        excerpt: Option<Box<Excerpt>>,
    },
    /// A fit that the command rests on has failed.
    NoSolution(String),
}

impl Failure {
    pub(crate) fn new(problem: impl Into<String>, advice: impl Into<String>) -> Self {
        Self::Refused {
            problem: problem.into().replace(char::is_control, " "),
            advice: advice.into(),
            excerpt: None,
        }
    }

    /// Explains it on standard error, and gives the exit status.
    pub(crate) fn report(&self) -> u8 {
        match self {
            Self::NoSolution(message) => {
                note(message);
                1
            }
            Self::Refused {
                problem,
                advice,
                excerpt,
            } => {
                let place = match excerpt {
                    Some(excerpt) => format!("{}, line {}: ", excerpt.file, excerpt.line),
                    None => String::new(),
                };
                note(&format!("  {} {place}{problem}", paint(RED, "×")));
                if let Some(excerpt) = excerpt {
                    note(&draw(excerpt));
                }
                if !advice.is_empty() {
                    note(&format!("  {} {advice}", paint(CYAN, "help:")));
                }
                2
            }
        }
    }
}

fn paint(colour: &str, text: &str) -> String {
    if wants_colour(std::io::stderr().is_terminal()) {
        format!("\x1b[{colour}m{text}\x1b[0m")
    } else {
        text.to_owned()
    }
}

/// The line of a fault in a frame, with the fault underlined.
fn draw(excerpt: &Excerpt) -> String {
    let Excerpt {
        file,
        line,
        column,
        text,
        span,
        ..
    } = excerpt;
    let margin = " ".repeat(line.to_string().len() + 2);
    let indent = " ".repeat(text[..span.start].width());
    let underline = match text[span.clone()].width() {
        0 => "▲".to_owned(),
        width => "─".repeat(width),
    };
    let lines = [
        format!("{margin}╭─[{}:{line}:{column}]", paint(CYAN, file)),
        format!(" {line} │ {text}"),
        format!("{margin}· {indent}{}", paint(MAGENTA, &underline)),
        format!("{margin}╰────"),
    ];
    lines.join("\n")
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Input { diagnostic, .. } => Self::Refused {
                problem: diagnostic.problem,
                advice: diagnostic.advice.unwrap_or_default(),
                excerpt: diagnostic.excerpt.map(Box::new),
            },
            Error::NoSolution { message, .. } => Self::NoSolution(message),
            Error::Write { message, .. } => Self::new(
                message,
                "earlier results are untouched; make room, or choose another place with `--out`",
            ),
            other => Self::new(other.to_string(), ""),
        }
    }
}
