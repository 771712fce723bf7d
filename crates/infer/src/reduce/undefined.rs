//! Why a point has no likelihood, and how to say so.

use knotwork_integrate::Failure;
use knotwork_model::{Family, Model};

use crate::likelihood::family;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Undefined {
    Integration(Failure),
    /// This column's likelihood, or a derivative of it, at this time.
    Cell(usize, f64),
    /// A prior or a constraint.
    Other,
}

impl Undefined {
    /// In words. `place` says at which point.
    pub(crate) fn describe(self, model: &Model, place: &str) -> String {
        match self {
            Self::Integration(Failure { time, cause }) => {
                format!(
                    "{place}, the equations cannot be integrated past {}: {cause}",
                    model.format_computed_time(time)
                )
            }
            Self::Cell(column, time) => {
                let observation = &model.observations[column];
                let needs = match observation.sd_formula {
                    Some(_) => ", or its sd is not above zero",
                    None if observation.family == Family::Binomial => {
                        ", or is not a probability between 0 and 1"
                    }
                    None if !family::is_additive(observation.family) => {
                        ", or is not above zero as its noise needs"
                    }
                    None => "",
                };
                format!(
                    "{place}, the model of `{}` cannot be evaluated at {}{needs}",
                    observation.column,
                    model.format_time(time)
                )
            }
            Self::Other => format!(
                "{place}, the model cannot be evaluated; look for a division by zero, or a root or logarithm of a negative number"
            ),
        }
    }
}
