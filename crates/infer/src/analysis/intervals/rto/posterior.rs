//! A posterior as whitened residuals and equalities, by either way of imposing the equations.

use sprs::CsMat;

use knotwork_model::InputError;

use crate::estimate::Solution;
use crate::monitor::Monitor;
use crate::{collocate, reduce};

/// Whitened residuals and equalities at a point, with their Jacobians.
pub(super) struct Linearised {
    pub(super) residuals: Vec<f64>,
    pub(super) jacobian: CsMat<f64>,
    pub(super) misses: Vec<f64>,
    pub(super) constraints: CsMat<f64>,
}

pub(super) enum Posterior {
    /// It has no equalities.
    Integrated(Box<reduce::Solution>),
    Collocated(Box<collocate::Posterior>),
}

impl Posterior {
    pub(super) fn new(solution: &Solution) -> Result<Self, InputError> {
        match solution {
            Solution::Integrated(solution) => Ok(Self::Integrated(Box::new(solution.clone()))),
            Solution::Collocated(solution) => Ok(Self::Collocated(Box::new(
                collocate::Posterior::new(solution),
            ))),
            Solution::Marginal(_) => Err(InputError::new(
                "`method: Marginal` has no joint posterior to sample",
            )),
        }
    }

    pub(super) fn optimum(&self) -> Vec<f64> {
        match self {
            Self::Integrated(solution) => solution.x.clone(),
            Self::Collocated(posterior) => posterior.optimum(),
        }
    }

    /// At how many points a Gaussian term stands in for a state's bound.
    pub(super) fn softened(&self) -> usize {
        if let Self::Collocated(posterior) = self {
            posterior.softened
        } else {
            0
        }
    }

    pub(super) fn linearise(&self, x: &[f64]) -> Option<Linearised> {
        let [(residuals, jacobian), (misses, constraints)] = match self {
            Self::Collocated(posterior) => posterior.linearise(x),
            Self::Integrated(solution) => {
                // A square `r^2` has the weight `2 r'^2` and the slope `2 r r'`. A constraint's row
                // has neither.
                let mut at = solution.linearise(x)?;
                for (mut row, weight) in at.jacobian.outer_iterator_mut().zip(&at.weights) {
                    row.map_inplace(|entry| entry * (0.5 * weight).sqrt());
                }
                let residual = |(slope, &weight): (&f64, &f64)| {
                    if weight > 0.0 {
                        slope / (2.0 * weight).sqrt()
                    } else {
                        0.0
                    }
                };
                [
                    (
                        at.slopes.iter().zip(&at.weights).map(residual).collect(),
                        at.jacobian,
                    ),
                    (Vec::new(), CsMat::zero((0, x.len()))),
                ]
            }
        };
        Some(Linearised {
            residuals,
            jacobian,
            misses,
            constraints,
        })
    }

    /// The Jacobian of the equalities by the unknowns that they determine, if there are any.
    pub(super) fn dependent_jacobian(&self, x: &[f64]) -> Option<CsMat<f64>> {
        if let Self::Collocated(posterior) = self {
            posterior.dependent_jacobian(x)
        } else {
            None
        }
    }

    /// A point that brings the whitened residuals near to `noise`.
    pub(super) fn least_squares(&self, noise: &[f64], monitor: &dyn Monitor) -> Vec<f64> {
        match self {
            Self::Integrated(solution) => solution.least_squares(noise, monitor),
            Self::Collocated(posterior) => posterior.least_squares(noise, monitor),
        }
    }

    /// The estimands at a point, unless it breaks a bound or a constraint.
    pub(super) fn estimates(&self, x: &[f64]) -> Option<Vec<f64>> {
        match self {
            Self::Collocated(posterior) => posterior.estimates(x),
            Self::Integrated(solution) => {
                let at = solution.linearise(x)?;
                let is_inside = x
                    .iter()
                    .zip(&solution.problem.variables)
                    .all(|(x, variable)| (variable.lower..=variable.upper).contains(x))
                    && at.constraints.iter().all(|limits| {
                        (limits.lower..=limits.upper).contains(&at.values[limits.row])
                    });
                let moved = reduce::Solution {
                    x: x.to_vec(),
                    ..(**solution).clone()
                };
                is_inside.then(|| moved.read(&reduce::Times::default()).estimates)
            }
        }
    }
}
