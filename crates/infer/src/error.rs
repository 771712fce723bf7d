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
        "the problem has {unknowns} unknowns and would need about {:.1} GB of memory; \
         the limits are {} unknowns and the {:.1} GB available",
        *bytes as f64 / 1e9,
        knotwork_model::limits::UNKNOWNS,
        *available as f64 / 1e9
    )]
    TooLarge {
        /// Its unknowns.
        unknowns: u64,
        /// Its estimated size.
        bytes: u64,
        /// The memory at hand.
        available: u64,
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
            Error::TooLarge { .. } => Self::new(error.to_string())
                .help("lower `basis` and `points` under `spline`, or fit fewer rows or states"),
        }
    }
}
