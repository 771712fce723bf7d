//! From a problem's ranges to scaled constraints in standard form.

use super::constraints::{Constraints, Equality, Inequality, RowKind, Tolerance};
use super::problem::Problem;
use super::state::State;

/// Lists the constraints, with scales taken at the current point. Leaves the magnitude of each
/// row, for typical changes in the unknowns, in the row scratch.
pub(super) fn build(problem: &Problem, state: &mut State) {
    let sizes = &mut state.kkt_scratch[..problem.unknowns()];
    for (index, size) in sizes.iter_mut().enumerate() {
        *size = problem.nlp.size(index);
    }
    let x = &state.current.x;
    problem
        .functions()
        .magnitudes(&mut state.work, x, sizes, &mut state.row_scratch);
    list_bounds(problem, x, &mut state.constraints);
    list_rows(problem, state);
    classify_kept_rows(problem, &mut state.constraints);
}

/// An inequality for each finite end of `[lower, upper]`.
#[inline(always)]
fn split_range(
    problem: &Problem,
    index: usize,
    [lower, upper]: [f64; 2],
    scale: f64,
    tolerance: Tolerance,
) -> impl Iterator<Item = Inequality> {
    let linear_damping = if lower.is_finite() && upper.is_finite() {
        0.0
    } else {
        problem.settings.scaling.linear_damping * scale
    };
    let above = Inequality {
        index: index as u32,
        sign: 1.0,
        bound: lower,
        scale,
        linear_damping,
        tolerance,
    };
    let below = Inequality {
        sign: -1.0,
        bound: upper,
        ..above
    };
    [above, below]
        .into_iter()
        .filter(|inequality| inequality.bound.is_finite())
}

fn list_bounds(problem: &Problem, x: &[f64], constraints: &mut Constraints) {
    let nlp = problem.nlp;
    let sized_damping = problem.settings.scaling.sized_linear_damping;
    for (index, (&lower, &upper)) in nlp.lower.iter().zip(&nlp.upper).enumerate() {
        if lower == upper {
            constraints.fixed.push(index);
        } else if lower.is_finite() || upper.is_finite() {
            let size = nlp.size(index);
            let exact = Tolerance::default();
            for mut bound in split_range(problem, index, [lower, upper], 1.0 / size, exact) {
                if nlp.scale.is_some() && bound.linear_damping > 0.0 {
                    let reach = size.max(bound.distance(x));
                    bound.linear_damping = bound.linear_damping.max(sized_damping / reach);
                }
                constraints.inequalities.push(bound);
            }
        }
    }
    constraints.bound_count = constraints.inequalities.len();
}

/// The scale and the tolerance of a row of this magnitude.
#[inline(always)]
fn scale_row(problem: &Problem, magnitude: f64) -> (f64, Tolerance) {
    let options = &problem.settings.scaling;
    let magnitude = if magnitude.is_normal() {
        magnitude
    } else {
        1.0
    };
    let mut tolerance = Tolerance::default();
    if problem.nlp.scale.is_some() {
        tolerance.requested = options.sized_feasibility_tolerance * magnitude;
        return (1.0 / magnitude, tolerance);
    }
    tolerance.requested = options.feasibility_tolerance * magnitude.min(1.0);
    let scale = (options.max_gradient / magnitude).clamp(1.0 / options.max_scaling, 1.0);
    (scale, tolerance)
}

fn list_rows(problem: &Problem, state: &mut State) {
    // Only typical sizes from the caller say what is far, and only near a known answer.
    let far = if state.is_warm && problem.nlp.scale.is_some() {
        problem.settings.screening.distance
    } else {
        f64::INFINITY
    };
    let widening = match problem.nlp.scale {
        Some(_) => problem.settings.scaling.sized_constraint_relaxation,
        None => problem.settings.scaling.constraint_relaxation,
    };
    let constraints = &mut state.constraints;
    for constraint in &problem.nlp.constraints {
        for row in constraint.rows.clone() {
            let (scale, tolerance) = scale_row(problem, state.row_scratch[row]);
            if constraint.lower == constraint.upper {
                constraints.equalities.push(Equality {
                    row,
                    target: constraint.lower,
                    scale,
                    tolerance,
                });
                continue;
            }
            let relaxation = widening * tolerance.requested;
            let range = [constraint.lower - relaxation, constraint.upper + relaxation];
            for inequality in split_range(problem, row, range, scale, tolerance) {
                if inequality.distance(&state.current.values) * scale > far {
                    constraints.screened.push(inequality);
                } else {
                    constraints.inequalities.push(inequality);
                }
            }
        }
    }
}

fn classify_kept_rows(problem: &Problem, constraints: &mut Constraints) {
    let structure = problem.structure;
    let couplings = problem.functions().couplings();
    let kinds = &mut constraints.row_kinds;
    kinds.resize(structure.kept.len(), RowKind::Unused);
    let with_losses = problem.nlp.terms.iter().map(|term| &term.rows);
    let constrained = problem
        .nlp
        .constraints
        .iter()
        .map(|constraint| &constraint.rows);
    for rows in with_losses.chain(constrained) {
        for k in structure.kept_before(rows.start)..structure.kept_before(rows.end) {
            if !couplings[structure.kept[k] as usize].is_folded() {
                kinds[k] = RowKind::Weighted;
            }
        }
    }
    for (index, equality) in constraints.equalities.iter().enumerate() {
        kinds[structure.kept_before(equality.row)] = RowKind::Equality(index);
    }
}
