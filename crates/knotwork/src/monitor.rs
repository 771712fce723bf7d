//! Progress and cancellation.

use std::sync::atomic::{AtomicBool, Ordering};

use knotwork_infer::results::Attempt;

/// Watches long work, and may stop it. Its methods may be called from any thread.
///
/// `()` watches nothing, and an [`AtomicBool`] stops the work once it is true.
pub trait Monitor: Sync {
    /// Whether to stop as soon as possible. What is finished is kept, with the status
    /// `Interrupted`.
    fn is_interrupted(&self) -> bool {
        false
    }

    /// Something has happened.
    fn progress(&self, _progress: &Progress<'_>) {}
}

impl Monitor for () {}

impl Monitor for AtomicBool {
    fn is_interrupted(&self) -> bool {
        self.load(Ordering::Relaxed)
    }
}

/// One step of long work.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A solve of the main fit is about to start.
    #[non_exhaustive]
    Solving {
        /// What it is for.
        purpose: &'a str,
    },
    /// That solve has taken a step.
    Iteration(Iteration),
    /// One strategy has ended, from one start.
    Attempt(&'a Attempt),
    /// A batch of independent tasks, such as bootstrap replicates, is about to start.
    #[non_exhaustive]
    Batch {
        /// What they are.
        name: &'a str,
        /// How many there are.
        tasks: usize,
    },
    /// One of them has ended.
    TaskDone,
}

/// One line of the iteration log.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iteration {
    /// The steps taken so far.
    pub number: usize,
    /// Whether this step only seeks feasibility.
    pub restoring: bool,
    /// The objective.
    pub objective: f64,
    /// The largest unscaled violation.
    pub infeasibility: f64,
    /// The Newton decrement: about twice the gain that the last step promised.
    pub decrement: f64,
    /// The barrier weight.
    pub barrier: f64,
    /// What was added to the diagonal, relative to its scale.
    pub damping: f64,
    /// The step length, as a share of the full step.
    pub step: f64,
}
