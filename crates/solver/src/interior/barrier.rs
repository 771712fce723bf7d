//! The choice of the barrier parameter, which goes together with that of the direction.

use super::adaptive::{self, Prediction};
use super::direction;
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
    } else if state.is_adaptive && adaptive::makes_progress(problem, state) {
        adaptive::update_with_direction(problem, state);
    } else {
        if std::mem::take(&mut state.is_adaptive) {
            state.direction.corrector.fill(0.0);
            set(
                problem,
                state,
                adaptive::fixed_barrier(problem, state, policy.first_barrier(state)),
            );
        }
        let before = state.barrier;
        decrease_monotonically(problem, state, policy);
        // A barrier problem that has been solved earns the freedom back.
        state.is_adaptive = policy.adapts_barrier() && state.barrier < before;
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

/// Mehrotra's choice near a known answer. It needs no test of progress, and a step that no bound
/// blocks goes straight to the least parameter.
fn predict_and_correct(problem: &Problem, state: &mut State) {
    let prediction = Prediction::new(problem, state);
    if prediction.length() >= problem.settings.barrier.unblocked_step {
        set(problem, state, state.tolerance);
    } else {
        set(problem, state, prediction.barrier(problem, state));
        prediction.correct(problem, state);
    }
}
