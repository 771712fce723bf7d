//! Holding a solution's estimands at values, and predicting its next point, as a profile does.

use std::sync::Arc;

use knotwork_model::InputError;

use super::solution::Solution;
use crate::error::Error;

impl Solution {
    /// The same, able to pin these estimands.
    pub(crate) fn with_pins(&self, estimands: &[usize]) -> Result<Self, Error> {
        match self {
            Self::Integrated(_) => Ok(self.clone()),
            Self::Marginal(solution) => {
                let pinned = solution
                    .with_pins(estimands)
                    .map(Box::new)
                    .map(Self::Marginal);
                pinned.ok_or_else(|| {
                    InputError::new(
                        "the states cannot be followed as far as a profiled name reads them",
                    )
                    .into()
                })
            }
            Self::Collocated(solution) => solution.with_pins(estimands).map(Self::Collocated),
        }
    }

    /// Holds each estimand that [`Self::with_pins`] named at a value, or frees it.
    pub(crate) fn pin(&mut self, pins: &[(usize, Option<f64>)]) {
        match self {
            Self::Integrated(solution) => {
                let held: Vec<(usize, f64)> = pins
                    .iter()
                    .filter_map(|&(estimand, value)| Some((estimand, value?)))
                    .collect();
                if held.len() != solution.pins.len() {
                    solution.multipliers.clear();
                }
                solution.pins = held;
            }
            Self::Marginal(solution) => {
                solution.pins = pins.iter().map(|(_, value)| *value).collect()
            }
            Self::Collocated(solution) => {
                solution.targets.pins = pins.iter().map(|(_, value)| *value).collect()
            }
        }
    }

    /// Frees all pins.
    pub(super) fn unpin(&mut self) {
        match self {
            Self::Integrated(_) => self.pin(&[]),
            Self::Marginal(solution) => solution.pins.fill(None),
            Self::Collocated(solution) => {
                solution.targets.pins.fill(None);
                solution.iterate.point.barrier = 0.0;
            }
        }
    }

    /// The deviance's derivative by the value of the last pin that is held.
    pub(crate) fn pin_slope(&self) -> f64 {
        match self {
            Self::Integrated(solution) => solution.ending.pin_slope,
            Self::Collocated(solution) => solution.pin_slope(),
            Self::Marginal(solution) => solution.ending.pin_slope,
        }
    }

    /// The unknowns and the multipliers.
    fn vectors(&self) -> [&[f64]; 2] {
        match self {
            Self::Marginal(solution) => [&solution.mode.x, &[]],
            Self::Integrated(solution) => [&solution.x, &solution.multipliers],
            Self::Collocated(solution) => [
                &solution.iterate.point.x,
                &solution.iterate.point.row_multipliers,
            ],
        }
    }

    /// Whether another solution's unknowns mean the same as this one's.
    pub(crate) fn shares_unknowns(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Collocated(a), Self::Collocated(b)) => {
                Arc::ptr_eq(&a.iterate.grid, &b.iterate.grid)
            }
            (a, b) => matches!((a, b), (Self::Integrated(_), Self::Integrated(_))),
        }
    }

    /// Moves to a weighted sum of solutions that share its unknowns.
    pub(crate) fn blend(&mut self, parts: &[(&Self, f64)]) {
        let [x, multipliers] = [0, 1].map(|which| {
            let mut sum = vec![0.0; self.vectors()[which].len()];
            for (part, weight) in parts {
                for (sum, value) in sum.iter_mut().zip(part.vectors()[which]) {
                    *sum += weight * value;
                }
            }
            sum
        });
        match self {
            Self::Integrated(solution) => solution.predict(x, multipliers),
            // Its paths are steered from where they are, and take no prediction.
            Self::Marginal(_) => {}
            Self::Collocated(solution) => {
                (
                    solution.iterate.point.x,
                    solution.iterate.point.row_multipliers,
                ) = (x, multipliers)
            }
        }
    }
}
