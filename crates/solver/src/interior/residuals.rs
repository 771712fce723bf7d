//! Lifting: giving each row with a loss a variable `r` of its own, tied to it by `v(x) = r`.
//!
//! The variable is eliminated from the KKT system, so it costs little. It lets the filter take
//! steps that raise the true objective for a while, and puts predicted residuals in the Hessian in
//! place of actual ones. On long curved valleys that saves most of the iterations.

use knotwork_diff::threads::update;

use super::iterate::Primal;
use super::multipliers;
use super::state::State;
use crate::nlp::Nlp;

/// What the losses are charged on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Residuals {
    /// The rows' own values.
    Actual,
    /// Variables that the iteration draws towards those values.
    Lifted,
}

impl Residuals {
    /// The objective that the line search sees.
    pub(super) fn objective(self, nlp: &Nlp, point: &Primal) -> f64 {
        match self {
            Self::Actual => point.objective,
            Self::Lifted => nlp.objective(&point.lifted),
        }
    }

    /// The weighted violation of `v(x) = r`.
    pub(super) fn violation(self, nlp: &Nlp, point: &Primal) -> f64 {
        let mut sum = 0.0;
        if self == Self::Lifted {
            let (values, lifted) = (&*point.values, &*point.lifted);
            for term in &nlp.terms {
                sum += term.sum(
                    #[inline(always)]
                    move |_, row, _, weight| (weight * (values[row] - lifted[row])).abs(),
                );
            }
        }
        sum
    }

    /// Moves the trial point's `r` towards the linear prediction of `v`.
    pub(super) fn advance(self, state: &mut State, length: f64) {
        if self == Self::Lifted {
            let (current, changes) = (&state.current, &state.direction.values);
            update(&mut state.trial.lifted, |start, part| {
                let current = current.lifted[start..].iter().zip(&current.values[start..]);
                let trial = part.iter_mut().zip(&changes[start..]);
                for ((trial, change), (lifted, value)) in trial.zip(current) {
                    *trial = lifted + length * (value + change - lifted);
                }
            });
        }
    }

    /// The same, with the second-order correction of each row that is in the row scratch.
    pub(super) fn advance_corrected(self, state: &mut State, length: f64) {
        if self == Self::Lifted {
            self.advance(state, length);
            for (lifted, correction) in state.trial.lifted.iter_mut().zip(&state.row_scratch) {
                *lifted += correction;
            }
        }
    }

    /// Completes a point whose rows have just been evaluated.
    pub(super) fn follow_values(self, point: &mut Primal) {
        if self == Self::Actual {
            point.reset_lifted();
        }
    }

    /// Sets the first multipliers of the losses, where they are not variables of the iteration.
    pub(super) fn initialise_multipliers(self, nlp: &Nlp, state: &mut State) {
        if self == Self::Actual {
            multipliers::set_to_slopes(nlp, &state.current.values, &mut state.multipliers);
        }
    }

    /// Moves the multipliers of the losses to the trial point, which is `length` along the
    /// direction.
    pub(super) fn advance_multipliers(self, nlp: &Nlp, state: &mut State, length: f64) {
        if self == Self::Actual {
            multipliers::set_to_slopes(nlp, &state.trial.values, &mut state.multipliers);
            return;
        }
        let (values, lifted) = (&*state.current.values, &*state.current.lifted);
        let (changes, weights) = (&*state.direction.values, &*state.kkt.row_weights);
        nlp.update_by_shape(
            lifted,
            &mut state.multipliers,
            #[inline(always)]
            move |row, shape, multiplier| {
                let change = values[row] + changes[row] - lifted[row];
                let predicted = shape.slope + weights[row] * change;
                *multiplier += length * (predicted - *multiplier);
            },
        );
    }
}
