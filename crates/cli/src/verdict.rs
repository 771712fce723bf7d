//! How a command that was carried out ended.

use knotwork::Status;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    Success,
    NoSolution,
}

impl From<Status> for Verdict {
    fn from(status: Status) -> Self {
        match status {
            Status::Converged => Self::Success,
            _ => Self::NoSolution,
        }
    }
}
