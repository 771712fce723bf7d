//! One solve of a session's goal by the interior-point method.

use std::borrow::Cow;
use std::sync::Arc;

use knotwork_solver::{Outcome, Settings, Solver, Start};

use super::Session;
use crate::Monitor;
use crate::discrete::Collocation;
use crate::monitor::relay;

/// The storage of each method for one grid, made when it is first needed.
#[derive(Default)]
pub(crate) struct Solvers {
    general: Option<Solver>,
    has_solved: bool,
}

impl Clone for Solvers {
    /// No solve depends on an earlier one, so no storage is as good as a copy.
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Solvers {
    pub(crate) fn general(&mut self, grid: &Collocation) -> &mut Solver {
        self.general
            .get_or_insert_with(|| Solver::new(Arc::clone(grid.structure())))
    }
}

impl Session {
    /// One solve of the present goal on the present mesh.
    pub(crate) fn solve_once(
        &mut self,
        start: Start,
        tolerance: f64,
        monitor: &dyn Monitor,
    ) -> Outcome {
        let (settings, solver) = (self.settings(tolerance), self.solvers.general(&self.grid));
        let outcome = solver.solve(&self.goal, &mut self.point, start, settings, &mut |step| {
            relay(monitor, step)
        });
        self.solvers.has_solved = true;
        self.spend(outcome.iterations);
        outcome
    }

    /// The value of each row where the last solve ended, or at the present point if there has been none.
    pub(crate) fn solved_values(&self) -> Cow<'_, [f64]> {
        match &self.solvers {
            Solvers {
                has_solved: true,
                general: Some(solver),
                ..
            } => solver.values().into(),
            _ => self.values().into(),
        }
    }

    fn settings(&self, tolerance: f64) -> Settings {
        Settings {
            tolerance,
            max_iterations: self.max_iterations.min(self.allowance / self.point.x.len()),
            ..Settings::default()
        }
    }

    fn spend(&mut self, iterations: usize) {
        self.iterations += iterations;
        self.allowance = self
            .allowance
            .saturating_sub(iterations * self.point.x.len());
    }
}
