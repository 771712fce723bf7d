//! The algorithm for general nonlinear programs, which keeps close to Wächter and Biegler's.
//!
//! The objective may have any sign and any constant added, so its scale comes from its gradient and
//! from how much it is seen to vary. The algorithm takes exact Newton steps with inertia
//! correction, from least-squares multipliers, and watches for divergence. Where the problem is
//! locally convex, it chooses the barrier parameter afresh at each step.

use super::constraints::Inequality;
use super::kkt::{self, Metric};
use super::policy::Policy;
use super::problem::{Problem, Start};
use super::residuals::Residuals;
use super::state::{Hessian, Scales, State};
use super::{inertia, multipliers, noise};
use crate::settings::{GeneralOptions, StepLimits};

pub(super) struct General<'a> {
    options: &'a GeneralOptions,
    start: Start,
    /// The largest change of the objective so far, or its first variation.
    variation: f64,
}

impl<'a> General<'a> {
    pub(super) fn new(options: &'a GeneralOptions, start: Start) -> Self {
        Self {
            options,
            start,
            variation: 0.0,
        }
    }
}

/// The objective's gradient by the free unknowns, at the start of the KKT scratch.
fn compute_gradient(problem: &Problem, state: &mut State) {
    let slopes = &mut state.row_scratch;
    slopes.fill(0.0);
    multipliers::set_to_slopes(problem.nlp, &state.current.values, slopes);
    let gradient = &mut state.kkt_scratch[..problem.unknowns()];
    problem
        .functions()
        .transposed_product(&mut state.work, &state.current.x, slopes, gradient);
    state.constraints.zero_fixed(gradient);
}

impl Policy for General<'_> {
    fn limits(&self) -> &StepLimits {
        &self.options.limits
    }

    fn residuals(&self) -> Residuals {
        Residuals::Actual
    }

    fn measure_scales(&mut self, problem: &Problem, state: &mut State) {
        compute_gradient(problem, state);
        let mut steepest: f64 = 0.0;
        let mut variation = 0.0;
        for (index, (x, slope)) in state.current.x.iter().zip(&state.kkt_scratch).enumerate() {
            steepest = steepest.max(slope.abs() * problem.nlp.size(index));
            variation += slope.abs() * (1.0 + x.abs());
        }
        self.variation = if variation > 0.0 { variation } else { 1.0 };
        let scaling = &problem.settings.scaling;
        let objective = (steepest / scaling.max_gradient).clamp(1.0, scaling.max_scaling);
        state.scales = Scales {
            objective,
            filter_objective: objective,
            filter_violation: 1.0,
            typical_violation: 1.0,
        };
        self.estimate_noise(problem, state);
    }

    /// A value near zero may be an accident of an added constant, so the size is at least one.
    fn estimate_noise(&self, problem: &Problem, state: &mut State) {
        noise::estimate(problem, state, state.current.objective.abs().max(1.0));
    }

    /// How much the objective has been seen to vary, up to one or a small part of its size.
    fn tolerance_scale(&mut self, state: &State) -> f64 {
        let change = state.current.objective - state.history.first_objective;
        self.variation = self.variation.max(change.abs());
        let size = self.options.objective_fraction * state.current.objective.abs();
        let sharers = state.duals.len() as f64 / self.options.sharing_barriers;
        self.variation.min(size.max(1.0)) / sharers.max(1.0)
    }

    fn first_barrier(&self, state: &State) -> f64 {
        match self.start {
            Start::Cautious => self.options.cautious_barrier,
            Start::Cold | Start::Warm => self.options.first_barrier * state.scales.objective,
        }
    }

    /// One in scaled terms, or on the central path for a cautious start.
    fn first_dual(&self, state: &State, inequality: &Inequality, slack: f64) -> f64 {
        match self.start {
            Start::Cautious => state.barrier / slack,
            Start::Cold | Start::Warm => state.scales.objective * inequality.scale,
        }
    }

    /// The multipliers that best cancel the gradient of the Lagrangian. A linear objective has no
    /// curvature without them. But where the equalities leave no freedom, they alone set the step.
    fn estimate_multipliers(&self, problem: &Problem, state: &mut State) {
        let equalities = state.constraints.equalities.len();
        if equalities == 0 || equalities + state.constraints.fixed.len() == problem.unknowns() {
            return;
        }
        kkt::assemble_projection(problem, state);
        if !inertia::factor(problem, state, 1.0) {
            return;
        }
        multipliers::collect_duals(state);
        let (gradient, kept) = state.kkt_scratch.split_at_mut(problem.unknowns());
        let x = &state.current.x;
        problem
            .functions()
            .transposed_product(&mut state.work, x, &state.multipliers, gradient);
        multipliers::add_duals(state.constraints.bounds(), &state.duals, gradient);
        kept.fill(0.0);
        state.kkt.matrix.solve(&mut state.kkt_scratch);
        let changes = &state.kkt_scratch[problem.unknowns()..];
        let most = self.options.max_first_multiplier * state.scales.objective;
        if changes.iter().all(|change| change.abs() <= most) {
            multipliers::add_to_equalities(
                &state.constraints,
                changes,
                -1.0,
                &mut state.multipliers,
            );
        }
    }

    fn has_diverged(&self, state: &State) -> bool {
        let far = self.options.divergence;
        let first = state.history.first_objective;
        let objective = state.current.objective;
        let has_fallen = objective < first - 1.0;
        has_fallen
            && (objective < -far * first.abs().max(1.0)
                || state.current.x.iter().any(|x| x.abs() > far))
    }

    fn metric(&self, _: &State) -> Metric {
        Metric::TypicalSizes
    }

    /// Second derivatives that are not numbers defeat any correction, and are then left out.
    fn factor(&self, problem: &Problem, state: &mut State) -> bool {
        for hessian in [Hessian::Exact, Hessian::GaussNewton] {
            kkt::assemble(problem, state, hessian, self.metric(state));
            if inertia::factor_or_correct(problem, state, self.limits().first_regularisation) {
                return true;
            }
        }
        false
    }

    fn adapts_barrier(&self) -> bool {
        self.start == Start::Cold
    }

    fn is_barrier_problem_solved(&self, problem: &Problem, state: &State) -> bool {
        let error = self.options.centred_error * state.barrier;
        let at_optimum = problem.settings.termination.withheld_gain_factor * state.tolerance;
        let is_near_feasible =
            state.largest_violation() <= error / state.scales.objective || state.is_feasible();
        is_near_feasible && inertia::withholds_at_most(problem, state, error + at_optimum)
    }

    /// The smaller of `κ_μ μ` and `μ^θ_μ`, with `θ_μ = 1.5`.
    fn barrier_reduction(&self, state: &State) -> f64 {
        let superlinear = self.relative_barrier(state).sqrt();
        superlinear.clamp(
            self.options.min_barrier_reduction,
            self.options.barrier_reduction,
        )
    }

    fn relative_barrier(&self, state: &State) -> f64 {
        state.barrier / state.scales.objective
    }
}
