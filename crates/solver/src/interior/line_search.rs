//! The backtracking filter line search.

use super::acceptance::Acceptor;
use super::correction::Corrector;
use super::iterate::step_to_boundary;
use super::policy::{AcceptedStep, Policy};
use super::problem::Problem;
use super::state::State;
use super::{multipliers, trial};

/// Takes the longest acceptable step along the direction, and says whether there was one.
pub(super) fn search(problem: &Problem, state: &mut State, policy: &mut dyn Policy) -> bool {
    let acceptor = Acceptor::new(problem, state, policy);
    if !acceptor.slope.is_finite() {
        return false;
    }
    let longest = max_step_length(problem, state, policy);
    let shortest = acceptor
        .min_step_length()
        .max(policy.limits().min_step_length)
        .min(longest);
    let mut length = longest;
    while length >= shortest {
        let mut pair = trial::step(problem, state, policy, length);
        let corrector = Corrector {
            problem,
            policy,
            acceptor: &acceptor,
            length,
        };
        if policy.is_monotone(state) {
            pair = corrector.reduce_objective(state, pair);
        } else if length == longest {
            pair = corrector.reduce_violation(state, pair);
        }
        if acceptor.accepts(state, length, pair) {
            acceptor.augment_filter(state, length);
            move_to_trial(problem, state, policy, length);
            let step = AcceptedStep {
                from: acceptor.origin,
                to: pair,
                backtracking: length / longest,
            };
            update_damping(problem, state, policy, &step);
            return true;
        }
        length *= 0.5;
    }
    false
}

/// At an optimum, takes the last tiny step if it does no harm. That squares the error for the price
/// of one evaluation.
pub(super) fn take_final_step(problem: &Problem, state: &mut State, policy: &dyn Policy) {
    let length = max_step_length(problem, state, policy);
    let pair = trial::step(problem, state, policy, length);
    let rise = state.trial.objective - state.current.objective;
    let is_harmless = pair.objective.is_finite()
        && rise <= 2.0 * state.direction.decrement + state.noise
        && state.constraints.are_satisfied(&state.trial.values, 1.0);
    if is_harmless {
        move_to_trial(problem, state, policy, length);
    } else {
        settle_multipliers(problem, state, policy);
    }
}

/// At an optimum that takes no step, lets the multipliers take theirs. New weights can change them
/// all and leave the optimum where it was, and the curvature there depends on them.
pub(super) fn settle_multipliers(problem: &Problem, state: &mut State, policy: &dyn Policy) {
    trial::step(problem, state, policy, 0.0);
    advance_multipliers(problem, state, policy, 1.0);
}

/// `1 - τ` in the fraction-to-the-boundary rule.
fn boundary_margin(problem: &Problem, state: &State, policy: &dyn Policy) -> f64 {
    let options = &problem.settings.line_search;
    policy
        .relative_barrier(state)
        .min(options.max_boundary_margin)
}

fn max_step_length(problem: &Problem, state: &State, policy: &dyn Policy) -> f64 {
    let margin = boundary_margin(problem, state, policy);
    step_to_boundary(&state.current.slacks, &state.direction.slacks, margin)
}

fn move_to_trial(problem: &Problem, state: &mut State, policy: &dyn Policy, length: f64) {
    advance_multipliers(problem, state, policy, length);
    std::mem::swap(&mut state.current, &mut state.trial);
    state.history.last_step_length = length;
}

/// The multipliers of the rows move by `length`, and the duals as far as they can stay positive.
fn advance_multipliers(problem: &Problem, state: &mut State, policy: &dyn Policy, length: f64) {
    let margin = boundary_margin(problem, state, policy);
    let dual_length = step_to_boundary(&state.duals, &state.direction.duals, margin);
    policy
        .residuals()
        .advance_multipliers(problem.nlp, state, length);
    let changes = &state.direction.solution[problem.unknowns()..];
    multipliers::add_to_equalities(&state.constraints, changes, length, &mut state.multipliers);
    multipliers::advance_duals(problem, state, dual_length);
}

/// Damping decays after each step that needed no backtracking, unless the policy knows better.
fn update_damping(
    problem: &Problem,
    state: &mut State,
    policy: &mut dyn Policy,
    step: &AcceptedStep,
) {
    let options = &problem.settings.line_search;
    let relaxed = if step.backtracking < 1.0 {
        state.damping
    } else if state.damping > options.min_damping {
        options.damping_decay * state.damping
    } else {
        0.0
    };
    state.damping = policy.next_damping(state, step, relaxed);
}
