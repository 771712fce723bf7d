//! Why work could not even begin. A solve that fails is not an error: its result has a status.

use knotwork_model::InputError;

/// Work that was refused.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// The request makes no sense for this model.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The problem is past the limit on unknowns, or would not fit in memory.
    #[error(
        "the problem{} would need about {:.1} GB of memory; \
         the limits are {} unknowns and the {:.1} GB available",
        if *unknowns > 0 { format!(" has {unknowns} unknowns and") } else { String::new() },
        *bytes as f64 / 1e9,
        knotwork_model::limits::UNKNOWNS,
        *available as f64 / 1e9
    )]
    TooLarge {
        /// Its unknowns, or zero if it has not been read.
        unknowns: u64,
        /// Its estimated size.
        bytes: u64,
        /// The memory at hand.
        available: u64,
        /// How to make it smaller.
        advice: &'static str,
    },
}

impl Error {
    /// What is wrong and what to do about it, in one sentence.
    pub(crate) fn explained(self) -> String {
        let error = InputError::from(self);
        match error.advice() {
            Some(advice) => format!("{error}; {advice}"),
            None => error.to_string(),
        }
    }
}

impl From<Error> for InputError {
    fn from(error: Error) -> Self {
        match error {
            Error::Input(error) => error,
            Error::TooLarge { advice, .. } => Self::new(error.to_string()).help(advice),
        }
    }
}
