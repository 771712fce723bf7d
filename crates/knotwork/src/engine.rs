//! The calls that start a fit or a solve, and the bridge from their progress to a user's monitor.

use std::sync::Arc;

use knotwork_infer::results::{Analysis, Attempt};
use knotwork_infer::{Context, Effort, Fit, Request, Work};
use knotwork_model::{Model, Program};

use crate::error::{Error, input};
use crate::intervals::Intervals;
use crate::monitor::{Iteration, Monitor, Progress};

/// A user's monitor, as the engine sees it.
pub(crate) struct Relay<'a>(pub(crate) &'a dyn Monitor);

impl knotwork_infer::Monitor for Relay<'_> {
    fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }

    fn solving(&self, purpose: &str) {
        self.0.progress(&Progress::Solving { purpose });
    }

    fn iteration(&self, step: &knotwork_infer::Iteration) {
        self.0.progress(&Progress::Iteration(Iteration {
            number: step.iteration,
            restoring: step.restoring,
            objective: step.objective,
            infeasibility: step.infeasibility,
            decrement: step.decrement,
            barrier: step.barrier,
            damping: step.damping,
            step: step.step,
        }));
    }

    fn attempt(&self, attempt: &Attempt) {
        self.0.progress(&Progress::Attempt(attempt));
    }

    fn batch(&self, name: &str, tasks: usize) {
        self.0.progress(&Progress::Batch { name, tasks });
    }

    fn task_done(&self) {
        self.0.progress(&Progress::TaskDone);
    }
}

pub(crate) fn fit(model: &Arc<Model>, monitor: &dyn Monitor) -> Result<Fit, Error> {
    Fit::new(Arc::clone(model), &Relay(monitor)).map_err(input)
}

/// Finds the intervals of a fit. Their names must be resolved.
pub(crate) fn analyse(
    fit: &Fit,
    intervals: &Intervals,
    context: Context<'_>,
) -> Result<Work, Error> {
    fit.analyse(&request(intervals), context).map_err(input)
}

/// Fits and then analyses, but refuses an impossible request before it spends time on the fit.
pub(crate) fn fit_and_analyse(
    model: &Arc<Model>,
    intervals: &Intervals,
    context: Context<'_>,
) -> Result<Work, Error> {
    knotwork_infer::analyse(Arc::clone(model), &request(intervals), context).map_err(input)
}

fn request(intervals: &Intervals) -> Request {
    Request {
        profile: intervals.profile.clone(),
        joint: intervals.joint.clone(),
        bootstrap: intervals.bootstrap,
        proposals: intervals.proposals,
        forecast: intervals.forecast,
        hub: intervals.hub.clone(),
        curves: intervals.curves,
    }
}

pub(crate) fn solve(
    program: &Program,
    effort: Effort,
    monitor: &dyn Monitor,
) -> Result<Analysis, Error> {
    knotwork_infer::solve_program(program, effort, &Relay(monitor)).map_err(input)
}
