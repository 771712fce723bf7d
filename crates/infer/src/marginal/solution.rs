//! The greatest marginal likelihood, and the solves that move it.

use std::sync::Arc;

use knotwork_model::{Method, Scale};
use knotwork_solver::Status;
use knotwork_solver::trust_region::Triangle;

use super::budget::Budget;
use super::errors::standard_errors;
use super::ladder::{descend, escape, is_level_below, noisier};
use super::mode::{Effort, Mode};
use super::newton::{Coordinate, Minimum, Newton};
use super::options::OPTIONS;
use super::path::{Path, Pin};
use super::problem::Problem;
use super::reading::Reader;
use super::unknowns::{Role, Unknown};
use crate::monitor::Monitor;
use crate::reduce::{Readings, Times};
use crate::start::Values;

/// The standard error that the logarithm of a level is first taken to have.
const LEVEL_ERROR: f64 = 0.3;
/// A pin's target is corrected at most this often, until its estimand is within this fraction of
/// its sd.
const MAX_CORRECTIONS: usize = 8;
const PIN_MISS: f64 = 0.1;

#[derive(Clone)]
pub(crate) struct Solution {
    pub(crate) mode: Mode,
    /// Independent changes of one standard error in the unknowns that the mode holds.
    pub(crate) basis: Vec<Vec<f64>>,
    pub(crate) sds: Vec<f64>,
    /// Of each estimand, once the answer has been checked.
    pub(crate) errors: Vec<Option<f64>>,
    /// The value at which each estimand with a pin is held, unless it is free.
    pub(crate) pins: Vec<Option<f64>>,
    pub(crate) ending: Ending,
}

/// How the last solve ended.
#[derive(Clone, Copy)]
pub(crate) struct Ending {
    pub(crate) status: Status,
    /// The terms of the data, the noise and the priors at the mode.
    pub(crate) objective: f64,
    pub(crate) deviance: f64,
    /// The deviance's derivative by the value of the last pin.
    pub(crate) pin_slope: f64,
    /// The steps of all solves so far.
    pub(crate) iterations: usize,
}

/// Whether an unknown is a first value, of a state or of a parameter that wanders.
fn is_first_value(problem: &Problem, unknown: &Unknown) -> bool {
    match unknown.role {
        Role::FirstValue(_) => true,
        Role::Parameter(index) => problem.model.parameters[index].is_first_value,
        Role::Level(_) => false,
    }
}

/// Whether an unknown is a level, or is in the formula of an sd. The most likely paths would take
/// it to zero.
fn is_scale(problem: &Problem, unknown: &Unknown) -> bool {
    match unknown.role {
        Role::FirstValue(_) => false,
        Role::Parameter(index) => problem.model.scale_parameters().contains(&index),
        Role::Level(_) => true,
    }
}

impl Solution {
    fn new(mode: Mode) -> Self {
        let count = mode.held().len();
        let direction = |k: usize| {
            (0..count)
                .map(|j| LEVEL_ERROR * f64::from(j == k))
                .collect()
        };
        Self {
            basis: (0..count).map(direction).collect(),
            sds: mode.problem.unknowns.sds(&mode.x),
            errors: Vec::new(),
            pins: Vec::new(),
            ending: Ending {
                status: Status::Stalled,
                objective: mode.cost,
                deviance: mode.deviance,
                pin_slope: 0.0,
                iterations: 0,
            },
            mode,
        }
    }

    /// The best levels from a guess. The parameters are integrated out with the paths, or else held
    /// at the guess.
    pub(crate) fn of_levels(
        problem: &Arc<Problem>,
        guess: &Values,
        integrates_parameters: bool,
        budget: &Arc<Budget>,
        monitor: &dyn Monitor,
    ) -> Option<Self> {
        let unknowns = &problem.unknowns;
        let x = unknowns.vector(guess, &unknowns.typical_levels);
        let integrated = unknowns.places(|unknown| {
            is_first_value(problem, unknown)
                || (integrates_parameters && !is_scale(problem, unknown))
        });
        let polished = |mode: Mode| {
            let mut solution = Self::new(mode);
            solution.solve(monitor);
            solution
        };
        let standing = |solution: &Self| {
            (
                solution.ending.status != Status::Converged,
                solution.ending.deviance,
            )
        };
        let dips = descend(problem, &x, &integrated, budget, monitor);
        // Levels are of no use to a joint fit unless they are those of paths that it could take.
        let is_joint = problem.model.fit.method == Method::Joint;
        if is_joint && !dips.first()?.states_out_of_bounds().is_empty() {
            return None;
        }
        let all = dips.into_iter().map(polished);
        let mut best = all.reduce(|best, other| {
            if standing(&other) < standing(&best) {
                other
            } else {
                best
            }
        })?;
        for _ in 0..unknowns.typical_levels.len() {
            let Some(better) = escape(&best.mode, monitor) else {
                break;
            };
            best = polished(better);
        }
        Some(best)
    }

    /// With the parameters estimated as the levels are, and only first values integrated out.
    pub(crate) fn with_parameters_estimated(&self, monitor: &dyn Monitor) -> Option<Self> {
        let mut solution =
            self.integrating(|unknown| is_first_value(&self.mode.problem, unknown))?;
        solution.solve(monitor);
        Some(solution)
    }

    /// With only the levels estimated, and the parameters integrated out with the paths.
    pub(crate) fn with_parameters_integrated(&self, monitor: &dyn Monitor) -> Option<Self> {
        let mut solution = self.integrating(|unknown| !is_scale(&self.mode.problem, unknown))?;
        solution.solve(monitor);
        Some(solution)
    }

    /// With as few unknowns held as can safely be: a parameter that only sets first values is one
    /// of those.
    pub(crate) fn for_sampling(&self) -> Option<Self> {
        self.integrating(|unknown| match unknown.role {
            Role::Parameter(index) => self.mode.problem.only_sets_first_values(index),
            role => matches!(role, Role::FirstValue(_)),
        })
    }

    /// The same point with other unknowns integrated out, and with the covariance that the rest
    /// have here.
    fn integrating(&self, is_integrated: impl Fn(&Unknown) -> bool) -> Option<Self> {
        let problem = Arc::clone(&self.mode.problem);
        let integrated = problem.unknowns.places(is_integrated);
        let mode = self.mode.recast(problem, integrated, Effort::Fine)?;
        let (old, new) = (self.mode.held(), mode.held());
        let mut factor = Triangle::diagonal(&vec![0.0; new.len()]);
        for direction in self.mode.spread() {
            factor.add_row(
                &mut new
                    .iter()
                    .map(|&place| direction[place])
                    .collect::<Vec<f64>>(),
            );
        }
        for direction in &self.basis {
            let entry = |place: &usize| old.binary_search(place).map_or(0.0, |k| direction[k]);
            factor.add_row(&mut new.iter().map(entry).collect::<Vec<f64>>());
        }
        Some(Self {
            basis: (0..new.len()).map(|k| factor.row(k).to_vec()).collect(),
            mode,
            ..self.clone()
        })
    }

    /// Counts all further work against a budget.
    pub(crate) fn charge_to(&mut self, budget: Arc<Budget>) {
        self.mode.budget = budget;
    }

    /// About the operations of one iteration of Newton's method.
    pub(crate) fn operations_an_iteration(&self) -> usize {
        let of_path = |path: &Path| path.operations(path.cuts.len() + 1);
        self.mode.paths.iter().map(of_path).sum::<usize>() * (self.basis.len() + 1).pow(2)
    }

    pub(crate) fn converged(&self) -> bool {
        self.ending.status == Status::Converged
    }

    /// How far the deviance may be from its least value: what Newton's method leaves, and what
    /// other cuts would change.
    pub(crate) fn noise(&self) -> f64 {
        2.0 * OPTIONS.gain + 0.1 * self.mode.problem.step_error() * self.root_of_cells()
    }

    /// Errors in the cells' terms are of either sign, and add as chance would have them.
    pub(super) fn root_of_cells(&self) -> f64 {
        let cells: usize = self.mode.problem.data.values.iter().map(Vec::len).sum();
        (cells as f64).sqrt()
    }

    fn coordinates(&self) -> Vec<Coordinate> {
        self.mode
            .problem
            .unknowns
            .coordinates(&self.mode.held(), &self.mode.x)
    }

    /// Runs Newton's method on the held unknowns, and keeps where that ends.
    fn with_newton<T>(
        &mut self,
        tolerance: f64,
        monitor: &dyn Monitor,
        run: impl FnOnce(&Newton<'_, Mode>, &mut Minimum<Mode>) -> T,
    ) -> Option<T> {
        let held = self.mode.held();
        let deviance = |near: &Mode, values: &[f64], is_difference: bool| {
            let mode = near.moved(
                &held,
                values,
                if is_difference {
                    Effort::Difference
                } else {
                    Effort::Fine
                },
            )?;
            Some((mode.deviance, mode))
        };
        let x: Vec<f64> = held.iter().map(|&place| self.mode.x[place]).collect();
        let (first, point) = deviance(&self.mode, &x, false)?;
        let mut at = Minimum {
            x,
            deviance: first,
            point,
            basis: self.basis.clone(),
        };
        let newton = Newton {
            deviance: &deviance,
            coordinates: &self.coordinates(),
            monitor,
            tolerance,
        };
        let outcome = run(&newton, &mut at);
        (self.mode, self.basis) = (at.point, at.basis);
        self.sds = self.mode.problem.unknowns.sds(&self.mode.x);
        (self.ending.objective, self.ending.deviance) = (self.mode.cost, self.mode.deviance);
        Some(outcome)
    }

    /// Gives the number of steps.
    pub(super) fn minimise(&mut self, tolerance: f64, monitor: &dyn Monitor) -> usize {
        let outcome = self.with_newton(tolerance, monitor, |newton, at| newton.minimise(at));
        let (status, steps) = outcome.unwrap_or((Status::Stalled, 0));
        self.ending.status = status;
        self.ending.iterations += steps;
        steps
    }

    /// Solves from the present point. Pins are met by the method of multipliers: each one's target
    /// moves past its value by as much as its estimand falls short.
    pub(crate) fn solve(&mut self, monitor: &dyn Monitor) {
        for _ in 0..MAX_CORRECTIONS {
            self.aim_pins();
            self.minimise(OPTIONS.gain, monitor);
            let mut is_met = true;
            for ((pin, wanted), found) in self
                .mode
                .pins
                .iter()
                .zip(&self.pins)
                .zip(self.mode.pinned_values())
            {
                let Some(wanted) = wanted else { continue };
                let pull = (pin.target - found) / pin.sd;
                self.ending.pin_slope = 2.0 * pull / pin.sd;
                self.ending.deviance += self.ending.pin_slope * (wanted - found) - pull * pull;
                is_met &= (wanted - found).abs() <= PIN_MISS * pin.sd;
            }
            if is_met || self.ending.status != Status::Converged {
                return;
            }
        }
        self.ending.status = Status::IterationLimit;
    }

    fn aim_pins(&mut self) {
        let (problem, values) = (Arc::clone(&self.mode.problem), self.mode.pinned_values());
        for (k, pin) in self.mode.pins.iter_mut().enumerate() {
            let Some(wanted) = self.pins[k] else {
                pin.sd = f64::INFINITY;
                continue;
            };
            let estimand = problem.layout.pins[k];
            let error = self
                .errors
                .get(estimand)
                .copied()
                .flatten()
                .filter(|error| *error > 0.0);
            let mut sd =
                OPTIONS.pin_width * error.unwrap_or(0.1 * wanted.abs().max(values[k].abs()));
            if problem
                .parameter(estimand)
                .is_some_and(|parameter| parameter.scale == Scale::Log)
            {
                sd = sd.min(0.1 * wanted);
            }
            let multiplier = (pin.target - values[k]) / (pin.sd * pin.sd);
            *pin = Pin {
                target: wanted + multiplier * sd * sd,
                sd,
            };
        }
    }

    /// The same, able to pin these estimands.
    pub(crate) fn with_pins(&self, estimands: &[usize]) -> Option<Self> {
        Some(Self {
            mode: self.mode.with_pins(estimands.to_vec())?,
            pins: vec![None; estimands.len()],
            ..self.clone()
        })
    }

    /// Measures the curvature at the optimum, and from that the standard errors.
    pub(crate) fn find_errors(&mut self, monitor: &dyn Monitor) {
        let is_measured = self.with_newton(OPTIONS.gain, monitor, |newton, at| newton.measure(at));
        let estimates = self.read(&Times::default()).estimates;
        self.errors = if is_measured == Some(true) {
            standard_errors(&self.mode, &estimates, &self.basis, &self.coordinates())
        } else {
            vec![None; estimates.len()]
        };
    }

    /// The pools with no more noise than none at all would explain, unless the file's own bound
    /// holds them there.
    pub(crate) fn collapsed(&self) -> Vec<usize> {
        let (problem, unknowns) = (&self.mode.problem, &self.mode.problem.unknowns);
        let has_collapsed = |&place: &usize| {
            let (unknown, pool) = (
                &unknowns.list[place],
                &problem.model.pools[place - unknowns.first_level],
            );
            let (least, own) = if noisier(problem, place) > 0.0 {
                (unknown.lower, pool.min)
            } else {
                (unknown.upper, pool.max)
            };
            let is_at_least = (self.mode.x[place] - least).abs() < OPTIONS.rung.ln();
            if is_at_least {
                own.ln() != least
            } else {
                unknown.prior.is_none() && is_level_below(&self.mode, &[place])
            }
        };
        let places = unknowns.places(Unknown::is_level).into_iter();
        places
            .filter(has_collapsed)
            .map(|place| place - unknowns.first_level)
            .collect()
    }

    /// The logarithm of the marginal likelihood, without the priors of what is estimated.
    pub(crate) fn log_likelihood(&self) -> f64 {
        let (list, x) = (&self.mode.problem.unknowns.list, &self.mode.x);
        let priors = self
            .mode
            .held()
            .into_iter()
            .filter_map(|place| list[place].prior_row(x[place]));
        -0.5 * (self.mode.deviance
            - self.mode.vague_cost(x)
            - priors.map(|row| row.loss).sum::<f64>())
    }

    pub(crate) fn values(&self) -> Values {
        self.mode
            .problem
            .unknowns
            .values(&self.mode.problem.model, &self.mode.x)
    }

    pub(crate) fn read(&self, times: &Times) -> Readings {
        Reader::new(&self.mode.problem, times, false).read(&self.mode)
    }

    /// The integral of the square of the most likely noise, for each state with a discrepancy in
    /// each experiment.
    pub(crate) fn defect_squares(&self) -> Vec<f64> {
        let mut squares = Vec::new();
        for path in &self.mode.paths {
            for (k, sd) in path.sds.iter().enumerate() {
                let own = path
                    .noise
                    .chunks_exact(2)
                    .skip(k)
                    .step_by(path.sds.len())
                    .flatten();
                squares.push(own.map(|coefficient| (sd * coefficient).powi(2)).sum());
            }
        }
        squares
    }

    /// The most likely noise of each state with a discrepancy, by name, at these times.
    pub(crate) fn defects(&self, times: &[f64]) -> Vec<(String, Vec<f64>)> {
        let (problem, mut curves) = (&self.mode.problem, Vec::new());
        for (k, &(state, pool)) in problem.noisy.iter().enumerate() {
            for (own, path) in self.mode.paths.iter().enumerate() {
                let name =
                    problem.model.experiments[own].qualify(&problem.model.states[state].name);
                let value =
                    |&time: &f64| self.sds[pool] * path.forcing(&problem.meshes[own], k, time);
                curves.push((name, times.iter().map(value).collect()));
            }
        }
        curves
    }
}
