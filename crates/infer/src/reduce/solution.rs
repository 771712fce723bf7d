//! A point of the reduced space, and the solves that move it.

use std::sync::Arc;

use knotwork_model::Family;
use knotwork_solver::Status;
use knotwork_solver::trust_region::{self, Linearisation, Options, Variable, minimise};

use super::counted::{Counted, Workspace};
use super::objective::{Noise, Objective};
use super::options::{OPTIONS, Precision};
use super::problem::Problem;
use super::simulator::{Readings, Times};
use super::undefined::Undefined;
use crate::likelihood::{Data, prior_family, prior_rows};
use crate::monitor::Monitor;
use crate::start::Values;

#[derive(Clone)]
pub(crate) struct Solution {
    pub(crate) problem: Arc<Problem>,
    pub(crate) data: Arc<Data>,
    /// The value of each pool, and whether a solve moves the estimated ones.
    pub(crate) sds: Vec<f64>,
    pub(crate) estimates_sds: bool,
    /// The estimands that are held, each with its value.
    pub(crate) pins: Vec<(usize, f64)>,
    pub(crate) precision: Precision,
    pub(crate) x: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) ending: Ending,
}

/// How the last solve ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub(crate) status: Status,
    pub(crate) objective: f64,
    pub(crate) deviance: f64,
    /// The deviance's error.
    pub(crate) noise: f64,
    pub(crate) infeasibility: f64,
    /// The deviance's derivative by the value of the last pin.
    pub(crate) pin_slope: f64,
    /// The steps of all solves so far.
    pub(crate) iterations: usize,
    /// The integrator's steps in one evaluation.
    pub(crate) steps: usize,
    /// The last reason for which a point had no likelihood, if the solve ended on or beside that.
    pub(crate) undefined: Option<Undefined>,
    /// Whether it was given up, as it had no hope of an optimum that is known.
    pub(crate) is_dropped: bool,
}

/// The sum of squares of a solution's whitened residuals less some noise, with no constraints.
struct Shifted<'a> {
    solution: &'a Solution,
    noise: &'a [f64],
    monitor: &'a dyn Monitor,
}

impl trust_region::Objective for Shifted<'_> {
    fn linearise(&mut self, x: &[f64]) -> Option<Linearisation> {
        let mut at = self
            .solution
            .linearise(x)
            .filter(|_| !self.monitor.is_interrupted())?;
        at.constraints.clear();
        at.misfit = 0.0;
        for ((slope, weight), noise) in at
            .slopes
            .iter_mut()
            .zip(&at.weights)
            .zip(self.noise)
            .filter(|((_, weight), _)| **weight > 0.0)
        {
            *slope -= noise * (2.0 * weight).sqrt();
            at.misfit += *slope * *slope / (2.0 * weight);
        }
        Some(Linearisation {
            cost: at.misfit,
            ..at
        })
    }
}

impl Solution {
    /// At these values, and not yet solved.
    pub(crate) fn new(
        problem: Arc<Problem>,
        data: Arc<Data>,
        sds: Vec<f64>,
        values: &Values,
    ) -> Self {
        let ending = Ending {
            status: Status::Stalled,
            objective: f64::NAN,
            deviance: f64::NAN,
            noise: 0.0,
            infeasibility: f64::NAN,
            pin_slope: 0.0,
            iterations: 0,
            steps: 0,
            undefined: None,
            is_dropped: false,
        };
        Self {
            x: problem.unknowns_from(values),
            estimates_sds: problem.model.fit.rounds.is_none(),
            problem,
            data,
            sds,
            pins: Vec::new(),
            precision: Precision::FINE,
            multipliers: Vec::new(),
            ending,
        }
    }

    pub(crate) fn values(&self) -> Values {
        self.problem.values(&self.x)
    }

    pub(crate) fn read(&self, times: &Times) -> Readings {
        self.problem.simulator.read(
            &self.problem.model,
            &self.values(),
            times,
            self.precision,
            None,
        )
    }

    pub(super) fn objective(&self, precision: Precision, noise: Noise) -> Objective<'_> {
        Objective {
            problem: &self.problem,
            data: &self.data,
            sds: &self.sds,
            estimates_sds: self.estimates_sds,
            profiled: &[],
            pins: &self.pins,
            precision,
            noise,
            has_derivatives: true,
            is_parallel: false,
        }
    }

    pub(super) fn variables(&self) -> Vec<Variable> {
        let mut variables = self.problem.variables.clone();
        for &(estimand, value) in &self.pins {
            if let Some(unknown) = self.problem.unknown_of(estimand) {
                (variables[unknown].lower, variables[unknown].upper) = (value, value);
            }
        }
        variables
    }

    /// The roundings of the noise's corners to go through.
    pub(super) fn corners(&self) -> &'static [f64] {
        let model = &self.problem.model;
        let priors = prior_rows(model).map(|(.., prior)| prior_family(prior));
        let mut families = model
            .observations
            .iter()
            .map(|own| own.family)
            .chain(priors);
        let has_corners =
            families.any(|family| matches!(family, Family::Laplace | Family::LogLaplace));
        if has_corners {
            &OPTIONS.corners
        } else {
            &[0.0]
        }
    }

    /// Finds the deviance at the present point, without moving.
    pub(crate) fn evaluate(&mut self) {
        let options = Options {
            max_iterations: 0,
            probes_flat_directions: false,
            max_penalty: 0.0,
            ..Options::default()
        };
        let mut work = Workspace::new(&());
        self.minimise(
            self.precision,
            Noise::Own {
                corner: self.corners()[self.corners().len() - 1],
            },
            &options,
            &mut work,
        );
    }

    /// The value of each pool that best fits the present residuals.
    pub(crate) fn best_sds(&self) -> Vec<f64> {
        let model = &self.problem.model;
        self.read(&Times::fitted(model)).columns.best_sds(
            model,
            &self.data,
            &self.sds,
            OPTIONS.least_scale(model),
        )
    }

    /// Moves to a prediction, but for the unknowns that it takes to a bound or beyond: a polynomial
    /// knows of none.
    pub(crate) fn predict(&mut self, x: Vec<f64>, multipliers: Vec<f64>) {
        for ((own, predicted), variable) in self.x.iter_mut().zip(x).zip(&self.problem.variables) {
            if variable.lower < predicted && predicted < variable.upper {
                *own = predicted;
            }
        }
        self.multipliers = multipliers;
    }

    /// Of a solve that gives an answer.
    pub(crate) fn options(&self) -> Options {
        let (with_states, without) = OPTIONS.max_iterations;
        if self.problem.model.states.is_empty() {
            return Options {
                max_iterations: without,
                ..Options::default()
            };
        }
        Options {
            max_iterations: with_states.max(OPTIONS.iterations_each * self.x.len()),
            creep: Some(OPTIONS.creep),
            ..Options::default()
        }
    }

    /// Whether an evaluation in every direction would take many seconds.
    pub(crate) fn is_costly(&self) -> bool {
        self.ending.steps * self.problem.model.states.len() * self.x.len() > OPTIONS.costly_work
    }

    /// Solves from a guess: first roughly, and then to the full precision.
    pub(crate) fn search(&mut self, work: &mut Workspace<'_>) {
        let mut fine = self.options();
        let rough = Options {
            tolerance: OPTIONS.rough_tolerance,
            ..fine
        };
        let first = Noise::Own {
            corner: self.corners()[0],
        };
        if !self.problem.model.states.is_empty() {
            work.monitor.solving("by integration, roughly");
            self.minimise(Precision::ROUGH, first, &rough, work);
            if work.is_far_above(self.ending.deviance) {
                (self.ending.status, self.ending.is_dropped) = (Status::IterationLimit, true);
                return;
            }
            // The rough solve has looked along the flat directions already.
            fine.probes_flat_directions =
                self.ending.status != Status::Converged || !self.is_costly();
        } else {
            self.evaluate();
        }
        if self.ending.deviance.is_nan()
            && matches!(self.ending.undefined, Some(Undefined::Cell(..)))
        {
            work.monitor.solving("with Gaussian noise standing in");
            self.minimise(Precision::ROUGH, Noise::StandIn, &rough, work);
        }
        if self.ending.status != Status::Interrupted {
            work.monitor.solving("by the trust-region method");
            self.solve(&fine, work);
        }
    }

    /// Solves from near an optimum.
    ///
    /// Only the sharpest corner decides how it ends. A wider one is not the model's likelihood, and
    /// may stall, as an estimated scale is not at its best there.
    pub(crate) fn solve(&mut self, options: &Options, work: &mut Workspace<'_>) {
        let mut options = *options;
        let (corners, tolerance) = (self.corners(), options.tolerance);
        for (index, &corner) in corners.iter().enumerate() {
            // All but the last corner only show the way.
            let precision;
            (precision, options.tolerance) = if index + 1 < corners.len() && self.is_costly() {
                (Precision::ROUGH, tolerance.max(OPTIONS.rough_tolerance))
            } else {
                (self.precision, tolerance)
            };
            self.minimise(precision, Noise::Own { corner }, &options, work);
            options.probes_flat_directions &= !self.is_costly();
            if self.ending.status == Status::Interrupted {
                break;
            }
        }
    }

    fn minimise(
        &mut self,
        precision: Precision,
        noise: Noise,
        options: &Options,
        work: &mut Workspace<'_>,
    ) {
        let mut counted = Counted::new(
            self.objective(precision, noise),
            work,
            self.ending.iterations,
        );
        let found = minimise(
            &mut counted,
            &self.variables(),
            &self.x,
            &self.multipliers,
            options,
        );
        let undefined = counted.undefined;
        let summary = if found.cost.is_nan() {
            None
        } else {
            counted.summary(&found.x)
        };
        let pin_slope =
            self.pins
                .last()
                .and_then(|&(estimand, _)| match self.problem.unknown_of(estimand) {
                    Some(unknown) => Some(found.gradient[unknown]),
                    None => {
                        let (_, constraint) = summary
                            .as_ref()?
                            .pin_constraints
                            .iter()
                            .find(|(own, _)| *own == estimand)?;
                        Some(-found.multipliers[*constraint])
                    }
                });
        self.ending = Ending {
            status: found.status,
            objective: summary.as_ref().map_or(f64::NAN, |summary| summary.misfit),
            deviance: found.cost,
            noise: summary.as_ref().map_or(0.0, |summary| summary.noise),
            infeasibility: found.infeasibility,
            pin_slope: pin_slope.unwrap_or(0.0),
            iterations: counted.iterations,
            steps: counted.last_steps.unwrap_or(0),
            undefined,
            is_dropped: counted.is_hopeless(),
        };
        (self.x, self.multipliers) = (found.x, found.multipliers);
        if let Some(summary) = summary {
            self.sds = summary.sds;
        }
    }

    /// The rows at any point, with the sds held.
    pub(crate) fn linearise(&self, x: &[f64]) -> Option<Linearisation> {
        let objective = Objective {
            estimates_sds: false,
            ..self.objective(self.precision, Noise::Own { corner: 0.0 })
        };
        objective
            .evaluate(x, OPTIONS.max_steps, &mut 0)
            .ok()
            .map(|evaluation| evaluation.at)
    }

    /// The unbounded point that brings the rows' whitened residuals nearest to `noise`, if all
    /// noise is Gaussian; or the present one, if that is not found.
    pub(crate) fn least_squares(&self, noise: &[f64], monitor: &dyn Monitor) -> Vec<f64> {
        let mut shifted = Shifted {
            solution: self,
            noise,
            monitor,
        };
        let free = |variable: &Variable| Variable {
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            geometry: trust_region::Geometry::Linear,
            ..*variable
        };
        let variables: Vec<Variable> = self.problem.variables.iter().map(free).collect();
        let options = Options {
            tolerance: 1e-4,
            max_iterations: 100,
            probes_flat_directions: false,
            ..Options::default()
        };
        let found = minimise(&mut shifted, &variables, &self.x, &[], &options);
        if found.status == Status::Converged {
            found.x
        } else {
            self.x.clone()
        }
    }
}
