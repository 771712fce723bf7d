//! The choice of the barrier parameter, which goes together with that of the direction.

use super::direction;
use super::iterate::step_to_boundary;
use super::policy::Policy;
use super::problem::Problem;
use super::state::State;

/// Updates the barrier parameter, and leaves the direction for it. The KKT matrix is factored.
pub(super) fn update_with_direction(problem: &Problem, state: &mut State, policy: &dyn Policy) {
    if state.constraints.inequalities.is_empty() {
        state.barrier = state.tolerance;
        direction::compute(problem, state);
    } else if state.is_warm {
        predict_and_correct(problem, state);
    } else {
        decrease_monotonically(problem, state, policy);
    }
}

/// A new parameter makes a new barrier objective, with which the filter cannot be compared.
fn set(problem: &Problem, state: &mut State, barrier: f64) {
    let options = &problem.settings.barrier;
    let barrier = barrier.max(state.tolerance);
    if barrier < options.small_decrease * state.barrier
        || barrier > options.small_increase * state.barrier
    {
        state.barrier = barrier;
        state.filter.clear();
    }
}

/// The Fiacco-McCormick strategy: lower the parameter each time its problem is nearly solved.
fn decrease_monotonically(problem: &Problem, state: &mut State, policy: &dyn Policy) {
    if let Some(barrier) = policy.early_barrier(state) {
        set(problem, state, barrier);
    }
    direction::compute(problem, state);
    while state.barrier > state.tolerance && is_centred(problem, state, policy) {
        let before = state.barrier;
        set(problem, state, before * policy.barrier_reduction(state));
        if state.barrier == before {
            break;
        }
        direction::compute(problem, state);
    }
}

/// Whether the gain left in the barrier problem is less than the bias of its barriers.
fn is_centred(problem: &Problem, state: &State, policy: &dyn Policy) -> bool {
    let bias = state.barrier * state.constraints.inequalities.len() as f64;
    let most = problem.settings.barrier.max_complementarity * state.barrier;
    let mut pairs = state.current.slacks.iter().zip(&state.duals);
    state.direction.decrement <= bias.max(state.noise)
        && pairs.all(|(slack, dual)| slack * dual <= most)
        && policy.is_barrier_problem_solved(problem, state)
}

/// Mehrotra's predictor-corrector: see how far a step to the least parameter could go. Then aim at
/// the mean complementarity times the cube of the fraction of it that the step would leave, and
/// correct for the product of the changes in slack and dual.
fn predict_and_correct(problem: &Problem, state: &mut State) {
    state.direction.corrector.fill(0.0);
    direction::compute_for(problem, state, state.tolerance);
    let predictor = &mut state.direction;
    let primal_length = step_to_boundary(&state.current.slacks, &predictor.slacks, 0.0);
    let dual_length = step_to_boundary(&state.duals, &predictor.duals, 0.0);
    let length = primal_length.min(dual_length);
    if length >= problem.settings.barrier.unblocked_step {
        set(problem, state, state.tolerance);
        return;
    }
    let mut present = 0.0;
    let mut predicted = 0.0;
    for (k, (slack, dual)) in state.current.slacks.iter().zip(&state.duals).enumerate() {
        present += slack * dual;
        predicted += (slack + primal_length * predictor.slacks[k])
            * (dual + dual_length * predictor.duals[k]);
        predictor.corrector[k] = -predictor.slacks[k] * predictor.duals[k] * length;
    }
    let mean = present / state.duals.len() as f64;
    let centring = (predicted / present).min(1.0).powi(3);
    set(problem, state, centring * mean);
    direction::compute(problem, state);
}
