//! Noticing that steps no longer change anything.

use super::policy::Policy;
use super::problem::Problem;
use super::state::{Landmark, State};
use super::termination::{is_acceptable, is_within};

/// A decrement that keeps this fraction of its last value has stopped converging.
const LEVEL: f64 = 0.9;
/// One that has grown by this factor is on its way out of a point of infinite slope.
const GROWTH: f64 = 10.0;

/// Where a solve has come to rest.
pub(super) enum Rest {
    /// At a point that is optimal up to the error of the linear algebra.
    Acceptable,
    /// At another feasible point.
    Feasible,
    Infeasible,
}

/// Says so soon if the point has settled, and late if regularisation may only be holding it back.
pub(super) fn detect(problem: &Problem, state: &mut State, policy: &dyn Policy) -> Option<Rest> {
    let [soon, late] = policy.limits().stagnant_steps?;
    let steps = count_stagnant_steps(problem, state);
    if steps < soon {
        return None;
    }
    let (decrement, before) = (state.direction.decrement, state.history.last_decrement);
    let is_feasible = state.is_feasible();
    let has_settled = if is_feasible {
        state.kkt.is_unmodified() && decrement >= LEVEL * before
    } else {
        is_within(problem, state, state.tolerance)
    };
    let is_falling = decrement <= before;
    if (has_settled || steps >= late) && is_falling && is_acceptable(problem, state, policy) {
        Some(Rest::Acceptable)
    } else if steps < late {
        None
    } else if is_feasible {
        is_falling.then_some(Rest::Feasible)
    } else {
        state.history.landmark.iteration = state.history.iterations;
        Some(Rest::Infeasible)
    }
}

/// The steps since the objective changed noticeably, the violation changed by a factor of two, or
/// the decrement grew much.
fn count_stagnant_steps(problem: &Problem, state: &mut State) -> usize {
    let now = Landmark {
        iteration: state.history.iterations,
        objective: state.current.objective,
        decrement: state.direction.decrement,
        violation: if state.is_feasible() {
            0.0
        } else {
            state.largest_violation()
        },
    };
    let then = &mut state.history.landmark;
    let noticeable = problem.settings.termination.acceptable_factor * state.tolerance;
    let is_still = (now.objective - then.objective).abs() <= noticeable
        && now.decrement <= GROWTH * then.decrement
        && (0.5 * then.violation..=2.0 * then.violation).contains(&now.violation);
    if !is_still {
        *then = now;
    }
    now.iteration - then.iteration
}
