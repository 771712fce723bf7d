//! Feasibility restoration: minimising the squared violation alone, as a least-squares problem.
//!
//! That is a solve of its own, with storage of its own, and so the one place that allocates.

use std::ops::ControlFlow;

use super::policy::Policy;
use super::problem::Problem;
use super::state::State;
use super::{multipliers, trial};
use crate::loss::Loss;
use crate::nlp::{Nlp, Term};
use crate::outcome::{Observer, Outcome, Point, Progress, Status};
use crate::settings::Settings;

/// Solves a subproblem, from a cautious start.
pub(super) type Subsolver = fn(&Problem, &mut Point, Observer<'_>) -> Outcome;

/// The problem of least violation, and a point on the way to its optimum.
pub(super) struct Restoration {
    nlp: Nlp,
    point: Point,
    /// Its objective at the point from which it starts.
    first_violation: f64,
    subsolver: Subsolver,
}

impl Restoration {
    /// Starts from the current point.
    pub(super) fn new(problem: &Problem, state: &State, subsolver: Subsolver) -> Self {
        let nlp = least_violation(problem.nlp, state);
        Self {
            first_violation: nlp.objective(&state.current.values),
            point: Point::new(state.current.x.clone()),
            nlp,
            subsolver,
        }
    }

    /// Whether the least violation near here is far from zero.
    pub(super) fn proves_infeasible(mut self, problem: &Problem) -> bool {
        let options = &problem.settings.recovery;
        let least = self.solve(problem, options.probe_iterations, &mut |_| {
            ControlFlow::Continue(())
        });
        let target = options.restoration_target * self.first_violation;
        least.converged() && least.objective > target.max(options.restoration_tolerance)
    }

    /// Moves the iterate to a point of much less violation, or ends the solve.
    pub(super) fn run(
        mut self,
        problem: &Problem,
        state: &mut State,
        policy: &dyn Policy,
        observer: Observer<'_>,
    ) -> ControlFlow<Status> {
        let origin = trial::measure(problem, state, policy, &state.current);
        state.filter.insert(origin);
        let outcome = self.solve_to_target(problem, state, observer)?;
        if outcome.objective < self.first_violation {
            state.current.x.copy_from_slice(&self.point.x);
        }
        if !trial::evaluate_current(problem, state) {
            return ControlFlow::Break(Status::Stalled);
        }
        policy.estimate_noise(problem, state);
        let failure = problem.settings.recovery.restoration_failure * self.first_violation;
        if !state.is_feasible() {
            // A restoration stops at its target, so one that has converged, or that finds no
            // step downhill however it is damped, is at a local minimum above it.
            if outcome.converged() || outcome.status == Status::Stalled {
                return ControlFlow::Break(Status::Infeasible);
            }
            if outcome.objective > failure {
                return ControlFlow::Break(Status::Stalled);
            }
        }
        restart(problem, state, policy);
        ControlFlow::Continue(())
    }

    /// Iterates until the violation has fallen enough. The steps count as those of the main solve.
    fn solve_to_target(
        &mut self,
        problem: &Problem,
        state: &mut State,
        observer: Observer<'_>,
    ) -> ControlFlow<Status, Outcome> {
        let options = &problem.settings.recovery;
        let done = state.history.iterations;
        let target = self.first_violation * options.restoration_target;
        let mut is_interrupted = false;
        let mut watch = |progress: &Progress<'_>| {
            let relabelled = Progress {
                iteration: done + progress.iteration,
                restoring: true,
                ..*progress
            };
            is_interrupted = observer(&relabelled).is_break();
            if is_interrupted || progress.objective <= target {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let remaining = problem.settings.max_iterations - done;
        let outcome = self.solve(
            problem,
            remaining.min(options.restoration_iterations),
            &mut watch,
        );
        state.history.iterations += outcome.iterations;
        if is_interrupted {
            return ControlFlow::Break(Status::Interrupted);
        }
        ControlFlow::Continue(outcome)
    }

    fn solve(
        &mut self,
        problem: &Problem,
        max_iterations: usize,
        observer: Observer<'_>,
    ) -> Outcome {
        let settings = Settings {
            tolerance: problem.settings.recovery.restoration_tolerance,
            max_iterations,
            ..*problem.settings
        };
        let subproblem = Problem {
            nlp: &self.nlp,
            structure: problem.structure,
            settings: &settings,
        };
        (self.subsolver)(&subproblem, &mut self.point, observer)
    }
}

/// The sum of the squared, scaled violations, within the bounds of the unknowns.
fn least_violation(nlp: &Nlp, state: &State) -> Nlp {
    let mut scales = vec![0.0; state.current.values.len()];
    for inequality in state.constraints.row_inequalities() {
        scales[inequality.index()] = inequality.scale;
    }
    for equality in &state.constraints.equalities {
        scales[equality.row] = equality.scale;
    }
    let mut terms = Vec::with_capacity(nlp.constraints.len());
    for constraint in &nlp.constraints {
        let loss = Loss::Outside {
            lower: constraint.lower,
            upper: constraint.upper,
        };
        let mut term = Term::new(constraint.rows.clone(), loss, 1.0);
        term.factors = scales[constraint.rows.clone()].to_vec();
        terms.push(term);
    }
    let sizes = match &nlp.scale {
        Some(sizes) => sizes.clone(),
        None => state.current.x.iter().map(|x| x.abs().max(1.0)).collect(),
    };
    Nlp {
        lower: nlp.lower.clone(),
        upper: nlp.upper.clone(),
        scale: Some(sizes),
        terms,
        constraints: Vec::new(),
    }
}

/// Gives a restored point fresh slacks and multipliers.
fn restart(problem: &Problem, state: &mut State, policy: &dyn Policy) {
    let options = &problem.settings.recovery;
    let least_slack = (state.barrier / state.scales.objective).min(options.max_restart_slack);
    for (k, inequality) in state.constraints.inequalities.iter().enumerate() {
        let slack = if k < state.constraints.bound_count {
            inequality.distance(&state.current.x).max(f64::MIN_POSITIVE)
        } else {
            let distance = inequality.distance(&state.current.values);
            distance.abs().max(least_slack / inequality.scale)
        };
        state.current.slacks[k] = slack;
        state.duals[k] = state.barrier / slack;
    }
    state.damping = 0.0;
    state.kkt.last_correction = 0.0;
    multipliers::clear_equalities(state);
    policy.estimate_multipliers(problem, state);
    let restored = trial::measure(problem, state, policy, &state.current);
    if !state.filter.admits(restored) {
        trial::reset_filter(problem, state, policy);
    }
}
