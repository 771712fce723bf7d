//! The quick way to an exact fit: condensed Newton steps from the guess, with the equations imposed at once.
//!
//! The guess follows the data, so on most models these steps go straight to the answer. But nothing leads them past a
//! local minimum, and so their answer stands only if it leaves little of the data unexplained besides their noise.

use knotwork_solver::{Outcome, Status, Term};

use super::Session;
use super::approach::ROUGH;
use super::objective::Stage;
use crate::Monitor;

/// The share of the variation that the answer may leave unexplained: in all the data, and in any one series.
const UNEXPLAINED: (f64, f64) = (0.05, 0.5);
/// How many times the data's roughness its squared residuals may be.
const ROUGHNESS: f64 = 3.0;
/// With more free unknowns than this, their sensitivities cost more than the long way round.
const MAX_FREE: usize = 63;

impl Session {
    /// Solves the first round from `x`, or gives `None`.
    pub(super) fn approach_directly(
        &mut self,
        x: Vec<f64>,
        monitor: &dyn Monitor,
    ) -> Option<Outcome> {
        (self.grid.layout.free(&self.model).len() <= MAX_FREE).then_some(())?;
        monitor.solving("with the equations condensed");
        self.start_at(x);
        self.is_condensed = true;
        self.stage = Stage {
            stiffness: None,
            is_gaussian: self.starts_gaussian(),
            is_unguarded: true,
        };
        self.update_goal();
        let rough = self.solve_condensed(ROUGH, monitor)?;
        if rough.status == Status::Interrupted {
            return Some(rough);
        }
        self.explains_the_data().then_some(())?;
        self.measure_sizes();
        let outcome = self.finish_exactly(monitor);
        let is_sound = outcome.converged() && self.excess_over_fixed_noise().is_none();
        (is_sound || outcome.status == Status::Interrupted).then_some(outcome)
    }

    fn explains_the_data(&self) -> bool {
        let (values, mut all_left, mut all_variation, mut all_roughness) =
            (self.solved_values(), 0.0, 0.0, 0.0);
        for term in self.column_terms() {
            let (left, variation) = (term.total(&values), variation(term));
            let roughness = roughness(term).unwrap_or(variation);
            if left > (UNEXPLAINED.1 * variation).max(ROUGHNESS * roughness) {
                return false;
            }
            all_left += left;
            all_variation += variation;
            all_roughness += roughness;
        }
        all_left <= UNEXPLAINED.0 * all_variation && all_left <= ROUGHNESS * all_roughness
    }
}

fn squared_weights(term: &Term) -> Vec<f64> {
    let mut squares = Vec::with_capacity(term.rows.len());
    term.for_each(|_, _, _, weight| squares.push(weight * weight));
    squares
}

/// What a series costs about its own mean.
fn variation(term: &Term) -> f64 {
    let weights = squared_weights(term);
    let cells = || weights.iter().zip(&term.targets);
    let mean =
        cells().map(|(weight, value)| weight * value).sum::<f64>() / weights.iter().sum::<f64>();
    cells()
        .map(|(weight, value)| weight * (value - mean).powi(2))
        .sum()
}

/// What its noise alone would cost, or more. Third differences remove most of a smooth curve, and have twenty times
/// the noise's variance. A short series has none.
fn roughness(term: &Term) -> Option<f64> {
    let count = term
        .targets
        .len()
        .checked_sub(3)
        .filter(|count| *count > 0)?;
    let weights = squared_weights(term);
    let differences = term
        .targets
        .array_windows()
        .map(|[a, b, c, d]| a - 3.0 * (b - c) - d);
    let total: f64 = differences
        .zip(&weights[1..])
        .map(|(difference, weight)| weight * difference.powi(2))
        .sum();
    Some(total / 20.0 * weights.len() as f64 / count as f64)
}
