//! One solve of a program, and which of two to keep.

use knotwork_solver::{Outcome, Point, Status};

use super::options::SearchOptions;

pub(super) const INTERIOR_POINT: &str = "interior-point";
pub(super) const CLARABEL: &str = "clarabel";

pub(super) struct Attempt {
    pub(super) outcome: Outcome,
    pub(super) point: Point,
    /// The name of the solver that found it.
    pub(super) solver: &'static str,
}

impl Attempt {
    /// Whether it leaves nothing for a rescue to do.
    pub(super) fn is_final(&self) -> bool {
        matches!(
            self.outcome.status,
            Status::Converged | Status::Unbounded | Status::Interrupted
        )
    }

    /// Whether it is an optimum, and clearly a better result than the other.
    pub(super) fn beats(&self, other: &Self, options: &SearchOptions) -> bool {
        if !self.outcome.converged() || other.outcome.status == Status::Unbounded {
            return false;
        }
        let rival = other.outcome.objective;
        let margin = options.same_objective * rival.abs().max(options.least_objective);
        !other.outcome.converged() || self.outcome.objective < rival - margin
    }

    /// Whether it says more than an earlier attempt that failed.
    pub(super) fn supersedes(&self, failure: &Self, options: &SearchOptions) -> bool {
        let failure = failure.outcome;
        let is_nearer = failure.status != Status::IterationLimit
            && self.outcome.infeasibility < options.nearer_violation * failure.infeasibility;
        self.is_final() || is_nearer || !failure.objective.is_finite()
    }
}
