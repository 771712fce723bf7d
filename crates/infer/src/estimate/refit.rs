//! Solving a solution again: with other sds or pins, or for a replicate of its data.

use std::sync::Arc;

use knotwork_model::InputError;
use knotwork_solver::trust_region::Options;
use knotwork_solver::{Settings, Start};
use rand::rngs::ChaCha8Rng;

use super::options::OPTIONS;
use super::solution::Solution;
use super::workspace::{Work, Workspace};
use crate::error::Error;
use crate::likelihood::{Data, Fitted, prior_rows};
use crate::monitor::Monitor;
use crate::{collocate, reduce};

/// Why a solution is solved again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refit {
    /// It is the answer, and its sds, its mesh or its precision have changed.
    Answer,
    ProfilePoint,
    Replicate,
    /// A replicate has failed from the fit's own point, and is tried with less trust in that.
    Retry,
}

impl Solution {
    /// Solves once with the present targets, from the present point.
    pub(super) fn solve(&mut self, purpose: Refit, work: &mut Workspace<'_>) {
        let max_iterations = if purpose == Refit::ProfilePoint {
            OPTIONS.profile_iterations
        } else {
            OPTIONS.replicate_iterations
        };
        let tolerance = OPTIONS.refit_tolerance;
        match (self, purpose) {
            (Self::Marginal(solution), _) => {
                solution.charge_to(Arc::clone(&work.smoothing));
                solution.solve(work.monitor());
                solution.charge_to(Arc::default());
            }
            (Self::Integrated(solution), Refit::Answer) => {
                solution.solve(&solution.options(), &mut work.integration)
            }
            (Self::Integrated(solution), Refit::Retry) => solution.search(&mut work.integration),
            (Self::Integrated(solution), _) => {
                solution.solve(
                    &Options {
                        tolerance,
                        max_iterations,
                        probes_flat_directions: false,
                        ..Options::default()
                    },
                    &mut work.integration,
                );
            }
            (Self::Collocated(solution), Refit::Answer) => solution.resolve(&mut work.collocation),
            (Self::Collocated(solution), Refit::Retry) => {
                solution.solve_once(Start::Cautious, solution.settings(), &mut work.collocation);
                solution.resolve(&mut work.collocation);
            }
            (Self::Collocated(solution), _) => solution.solve(
                Settings {
                    tolerance,
                    max_iterations,
                    ..Settings::default()
                },
                &mut work.collocation,
            ),
        }
    }

    /// Allows a refit of this solution some multiple of its steps, however its mesh or its
    /// integration may grow.
    pub(super) fn limit(&self, purpose: Refit, work: &mut Workspace<'_>) {
        let steps = match purpose {
            Refit::Answer => return work.allow(Work::UNLIMITED),
            Refit::ProfilePoint => 10 * OPTIONS.profile_iterations,
            Refit::Replicate | Refit::Retry => 4 * OPTIONS.replicate_iterations,
        };
        let integration = if let Self::Integrated(solution) = self {
            solution.ending.steps
        } else {
            0
        };
        let smoothing = match self {
            Self::Marginal(solution) => solution.operations_an_iteration(),
            _ => 0,
        };
        work.allow(Work {
            integration: steps * (integration + 10),
            collocation: steps * self.unknowns(),
            smoothing: steps * smoothing,
        });
    }

    /// The start that bootstrap replicates share.
    pub(crate) fn warm_start(&self, monitor: &dyn Monitor) -> Self {
        let mut start = self.clone();
        match &mut start {
            Self::Integrated(solution) => solution.estimates_sds = false,
            // The parametric bootstrap draws around the point itself, so there it must stay where
            // it is.
            Self::Collocated(solution) if Data::is_gaussian(self.model()) => {
                solution.relax_barrier(&mut collocate::Workspace::new(monitor))
            }
            Self::Collocated(_) | Self::Marginal(_) => {}
        }
        start
    }

    /// The same point, aiming at a replicate of the data.
    ///
    /// With Gaussian terms, noise is added to the data, the priors and the equations themselves, as
    /// in the paper. Counts and heavy tails cannot take added noise, so there each term is drawn
    /// afresh around its fitted value.
    pub(crate) fn replicate(&self, rng: &mut ChaCha8Rng) -> Result<Self, Error> {
        let (model, own) = (self.model(), self.data());
        let is_parametric = !Data::is_gaussian(model);
        let data = if is_parametric {
            let parameters = self.values().parameters;
            let centres: Vec<f64> = prior_rows(model)
                .map(|(index, experiment, _)| parameters[experiment][index])
                .collect();
            Data::drawn(model, &self.fitted(), self.sds(), &centres, rng)
        } else {
            Data::drawn(
                model,
                &Fitted {
                    means: own.values.clone(),
                    formulas: Vec::new(),
                },
                self.sds(),
                &own.centres,
                rng,
            )
        };
        match self {
            Self::Marginal(_) => Err(InputError::new("`method: Marginal` has no bootstrap").into()),
            Self::Integrated(solution) => Ok(Self::Integrated(reduce::Solution {
                data: Arc::new(data),
                ..solution.clone()
            })),
            Self::Collocated(solution) => solution
                .replicate(data, is_parametric, rng)
                .map(Self::Collocated),
        }
    }
}
