//! The Newton direction, from the factored KKT matrix.

use knotwork_diff::threads::clear;

use super::constraints::RowKind;
use super::kkt::NEGLIGIBLE_WEIGHT;
use super::problem::Problem;
use super::state::State;

/// Finds the direction to the optimum of the present barrier problem.
pub(super) fn compute(problem: &Problem, state: &mut State) {
    compute_for(problem, state, state.barrier);
}

/// Finds the direction to the optimum at this barrier parameter.
pub(super) fn compute_for(problem: &Problem, state: &mut State, barrier: f64) {
    collect_row_slopes(problem, state, barrier);
    fill_kept_right_side(problem, state);
    fill_gradient(problem, state, barrier);
    let direction = &mut state.direction;
    direction.solution.copy_from_slice(&state.kkt_scratch);
    state.kkt.matrix.solve(&mut direction.solution);
    let dx = &direction.solution[..problem.unknowns()];
    problem
        .functions()
        .product(&mut state.work, &state.current.x, dx, &mut direction.values);
    sharpen_active_rows(problem, state);
    recover_slacks_and_duals(state, barrier);
    state.direction.decrement = newton_decrement(problem, state);
}

/// The slope that inequality `k` puts on its row or unknown once its slack and dual are eliminated.
///
/// Linearising `s z = μ` and `distance = s` gives `z + dz = μ / s - Σ (distance - s + change)`.
/// The part in `change` is in the matrix, and the rest is here.
#[inline(always)]
fn barrier_slope(state: &State, k: usize, values: &[f64], barrier: f64) -> f64 {
    let inequality = &state.constraints.inequalities[k];
    let slack = state.current.slacks[k];
    let central_dual = (barrier + state.direction.corrector[k]) / slack;
    let penalty = state.kkt.barrier_weights[k] * (inequality.distance(values) - slack);
    inequality.sign() * (barrier * inequality.linear_damping - central_dual + penalty)
}

/// A row's multiplier after the step is `slope + weight * J dx`. Puts the slopes in the row
/// scratch.
fn collect_row_slopes(problem: &Problem, state: &mut State, barrier: f64) {
    let (values, lifted) = (&*state.current.values, &*state.current.lifted);
    let weights = &state.kkt.row_weights[..];
    let slopes = &mut state.row_scratch[..];
    clear(slopes);
    problem.nlp.update_by_shape(
        lifted,
        slopes,
        #[inline(always)]
        move |row, shape, slope| *slope = shape.slope + weights[row] * (values[row] - lifted[row]),
    );
    for k in state.constraints.bound_count..state.constraints.inequalities.len() {
        let slope = barrier_slope(state, k, &state.current.values, barrier);
        state.row_scratch[state.constraints.inequalities[k].index()] += slope;
    }
}

/// The right side for the kept rows. They solve for a change in their multiplier, so the present
/// multiplier takes the place of their slope.
fn fill_kept_right_side(problem: &Problem, state: &mut State) {
    let slopes = &mut state.row_scratch;
    let rows = state
        .constraints
        .row_kinds
        .iter()
        .zip(&problem.structure.kept);
    for ((&kind, &row), right) in rows.zip(&mut state.kkt_scratch[problem.unknowns()..]) {
        let row = row as usize;
        let weight = state.kkt.row_weights[row];
        let multiplier = state.multipliers[row];
        match kind {
            RowKind::Equality(index) => {
                let residual = state.constraints.equalities[index].residual(&state.current.values);
                *right = -residual;
                slopes[row] = multiplier + weight * residual;
            }
            RowKind::Weighted if weight > NEGLIGIBLE_WEIGHT => {
                *right = (multiplier - slopes[row]) / weight;
                slopes[row] = multiplier;
            }
            _ => *right = 0.0,
        }
    }
}

/// The right side for the unknowns: minus the gradient that the slopes make.
fn fill_gradient(problem: &Problem, state: &mut State, barrier: f64) {
    let unknowns = problem.unknowns();
    problem.functions().transposed_product(
        &mut state.work,
        &state.current.x,
        &state.row_scratch,
        &mut state.kkt_scratch[..unknowns],
    );
    for k in 0..state.constraints.bound_count {
        let slope = barrier_slope(state, k, &state.current.x, barrier);
        state.kkt_scratch[state.constraints.inequalities[k].index()] += slope;
    }
    for entry in &mut state.kkt_scratch[..unknowns] {
        *entry = -*entry;
    }
    state.constraints.zero_fixed(&mut state.kkt_scratch);
}

/// An active row moves by far less than the rounding error in `J dx`, so its change is read from
/// that of its multiplier.
fn sharpen_active_rows(problem: &Problem, state: &mut State) {
    let right_side = &state.kkt_scratch;
    let direction = &mut state.direction;
    let rows = state
        .constraints
        .row_kinds
        .iter()
        .zip(&problem.structure.kept);
    for ((&kind, &row), index) in rows.zip(problem.unknowns()..) {
        let row = row as usize;
        if kind == RowKind::Weighted && state.kkt.row_weights[row] > state.scales.objective {
            direction.values[row] =
                right_side[index] + direction.solution[index] / state.kkt.row_weights[row];
        }
    }
}

fn recover_slacks_and_duals(state: &mut State, barrier: f64) {
    let current = &state.current;
    let direction = &mut state.direction;
    for (k, inequality) in state.constraints.inequalities.iter().enumerate() {
        let slack = current.slacks[k];
        let change = if k < state.constraints.bound_count {
            inequality.change(&direction.solution) + (inequality.distance(&current.x) - slack)
        } else {
            inequality.change(&direction.values) + (inequality.distance(&current.values) - slack)
        };
        let central_dual = (barrier + direction.corrector[k]) / slack;
        direction.slacks[k] = change;
        direction.duals[k] = central_dual - state.kkt.barrier_weights[k] * change - state.duals[k];
    }
}

/// `dx' H dx`, which no linear change of the unknowns can alter, plus what the violation of the
/// equalities is worth at their multipliers. `H` includes the barriers.
fn newton_decrement(problem: &Problem, state: &State) -> f64 {
    let direction = &state.direction;
    let unknowns = problem.unknowns();
    let products = direction.solution[..unknowns]
        .iter()
        .zip(&state.kkt_scratch);
    let mut curvature: f64 = products.map(|(change, right)| change * right).sum();
    let mut worth = 0.0;
    let rows = state
        .constraints
        .row_kinds
        .iter()
        .zip(&problem.structure.kept);
    for ((&kind, &row), multiplier_change) in rows.zip(&direction.solution[unknowns..]) {
        let row = row as usize;
        let change = direction.values[row];
        let weighted = state.kkt.row_weights[row] * change * change;
        curvature -= multiplier_change * change;
        match kind {
            RowKind::Equality(index) => {
                curvature -= weighted;
                let equality = &state.constraints.equalities[index];
                let residual = equality.residual(&state.current.values);
                if residual.abs() > equality.tolerance.rounding {
                    worth += state.multipliers[row] * residual;
                }
            }
            RowKind::Weighted => curvature += weighted,
            RowKind::Unused => {}
        }
    }
    curvature.abs() + worth.abs()
}
