//! Second-order corrections, which let a step follow a curved constraint or a curved valley.

use super::acceptance::Acceptor;
use super::constraints::RowKind;
use super::filter::FilterPair;
use super::policy::Policy;
use super::problem::Problem;
use super::state::State;
use super::trial;

/// The corrections of the trial point at one step length.
pub(super) struct Corrector<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) policy: &'a dyn Policy,
    pub(super) acceptor: &'a Acceptor<'a>,
    pub(super) length: f64,
}

impl Corrector<'_> {
    /// Corrects a rejected point whose violation has risen, for as long as the violation falls
    /// (step ).
    pub(super) fn reduce_violation(&self, state: &mut State, mut pair: FilterPair) -> FilterPair {
        let has_risen =
            pair.objective.is_finite() && pair.violation > self.acceptor.origin.violation;
        if !has_risen || self.acceptor.accepts(state, self.length, pair) {
            return pair;
        }
        let options = &self.problem.settings.line_search;
        for _ in 0..options.max_corrections {
            let next = self.correct(state);
            if self.acceptor.accepts(state, self.length, next) {
                return next;
            }
            if next.violation >= options.correction_progress * pair.violation {
                break;
            }
            pair = next;
        }
        FilterPair::WORST
    }

    /// Corrects a point that gains much less than predicted, for as long as the objective falls.
    pub(super) fn reduce_objective(&self, state: &mut State, mut pair: FilterPair) -> FilterPair {
        if !pair.objective.is_finite() || self.agrees_with_model(state, pair) {
            return pair;
        }
        for done in 0..self.problem.settings.line_search.max_corrections {
            let next = self.correct(state);
            if self.agrees_with_model(state, next) {
                return next;
            }
            if next.objective < pair.objective {
                pair = next;
            } else if self.acceptor.accepts(state, self.length, pair) {
                return self.repeat(state, done);
            } else {
                return FilterPair::WORST;
            }
        }
        pair
    }

    fn agrees_with_model(&self, state: &State, pair: FilterPair) -> bool {
        let agreement = self.problem.settings.line_search.good_agreement;
        let change = agreement * self.acceptor.predicted_change(self.length);
        self.acceptor.accepts(state, self.length, pair)
            && pair.objective <= self.acceptor.origin.objective + change + state.noise
    }

    /// Returns to the point that `count` corrections gave. That is rare, so no copy of it is kept.
    fn repeat(&self, state: &mut State, count: usize) -> FilterPair {
        let mut pair = trial::step(self.problem, state, self.policy, self.length);
        for _ in 0..count {
            pair = self.correct(state);
        }
        pair
    }

    /// Moves the trial point so as to cancel what the rows did beyond their linear prediction.
    fn correct(&self, state: &mut State) -> FilterPair {
        self.solve_for_correction(state);
        self.correct_slacks(state);
        self.policy
            .residuals()
            .advance_corrected(state, self.length);
        for (x, change) in state.trial.x.iter_mut().zip(&state.kkt_scratch) {
            *x += change;
        }
        if state.trial.slacks.iter().all(|&slack| slack > 0.0) {
            trial::evaluate(self.problem, state, self.policy)
        } else {
            FilterPair::WORST
        }
    }

    /// Solves with the present factor. Leaves the correction of the unknowns in the KKT scratch,
    /// and in the row scratch how far each row should then be from its linear prediction.
    fn solve_for_correction(&self, state: &mut State) {
        let functions = self.problem.functions();
        let unknowns = self.problem.unknowns();
        let x = &state.current.x;
        let excess = |row: usize| {
            let change = state.trial.values[row] - state.current.values[row];
            change - self.length * state.direction.values[row]
        };
        let rows = &mut state.row_scratch;
        for (row, &weight) in state.kkt.row_weights.iter().enumerate() {
            // An ignored row need not be a number.
            rows[row] = if weight == 0.0 {
                0.0
            } else {
                -weight * excess(row)
            };
        }
        let (gradient, kept) = state.kkt_scratch.split_at_mut(unknowns);
        for (k, &kind) in state.constraints.row_kinds.iter().enumerate() {
            let row = self.problem.structure.kept[k] as usize;
            kept[k] = if kind == RowKind::Unused {
                0.0
            } else {
                -excess(row)
            };
            if kind == RowKind::Weighted {
                rows[row] = 0.0;
            }
        }
        functions.transposed_product(&mut state.work, x, rows, gradient);
        state.constraints.zero_fixed(gradient);
        state.kkt.matrix.solve(&mut state.kkt_scratch);
        functions.product(&mut state.work, x, &state.kkt_scratch[..unknowns], rows);
        for (row, change) in rows.iter_mut().enumerate() {
            *change += excess(row);
        }
    }

    /// The slack of a bound has to follow its unknown. That of a row follows while it stays
    /// positive.
    fn correct_slacks(&self, state: &mut State) {
        for (k, inequality) in state.constraints.inequalities.iter().enumerate() {
            let slack = &mut state.trial.slacks[k];
            if k < state.constraints.bound_count {
                *slack += inequality.change(&state.kkt_scratch);
            } else {
                let predicted = state.current.slacks[k] + self.length * state.direction.slacks[k];
                let corrected = predicted + inequality.change(&state.row_scratch);
                *slack = if corrected > 0.0 {
                    corrected
                } else {
                    predicted
                };
            }
        }
    }
}
