//! One proposal, with its weight.

use knotwork_model::{Estimand, Form, InputError, Model, Subject};
use rand::RngExt;
use serde::{Deserialize, Serialize};
use sprs::{CsMat, TriMat};

use super::lu::Lu;
use super::posterior::{Linearised, Posterior};
use crate::error::Error;
use crate::estimate::Fit;
use crate::likelihood::Data;
use crate::monitor::Monitor;
use crate::random::{Purpose, normal, stream};
use crate::results::{Sampling, real};

const MAX_NEWTON_STEPS: usize = 40;
/// The proposal is solved when `|Q'(F - noise)|` is this small.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Proposal {
    Failed,
    OutOfBounds,
    Made {
        log_weight: f64,
        /// The uniform draw that decides its acceptance.
        chance: f64,
        #[serde(with = "real")]
        estimates: Vec<f64>,
    },
}

pub(crate) fn check_sampling(model: &Model) -> Result<(), InputError> {
    if !Data::is_gaussian(model) {
        return Err(InputError::new(
            "randomise-then-optimise needs Normal or LogNormal noise and priors, with no formula \
             for an sd, no value that is known only by a limit, and no running total that falls",
        )
        .help("use the bootstrap"));
    }
    match model
        .constraints
        .iter()
        .find(|constraint| constraint.lower == constraint.upper)
    {
        Some(constraint) => Err(InputError::new(format!(
            "randomise-then-optimise cannot keep the equality `{}`",
            constraint.label
        ))
        .help("solve it for one parameter under `define`")),
        None => Ok(()),
    }
}

fn priors_on_logs(model: &Model, estimands: &[Estimand]) -> Vec<usize> {
    let is_on_logs = |&k: &usize| {
        let Subject::Parameter(index) = estimands[k].subject else {
            return false;
        };
        let own = &model.parameters[index];
        own.prior.is_some_and(|prior| prior.on_logs)
            || matches!(own.density.form, Some(Form::LogUniform(..)))
    };
    (0..estimands.len()).filter(is_on_logs).collect()
}

pub(crate) struct Proposer {
    posterior: Posterior,
    seed: u64,
    /// The estimands whose priors are on logarithms.
    on_logs: Vec<usize>,
    /// `J0'`, `C0'` and the factor of the system at the optimum.
    left: CsMat<f64>,
    normals: CsMat<f64>,
    factor: Lu,
}

/// A point of the iteration for a proposal.
struct Trial {
    x: Vec<f64>,
    at: Linearised,
    /// The equations' right side, and the size of what is left of them.
    right: Vec<f64>,
    size: f64,
}

impl Proposer {
    pub(crate) fn new(fit: &Fit) -> Result<Self, Error> {
        let singular = || {
            InputError::new(
                "randomise-then-optimise needs a proper posterior, and this curvature is singular",
            )
            .help("give the unidentified parameters priors")
        };
        let posterior = Posterior::new(&fit.solution)?;
        let optimum = posterior
            .linearise(&posterior.optimum())
            .ok_or_else(singular)?;
        let (left, normals) = (
            optimum.jacobian.transpose_view().to_csr(),
            optimum.constraints.transpose_view().to_csr(),
        );
        let is_regular = fit.standard_errors.iter().all(Option::is_some);
        let factor = Lu::new(&newton_matrix(&left, &normals, &optimum))
            .filter(|_| is_regular)
            .ok_or_else(singular)?;
        Ok(Self {
            posterior,
            seed: fit.model().uncertainty.seed,
            on_logs: priors_on_logs(fit.model(), fit.solution.estimands()),
            left,
            normals,
            factor,
        })
    }

    pub(crate) fn blank(&self, requested: usize) -> Sampling {
        let mut bounds = "a proposal that breaks a parameter's bound, a constraint or an exact \
                          state's bound is rejected"
            .to_owned();
        if let Posterior::Collocated(posterior) = &self.posterior
            && !posterior.is_exact()
        {
            bounds += "; the bounds of states with a discrepancy are not imposed";
        }
        if let points @ 1.. = self.posterior.softened() {
            bounds += &format!(
                ", but at the {points} points where one binds at the optimum the state is tied to \
                 it by a Gaussian term as wide as one step of its discrepancy"
            );
        }
        Sampling {
            requested,
            bounds,
            ..Sampling::default()
        }
    }

    pub(crate) fn propose(&self, index: usize, monitor: &dyn Monitor) -> Proposal {
        let mut rng = stream(self.seed, Purpose::Proposal, index);
        let noise: Vec<f64> = (0..self.left.cols()).map(|_| normal(&mut rng)).collect();
        // The ordinary fit to the same noise is close to the proposal, and finds its way along
        // curved valleys.
        let start = self.posterior.least_squares(&noise, monitor);
        let Some((x, log_weight)) = self
            .solve(start, &noise)
            .filter(|(_, weight)| weight.is_finite())
        else {
            return Proposal::Failed;
        };
        match self.posterior.estimates(&x) {
            Some(estimates) => Proposal::Made {
                log_weight: log_weight + self.log_jacobian(&estimates),
                chance: stream(self.seed, Purpose::Acceptance, index).random(),
                estimates,
            },
            None => Proposal::OutOfBounds,
        }
    }

    /// The unknowns are the values themselves, so a density of a logarithm has the factor
    /// `1 / value`, which is in no residual.
    fn log_jacobian(&self, estimates: &[f64]) -> f64 {
        self.on_logs.iter().map(|&k| -estimates[k].ln()).sum()
    }

    /// The right side for these errors, and the length of their projection `Q Q'`.
    fn project(&self, errors: &[f64], misses: &[f64]) -> (Vec<f64>, f64) {
        let mut right: Vec<f64> = self
            .left
            .outer_iterator()
            .map(|row| {
                row.iter()
                    .map(|(column, value)| value * errors[column])
                    .sum()
            })
            .collect();
        right.extend_from_slice(misses);
        // `J0` times this is the projection, once the equalities hold.
        let step = self.factor.solve(&right);
        let mut image = vec![0.0; self.left.cols()];
        for (value, (unknown, row)) in &self.left {
            image[row] += value * step[unknown];
        }
        (
            right,
            image.iter().map(|value| value * value).sum::<f64>().sqrt(),
        )
    }

    fn trial(&self, x: Vec<f64>, noise: &[f64]) -> Option<Trial> {
        let at = self.posterior.linearise(&x)?;
        let errors: Vec<f64> = at
            .residuals
            .iter()
            .zip(noise)
            .map(|(residual, noise)| residual - noise)
            .collect();
        let (right, size) = self.project(&errors, &at.misses);
        Some(Trial { x, at, right, size })
    }

    /// Newton's method for the proposal. Gives it, and the logarithm of the posterior over the
    /// proposals' density.
    fn solve(&self, start: Vec<f64>, noise: &[f64]) -> Option<(Vec<f64>, f64)> {
        let mut trial = self.trial(start, noise)?;
        for _ in 0..MAX_NEWTON_STEPS {
            let factor = Lu::new(&newton_matrix(&self.left, &self.normals, &trial.at))?;
            if trial.size <= TOLERANCE {
                let (_, projected) = self.project(&trial.at.residuals, &trial.at.misses);
                let beyond = trial
                    .at
                    .residuals
                    .iter()
                    .map(|residual| residual * residual)
                    .sum::<f64>()
                    - projected * projected;
                let volume = match self.posterior.dependent_jacobian(&trial.x) {
                    Some(jacobian) => Lu::new(&jacobian)?.log_determinant(),
                    None => 0.0,
                };
                return Some((trial.x, volume - factor.log_determinant() - 0.5 * beyond));
            }
            let step = factor.solve(&trial.right);
            let along = |length: f64| {
                trial
                    .x
                    .iter()
                    .zip(&step)
                    .map(|(x, step)| x - length * step)
                    .collect()
            };
            trial = (0..8).find_map(|halvings| {
                self.trial(along(0.5f64.powi(halvings)), noise)
                    .filter(|next| next.size < trial.size)
            })?;
        }
        None
    }
}

/// `[J0' J, C0'; C, 0]`
fn newton_matrix(left: &CsMat<f64>, normals: &CsMat<f64>, at: &Linearised) -> CsMat<f64> {
    let (unknowns, size) = (left.rows(), left.rows() + normals.cols());
    let product = left * &at.jacobian;
    if size == unknowns {
        return product;
    }
    let mut matrix = TriMat::new((size, size));
    product
        .iter()
        .for_each(|(&value, (row, column))| matrix.add_triplet(row, column, value));
    normals
        .iter()
        .for_each(|(&value, (row, column))| matrix.add_triplet(row, unknowns + column, value));
    at.constraints
        .iter()
        .for_each(|(&value, (row, column))| matrix.add_triplet(unknowns + row, column, value));
    matrix.to_csc()
}
