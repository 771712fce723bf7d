//! How many B-splines the states with a discrepancy get.

use super::options::OPTIONS;
use super::workspace::Workspace;
use crate::collocate::{Problem, Solution, standard_errors};
use crate::error::Error;

/// Unless the file sets the basis, doubles it until the estimates settle. Gives a warning if they
/// never do.
pub(super) fn choose(
    solution: &mut Solution,
    work: &mut Workspace<'_>,
) -> Result<Option<String>, Error> {
    if !Problem::chooses_basis(&solution.problem.model) {
        return Ok(None);
    }
    let tolerance = solution.problem.model.spline.tolerance;
    for _ in 0..OPTIONS.max_doublings {
        if !solution.converged() {
            return Ok(None);
        }
        let before = solution.estimates();
        let errors = standard_errors(solution, &mut work.collocation);
        work.monitor().solving("with twice the basis");
        solution.double_basis()?;
        solution.resolve(&mut work.collocation);
        let mut moves = solution.estimates().into_iter().zip(before).zip(errors);
        if moves.all(|((after, before), error)| has_settled(before, after, error, tolerance)) {
            return Ok(None);
        }
    }
    let warning = "the estimates were still moving when the basis stopped growing; set \
                   `spline: (basis: ...)` or sweep it";
    Ok(Some(warning.to_owned()))
}

/// An estimate that the data do not determine has nowhere to settle.
fn has_settled(before: f64, after: f64, error: Option<f64>, tolerance: Option<f64>) -> bool {
    let allowed = |error: f64| match tolerance {
        Some(tolerance) => tolerance * after.abs().max(error),
        None => (1e-4 * after.abs()).max(0.1 * error),
    };
    error.is_none_or(|error| (after - before).abs() <= allowed(error))
}
