//! What to do when no step is acceptable.

use std::ops::ControlFlow;

use super::policy::Policy;
use super::problem::Problem;
use super::restoration::{Restoration, Subsolver};
use super::state::State;
use super::{line_search, termination};
use crate::outcome::{Observer, Status};

/// Applies the mildest remedy that is left: dropping a shortcut, damping, or restoration.
pub(super) fn recover(
    problem: &Problem,
    state: &mut State,
    policy: &mut dyn Policy,
    subsolver: Subsolver,
    observer: Observer<'_>,
) -> ControlFlow<Status> {
    policy.estimate_noise(problem, state);
    termination::update_tolerance(problem, state, policy);
    state.history.last_step_length = 0.0;
    if drop_shortcut(state, policy) {
        return ControlFlow::Continue(());
    }
    if termination::is_acceptable(problem, state, policy) {
        state.history.has_stagnated = true;
        line_search::settle_multipliers(problem, state, policy);
        return ControlFlow::Break(Status::Converged);
    }
    if raise_damping(problem, state, policy) {
        return ControlFlow::Continue(());
    }
    state.history.restorations += 1;
    if state.is_feasible()
        || state.history.restorations > problem.settings.recovery.max_restorations
    {
        return ControlFlow::Break(Status::Stalled);
    }
    Restoration::new(problem, state, subsolver).run(problem, state, policy, observer)
}

/// Gives up an old factor, else the free choice of the barrier parameter, else whatever the policy
/// can give up.
fn drop_shortcut(state: &mut State, policy: &mut dyn Policy) -> bool {
    if state.kkt.is_stale {
        // A factor is reused only after a full step, so the next iteration makes a new one.
        return true;
    }
    if state.is_warm || state.is_adaptive {
        state.is_warm = false;
        state.is_adaptive = false;
        state.direction.corrector.fill(0.0);
    } else if !policy.fall_back(state) {
        return false;
    }
    state.filter.clear();
    true
}

fn raise_damping(problem: &Problem, state: &mut State, policy: &dyn Policy) -> bool {
    let options = &problem.settings.recovery;
    let most = if state.is_feasible() {
        options.max_damping
    } else {
        policy.limits().max_infeasible_damping
    };
    if state.damping >= most {
        return false;
    }
    state.damping = (options.damping_growth * state.kkt.regularisation).max(options.first_damping);
    state.filter.clear();
    true
}
