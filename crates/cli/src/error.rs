//! The library's one error.

use knotwork_model::InputError;

use crate::Status;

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
    },
    /// A solve failed.
    #[error("{status}: {message}")]
    #[non_exhaustive]
    NoSolution {
        /// How it ended.
        status: Status,
        /// Why, and what to try.
        message: String,
    },
}

/// A function and not a `From`, which would make the inner crates' errors a part of this crate's interface.
pub(crate) fn input(error: impl Into<InputError>) -> Error {
    let error = error.into();
    Error::Input {
        message: error
            .advice()
            .map_or_else(|| error.to_string(), |advice| format!("{error}; {advice}")),
        line: error.line(),
    }
}

pub(crate) fn require_converged(heading: &knotwork_infer::results::Heading) -> Result<(), Error> {
    match heading.status {
        Status::Converged => Ok(()),
        status => Err(Error::NoSolution {
            status,
            message: heading.message.clone().unwrap_or_default(),
        }),
    }
}
