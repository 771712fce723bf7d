//! Following the constrained optimum as a pinned value moves.

use knotwork_solver::Status;

use crate::estimate::{Fit, Refit, Solution, Workspace, profiles_out_sds, refit};
use crate::monitor::Monitor;

/// A prediction is the polynomial through this many of the last points.
const PREDICTOR_POINTS: usize = 4;
/// Far beyond its points, where their weights pass this, a polynomial is worse than no prediction.
const MAX_WEIGHT: f64 = 10.0;

/// The optimum that all profiles are measured from.
pub(super) struct Optimum {
    /// With its sds settled, where profiles re-estimate them.
    pub(super) solution: Solution,
    pub(super) estimates: Vec<f64>,
    pub(super) standard_errors: Vec<Option<f64>>,
}

impl Optimum {
    pub(super) fn new(fit: &Fit, monitor: &dyn Monitor) -> Self {
        let mut solution = fit.solution.clone();
        if profiles_out_sds(fit.model()) {
            refit(
                &mut solution,
                Refit::ProfilePoint,
                &mut Workspace::new(monitor),
            );
        }
        if !solution.converged() {
            solution = fit.solution.clone();
        }
        Self {
            estimates: solution.estimates(),
            standard_errors: fit.standard_errors.clone(),
            solution,
        }
    }

    pub(super) fn name(&self, estimand: usize) -> &str {
        &self.solution.estimands()[estimand].name
    }
}

/// A solved point of a chain.
#[derive(Clone)]
pub(super) struct Link {
    /// The value of the pin that moves.
    pub(super) value: f64,
    /// The rise in the deviance from the optimum, and its derivative by that value.
    pub(super) deviance: f64,
    pub(super) slope: f64,
    pub(super) solution: Solution,
}

impl Link {
    /// The optimum itself, where the moving pin would have this value.
    pub(super) fn first(solution: Solution, value: f64) -> Self {
        Self {
            value,
            deviance: 0.0,
            slope: 0.0,
            solution,
        }
    }

    /// The root of the deviance, which is straight in the value for a quadratic likelihood.
    pub(super) fn root(&self) -> f64 {
        self.deviance.max(0.0).sqrt()
    }
}

/// Solves one point after another.
pub(super) struct Chain<'a> {
    least_deviance: f64,
    work: Workspace<'a>,
}

impl<'a> Chain<'a> {
    pub(super) fn new(optimum: &Optimum, monitor: &'a dyn Monitor) -> Self {
        Self {
            least_deviance: optimum.solution.deviance(),
            work: Workspace::new(monitor),
        }
    }

    /// Solves with these estimands held or free, from the last of the solved points `known`.
    ///
    /// From a single point, the first Newton step is itself the tangent. With more, the polynomial
    /// through them is a predictor that costs no factorisation.
    pub(super) fn solve(
        &mut self,
        known: &[&Link],
        pins: &[(usize, Option<f64>)],
    ) -> Result<Link, Status> {
        let value = pins
            .iter()
            .rev()
            .find_map(|(_, value)| *value)
            .unwrap_or(f64::NAN);
        let Some(&last) = known.last() else {
            return Err(Status::Stalled);
        };
        let recent = known
            .iter()
            .rev()
            .take(PREDICTOR_POINTS)
            .take_while(|link| link.solution.shares_unknowns(&last.solution));
        let recent: Vec<&Link> = recent.copied().collect();
        let parts: Vec<(&Solution, f64)> = (0..recent.len())
            .map(|k| (&recent[k].solution, lagrange(&recent, k, value)))
            .collect();
        let mut solution = last.solution.clone();
        if parts.len() > 1 && parts.iter().all(|(_, weight)| weight.abs() <= MAX_WEIGHT) {
            solution.blend(&parts);
        }
        solution.pin(pins);
        refit(&mut solution, Refit::ProfilePoint, &mut self.work);
        if !solution.converged() {
            return Err(solution.status());
        }
        Ok(Link {
            value,
            deviance: solution.deviance() - self.least_deviance,
            slope: solution.pin_slope(),
            solution,
        })
    }
}

fn lagrange(known: &[&Link], k: usize, value: f64) -> f64 {
    let others = known.iter().enumerate().filter(|(other, _)| *other != k);
    others
        .map(|(_, other)| (value - other.value) / (known[k].value - other.value))
        .product()
}
