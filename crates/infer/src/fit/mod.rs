//! The fit: starts, the size of the basis, and rounds of reweighting.

mod approach;
mod auto;
mod cascade;
mod forward;
mod guess;
mod magnitudes;
mod objective;
mod session;
mod solvers;
mod spreads;
mod starts;

use std::sync::Arc;

use knotwork_model::{Method, Model, Rule};
use knotwork_solver::{Outcome, Settings, Start, Status};

pub(crate) use guess::Guess;
pub(crate) use objective::Owner;
pub(crate) use session::Session;

use crate::discrete::Kind;
use crate::results::{Optimum, Round};
use crate::{Error, Monitor, uncertainty};

/// The paper's number of rounds. Left to run, reweighting drives an estimated discrepancy to zero.
const DISCREPANCY_ROUNDS: usize = 3;
const MAX_DOUBLINGS: usize = 4;
/// The least fall in deviance for which a fit is moved.
const REAL_GAIN: f64 = 5e-3;

/// A model at its optimum, or wherever the search for that ended.
#[derive(Clone)]
pub struct Fit {
    pub(crate) session: Session,
    pub(crate) outcome: Outcome,
    pub(crate) rounds: Vec<Round>,
    pub(crate) optima: Vec<Optimum>,
    pub(crate) warnings: Vec<String>,
}

impl Fit {
    /// Fits a model.
    pub fn new(model: Arc<Model>, monitor: &dyn Monitor) -> Result<Self, Error> {
        let Method::Cascade { lambda } = model.fit.method else {
            return Self::from_blank(Session::new(model)?, monitor);
        };
        let mut fit = Self::from_blank(
            Session::new(Arc::new(cascade::smoothed(&model, lambda)))?,
            monitor,
        )?;
        if fit.outcome.converged() {
            fit.outcome = cascade::solve(&mut fit.session, monitor)?;
            fit.rounds.clear();
            fit.record_round(0);
        }
        Ok(fit)
    }

    /// Fits from a session that has no point yet.
    pub(crate) fn from_blank(blank: Session, monitor: &dyn Monitor) -> Result<Self, Error> {
        let model = Arc::clone(&blank.model);
        let (starts::Attempt { session, outcome }, optima) =
            starts::best_of(blank, model.fit.starts, model.uncertainty.seed, monitor);
        let mut fit = Self {
            session,
            outcome,
            rounds: Vec::new(),
            optima,
            warnings: Vec::new(),
        };
        if monitor.is_interrupted() {
            fit.outcome.status = Status::Interrupted;
        }
        fit.warnings.extend(starts::rival(&fit.optima));
        fit.choose_basis(monitor)?;
        if fit.outcome.converged() && model.pools.iter().any(|pool| pool.rule == Rule::Auto) {
            fit.outcome = auto::choose(&mut fit.session, monitor);
            fit.record_round(0);
        } else {
            fit.reweight(monitor);
        }
        if let Some(error) = fit.session.unresolved.filter(|_| fit.outcome.converged()) {
            fit.warnings.push(format!(
                "mesh refinement stopped with a relative error of {error:.1e} in the exact states"
            ));
        }
        Ok(fit)
    }

    /// Solves again from the present point; and if that fails, once more with no trust in its multipliers.
    fn resolve(&mut self, monitor: &dyn Monitor) {
        let before = self.session.point.clone();
        self.outcome = self.session.solve(monitor);
        if !self.outcome.converged()
            && self.outcome.status != Status::Interrupted
            && before.x.len() == self.session.point.x.len()
        {
            self.session.point = before;
            self.session
                .solve_once(Start::Cautious, Settings::default().tolerance, monitor);
            self.outcome = self.session.solve(monitor);
        }
    }

    /// Unless the file sets the smooth basis, doubles it until the estimates settle.
    fn choose_basis(&mut self, monitor: &dyn Monitor) -> Result<(), Error> {
        let model = Arc::clone(&self.session.model);
        let plan = &model.spline;
        if !Kind::Smooth.occurs_in(&model)
            || plan.basis.is_some()
            || plan.knots.is_some()
            || plan.points.is_some()
        {
            return Ok(());
        }
        for _ in 0..MAX_DOUBLINGS {
            if !self.outcome.converged() {
                return Ok(());
            }
            let (before, errors) = (
                self.session.estimates(),
                uncertainty::standard_errors(&mut self.session),
            );
            monitor.solving("with twice the basis");
            self.session.remesh(
                self.session
                    .grid
                    .layout
                    .meshes
                    .iter()
                    .map(|mesh| mesh.split(Kind::Smooth, |_| 2))
                    .collect(),
            )?;
            self.resolve(monitor);
            let has_settled =
                |((after, before), error): ((f64, f64), Option<f64>)| match (plan.tolerance, error)
                {
                    (_, None) => true,
                    (Some(tolerance), Some(error)) => {
                        (after - before).abs() <= tolerance * after.abs().max(error)
                    }
                    (None, Some(error)) => {
                        (after - before).abs() <= (1e-4 * after.abs()).max(0.1 * error)
                    }
                };
            if self
                .session
                .estimates()
                .into_iter()
                .zip(before)
                .zip(errors)
                .all(has_settled)
            {
                return Ok(());
            }
        }
        self.warnings.push(
            "the estimates were still moving when the basis stopped growing; set `spline: (basis: ...)` or sweep it"
                .to_owned(),
        );
        Ok(())
    }

    fn reweight(&mut self, monitor: &dyn Monitor) {
        let model = Arc::clone(&self.session.model);
        let rounds = model
            .fit
            .rounds
            .or(model.estimates_discrepancy().then_some(DISCREPANCY_ROUNDS));
        self.record_round(0);
        while self.outcome.converged()
            && model.pools.iter().any(|pool| pool.rule == Rule::Estimate)
            && Some(self.rounds.len()) != rounds
        {
            let sds = self.session.reestimated();
            if rounds.is_none() && spreads::has_settled(&self.session.sds, &sds) {
                return;
            }
            if rounds.is_none() && self.rounds.len() == spreads::MAX_ROUNDS {
                return self.warnings.push(format!(
                    "the sds had not settled after {} rounds",
                    spreads::MAX_ROUNDS
                ));
            }
            let (deviance, iterations) = (
                self.session.deviance(self.outcome.objective),
                self.session.iterations,
            );
            let before = (
                self.outcome,
                self.session.point.clone(),
                std::mem::replace(&mut self.session.sds, sds),
                Arc::clone(&self.session.grid),
            );
            self.session.update_goal();
            monitor.solving(&format!("round {}", self.rounds.len() + 1));
            self.resolve(monitor);
            // A start outside an sd's bounds is not comparable, and a finer mesh is a different objective.
            let is_comparable = Arc::ptr_eq(&before.3, &self.session.grid)
                && model
                    .pools
                    .iter()
                    .zip(&before.2)
                    .all(|(pool, sd)| (pool.min..=pool.max).contains(sd));
            let rise = self.session.deviance(self.outcome.objective) - deviance;
            if self.outcome.converged() && is_comparable && rise > 1e-6 * self.outcome.objective {
                (self.outcome, self.session.point, self.session.sds, _) = before;
                self.session.update_goal();
                let warning = format!(
                    "reweighting lowered the likelihood in round {}, so the round before is kept",
                    self.rounds.len() + 1
                );
                return self.warnings.extend((rise > 1.0).then_some(warning));
            }
            self.record_round(iterations);
        }
    }

    fn record_round(&mut self, iterations_before: usize) {
        if self.outcome.converged() {
            let session = &self.session;
            let (estimates, sd) = (session.named(session.estimates()), session.named_sds());
            self.rounds.push(Round {
                objective: self.outcome.objective,
                iterations: session.iterations - iterations_before,
                estimates,
                sd,
            });
        }
    }

    /// Moves to the optimum near a point that a profile found to be better than this one. Says whether it did.
    pub(crate) fn restart_from(&mut self, better: &Session, monitor: &dyn Monitor) -> bool {
        let mut session = Session {
            pins: vec![None; better.pins.len()],
            tolerance: self.session.tolerance,
            max_iterations: self.session.max_iterations,
            ..better.clone()
        };
        session.update_goal();
        session.point.barrier = 0.0;
        let outcome = session.solve_profiled(monitor);
        let gain =
            self.session.deviance(self.outcome.objective) - session.deviance(outcome.objective);
        // Far out along a flat ridge a point can look better by rounding alone, and its refit then gains nothing.
        let is_better = outcome.converged() && gain > REAL_GAIN;
        if is_better {
            self.warnings.push(format!(
                "a profile found an optimum better by {gain:.3} in deviance; the fit was moved there and the \
                 intervals restarted"
            ));
            let iterations = self.session.iterations.min(session.iterations);
            (self.session, self.outcome) = (session, outcome);
            self.rounds.pop();
            self.record_round(iterations);
        }
        is_better
    }
}
