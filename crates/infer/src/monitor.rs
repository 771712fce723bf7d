//! How long work reports its progress, and learns that it should stop.

use std::ops::ControlFlow;
use std::time::Instant;

use knotwork_solver::{Progress, trust_region};

use crate::results::Attempt;

/// One line of the iteration log.
#[derive(Clone, Copy, Debug)]
pub struct Iteration {
    /// The steps taken so far.
    pub iteration: usize,
    /// Whether this step only seeks feasibility.
    pub restoring: bool,
    /// The objective.
    pub objective: f64,
    /// The largest unscaled violation of a constraint.
    pub infeasibility: f64,
    /// About twice the gain that a whole step promised.
    pub decrement: f64,
    /// The barrier weight; zero in the trust-region method.
    pub barrier: f64,
    /// What was added to the diagonal; in the trust-region method, the reciprocal of the radius.
    pub damping: f64,
    /// The step length.
    pub step: f64,
}

impl Iteration {
    pub(crate) fn of_trust_region(iteration: usize, step: &trust_region::Iteration) -> Self {
        Self {
            iteration,
            restoring: false,
            objective: step.misfit,
            infeasibility: step.infeasibility,
            decrement: 2.0 * step.gain,
            barrier: 0.0,
            damping: step.radius.recip(),
            step: step.step_length,
        }
    }
}

/// Watches a run. Every method may be called from any thread.
pub trait Monitor: Sync {
    /// Whether to stop as soon as possible, keeping what is finished.
    fn is_interrupted(&self) -> bool {
        false
    }

    /// A solve of the main fit is about to start, for this purpose.
    fn solving(&self, _purpose: &str) {}

    /// Whether it looks at iterations, whose lines take a pass over all constraints.
    fn sees_iterations(&self) -> bool {
        true
    }

    /// That solve has taken a step.
    fn iteration(&self, _iteration: &Iteration) {}

    /// A strategy has ended, from one start. Its deviance is measured from the best so far.
    fn attempt(&self, _attempt: &Attempt) {}

    /// A batch of this many tasks is about to start.
    fn batch(&self, _name: &str, _tasks: usize) {}

    /// One of them has ended.
    fn task_done(&self) {}
}

/// Watches nothing.
impl Monitor for () {}

/// Passes on only the request to stop: for the many solves inside a task.
pub(crate) struct Muted<'a>(pub(crate) &'a dyn Monitor);

impl Monitor for Muted<'_> {
    fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }

    fn sees_iterations(&self) -> bool {
        false
    }
}

/// Also asks to stop at a deadline, if there is one.
pub(crate) struct Timed<'a> {
    pub(crate) monitor: &'a dyn Monitor,
    pub(crate) deadline: Option<Instant>,
}

impl Monitor for Timed<'_> {
    fn is_interrupted(&self) -> bool {
        self.monitor.is_interrupted()
            || self
                .deadline
                .is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn solving(&self, purpose: &str) {
        self.monitor.solving(purpose);
    }

    fn sees_iterations(&self) -> bool {
        self.monitor.sees_iterations()
    }

    fn iteration(&self, iteration: &Iteration) {
        self.monitor.iteration(iteration);
    }

    fn attempt(&self, attempt: &Attempt) {
        self.monitor.attempt(attempt);
    }

    fn batch(&self, name: &str, tasks: usize) {
        self.monitor.batch(name, tasks);
    }

    fn task_done(&self) {
        self.monitor.task_done();
    }
}

/// Shows an interior-point step to a monitor, and gives the solver its answer.
pub(crate) fn relay(monitor: &dyn Monitor, progress: &Progress<'_>) -> ControlFlow<()> {
    if monitor.sees_iterations() {
        monitor.iteration(&Iteration {
            iteration: progress.iteration,
            restoring: progress.restoring,
            objective: progress.objective,
            infeasibility: progress.infeasibility(),
            decrement: progress.decrement,
            barrier: progress.barrier,
            damping: progress.damping,
            step: progress.step,
        });
    }
    if monitor.is_interrupted() {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}
