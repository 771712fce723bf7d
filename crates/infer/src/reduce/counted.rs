//! The objective with a count of its work, and the limits on that.

use std::ops::ControlFlow;

use knotwork_solver::Status;
use knotwork_solver::trust_region::{self, Linearisation};

use super::objective::{Evaluation, Noise, Objective};
use super::options::OPTIONS;
use super::undefined::Undefined;
use crate::monitor::{Iteration, Monitor};

/// What a series of solves may still spend, and who watches.
pub(crate) struct Workspace<'a> {
    pub(crate) monitor: &'a dyn Monitor,
    /// The integrator's steps so far, with one more for each evaluation, and the most that there
    /// may be.
    pub(crate) steps: usize,
    pub(crate) max_steps: usize,
    /// The deviance of an optimum that other starts have found. One that has no hope of it is
    /// dropped.
    pub(crate) to_beat: Option<f64>,
    /// Whether other threads are free to help.
    pub(crate) is_alone: bool,
}

impl<'a> Workspace<'a> {
    /// With no limit.
    pub(crate) fn new(monitor: &'a dyn Monitor) -> Self {
        Self {
            monitor,
            steps: 0,
            max_steps: usize::MAX,
            to_beat: None,
            is_alone: false,
        }
    }

    pub(super) fn is_far_above(&self, deviance: f64) -> bool {
        self.to_beat
            .is_some_and(|best| deviance > best + OPTIONS.hopeless.0)
    }
}

/// The objective as the trust-region method sees it, with a record of what it asked for.
pub(super) struct Counted<'a, 'b> {
    pub(super) objective: Objective<'a>,
    pub(super) work: &'a mut Workspace<'b>,
    pub(super) iterations: usize,
    /// The steps of the last evaluation that succeeded.
    pub(super) last_steps: Option<usize>,
    pub(super) undefined: Option<Undefined>,
    /// The last point that had a likelihood, with its summary.
    pub(super) last: Option<(Vec<f64>, Summary)>,
    /// The cost after each step.
    pub(super) costs: Vec<f64>,
}

/// What a solution keeps of an evaluation.
pub(super) struct Summary {
    pub(super) misfit: f64,
    pub(super) noise: f64,
    pub(super) sds: Vec<f64>,
    pub(super) pin_constraints: Vec<(usize, usize)>,
}

impl<'a, 'b> Counted<'a, 'b> {
    pub(super) fn new(
        objective: Objective<'a>,
        work: &'a mut Workspace<'b>,
        iterations: usize,
    ) -> Self {
        Self {
            objective,
            work,
            iterations,
            last_steps: None,
            undefined: None,
            last: None,
            costs: Vec::new(),
        }
    }

    pub(super) fn is_hopeless(&self) -> bool {
        let (_, lately, more) = OPTIONS.hopeless;
        let (Some(&cost), Some(earlier)) = (self.costs.last(), self.costs.iter().rev().nth(lately))
        else {
            return false;
        };
        let is_comparable = self.objective.noise != Noise::StandIn;
        is_comparable
            && self
                .work
                .is_far_above(cost - (earlier - cost) * more / lately as f64)
    }

    /// The steps that the next evaluation may take.
    fn max_steps(&self) -> usize {
        let (factor, extra) = OPTIONS.trial_steps;
        // A start that would spend all its steps on a few evaluations has no hope either.
        let evaluations = self.work.to_beat.map_or(1, |_| OPTIONS.hopeless.1);
        let left = (self.work.max_steps.saturating_sub(self.work.steps) / evaluations).max(extra);
        self.last_steps
            .map_or(left.min(OPTIONS.max_steps), |steps| factor * steps + extra)
    }

    pub(super) fn evaluate(&mut self, x: &[f64]) -> Option<Evaluation> {
        let (max_steps, mut steps) = (self.max_steps(), 1);
        let evaluation = self.objective.evaluate(x, max_steps, &mut steps);

        self.work.steps += steps;
        self.undefined = evaluation.as_ref().err().copied();
        let evaluation = evaluation.ok()?;
        self.last_steps = Some(steps);
        let states = self.objective.problem.model.states.len();
        self.objective.is_parallel = self.work.is_alone && steps * states > OPTIONS.parallel_work;
        let Evaluation {
            at,
            sds,
            pin_constraints,
            ..
        } = &evaluation;
        let summary = Summary {
            misfit: at.misfit,
            noise: at.noise,
            sds: sds.clone(),
            pin_constraints: pin_constraints.clone(),
        };
        self.last = Some((x.to_vec(), summary));
        Some(evaluation)
    }

    /// The summary at a point, which is mostly the last one that was evaluated.
    pub(super) fn summary(&mut self, x: &[f64]) -> Option<Summary> {
        if self.last.as_ref().is_none_or(|(last, _)| last != x) {
            self.evaluate(x)?;
        }
        self.last.take().map(|(_, summary)| summary)
    }
}

impl trust_region::Objective for Counted<'_, '_> {
    fn linearise(&mut self, x: &[f64]) -> Option<Linearisation> {
        self.evaluate(x).map(|evaluation| evaluation.at)
    }

    fn cost(&mut self, x: &[f64]) -> Option<f64> {
        let objective = Objective {
            has_derivatives: false,
            ..self.objective
        };
        let mut steps = 1;
        let evaluation = objective.evaluate(x, self.max_steps(), &mut steps);
        self.work.steps += steps;
        evaluation.ok().map(|evaluation| evaluation.at.cost)
    }

    fn observe(&mut self, step: &trust_region::Iteration) -> ControlFlow<Status> {
        self.iterations += 1;
        self.costs.push(step.cost);
        self.work
            .monitor
            .iteration(&Iteration::of_trust_region(self.iterations, step));
        if self.work.monitor.is_interrupted() {
            ControlFlow::Break(Status::Interrupted)
        } else if self.work.steps > self.work.max_steps || self.is_hopeless() {
            ControlFlow::Break(Status::IterationLimit)
        } else {
            ControlFlow::Continue(())
        }
    }
}
