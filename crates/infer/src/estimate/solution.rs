//! An answer by integration, collocation or smoothing, and what can be read of it.

use std::borrow::Cow;
use std::sync::Arc;

use knotwork_model::{Estimand, Model, Parameter, Subject};
use knotwork_solver::Status;

use super::options::OPTIONS;
use super::workspace::Workspace;
use crate::likelihood::{Data, Fitted};
use crate::reduce::{Readings, Times};
use crate::results::{Numbers, Sds};
use crate::start::Values;
use crate::{collocate, marginal, reduce};

#[derive(Clone)]
pub(crate) enum Solution {
    Integrated(reduce::Solution),
    Collocated(collocate::Solution),
    Marginal(Box<marginal::Solution>),
}

/// Reads solutions of one model at fixed times.
pub(crate) struct Reader {
    pub(crate) times: Times,
    collocated: Option<collocate::Reader>,
}

impl Reader {
    pub(crate) fn new(solution: &Solution, times: Times) -> Self {
        let collocated = match solution {
            Solution::Integrated(_) | Solution::Marginal(_) => None,
            Solution::Collocated(solution) => Some(collocate::Reader::new(solution, &times)),
        };
        Self { times, collocated }
    }

    pub(crate) fn read(&self, solution: &Solution) -> Readings {
        match (solution, &self.collocated) {
            (Solution::Integrated(solution), _) => solution.read(&self.times),
            (Solution::Marginal(solution), _) => solution.read(&self.times),
            (Solution::Collocated(solution), Some(reader)) => reader.read(solution, &self.times),
            (Solution::Collocated(solution), None) => {
                collocate::Reader::new(solution, &self.times).read(solution, &self.times)
            }
        }
    }
}

/// The same expression, whichever kind the solution is.
macro_rules! either {
    ($self:expr, $solution:ident => $value:expr) => {
        match $self {
            Solution::Integrated($solution) => $value,
            Solution::Collocated($solution) => $value,
            Solution::Marginal($solution) => $value,
        }
    };
}

impl Solution {
    pub(crate) fn model(&self) -> &Arc<Model> {
        match self {
            Self::Integrated(solution) => &solution.problem.model,
            Self::Collocated(solution) => &solution.problem.model,
            Self::Marginal(solution) => &solution.mode.problem.model,
        }
    }

    pub(crate) fn status(&self) -> Status {
        either!(self, solution => solution.ending.status)
    }

    pub(super) fn set_status(&mut self, status: Status) {
        either!(self, solution => solution.ending.status = status);
    }

    pub(crate) fn converged(&self) -> bool {
        self.status() == Status::Converged
    }

    /// The sum of the losses.
    pub(crate) fn objective(&self) -> f64 {
        either!(self, solution => solution.ending.objective)
    }

    /// Minus twice the log-likelihood and the log-prior, up to a constant of the model and its
    /// data.
    pub(crate) fn deviance(&self) -> f64 {
        either!(self, solution => solution.ending.deviance)
    }

    /// The steps of all solves so far.
    pub(crate) fn iterations(&self) -> usize {
        either!(self, solution => solution.ending.iterations)
    }

    pub(crate) fn values(&self) -> Values {
        either!(self, solution => solution.values())
    }

    /// The deviance's error.
    pub(super) fn noise(&self) -> f64 {
        match self {
            Self::Integrated(solution) => solution.ending.noise,
            Self::Collocated(solution) => solution.noise(),
            Self::Marginal(solution) => solution.noise(),
        }
    }

    /// The least difference from this deviance that means anything.
    pub(crate) fn margin(&self) -> f64 {
        // The deviance of counts is a difference of large terms, however near zero it comes.
        let has_counts = self
            .model()
            .observations
            .iter()
            .any(|own| own.family.is_count());
        let size = self.objective().clamp(f64::from(has_counts), 1.0);
        OPTIONS.tie * size + 10.0 * self.noise()
    }

    pub(crate) fn estimands(&self) -> &[Estimand] {
        match self {
            Self::Integrated(solution) => &solution.problem.simulator.estimands,
            Self::Collocated(solution) => &solution.problem.terms.estimands,
            Self::Marginal(solution) => &solution.mode.problem.estimands,
        }
    }

    pub(crate) fn data(&self) -> &Data {
        match self {
            Self::Integrated(solution) => &solution.data,
            Self::Collocated(solution) => &solution.targets.data,
            Self::Marginal(solution) => &solution.mode.problem.data,
        }
    }

    /// The value of each pool.
    pub(crate) fn sds(&self) -> &[f64] {
        match self {
            Self::Integrated(solution) => &solution.sds,
            Self::Collocated(solution) => &solution.targets.sds,
            Self::Marginal(solution) => &solution.sds,
        }
    }

    pub(super) fn set_sds(&mut self, sds: Vec<f64>) {
        match self {
            Self::Integrated(solution) => solution.sds = sds,
            Self::Collocated(solution) => solution.targets.sds = sds,
            // Its levels are always at their best.
            Self::Marginal(_) => {}
        }
    }

    /// The value of each pool that best fits the present residuals.
    pub(super) fn best_sds(&self) -> Vec<f64> {
        match self {
            Self::Integrated(solution) => solution.best_sds(),
            Self::Collocated(solution) => solution.best_sds(),
            Self::Marginal(solution) => solution.sds.clone(),
        }
    }

    /// The means and scales of the fitted cells.
    pub(crate) fn fitted(&self) -> Cow<'_, Fitted> {
        match self {
            Self::Integrated(solution) => {
                Cow::Owned(solution.read(&Times::fitted(self.model())).columns)
            }
            Self::Marginal(solution) => {
                Cow::Owned(solution.read(&Times::fitted(self.model())).columns)
            }
            Self::Collocated(solution) => Cow::Borrowed(&solution.ending.fitted),
        }
    }

    /// The value of each estimand.
    pub(crate) fn estimates(&self) -> Vec<f64> {
        match self {
            Self::Integrated(solution) => solution.read(&Times::default()).estimates,
            Self::Collocated(solution) => solution.estimates(),
            Self::Marginal(solution) => solution.read(&Times::default()).estimates,
        }
    }

    /// One value for each estimand, by name.
    pub(crate) fn named(&self, values: Vec<f64>) -> Numbers {
        self.estimands()
            .iter()
            .map(|estimand| estimand.name.clone())
            .zip(values)
            .collect()
    }

    /// The pools' values, by column and by state.
    pub(crate) fn named_sds(&self) -> Sds {
        Sds::of(self.model(), self.sds())
    }

    pub(crate) fn infeasibility(&self) -> f64 {
        match self {
            Self::Integrated(solution) => solution.ending.infeasibility,
            Self::Collocated(solution) => solution.infeasibility(),
            Self::Marginal(_) => 0.0,
        }
    }

    pub(crate) fn unknowns(&self) -> usize {
        match self {
            Self::Integrated(solution) => solution.x.len(),
            Self::Collocated(solution) => solution.iterate.point.x.len(),
            Self::Marginal(solution) => solution.mode.problem.size(),
        }
    }

    /// The standard error of each estimand, or `None` where the data do not determine it.
    pub(super) fn standard_errors(&mut self, work: &mut Workspace<'_>) -> Vec<Option<f64>> {
        match self {
            Self::Integrated(solution) => solution.standard_errors(),
            Self::Marginal(solution) => {
                solution.find_errors(work.monitor());
                solution.errors.clone()
            }
            Self::Collocated(solution) => {
                collocate::standard_errors(solution, &mut work.collocation)
            }
        }
    }

    /// The parameter that an estimand is, with its typical size.
    pub(crate) fn parameter(&self, estimand: usize) -> Option<(&Parameter, f64)> {
        let Subject::Parameter(index) = self.estimands()[estimand].subject else {
            return None;
        };
        let size = match self {
            Self::Integrated(solution) => solution
                .problem
                .unknown_of(estimand)
                .map_or(0.0, |unknown| solution.problem.variables[unknown].size),
            Self::Collocated(solution) => solution.iterate.sizes.parameters[index],
            Self::Marginal(solution) => solution.mode.problem.sizes.parameters[index],
        };
        Some((&self.model().parameters[index], size))
    }

    /// Whether an estimand is a free parameter that lies on a bound, given its value and any
    /// standard error.
    pub(crate) fn is_on_bound(&self, estimand: usize, value: f64, error: Option<f64>) -> bool {
        let Some((parameter, size)) = self.parameter(estimand) else {
            return false;
        };
        // A barrier stops a little short of a bound, and a trust region lands on it.
        let reach = match self {
            Self::Integrated(_) | Self::Marginal(_) => {
                1e-6 * error.unwrap_or(value.abs()).min(size)
            }
            Self::Collocated(_) => 1e-3 * error.unwrap_or(1e-2 * size).min(size),
        };
        parameter.min < parameter.max && (value - parameter.min).min(parameter.max - value) <= reach
    }
}
