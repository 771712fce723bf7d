//! The library's one error.

use knotwork_infer::results::{Analysis, Heading, Status};
use knotwork_model::{Excerpt, InputError};
use knotwork_report::WriteError;

/// Why there is no answer.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A model, a table or an argument is wrong.
    #[error("{message}")]
    #[non_exhaustive]
    Input {
        /// What is wrong, where, and what to do about it.
        message: String,
        /// The line of the file, counted from one, if the fault is in one.
        line: Option<usize>,
        /// The parts of the message, for a program that lays them out itself.
        diagnostic: Box<Diagnostic>,
    },
    /// A solve failed.
    #[error("{status}: {message}")]
    #[non_exhaustive]
    NoSolution {
        /// How it ended.
        status: Status,
        /// Why, and what to try.
        message: String,
        /// Of a model's fit: its last point, its attempts and its warnings.
        analysis: Option<Box<Analysis>>,
    },
    /// A file could not be written. Files that were there before are untouched.
    #[error("{message}")]
    #[non_exhaustive]
    Write {
        /// Which file, and why.
        message: String,
    },
}

/// A fault in the input, in parts. None of them holds a control character.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What is wrong.
    pub problem: String,
    /// What to do about it.
    pub advice: Option<String>,
    /// Where it is, if that is in a text file.
    pub excerpt: Option<Excerpt>,
}

/// A function and not a `From`, which would make the inner crates' errors a part of this crate's
/// interface.
pub(crate) fn input(error: impl Into<InputError>) -> Error {
    let error = error.into();
    let message = match error.advice() {
        Some(advice) => format!("{error}; {advice}"),
        None => error.to_string(),
    };
    let diagnostic = Diagnostic {
        problem: error.problem().to_owned(),
        advice: error.advice().map(str::to_owned),
        excerpt: error.excerpt().cloned(),
    };
    Error::Input {
        message,
        line: error.line(),
        diagnostic: Box::new(diagnostic),
    }
}

/// Bad input that has no place in a file. The advice may be empty.
pub(crate) fn refusal(problem: impl Into<String>, advice: impl Into<String>) -> Error {
    input(InputError::new(problem).help(advice))
}

pub(crate) fn unwritten(error: WriteError) -> Error {
    Error::Write {
        message: error.to_string(),
    }
}

pub(crate) fn require_count(
    what: &str,
    count: usize,
    least: usize,
    most: usize,
) -> Result<(), Error> {
    if (least..=most).contains(&count) {
        return Ok(());
    }
    Err(refusal(
        format!("{count} {what} are outside the limit"),
        format!("there may be from {least} to {most}"),
    ))
}

pub(crate) fn require_converged(heading: &Heading) -> Result<(), Error> {
    match heading.status {
        Status::Converged => Ok(()),
        status => Err(Error::NoSolution {
            status,
            message: heading.message.clone().unwrap_or_default(),
            analysis: None,
        }),
    }
}
