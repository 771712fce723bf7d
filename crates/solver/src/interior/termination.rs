//! When to stop. Optimality is judged in the objective's own terms, by the Newton decrement, so
//! that no scaling of the unknowns can fake it.

use std::ops::ControlFlow;

use super::inertia;
use super::policy::Policy;
use super::problem::Problem;
use super::state::State;
use crate::outcome::Status;

/// Brings the tolerances up to date, and ends a solve that has run too long or too far.
pub(super) fn check_limits(
    problem: &Problem,
    state: &mut State,
    policy: &mut dyn Policy,
) -> ControlFlow<Status> {
    if state.history.iterations >= problem.settings.max_iterations {
        return ControlFlow::Break(Status::IterationLimit);
    }
    if state.history.iterations > 0 && policy.is_noise_due(state) {
        policy.estimate_noise(problem, state);
    }
    update_tolerance(problem, state, policy);
    if policy.has_diverged(state) && state.is_feasible() {
        return ControlFlow::Break(Status::Unbounded);
    }
    ControlFlow::Continue(())
}

/// The gain that may be left is a fraction of the objective's scale, but no less than its noise.
pub(super) fn update_tolerance(problem: &Problem, state: &mut State, policy: &mut dyn Policy) {
    let requested = problem.settings.tolerance * policy.tolerance_scale(state);
    state.tolerance = requested.max(state.noise);
}

/// Whether the current point meets the first-order conditions.
pub(super) fn is_stationary(problem: &Problem, state: &State) -> bool {
    // Near a point of infinite slope the decrement is tiny too, but it grows from step to step.
    let is_falling =
        state.history.iterations > 0 && state.direction.decrement <= state.history.last_decrement;
    (state.is_warm || is_falling)
        && is_within(problem, state, state.tolerance)
        && state.is_feasible()
}

/// Whether a point from which no step can be found is optimal up to the error of the linear
/// algebra.
pub(super) fn is_acceptable(problem: &Problem, state: &State, policy: &dyn Policy) -> bool {
    let easing = policy.limits().acceptable_violation;
    let tolerance = problem.settings.termination.acceptable_factor * state.tolerance;
    state.history.iterations > 0
        && state.direction.decrement.is_finite()
        && is_within(problem, state, tolerance)
        && state
            .constraints
            .are_satisfied(&state.current.values, easing)
}

/// Whether the gain that is left is within `tolerance`, be the point feasible or not.
pub(super) fn is_within(problem: &Problem, state: &State, tolerance: f64) -> bool {
    let options = &problem.settings.termination;
    let count = state.constraints.inequalities.len();
    state.direction.decrement <= tolerance * (1.0 + count as f64).sqrt()
        && (count == 0 || state.barrier <= options.barrier_factor * tolerance)
        && is_complementary(state, options.complementarity_factor * tolerance)
        && inertia::withholds_at_most(problem, state, options.withheld_gain_factor * tolerance)
}

/// The duals after the step certify the bounds only if they stay positive and complementary.
fn is_complementary(state: &State, allowed: f64) -> bool {
    (0..state.duals.len()).all(|k| {
        let product = (state.duals[k] + state.direction.duals[k]) * state.current.slacks[k];
        (0.0..=allowed).contains(&product)
    })
}
