//! How long work reports its progress, and learns that it should stop.

use knotwork_solver::Progress;

/// Watches a run. Every method may be called from any thread.
pub trait Monitor: Sync {
    /// Whether to stop as soon as possible, keeping what is finished.
    fn is_interrupted(&self) -> bool {
        false
    }

    /// A solve of the main fit is about to start, for this purpose.
    fn solving(&self, _purpose: &str) {}

    /// That solve has taken a step.
    fn iteration(&self, _progress: &Progress<'_>) {}

    /// One strategy has ended, from one start.
    fn attempt(&self, _attempt: &crate::results::Attempt) {}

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
}

/// Shows a solver's step to a monitor, and gives the solver its answer.
pub(crate) fn relay(monitor: &dyn Monitor, progress: &Progress<'_>) -> std::ops::ControlFlow<()> {
    monitor.iteration(progress);
    if monitor.is_interrupted() {
        std::ops::ControlFlow::Break(())
    } else {
        std::ops::ControlFlow::Continue(())
    }
}
