//! Assembling the KKT matrix.
//!
//! With slacks, duals and lifted variables eliminated, it is
//!
//! ```text
//! [ W + Σ + F' D F + δ_w M    K' ]
//! [ K                        -E  ]
//! ```
//!
//! `W` is the Hessian of the Lagrangian, `Σ` the curvature of the barriers on the unknowns and `M`
//! the metric. `F` is the Jacobian of the folded rows and `D` their weights. `K` is the Jacobian of
//! the kept rows; `E` is `δ_c` for an equality, and one over its weight for any other.

use knotwork_diff::threads::clear;

use super::constraints::RowKind;
use super::multipliers;
use super::problem::Problem;
use super::state::{Hessian, State};

/// A diagonal entry this large takes its index out of the system without a change of pattern.
const DETACHED: f64 = 1e100;
/// A kept row with no more weight than this is taken out.
pub(super) const NEGLIGIBLE_WEIGHT: f64 = 1.0 / DETACHED;

/// The diagonal metric in which steps are regularised.
#[derive(Clone, Copy)]
pub(super) enum Metric {
    /// That of the unknowns' typical sizes.
    TypicalSizes,
    /// Marquardt's: the diagonal of the Hessian.
    Marquardt {
        /// The fraction of its last value that an entry keeps at least.
        memory: f64,
        /// The fraction of the metric of typical sizes that it has at least.
        floor: f64,
    },
}

/// Fills the matrix at the current point, ready to be regularised and factored.
pub(super) fn assemble(problem: &Problem, state: &mut State, hessian: Hessian, metric: Metric) {
    multipliers::collect_duals(state);
    state.kkt.hessian = hessian;
    state.kkt.is_stale = false;
    let pairs = state.duals.iter().zip(&state.current.slacks);
    for (weight, (dual, slack)) in state.kkt.barrier_weights.iter_mut().zip(pairs) {
        *weight = dual / slack;
    }
    weigh_rows(problem, state, hessian);
    fill_matrix(problem, state, hessian);
    state.kkt.matrix.read_diagonal(&mut state.kkt.diagonal);
    update_metric(problem, state, metric);
    for (bound, weight) in state
        .constraints
        .bounds()
        .iter()
        .zip(&state.kkt.barrier_weights)
    {
        state.kkt.diagonal[bound.index()] += weight;
    }
}

/// Fills the matrix with no Hessian. With `δ_w = 1` it then projects onto the equalities.
pub(super) fn assemble_projection(problem: &Problem, state: &mut State) {
    state.kkt.row_weights.fill(0.0);
    fill_matrix(problem, state, Hessian::GaussNewton);
    state.kkt.diagonal.fill(0.0);
    update_metric(problem, state, Metric::TypicalSizes);
}

fn update_metric(problem: &Problem, state: &mut State, metric: Metric) {
    let entries = state.kkt.metric.iter_mut().zip(&state.kkt.diagonal);
    for (index, (entry, diagonal)) in entries.enumerate() {
        let typical = state.scales.objective / problem.nlp.size(index).powi(2);
        *entry = match metric {
            Metric::TypicalSizes => typical,
            Metric::Marquardt { memory, floor } => {
                diagonal.abs().max(memory * *entry).max(floor * typical)
            }
        };
    }
}

fn weigh_rows(problem: &Problem, state: &mut State, hessian: Hessian) {
    let constraints = &state.constraints;
    let weights = &mut state.kkt.row_weights[..];
    clear(weights);
    problem.nlp.update_by_shape(
        &state.current.lifted,
        weights,
        #[inline(always)]
        move |_, shape, weight| {
            *weight = match hessian {
                Hessian::Exact => shape.curvature,
                Hessian::GaussNewton => shape.safe_curvature,
            };
        },
    );
    let barrier_weights = &state.kkt.barrier_weights[constraints.bound_count..];
    for (inequality, weight) in constraints.row_inequalities().iter().zip(barrier_weights) {
        weights[inequality.index()] += weight;
    }
    // Penalising an equality as well as imposing it changes no step, but gives its unknowns sound
    // pivots.
    let couplings = problem.functions().couplings();
    for equality in &constraints.equalities {
        if couplings[equality.row].is_folded() {
            weights[equality.row] = state.scales.objective * equality.scale.powi(2);
        }
    }
}

fn fill_matrix(problem: &Problem, state: &mut State, hessian: Hessian) {
    let multipliers = match hessian {
        Hessian::Exact => &state.multipliers,
        Hessian::GaussNewton => {
            clear(&mut state.row_scratch);
            &state.row_scratch
        }
    };
    problem.functions().matrix(
        &mut state.work,
        &state.current.x,
        multipliers,
        &state.kkt.row_weights,
        &problem.structure.slots,
        &mut state.kkt.matrix.values,
    );
    fill_kept_diagonal(problem, state);
    let scaling = state.kkt.matrix.residual_scaling.iter_mut();
    for (index, scale) in scaling.take(problem.unknowns()).enumerate() {
        *scale = problem.nlp.size(index);
    }
    // The derivatives by a fixed unknown need not even exist.
    if !state.constraints.fixed.is_empty() {
        state.kkt.matrix.detach(&state.constraints.fixed);
    }
}

/// The `δ_c` that this kind of factor needs even if the equalities are independent.
fn constraint_regularisation(problem: &Problem) -> f64 {
    let options = &problem.settings.regularisation;
    if problem.structure.storage.is_pivoted() {
        0.0
    } else {
        options.unpivoted_constraints
    }
}

fn fill_kept_diagonal(problem: &Problem, state: &mut State) {
    let regularisation = constraint_regularisation(problem);
    let unit = state.scales.objective;
    let matrix = &mut state.kkt.matrix;
    let rows = state
        .constraints
        .row_kinds
        .iter()
        .zip(&problem.structure.kept);
    for (k, (&kind, &row)) in rows.enumerate() {
        let weight = state.kkt.row_weights[row as usize];
        match kind {
            RowKind::Equality(index) => {
                let scale = state.constraints.equalities[index].scale;
                matrix.set_kept_row(
                    k,
                    0.0,
                    regularisation / (unit * scale * scale),
                    scale * unit,
                );
            }
            RowKind::Weighted if weight > NEGLIGIBLE_WEIGHT => {
                matrix.set_kept_row(k, -1.0 / weight, 0.0, weight.min(unit));
            }
            _ => matrix.set_kept_row(k, -DETACHED, 0.0, 0.0),
        }
    }
}
