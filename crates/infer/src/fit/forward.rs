//! `discrepancy: Auto` by forward prediction: the level that best forecasts the last fitted rows from earlier ones.

use knotwork_model::Rule;
use knotwork_solver::{Outcome, Start};

use super::{Owner, Session};
use crate::Monitor;
use crate::discrete::distinct_times;
use crate::monitor::Muted;

/// The shares of the fitted times that each trial forecast may see.
const FOLDS: [f64; 3] = [0.7, 0.8, 0.9];
/// The discrepancies are tried at these powers of three times their first values, in this order.
const POWERS: std::ops::RangeInclusive<i32> = -7..=2;

/// Scales all `Auto` discrepancies by one factor, and leaves the session at the best.
pub(super) fn choose(session: &mut Session, monitor: &dyn Monitor) -> Outcome {
    let (first, mut best) = (session.sds.clone(), None);
    let mut current = session.clone();
    for power in POWERS.rev() {
        let mut trial = current.clone();
        for (pool, sd) in trial
            .sds
            .iter_mut()
            .enumerate()
            .filter(|(pool, _)| session.model.pools[*pool].rule == Rule::Auto)
        {
            *sd = first[pool] * 3f64.powi(power);
        }
        let Some(error) = settle(&mut trial, &Muted(monitor))
            .and_then(|()| forecast_error(&trial, &Muted(monitor)))
        else {
            continue;
        };
        if best.as_ref().is_none_or(|(least, _)| error < *least) {
            best = Some((error, trial.clone()));
        }
        current = trial;
    }
    if let Some((_, chosen)) = best {
        *session = Session {
            iterations: current.iterations,
            ..chosen
        };
    }
    session.solve(monitor)
}

/// Solves, re-estimates the columns' sds once, and solves again. More rounds would let a loose model explain all noise.
fn settle(session: &mut Session, monitor: &dyn Monitor) -> Option<()> {
    session.update_goal();
    session.solve(monitor).converged().then_some(())?;
    session.sds = session
        .reestimated()
        .into_iter()
        .zip(&session.sds)
        .map(|(new, old)| new.max(0.5 * old))
        .collect();
    session.update_goal();
    session.solve(monitor).converged().then_some(())
}

/// The sum over the columns of the logarithm of their squared errors, on the rows that each fold holds back.
fn forecast_error(session: &Session, monitor: &dyn Monitor) -> Option<f64> {
    let model = &session.model;
    let times: Vec<Vec<f64>> = model.experiments.iter().map(distinct_times).collect();
    let mut squares = vec![0.0; model.observations.len()];
    for share in FOLDS {
        let mut fold = session.clone();
        for (owner, term) in fold.owners.iter().zip(&mut fold.goal.terms) {
            let Owner::Column { column, experiment } = *owner else {
                continue;
            };
            let cutoff = times[experiment]
                .get((share * times[experiment].len() as f64) as usize)
                .copied()
                .unwrap_or(f64::INFINITY);
            term.rows.end = term.rows.start
                + model.experiments[experiment].series[column]
                    .fitted_times()
                    .partition_point(|&time| time < cutoff);
        }
        fold.solve_once(Start::Warm, 1e-6, monitor)
            .converged()
            .then_some(())?;
        let values = fold.solved_values();
        for ((owner, whole), seen) in session
            .owners
            .iter()
            .zip(&session.goal.terms)
            .zip(&fold.goal.terms)
        {
            if let Owner::Column { column, .. } = *owner {
                whole.for_each(|_, row, target, _| {
                    squares[column] += if row < seen.rows.end {
                        0.0
                    } else {
                        (values[row] - target).powi(2)
                    }
                });
            }
        }
    }
    Some(
        squares
            .into_iter()
            .filter(|square| *square > 0.0)
            .map(f64::ln)
            .sum(),
    )
}
