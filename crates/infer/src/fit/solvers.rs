//! One solve of a session's goal, by condensed steps where they serve and else by the interior-point method.

use std::borrow::Cow;
use std::sync::Arc;

use knotwork_solver::{Condensed, Outcome, Settings, Solver, Start};

use super::Session;
use crate::Monitor;
use crate::discrete::Collocation;
use crate::monitor::relay;

/// Up to this many free unknowns, a condensed step is the cheaper one however they are spread over experiments.
const FEW_FREE: usize = 12;

/// The storage of each method for one grid, made when it is first needed.
#[derive(Default)]
pub(crate) struct Solvers {
    general: Option<Solver>,
    condensed: Option<Condensed>,
    last: Option<Method>,
}

#[derive(Clone, Copy)]
enum Method {
    General,
    Condensed,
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
        if start == Start::Warm
            && self.condensing_pays()
            && let Some(outcome) = self.solve_condensed(tolerance, monitor)
        {
            return outcome;
        }
        let (settings, solver) = (self.settings(tolerance), self.solvers.general(&self.grid));
        let outcome = solver.solve(&self.goal, &mut self.point, start, settings, &mut |step| {
            relay(monitor, step)
        });
        self.solvers.last = Some(Method::General);
        self.spend(outcome.iterations);
        outcome
    }

    /// The same by condensed steps, unless they do not apply or do not settle.
    pub(super) fn solve_condensed(
        &mut self,
        tolerance: f64,
        monitor: &dyn Monitor,
    ) -> Option<Outcome> {
        self.prepare_condensed()?;
        let (settings, condensed) = (self.settings(tolerance), self.solvers.condensed.as_mut()?);
        let ended = condensed.solve(&self.goal, &mut self.point, settings, &mut |step| {
            relay(monitor, step)
        });
        self.solvers.last = ended.is_ok().then_some(Method::Condensed);
        self.spend(ended.map_or_else(|given_up| given_up.iterations, |outcome| outcome.iterations));
        ended.ok()
    }

    /// `g' H^-1 g` for the gradient `g` of each row of the readout, if condensed steps found the present optimum.
    pub(crate) fn condensed_variances(&mut self) -> Option<Vec<f64>> {
        matches!(self.solvers.last, Some(Method::Condensed)).then_some(())?;
        self.solvers.condensed.as_mut()?.variances(
            &self.goal,
            &self.point.x,
            &self.grid.readout.system,
        )
    }

    /// The value of each row where the last solve ended, or at the present point if there has been none.
    pub(crate) fn solved_values(&self) -> Cow<'_, [f64]> {
        match &self.solvers {
            Solvers {
                last: Some(Method::General),
                general: Some(solver),
                ..
            } => solver.values().into(),
            Solvers {
                last: Some(Method::Condensed),
                condensed: Some(solver),
                ..
            } => solver.values().into(),
            _ => self.values().into(),
        }
    }

    /// A condensed step carries every free unknown through every experiment, and a sparse factor only through its own.
    fn condensing_pays(&self) -> bool {
        self.is_condensed
            && (self.model.experiments.len() == 1
                || self.grid.layout.free(&self.model).len() <= FEW_FREE)
    }

    fn prepare_condensed(&mut self) -> Option<()> {
        self.pinned().next().is_none().then_some(())?;
        let stairs = self.grid.stairs(&self.model)?;
        self.solvers
            .condensed
            .get_or_insert_with(|| Condensed::new(Arc::clone(stairs)));
        Some(())
    }

    fn settings(&self, tolerance: f64) -> Settings {
        Settings {
            tolerance,
            max_iterations: self.max_iterations.min(self.allowance / self.point.x.len()),
        }
    }

    fn spend(&mut self, iterations: usize) {
        self.iterations += iterations;
        self.allowance = self
            .allowance
            .saturating_sub(iterations * self.point.x.len());
    }
}
