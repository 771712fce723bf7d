//! What a solve reports, while it runs and when it ends.

use std::ops::ControlFlow;

use serde::{Deserialize, Serialize};

use crate::nlp::Nlp;

/// How a solve ended. Only [`Status::Converged`] gives an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// At a local optimum: feasible, with no gain left that is above the tolerance.
    Converged,
    /// The constraints' violation cannot be lessened from here, and is not zero.
    Infeasible,
    /// The objective improves without end.
    Unbounded,
    /// The iterations ran out.
    IterationLimit,
    /// No step makes progress, or the functions cannot be evaluated.
    Stalled,
    /// The caller asked to stop.
    Interrupted,
}

impl std::fmt::Display for Status {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(match self {
            Self::Converged => "converged",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::IterationLimit => "iteration_limit",
            Self::Stalled => "stalled",
            Self::Interrupted => "interrupted",
        })
    }
}

/// The unknowns with their multipliers: an answer, or a start.
#[derive(Clone, Debug, Default)]
pub struct Point {
    /// The unknowns.
    pub x: Vec<f64>,
    /// For each row, the slope of the Lagrangian by its value: positive against an upper bound.
    pub row_multipliers: Vec<f64>,
    /// The same for each unknown's bounds.
    pub bound_multipliers: Vec<f64>,
    /// The barrier parameter at which the multipliers hold.
    pub barrier: f64,
}

impl Point {
    /// A point without multipliers.
    pub fn new(x: Vec<f64>) -> Self {
        Self {
            x,
            ..Self::default()
        }
    }

    /// Becomes `other` without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.x.clone_from(&other.x);
        self.row_multipliers.clone_from(&other.row_multipliers);
        self.bound_multipliers.clone_from(&other.bound_multipliers);
        self.barrier = other.barrier;
    }
}

/// The end of a solve.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// The objective at the last point.
    pub objective: f64,
    /// The largest unscaled violation there.
    pub infeasibility: f64,
    /// How many Newton steps it took.
    pub iterations: usize,
    /// If it ended for lack of progress, short of its tolerance: the gain that a step still
    /// promised.
    pub gain_left: Option<f64>,
}

impl Outcome {
    /// Whether the point is an answer.
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }
}

/// Sees each iteration, and may stop the solve.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

/// One line of the iteration log.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    /// The steps taken so far.
    pub iteration: usize,
    /// Whether this step belongs to a feasibility restoration.
    pub restoring: bool,
    /// The objective.
    pub objective: f64,
    /// The Newton decrement: about twice the gain that the last step promised.
    pub decrement: f64,
    /// The barrier parameter.
    pub barrier: f64,
    /// The regularisation of the KKT matrix, relative to its metric.
    pub damping: f64,
    /// The step length: the fraction of the Newton step that was taken.
    pub step: f64,
    pub(crate) nlp: &'a Nlp,
    pub(crate) x: &'a [f64],
    pub(crate) values: &'a [f64],
}

impl Progress<'_> {
    /// The largest unscaled violation.
    pub fn infeasibility(&self) -> f64 {
        self.nlp.infeasibility(self.x, self.values)
    }
}
