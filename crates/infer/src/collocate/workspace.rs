//! Scratch storage for a series of solves, what they may still spend, and who watches.

use std::sync::Arc;

use knotwork_solver::{Nlp, Outcome, Point, Settings, Solver, Start};

use super::grid::Collocation;
use super::options::OPTIONS;
use crate::monitor::{Monitor, relay};

pub(crate) struct Workspace<'a> {
    pub(crate) monitor: &'a dyn Monitor,
    /// The steps so far, each times its unknowns, and the most that there may be.
    pub(crate) spent: usize,
    pub(crate) allowance: usize,
    /// The solver's storage, with the grid that it is for.
    solver: Option<(Arc<Collocation>, Solver)>,
}

impl Drop for Workspace<'_> {
    /// Leaves small storage with its grid, for the next workspace. The system takes as long to
    /// supply it afresh as a replicate takes for one iteration.
    fn drop(&mut self) {
        if let Some((grid, solver)) = self.solver.take()
            && grid.system.rows() <= OPTIONS.spare_rows
            && let Ok(mut spares) = grid.spares.lock()
        {
            spares.push(solver);
        }
    }
}

impl<'a> Workspace<'a> {
    pub(crate) fn new(monitor: &'a dyn Monitor) -> Self {
        Self {
            monitor,
            spent: 0,
            allowance: usize::MAX,
            solver: None,
        }
    }

    /// The storage for a grid. That of another is dropped first, as it may be most of the memory.
    pub(super) fn solver(&mut self, grid: &Arc<Collocation>) -> &mut Solver {
        self.solver.take_if(|(own, _)| !Arc::ptr_eq(own, grid));
        let (_, solver) = self.solver.get_or_insert_with(|| {
            let spare = grid.spares.lock().ok().and_then(|mut spares| spares.pop());
            let fresh = || Solver::new(Arc::clone(grid.structure()));
            (Arc::clone(grid), spare.unwrap_or_else(fresh))
        });
        solver
    }

    pub(super) fn solve(
        &mut self,
        grid: &Arc<Collocation>,
        nlp: &Nlp,
        point: &mut Point,
        start: Start,
        mut settings: Settings,
    ) -> Outcome {
        settings.max_iterations = settings
            .max_iterations
            .min(self.allowance.saturating_sub(self.spent) / point.x.len());
        let monitor = self.monitor;
        let outcome = self
            .solver(grid)
            .solve(nlp, point, start, settings, &mut |step| {
                relay(monitor, step)
            });
        self.spent += outcome.iterations * point.x.len();
        outcome
    }
}
