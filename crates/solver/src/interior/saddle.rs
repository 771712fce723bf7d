//! Telling a saddle point from a minimum, and leaving it along a direction of negative curvature.

use super::iterate::{Primal, step_to_boundary};
use super::policy::Policy;
use super::problem::Problem;
use super::state::{Hessian, State};
use super::{direction, inertia, kkt, trial};

/// At a stationary point that curves downward somewhere, steps that way. Says whether it moved;
/// if not, it leaves a Newton direction in place.
pub(super) fn escape(problem: &Problem, state: &mut State, policy: &dyn Policy) -> bool {
    if state.kkt.is_unmodified() {
        return false;
    }
    state.damping = 0.0;
    state.kkt.last_correction = 0.0;
    kkt::assemble(problem, state, Hessian::Exact, policy.metric(state));
    if has_negative_curvature(problem, state, policy) {
        find_lowest_eigenvector(problem, state);
        if descend(problem, state, policy) {
            return true;
        }
        reverse_direction(state);
        if descend(problem, state, policy) {
            return true;
        }
    }
    policy.factor(problem, state);
    direction::compute(problem, state);
    false
}

/// If it has, leaves a factor whose regularisation is within twice the least that works, so that
/// inverse iteration converges fast.
fn has_negative_curvature(problem: &Problem, state: &mut State, policy: &dyn Policy) -> bool {
    if inertia::factor(problem, state, 0.0) {
        return false;
    }
    if !inertia::correct(problem, state, policy.limits().first_regularisation) {
        return false;
    }
    let negligible = problem.settings.saddle.negligible_curvature;
    let mut regularisation = state.kkt.regularisation;
    while regularisation > negligible && inertia::factor(problem, state, 0.5 * regularisation) {
        regularisation *= 0.5;
    }
    regularisation > negligible && inertia::factor(problem, state, regularisation)
}

/// Makes the direction that of least curvature, scaled to the size of the unknowns.
fn find_lowest_eigenvector(problem: &Problem, state: &mut State) {
    let unknowns = problem.unknowns();
    let x = &state.current.x;
    let vector = &mut state.direction.solution;
    for (index, metric) in state.kkt.metric.iter().enumerate() {
        // Any start will do that shares no symmetry with the problem.
        vector[index] = ((index as f64 + 1.0).powi(2).sin() + 0.1) / metric.sqrt();
    }
    for _ in 0..problem.settings.saddle.inverse_iterations {
        vector[unknowns..].fill(0.0);
        for (entry, metric) in vector.iter_mut().zip(&state.kkt.metric) {
            *entry *= metric;
        }
        state.constraints.zero_fixed(vector);
        state.kkt.matrix.solve(vector);
        let relative =
            |index: usize| vector[index].abs() / (problem.nlp.size(index) + x[index].abs());
        let norm = (0..unknowns).map(relative).fold(0.0, f64::max);
        for entry in vector.iter_mut() {
            *entry /= norm;
        }
    }
    problem.functions().product(
        &mut state.work,
        x,
        &vector[..unknowns],
        &mut state.direction.values,
    );
    let direction = &mut state.direction;
    for (k, inequality) in state.constraints.inequalities.iter().enumerate() {
        let changes = state
            .constraints
            .select(k, &direction.solution, &direction.values);
        direction.slacks[k] = inequality.change(changes);
    }
}

fn reverse_direction(state: &mut State) {
    let direction = &mut state.direction;
    for vector in [
        &mut direction.solution,
        &mut direction.values,
        &mut direction.slacks,
    ] {
        for entry in vector {
            *entry = -*entry;
        }
    }
}

/// Backtracks along the direction until the Lagrangian falls, and says whether it did.
fn descend(problem: &Problem, state: &mut State, policy: &dyn Policy) -> bool {
    let options = &problem.settings.saddle;
    let origin = trial::measure(problem, state, policy, &state.current);
    let max_violation = origin.violation + state.filter.small_violation;
    let wanted = state.current.objective - options.gain_factor * state.tolerance;
    let margin = problem.settings.line_search.max_boundary_margin;
    let mut length = step_to_boundary(&state.current.slacks, &state.direction.slacks, margin);
    for _ in 0..options.trials {
        let pair = trial::step(problem, state, policy, length);
        if pair.violation <= max_violation && lagrangian(problem, state, &state.trial) < wanted {
            std::mem::swap(&mut state.current, &mut state.trial);
            state.current.reset_lifted();
            state.history.last_step_length = length;
            state.filter.clear();
            return true;
        }
        length *= 0.25;
    }
    false
}

/// The objective, plus the constraints' change from the current point at their multipliers. It
/// falls along a tangent as the objective would along the feasible path.
fn lagrangian(problem: &Problem, state: &State, point: &Primal) -> f64 {
    let mut change = 0.0;
    for row in problem.nlp.constrained_rows() {
        change += state.multipliers[row] * (point.values[row] - state.current.values[row]);
    }
    point.objective + change
}
