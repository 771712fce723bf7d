//! `discrepancy: Auto`: the discrepancies that make the fitted rows most probable.
//!
//! Reweighting maximises over the states, so it rewards a discrepancy of zero without limit. Here the states and
//! parameters are integrated out instead, by Laplace's approximation, which charges for the freedom that they use.

use knotwork_model::{Criterion, Rule};
use knotwork_solver::{Nlp, Outcome, Ridge};

use super::{Session, forward};
use crate::Monitor;
use crate::monitor::Muted;

/// The factors by which the search moves, in turn.
const FACTORS: [f64; 3] = [4.0, 2.0, 1.3];
/// A move must gain this much deviance. The criterion levels off towards an exact model, and this ends the descent.
const WORTHWHILE: f64 = 0.05;
const MAX_MOVES: usize = 12;
const MAX_SWEEPS: usize = 4;
/// With more pools than this, discrepancies only move together, and so do sds.
const MAX_SEPARATE: usize = 24;

/// Minus twice the log of the marginal likelihood, up to a constant.
fn criterion(session: &mut Session, objective: f64) -> Option<f64> {
    let layout = &session.grid.layout;
    // However many points measure a state's defect, it can only pin down the spline's coefficients, less one.
    let normaliser =
        session.normaliser(|state, experiment, _| layout.basis(experiment, state).len() - 1);
    // A binding bound would have infinite curvature, so only the equalities count.
    let limits = session
        .goal
        .constraints
        .iter()
        .filter(|limit| limit.lower == limit.upper)
        .cloned()
        .collect();
    let goal = Nlp {
        constraints: limits,
        ..crate::uncertainty::without_bounds(&session.goal)
    };
    // The ridge is a vague prior, as wide as each unknown is large, for what the data leave undetermined.
    let volume = session
        .solvers
        .general(&session.grid)
        .curvature(&goal, &session.point, true, Ridge::Absolute(1.0))?
        .log_determinant();
    Some(objective + normaliser + volume).filter(|criterion| criterion.is_finite())
}

struct Search<'a> {
    best: &'a mut Session,
    outcome: Outcome,
    least: f64,
    monitor: &'a dyn Monitor,
}

/// Searches over the `Auto` and `Estimate` pools together, and leaves the session at the best.
pub(super) fn choose(session: &mut Session, monitor: &dyn Monitor) -> Outcome {
    monitor.solving("choosing the discrepancy");
    session.update_goal();
    let outcome = session.solve(monitor);
    if outcome.converged() && session.model.fit.auto == Criterion::Forward {
        return forward::choose(session, monitor);
    }
    let Some(least) = outcome
        .converged()
        .then(|| criterion(session, outcome.objective).unwrap_or(f64::INFINITY))
    else {
        return outcome;
    };
    let with_rule = |rule: Rule| {
        (0..session.sds.len())
            .filter(|&pool| session.model.pools[pool].rule == rule)
            .collect::<Vec<usize>>()
    };
    let mut moves = vec![with_rule(Rule::Estimate), with_rule(Rule::Auto)];
    if moves.concat().len() <= MAX_SEPARATE {
        let separate: Vec<Vec<usize>> = moves
            .iter()
            .filter(|pools| pools.len() > 1)
            .flatten()
            .map(|&pool| vec![pool])
            .collect();
        moves.extend(separate);
    }
    let mut search = Search {
        best: session,
        outcome,
        least,
        monitor: &Muted(monitor),
    };
    for factor in FACTORS {
        for _ in 0..MAX_SWEEPS {
            if moves
                .iter()
                .filter(|pools| search.slide(pools, factor.recip()) || search.slide(pools, factor))
                .count()
                == 0
            {
                break;
            }
        }
    }
    if monitor.is_interrupted() {
        Outcome {
            status: knotwork_solver::Status::Interrupted,
            ..search.outcome
        }
    } else {
        search.outcome
    }
}

impl Search<'_> {
    /// Multiplies the pools by `factor` for as long as that pays, and says whether it did at all.
    fn slide(&mut self, pools: &[usize], factor: f64) -> bool {
        (0..MAX_MOVES)
            .take_while(|_| self.step(pools, factor))
            .count()
            > 0
    }

    fn step(&mut self, pools: &[usize], factor: f64) -> bool {
        let mut trial = self.best.clone();
        for &pool in pools {
            trial.sds[pool] = (trial.sds[pool] * factor)
                .clamp(trial.model.pools[pool].min, trial.model.pools[pool].max);
        }
        if trial.sds == self.best.sds {
            return false;
        }
        trial.update_goal();
        let outcome = trial.solve(self.monitor);
        self.best.iterations = trial.iterations;
        let Some(value) = outcome
            .converged()
            .then(|| criterion(&mut trial, outcome.objective))
            .flatten()
            .filter(|value| *value < self.least - WORTHWHILE)
        else {
            return false;
        };
        (*self.best, self.outcome, self.least) = (trial, outcome, value);
        true
    }
}
