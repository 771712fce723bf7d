//! The rounding error in the objective and the constraints, below which no test may ask to go.

use super::problem::Problem;
use super::state::State;

/// The relative error of a row: a few roundings of each of its terms.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// A Newton step inherits the error of the rows, so it meets a constraint only within a few of
/// them.
const CONSTRAINT_ERRORS: f64 = 4.0;

/// Estimates the errors at the current point, where the objective has about this size.
pub(super) fn estimate(problem: &Problem, state: &mut State, objective_size: f64) {
    let x = &state.current.x;
    problem
        .functions()
        .magnitudes(&mut state.work, x, x, &mut state.row_scratch);
    estimate_from_magnitudes(problem, state, objective_size);
}

/// The same, given `|J| |x|` in the row scratch.
///
/// An error `e` in a row changes its loss by `slope * e + curvature * e^2`. The first parts have
/// random signs and add in quadrature; the second parts are a bias.
pub(super) fn estimate_from_magnitudes(problem: &Problem, state: &mut State, objective_size: f64) {
    let values = &state.current.values[..];
    let magnitudes = &state.row_scratch[..];
    let error = move |row: usize| {
        let magnitude = if magnitudes[row].is_finite() {
            magnitudes[row]
        } else {
            0.0
        };
        ROUNDING * (magnitude + values[row].abs())
    };
    let bias = f64::MIN_POSITIVE
        + problem.nlp.sum_by_shape(
            values,
            #[inline(always)]
            move |row, shape| shape.safe_curvature * error(row).powi(2),
        );
    let loss_variance = problem.nlp.sum_by_shape(
        values,
        #[inline(always)]
        move |row, shape| (shape.slope * error(row)).powi(2),
    );
    let constraints = &mut state.constraints;
    let mut variance = loss_variance;
    for equality in &mut constraints.equalities {
        equality.tolerance.rounding = CONSTRAINT_ERRORS * error(equality.row);
        variance += (state.multipliers[equality.row] * error(equality.row)).powi(2);
    }
    for inequality in &mut constraints.inequalities[constraints.bound_count..] {
        let row = inequality.index();
        inequality.tolerance.rounding = CONSTRAINT_ERRORS * error(row);
        variance += (state.multipliers[row] * error(row)).powi(2);
    }
    let options = &problem.settings.termination;
    let most = options.max_constraint_noise * objective_size;
    let deviation = variance.sqrt().min(most).max(loss_variance.sqrt());
    state.noise = bias + deviation + ROUNDING * state.current.objective.abs();
}
