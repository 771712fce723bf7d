//! Parameters that have gone far towards zero or infinity.

use knotwork_model::{Scale, Subject};

use super::options::OPTIONS;
use super::problems::Problems;
use super::solution::Solution;

/// A parameter that has gone far from its start, with no bound ahead on its scale.
pub(super) struct Runaway {
    pub(super) estimand: usize,
    /// A value of the same sign and of its typical size.
    pub(super) ordinary: f64,
    /// Zero is a value that a model can have, and infinity is not.
    pub(super) is_to_zero: bool,
    pub(super) phrase: String,
}

/// The first few.
pub(super) fn runaways(problems: &Problems, solution: &Solution) -> Vec<Runaway> {
    let values = solution.values();
    let mut found = Vec::new();
    for (k, estimand) in solution.estimands().iter().enumerate() {
        let Subject::Parameter(index) = estimand.subject else {
            continue;
        };
        let (parameter, value) = (
            &problems.model.parameters[index],
            values.parameters[estimand.experiment][index],
        );
        let size = problems.guess.parameters[index]
            .abs()
            .max(problems.sizes.parameters[index]);
        let is_unbounded = if value > 0.0 {
            parameter.max
        } else {
            parameter.min
        }
        .is_infinite();
        let is_to_zero =
            parameter.scale == Scale::Log && parameter.min == 0.0 && value * OPTIONS.runaway < size;
        if is_to_zero || (is_unbounded && value.abs() > OPTIONS.runaway * size) {
            let phrase = format!(
                "`{}` ran away {}to {value:.1e}",
                estimand.name,
                if is_to_zero { "towards zero, " } else { "" }
            );
            found.push(Runaway {
                estimand: k,
                ordinary: size.copysign(value).clamp(parameter.min, parameter.max),
                is_to_zero,
                phrase,
            });
        }
    }
    found.truncate(10);
    found
}
