//! From a caller's point to a first iterate, and back.

use std::ops::ControlFlow;

use super::policy::Policy;
use super::problem::{Problem, Start};
use super::state::State;
use super::{multipliers, standard_form, termination, trial};
use crate::outcome::{Point, Status};

/// Sets up the first iterate, unless the problem ends there.
pub(super) fn initialise(
    problem: &Problem,
    state: &mut State,
    policy: &mut dyn Policy,
    point: &Point,
    start: Start,
) -> ControlFlow<Status> {
    state.reset();
    state.is_warm = start == Start::Warm && point.barrier > 0.0;
    state.current.x.copy_from_slice(&point.x);
    if problem.nlp.has_empty_range() {
        trial::evaluate_current(problem, state);
        return ControlFlow::Break(Status::Infeasible);
    }
    push_inside_bounds(problem, state);
    if !trial::evaluate_current(problem, state) {
        return ControlFlow::Break(Status::Stalled);
    }
    state.history.first_objective = state.current.objective;
    standard_form::build(problem, state);
    state.resize_for_inequalities();
    policy.measure_scales(problem, state);
    termination::update_tolerance(problem, state, policy);
    if state.is_warm {
        start_warm(problem, state, policy, point);
    } else {
        start_cold(problem, state, policy);
    }
    trial::reset_filter(problem, state, policy);
    ControlFlow::Continue(())
}

/// Section 3.6. A warm start is only projected onto the bounds.
fn push_inside_bounds(problem: &Problem, state: &mut State) {
    let nlp = problem.nlp;
    let push = if state.is_warm {
        0.0
    } else {
        problem.settings.start.bound_push
    };
    for (index, x) in state.current.x.iter_mut().enumerate() {
        let lower = nlp.lower[index];
        let upper = nlp.upper[index];
        let margin = |bound: f64| {
            if !bound.is_finite() {
                return 0.0;
            }
            let size = match &nlp.scale {
                Some(sizes) => sizes[index],
                None => bound.abs().max(1.0),
            };
            push * size.min(upper - lower)
        };
        *x = x.max(lower + margin(lower)).min(upper - margin(upper));
    }
}

fn start_cold(problem: &Problem, state: &mut State, policy: &dyn Policy) {
    state.barrier = policy.first_barrier(state).max(state.tolerance);
    state.damping = policy.first_damping();
    state.is_adaptive = policy.adapts_barrier() && !state.duals.is_empty();
    for k in 0..state.constraints.inequalities.len() {
        let slack = cold_slack(problem, state, k);
        state.current.slacks[k] = slack;
        state.duals[k] = policy.first_dual(state, &state.constraints.inequalities[k], slack);
    }
    policy
        .residuals()
        .initialise_multipliers(problem.nlp, state);
    policy.estimate_multipliers(problem, state);
}

fn cold_slack(problem: &Problem, state: &State, k: usize) -> f64 {
    let inequality = &state.constraints.inequalities[k];
    if k < state.constraints.bound_count {
        return inequality.distance(&state.current.x).max(f64::MIN_POSITIVE);
    }
    let push = problem.settings.start.bound_push;
    let distance = inequality.distance(&state.current.values);
    if problem.nlp.scale.is_some() {
        // A guess with known sizes is a good one, and a large slack would spoil its feasibility.
        distance.max(push * push / inequality.scale)
    } else {
        // A slack as large as the violation keeps its bound from cutting the first steps short.
        let size = inequality.bound.abs().max(1.0 / inequality.scale);
        distance.abs().max(push * size)
    }
}

/// A multiplier from a point that may have fewer.
fn stored(multipliers: &[f64], index: usize) -> f64 {
    multipliers.get(index).copied().unwrap_or(0.0)
}

/// Takes up the multipliers of a nearby problem's answer.
fn start_warm(problem: &Problem, state: &mut State, policy: &dyn Policy, point: &Point) {
    state.barrier = point.barrier;
    for (k, inequality) in state.constraints.inequalities.iter().enumerate() {
        let multipliers =
            state
                .constraints
                .select(k, &point.bound_multipliers, &point.row_multipliers);
        let dual = -inequality.sign() * stored(multipliers, inequality.index());
        let slack = warm_slack(problem, state, k, dual);
        state.current.slacks[k] = slack;
        state.duals[k] = dual.max(state.barrier / slack);
    }
    for term in &problem.nlp.terms {
        for row in term.rows.clone() {
            state.multipliers[row] = stored(&point.row_multipliers, row);
        }
    }
    for equality in &state.constraints.equalities {
        state.multipliers[equality.row] = stored(&point.row_multipliers, equality.row);
    }
    policy
        .residuals()
        .initialise_multipliers(problem.nlp, state);
}

/// The distance to the bound; or where there is none, what puts this dual on the central path.
#[inline(always)]
fn warm_slack(problem: &Problem, state: &State, k: usize, dual: f64) -> f64 {
    let options = &problem.settings.start;
    let inequality = &state.constraints.inequalities[k];
    let central = state.barrier / dual.max(0.0);
    if k >= state.constraints.bound_count {
        let least = central.min(options.warm_slack / inequality.scale);
        return inequality.distance(&state.current.values).max(least);
    }
    let distance = inequality.distance(&state.current.x);
    if distance > 0.0 {
        distance
    } else {
        central.min(options.warm_bound_slack / inequality.scale)
    }
}

/// Copies the current iterate to the caller's point.
pub(super) fn store(state: &mut State, point: &mut Point) {
    multipliers::collect_duals(state);
    point.x.copy_from_slice(&state.current.x);
    point.row_multipliers.clone_from(&state.multipliers);
    point.barrier = state.barrier;
    point.bound_multipliers.clear();
    point.bound_multipliers.resize(point.x.len(), 0.0);
    multipliers::add_duals(
        state.constraints.bounds(),
        &state.duals,
        &mut point.bound_multipliers,
    );
}
