//! Evaluating points, and placing them in the plane of the filter.

use knotwork_diff::threads::update;

use super::filter::FilterPair;
use super::iterate::Primal;
use super::policy::Policy;
use super::problem::Problem;
use super::state::State;

/// Evaluates the current point, and says whether all rows that matter are numbers.
pub(super) fn evaluate_current(problem: &Problem, state: &mut State) -> bool {
    let current = &mut state.current;
    problem
        .functions()
        .values(&mut state.work, &current.x, &mut current.values);
    current.objective = problem.nlp.objective(&current.values);
    current.reset_lifted();
    let mut constrained = problem.nlp.constrained_rows();
    current.objective.is_finite() && constrained.all(|row| current.values[row].is_finite())
}

/// Makes the trial point the one that is `length` along the direction, and evaluates it.
pub(super) fn step(
    problem: &Problem,
    state: &mut State,
    policy: &dyn Policy,
    length: f64,
) -> FilterPair {
    advance(
        &mut state.trial.x,
        &state.current.x,
        length,
        &state.direction.solution,
    );
    advance(
        &mut state.trial.slacks,
        &state.current.slacks,
        length,
        &state.direction.slacks,
    );
    policy.residuals().advance(state, length);
    evaluate(problem, state, policy)
}

/// Evaluates the trial point.
pub(super) fn evaluate(problem: &Problem, state: &mut State, policy: &dyn Policy) -> FilterPair {
    let constraints = &state.constraints;
    let trial = &mut state.trial;
    // Rounding can carry an unknown past its bound while its slack stays positive.
    for bound in constraints.bounds() {
        if bound.distance(&trial.x) < 0.0 {
            trial.x[bound.index()] = bound.bound;
        }
    }
    problem
        .functions()
        .values(&mut state.work, &trial.x, &mut trial.values);
    trial.objective = problem.nlp.objective(&trial.values);
    policy.residuals().follow_values(trial);
    // Raising a slack to its row's distance lowers both the violation and the barrier.
    let slacks = &mut trial.slacks[constraints.bound_count..];
    for (inequality, slack) in constraints.row_inequalities().iter().zip(slacks) {
        *slack = slack.max(inequality.distance(&trial.values));
    }
    measure(problem, state, policy, &state.trial)
}

/// The violation and the barrier objective of an evaluated point.
pub(super) fn measure(
    problem: &Problem,
    state: &State,
    policy: &dyn Policy,
    point: &Primal,
) -> FilterPair {
    let residuals = policy.residuals();
    let slacks = state.constraints.inequalities.iter().zip(&point.slacks);
    let damping: f64 = slacks.map(|(row, slack)| row.linear_damping * slack).sum();
    let barriers = state.barrier * (damping - log_sum(&point.slacks));
    let objective = residuals.objective(problem.nlp, point) + barriers;
    let scaled: f64 = state
        .constraints
        .violations(&point.values, &point.slacks)
        .sum();
    let violation =
        residuals.violation(problem.nlp, point) + scaled * state.scales.filter_violation;
    if objective.is_finite() && violation.is_finite() && point.objective.is_finite() {
        FilterPair {
            violation,
            objective,
        }
    } else {
        FilterPair::WORST
    }
}

/// Empties the filter, and sets its bounds from the current violation (equation 21).
pub(super) fn reset_filter(problem: &Problem, state: &mut State, policy: &dyn Policy) {
    let options = &problem.settings.line_search;
    let current = measure(problem, state, policy, &state.current);
    let violation = current.violation.max(state.scales.typical_violation);
    state.filter.clear();
    state.filter.max_violation = options.max_violation * violation;
    state.filter.small_violation = options.small_violation * violation;
}

fn advance(result: &mut [f64], from: &[f64], length: f64, changes: &[f64]) {
    update(result, |start, part| {
        for (result, (from, change)) in part
            .iter_mut()
            .zip(from[start..].iter().zip(&changes[start..]))
        {
            *result = from + length * change;
        }
    });
}

/// `Σ log(value)`, with one logarithm for eight values wherever their product stays in range.
fn log_sum(values: &[f64]) -> f64 {
    let mut sum = 0.0;
    for chunk in values.chunks(8) {
        let product: f64 = chunk.iter().product();
        sum += if product.is_normal() {
            product.ln()
        } else {
            chunk.iter().map(|value| value.ln()).sum()
        };
    }
    sum
}
