//! The algorithm for least squares, and for other sums of deviances.
//!
//! Such an objective is never negative and has a natural zero, so its own value is its scale. It
//! also has a Gauss-Newton model, which is convex. The algorithm lifts the residuals, takes
//! Gauss-Newton steps until it is near the optimum and Newton steps from there, and answers a poor
//! step with Levenberg-Marquardt damping.

use super::constraints::Inequality;
use super::kkt::{self, Metric};
use super::policy::{AcceptedStep, Policy};
use super::problem::{Problem, Start};
use super::residuals::Residuals;
use super::state::{Hessian, Scales, State};
use super::{direction, inertia, multipliers, noise, screening};
use crate::loss::Loss;
use crate::nlp::Nlp;
use crate::settings::{LeastSquaresOptions, StepLimits};

pub(super) struct LeastSquares<'a> {
    options: &'a LeastSquaresOptions,
    residuals: Residuals,
    /// The relative change of the barrier objective in the last step.
    last_gain: f64,
}

impl<'a> LeastSquares<'a> {
    /// Whether the objective is one that this algorithm serves.
    pub(super) fn suits(nlp: &Nlp) -> bool {
        !nlp.terms.is_empty() && nlp.terms.iter().all(|term| term.loss != Loss::Linear)
    }

    pub(super) fn new(options: &'a LeastSquaresOptions, start: Start) -> Self {
        let residuals = match start {
            Start::Cold | Start::Warm => Residuals::Lifted,
            Start::Cautious => Residuals::Actual,
        };
        Self {
            options,
            residuals,
            last_gain: 1.0,
        }
    }

    /// The most that the barrier parameter should be beside the present objective.
    fn max_barrier(&self, state: &State) -> f64 {
        let count = state
            .constraints
            .inequalities
            .len()
            .max(self.options.min_barrier_count);
        self.options.barrier_fraction * state.current.objective / count as f64
    }

    /// Whether the last step was a small, full Newton step at the final barrier parameter.
    fn is_settled(&self, problem: &Problem, state: &State) -> bool {
        let history = &state.history;
        history.iterations > 0
            && history.last_step_length == 1.0
            && state.kkt.is_unmodified()
            && state.barrier <= problem.settings.termination.barrier_factor * state.tolerance
            && history.last_decrement < self.options.reuse_decrement * state.current.objective
    }

    /// Whether every barrier that matters curves about as it did when the factor was made.
    fn are_barriers_unchanged(&self, state: &State) -> bool {
        let negligible = self.options.reuse_negligible_weight * state.scales.objective;
        let mut inequalities = state.constraints.inequalities.iter().enumerate();
        inequalities.all(|(k, inequality)| {
            let now = state.duals[k] / state.current.slacks[k];
            let then = state.kkt.barrier_weights[k];
            let allowed = self.options.reuse_weight_change * then.min(now);
            (now - then).abs() <= allowed + negligible * inequality.scale.powi(2)
        })
    }
}

/// The mean curvature of the losses, for changes of these magnitudes in their rows.
fn mean_curvature(nlp: &Nlp, values: &[f64], magnitudes: &[f64]) -> f64 {
    let total = nlp.sum_by_shape(
        values,
        #[inline(always)]
        move |row, shape| shape.safe_curvature * magnitudes[row].powi(2),
    );
    let count: usize = nlp.terms.iter().map(|term| term.rows.len()).sum();
    if total.is_normal() {
        total / count as f64
    } else {
        1.0
    }
}

impl Policy for LeastSquares<'_> {
    fn limits(&self) -> &StepLimits {
        &self.options.limits
    }

    fn residuals(&self) -> Residuals {
        self.residuals
    }

    /// The violation is measured in the units of a weighted residual, since lifting adds those to
    /// it.
    fn measure_scales(&mut self, problem: &Problem, state: &mut State) {
        let curvature = mean_curvature(problem.nlp, &state.current.values, &state.row_scratch);
        let objective = state.current.objective.abs();
        state.scales = Scales {
            objective: curvature,
            filter_objective: 1.0,
            filter_violation: curvature.sqrt(),
            typical_violation: objective.sqrt().max(1.0),
        };
        // Near a known answer the unknowns have about their typical sizes, which saves a pass.
        if state.is_warm && problem.nlp.scale.is_some() {
            noise::estimate_from_magnitudes(problem, state, objective);
        } else {
            self.estimate_noise(problem, state);
        }
    }

    fn estimate_noise(&self, problem: &Problem, state: &mut State) {
        noise::estimate(problem, state, state.current.objective.abs());
    }

    fn is_noise_due(&self, state: &State) -> bool {
        state
            .history
            .iterations
            .is_multiple_of(self.options.noise_interval)
    }

    fn tolerance_scale(&mut self, state: &State) -> f64 {
        state.current.objective.abs()
    }

    fn first_barrier(&self, state: &State) -> f64 {
        self.max_barrier(state)
    }

    fn first_dual(&self, state: &State, _: &Inequality, slack: f64) -> f64 {
        state.barrier / slack
    }

    fn first_damping(&self) -> f64 {
        match self.residuals {
            Residuals::Lifted => 0.0,
            Residuals::Actual => self.options.cautious_damping,
        }
    }

    /// Close to an optimum the matrix hardly changes, so the last factor gives a good step at a
    /// third of the price.
    fn reuse_factor(&self, problem: &Problem, state: &mut State) -> bool {
        if !self.is_settled(problem, state) || !self.are_barriers_unchanged(state) {
            return false;
        }
        state.kkt.is_stale = true;
        state.direction.corrector.fill(0.0);
        multipliers::collect_duals(state);
        direction::compute(problem, state);
        let wanted = self.options.reuse_contraction * state.history.last_decrement;
        state.direction.decrement < wanted && !screening::readmit(problem, state)
    }

    /// Marquardt's metric, unless the weights of constraints would swamp the diagonal.
    fn metric(&self, state: &State) -> Metric {
        let constraints = &state.constraints;
        if constraints.equalities.is_empty() && constraints.row_inequalities().is_empty() {
            Metric::Marquardt {
                memory: self.options.metric_memory,
                floor: self.options.metric_floor,
            }
        } else {
            Metric::TypicalSizes
        }
    }

    /// An exact Hessian that is indefinite is not corrected: Gauss-Newton is the better model then.
    fn factor(&self, problem: &Problem, state: &mut State) -> bool {
        let metric = self.metric(state);
        if state.is_warm || self.last_gain < self.options.exact_hessian_gain {
            kkt::assemble(problem, state, Hessian::Exact, metric);
            if inertia::factor(problem, state, state.damping) {
                return true;
            }
        }
        kkt::assemble(problem, state, Hessian::GaussNewton, metric);
        inertia::factor_or_correct(problem, state, self.limits().first_regularisation)
    }

    fn early_barrier(&self, state: &State) -> Option<f64> {
        let barrier = self.max_barrier(state);
        if barrier < self.options.barrier_lag * state.barrier {
            Some(barrier)
        } else {
            None
        }
    }

    fn barrier_reduction(&self, _: &State) -> f64 {
        self.options.barrier_reduction
    }

    fn relative_barrier(&self, state: &State) -> f64 {
        state.barrier / (self.options.barrier_fraction * state.current.objective)
    }

    /// Where inequalities contradict the other constraints, the multipliers grow without end, while
    /// the filter goes on accepting steps that lead nowhere.
    fn is_jammed(&self, state: &State) -> bool {
        let history = &state.history;
        let decrement = state.direction.decrement.min(history.last_decrement);
        let plausible = history.first_objective + state.scales.objective;
        !state.constraints.row_inequalities().is_empty()
            && (history.iterations + 1).is_multiple_of(self.options.jam_interval)
            && decrement > self.options.jam_decrement * plausible
            && !state.is_feasible()
    }

    fn is_monotone(&self, state: &State) -> bool {
        self.residuals == Residuals::Actual && state.constraints.equalities.is_empty()
    }

    /// Levenberg and Marquardt's remedy for a model that holds only nearby.
    fn next_damping(&mut self, state: &State, step: &AcceptedStep, relaxed: f64) -> f64 {
        let options = self.options;
        let before = step.from.objective;
        self.last_gain = (before - step.to.objective).abs() / before.abs();
        if step.backtracking < options.short_step {
            let raised =
                options.damping_growth * state.kkt.regularisation / step.backtracking.sqrt();
            return raised.max(options.first_damping);
        }
        relaxed
    }

    /// Stops lifting, and returns to Gauss-Newton steps.
    fn fall_back(&mut self, state: &mut State) -> bool {
        if self.residuals == Residuals::Actual {
            return false;
        }
        self.residuals = Residuals::Actual;
        self.last_gain = 1.0;
        state.current.reset_lifted();
        true
    }
}
