//! An answer by integration, collocation or smoothing, and all that intervals and reports need of
//! it.

use std::borrow::Cow;
use std::sync::Arc;

use knotwork_model::{Estimand, InputError, Model, Parameter, Subject};
use knotwork_solver::trust_region::Options;
use knotwork_solver::{Settings, Start, Status};
use rand::rngs::ChaCha8Rng;

use super::options::OPTIONS;
use super::workspace::{Work, Workspace};
use crate::error::Error;
use crate::likelihood::{Data, Fitted, prior_rows};
use crate::monitor::Monitor;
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
        OPTIONS.tie * self.objective().clamp(0.0, 1.0) + 10.0 * self.noise()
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
