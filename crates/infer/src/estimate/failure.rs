//! Why a fit has no answer.

use knotwork_solver::Status;

use super::problems::Problems;
use super::runaway::runaways;
use super::solution::Solution;
use crate::reduce::Undefined;
use crate::results::Check;

/// Why a fit has no answer, and what to try.
pub(super) fn failure(problems: &Problems, solution: &Solution, check: Option<&Check>) -> String {
    let model = &problems.model;
    let has_exact_states = model.states.iter().any(|state| state.discrepancy.is_none());
    let loosen = if has_exact_states && model.moving_events.is_empty() {
        ", or give the states a `discrepancy`"
    } else {
        ""
    };
    let starts = "try other `start` values or more starts (`--starts 30`)";
    let runaways: Vec<String> = runaways(problems, solution)
        .into_iter()
        .map(|found| found.phrase)
        .collect();
    match solution.status() {
        Status::Interrupted => "interrupted before any start had converged".to_owned(),
        Status::Infeasible => format!(
            "nothing was found that satisfies the equations, initial values, bounds and \
             constraints together; check that they agree{loosen}"
        ),
        _ if let (Solution::Marginal(_), Some(check)) =
            (solution, check.filter(|check| !check.passed)) =>
        {
            format!(
                "the marginal likelihood still changed by {:.1e} in deviance when its mesh was \
                 halved; the discrepancies may act on states that are far faster than the rows",
                check.deviance_error
            )
        }
        _ if let Some(check) = check.filter(|check| !check.passed) => format!(
            "the answer failed its check: a tighter integration differs by {:.1e} in deviance and \
             by {:.1e} of a quantity, even after refinement. The system may amplify every error, \
             as a chaotic one does; shorten the span{}",
            check.deviance_error,
            check.quantity_error,
            if model.is_exact() {
                ""
            } else {
                ", or give `scale: Log` to states that fall by many decades"
            }
        ),
        _ if !runaways.is_empty() => format!(
            "the fit found no optimum, as {}; the data may set no limit that way, so give a bound \
             or a prior, or try other `start` values",
            runaways.join(" and ")
        ),
        _ if let Some(reason) = undefined(solution) => format!("{reason}; {starts}"),
        _ if let Solution::Collocated(solution) = solution
            && let Some(error) = solution.ending.unresolved =>
        {
            format!(
                "the mesh could not be refined until the equations hold (relative error \
                 {error:.1e}), as the solution may blow up, oscillate very fast or jump; \
                 {starts}{loosen}"
            )
        }
        Status::IterationLimit => format!(
            "the fit had not settled after {} iterations; {starts}{loosen}",
            solution.iterations()
        ),
        _ => format!("no step improves the fit, yet it is not at an optimum; {starts}{loosen}"),
    }
}

/// Why the likelihood is undefined at or beside the last point, if it is.
fn undefined(solution: &Solution) -> Option<String> {
    let model = solution.model();
    let place = if solution.deviance().is_nan() {
        "from the start"
    } else {
        "beside the last point"
    };
    let reason = match solution {
        Solution::Integrated(solution) => solution.ending.undefined?,
        Solution::Marginal(_) => return None,
        Solution::Collocated(_) if solution.objective().is_finite() => return None,
        Solution::Collocated(_) => Undefined::Other,
    };
    Some(reason.describe(model, place))
}
