//! The check of a marginal fit: the same optimum on a mesh of half the step.

use std::sync::Arc;

use knotwork_solver::Status;

use super::budget::Budget;
use super::mode::Effort;
use super::options::OPTIONS;
use super::problem::Layout;
use super::solution::Solution;
use crate::monitor::Monitor;
use crate::reduce::Times;
use crate::results::Check;

impl Solution {
    /// Halves the mesh until that no longer moves the optimum. One that never settles is no longer
    /// converged.
    pub(crate) fn check(&mut self, monitor: &dyn Monitor) -> Option<Check> {
        self.charge_to(Arc::new(Budget::new(self.mode.problem.allowance())));
        let check = self.refine(monitor);
        self.charge_to(Arc::default());
        check
    }

    fn refine(&mut self, monitor: &dyn Monitor) -> Option<Check> {
        loop {
            let problem = &self.mode.problem;
            let refinements = problem.layout.refinements;
            let halved = problem.laid_out(Layout {
                refinements: refinements + 1,
                ..problem.layout.clone()
            });
            let Some(mode) = self.mode.recast(
                Arc::new(halved),
                self.mode.integrated.places.clone(),
                Effort::Fine,
            ) else {
                self.ending.status = Status::Stalled;
                return None;
            };
            let mut finer = Self {
                mode,
                ..self.clone()
            };
            let check = Check {
                refinements: refinements as usize,
                ..self.compared_with(&mut finer, monitor)
            };
            if check.passed {
                return Some(check);
            }
            finer.solve(monitor);
            *self = finer;
            if self.ending.status == Status::Converged && refinements + 1 == OPTIONS.max_refinements
            {
                self.ending.status = Status::Stalled;
            }
            if self.ending.status != Status::Converged {
                return Some(check);
            }
        }
    }

    fn compared_with(&self, finer: &mut Self, monitor: &dyn Monitor) -> Check {
        let deviance_error = (finer.mode.deviance - self.mode.deviance).abs();
        let (own, other) = (self.read(&Times::default()), finer.read(&Times::default()));
        let differences = own
            .estimates
            .iter()
            .zip(other.estimates)
            .map(|(own, other)| (own / other - 1.0).abs());
        let quantity_error = differences
            .filter(|error| error.is_finite())
            .fold(0.0, f64::max);
        let stays = finer.minimise(OPTIONS.mesh_gain, monitor) == 0
            && finer.ending.status == Status::Converged;
        Check {
            passed: stays && deviance_error <= OPTIONS.mesh_error * self.root_of_cells(),
            piecewise: true,
            tolerance: finer.mode.problem.step_error(),
            refinements: 0,
            deviance_error,
            quantity_error,
        }
    }
}
