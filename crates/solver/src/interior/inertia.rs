//! Inertia correction: regularising the KKT matrix until its direction leads downhill.

use super::constraints::RowKind;
use super::problem::Problem;
use super::state::State;
use crate::linear::Inertia;

/// Factors with this `δ_w`, and says whether the inertia is that of a minimum.
pub(super) fn factor(problem: &Problem, state: &mut State, regularisation: f64) -> bool {
    let rounding = problem.settings.regularisation.rounding;
    let kkt = &mut state.kkt;
    kkt.regularisation = regularisation;
    let (diagonal, metric) = (&kkt.diagonal, &kkt.metric);
    kkt.matrix
        .set_diagonal(|k| diagonal[k] + rounding * diagonal[k].abs() + regularisation * metric[k]);
    let mut inertia = kkt.matrix.factor();
    if inertia == Inertia::DependentRows && regularise_constraints(problem, state) {
        inertia = state.kkt.matrix.factor();
    }
    inertia == Inertia::Correct
}

/// Factors with the present damping, or failing that with an inertia correction.
pub(super) fn factor_or_correct(problem: &Problem, state: &mut State, first: f64) -> bool {
    factor(problem, state, state.damping) || correct(problem, state, first)
}

/// Raises `δ_w` until the inertia is correct, and says whether it became so. The search starts
/// just below the last `δ_w` that worked, or at `first` if there has been none.
pub(super) fn correct(problem: &Problem, state: &mut State, first: f64) -> bool {
    let options = &problem.settings.regularisation;
    let mut regularisation = first;
    let mut growth = options.first_growth;
    if state.kkt.last_correction != 0.0 {
        regularisation = (state.kkt.last_correction / options.decay).max(options.min);
        growth = options.growth;
    }
    while regularisation < options.max {
        if regularisation > state.damping && factor(problem, state, regularisation) {
            state.kkt.last_correction = regularisation;
            return true;
        }
        regularisation *= growth;
    }
    false
}

/// Raises `δ_c` so that dependent equalities can be solved, and says whether it had been lower.
fn regularise_constraints(problem: &Problem, state: &mut State) -> bool {
    let wanted = problem.settings.regularisation.dependent_constraints;
    let entries = &mut state.kkt.matrix.constraint_regularisation;
    let mut has_risen = false;
    for (kind, entry) in state.constraints.row_kinds.iter().zip(entries) {
        if let RowKind::Equality(index) = *kind {
            let scale = state.constraints.equalities[index].scale;
            let raised = wanted / (state.scales.objective * scale.powi(2));
            has_risen |= raised > 2.0 * *entry;
            *entry = raised;
        }
    }
    has_risen
}

/// Whether the regularisation holds back no more gain than `allowed`.
///
/// It shrinks the Newton decrement, which could then pass for convergence. The gradient that it
/// absorbs is `δ_w M dx`; times the size of an unknown, that bounds what the unknown could gain.
pub(super) fn withholds_at_most(problem: &Problem, state: &State, allowed: f64) -> bool {
    let kkt = &state.kkt;
    if kkt.regularisation == 0.0 {
        return true;
    }
    (0..problem.unknowns()).all(|index| {
        let gradient =
            kkt.regularisation * kkt.metric[index] * state.direction.solution[index].abs();
        gradient * (state.current.x[index].abs() + problem.nlp.size(index)) <= allowed
    })
}
