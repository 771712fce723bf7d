//! The multipliers of the rows, and the duals of the inequalities.

use super::constraints::{Constraints, Inequality, RowKind};
use super::problem::Problem;
use super::state::State;
use crate::nlp::Nlp;

/// Sets the multiplier of each row with a loss to the loss's slope at `values`.
pub(super) fn set_to_slopes(nlp: &Nlp, values: &[f64], multipliers: &mut [f64]) {
    nlp.update_by_shape(
        values,
        multipliers,
        #[inline(always)]
        |_, shape, multiplier| *multiplier = shape.slope,
    );
}

/// Adds the dual of each inequality to the multiplier of the row or unknown that it bounds.
pub(super) fn add_duals(inequalities: &[Inequality], duals: &[f64], multipliers: &mut [f64]) {
    for (inequality, dual) in inequalities.iter().zip(duals) {
        multipliers[inequality.index()] -= inequality.sign() * dual;
    }
}

/// Sets the multiplier of each row with inequalities from their duals.
pub(super) fn collect_duals(state: &mut State) {
    let inequalities = state.constraints.row_inequalities();
    for inequality in inequalities {
        state.multipliers[inequality.index()] = 0.0;
    }
    let duals = &state.duals[state.constraints.bound_count..];
    add_duals(inequalities, duals, &mut state.multipliers);
}

pub(super) fn clear_equalities(state: &mut State) {
    for equality in &state.constraints.equalities {
        state.multipliers[equality.row] = 0.0;
    }
}

/// Adds a multiple of `changes`, one for each kept row, to the multipliers of the equalities.
pub(super) fn add_to_equalities(
    constraints: &Constraints,
    changes: &[f64],
    factor: f64,
    multipliers: &mut [f64],
) {
    for (kind, change) in constraints.row_kinds.iter().zip(changes) {
        if let RowKind::Equality(index) = *kind {
            multipliers[constraints.equalities[index].row] += factor * change;
        }
    }
}

/// Moves the duals, and keeps each near `μ` over its slack at the trial point (equation 16).
pub(super) fn advance_duals(problem: &Problem, state: &mut State, length: f64) {
    let deviation = problem.settings.line_search.max_dual_deviation;
    let changes = state.direction.duals.iter().zip(&state.trial.slacks);
    for (dual, (change, slack)) in state.duals.iter_mut().zip(changes) {
        let central = state.barrier / slack;
        *dual = (*dual + length * change)
            .max(central / deviation)
            .min(central * deviation);
    }
}
