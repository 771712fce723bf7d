//! From a guess to an optimum, by way of easier problems.
//!
//! Exact equations start as penalties, which let the states follow the data whatever the parameters are. Tightening
//! them then moves the parameters smoothly, past the local minima that repeated integration would meet.

use knotwork_model::Family;
use knotwork_solver::{Outcome, Point, Settings, Start, Status};

use super::Session;
use super::objective::{Owner, Stage};
use super::solvers::Solvers;
use crate::Monitor;
use crate::discrete::Kind;
use crate::simulate::Truth;

/// The tolerance of a solve that only prepares another.
pub(super) const ROUGH: f64 = 1e-4;
/// The error that a mesh must be within before exact equations can be expected to have a solution on it.
const COARSE: f64 = 1e-2;
const ROUGH_ITERATIONS: usize = 100;
const FIRST_EXACT_ITERATIONS: usize = 60;
/// How hard exact equations are penalised before they are first imposed, and in further steps if that fails.
const STIFFNESSES: [&[f64]; 2] = [&[1.0, 1e2], &[1e3, 1e4, 1e6]];

impl Session {
    /// Solves the first round from `x`.
    pub(crate) fn approach(&mut self, x: Vec<f64>, start: Start, monitor: &dyn Monitor) -> Outcome {
        self.start_at(x);
        let is_gaussian = self.starts_gaussian();
        if Kind::Exact.occurs_in(&self.model) {
            return self.approach_exactly(start, is_gaussian, monitor);
        }
        self.stage = Stage {
            is_gaussian,
            ..Stage::default()
        };
        self.update_goal();
        monitor.solving("from the start");
        let outcome = self.solve_once(
            start,
            if is_gaussian {
                ROUGH
            } else {
                Settings::default().tolerance
            },
            monitor,
        );
        self.measure_sizes();
        if is_gaussian && outcome.status != Status::Interrupted {
            self.drop_gaussian(monitor)
        } else {
            outcome
        }
    }

    pub(super) fn start_at(&mut self, x: Vec<f64>) {
        self.point = Point::new(x);
        self.measure_sizes();
    }

    /// Whether some noise is of another family, for which Gaussian noise stands in at first.
    pub(super) fn starts_gaussian(&self) -> bool {
        self.model
            .observations
            .iter()
            .any(|observation| observation.family != Family::Normal)
    }

    fn approach_exactly(
        &mut self,
        mut start: Start,
        is_gaussian: bool,
        monitor: &dyn Monitor,
    ) -> Outcome {
        let mut attempts = STIFFNESSES.iter().peekable();
        loop {
            for &stiffness in attempts.next().copied().unwrap_or_default() {
                monitor.solving("with the equations as penalties");
                self.stage = Stage {
                    stiffness: Some(stiffness),
                    is_gaussian,
                    is_unguarded: false,
                };
                let outcome = self.prepare(
                    std::mem::replace(&mut start, Start::Warm),
                    ROUGH_ITERATIONS,
                    monitor,
                );
                if outcome.status == Status::Interrupted || !outcome.objective.is_finite() {
                    return outcome;
                }
                if stiffness >= 1e4 {
                    self.refine(COARSE);
                }
            }
            if self.loose_fit.is_none() {
                self.loose_fit = Some((
                    Truth::of_unknowns(&self.model, &self.grid.layout, &self.point.x),
                    self.goal.objective(&self.solved_values()),
                ));
            }
            let loose = (self.grid.clone(), self.point.clone(), self.sizes.clone());
            monitor.solving("with the equations exact");
            self.stage = Stage {
                stiffness: None,
                is_gaussian,
                is_unguarded: true,
            };
            let mut outcome = self.prepare(
                Start::Warm,
                if attempts.peek().is_some() {
                    FIRST_EXACT_ITERATIONS
                } else {
                    ROUGH_ITERATIONS
                },
                monitor,
            );
            if outcome.converged() {
                outcome = self.finish_exactly(monitor);
            }
            if outcome.converged()
                || outcome.status == Status::Interrupted
                || attempts.peek().is_none()
            {
                return outcome;
            }
            (self.grid, self.point, self.sizes) = loose;
            self.solvers = Solvers::default();
        }
    }

    /// From a rough answer on a coarse mesh to the true one.
    pub(super) fn finish_exactly(&mut self, monitor: &dyn Monitor) -> Outcome {
        self.refine(self.mesh_tolerance());
        self.update_goal();
        if self.stage.is_gaussian {
            self.drop_gaussian(monitor)
        } else {
            self.solve(monitor)
        }
    }

    /// A rough solve of the present stage.
    fn prepare(&mut self, start: Start, iterations: usize, monitor: &dyn Monitor) -> Outcome {
        self.update_goal();
        let limit = std::mem::replace(&mut self.max_iterations, iterations);
        let outcome = self.solve_once(start, ROUGH, monitor);
        self.max_iterations = limit;
        self.measure_sizes();
        outcome
    }

    /// Changes to the true likelihood, after drawing up any mean that it could not be evaluated at.
    fn drop_gaussian(&mut self, monitor: &dyn Monitor) -> Outcome {
        for _ in 0..8 {
            let (values, mut is_positive) = (self.values(), true);
            for (owner, term) in self.owners.iter().zip(&mut self.goal.terms) {
                let Owner::Column { column, .. } = *owner else {
                    continue;
                };
                let needs_positive = !matches!(
                    self.model.observations[column].family,
                    Family::Normal | Family::StudentT(_)
                );
                for ((factor, row), target) in term
                    .factors
                    .iter_mut()
                    .zip(term.rows.clone())
                    .zip(&term.targets)
                {
                    if needs_positive && *target > 0.0 && values[row] < 1e-6 * target {
                        (*factor, is_positive) = (*factor * 10.0, false);
                    }
                }
            }
            if is_positive {
                break;
            }
            self.solve_once(Start::Warm, ROUGH, monitor);
        }
        monitor.solving("with the true likelihood");
        self.stage.is_gaussian = false;
        self.update_goal();
        self.point.row_multipliers.fill(0.0);
        self.solve(monitor)
    }
}
