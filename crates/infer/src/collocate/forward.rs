//! `discrepancy: Auto` by forward prediction: the level that best forecasts the last fitted rows
//! from earlier ones.

use knotwork_model::Rule;
use knotwork_solver::{Settings, Start};

use super::mesh::distinct_times;
use super::solution::Solution;
use super::workspace::Workspace;
use crate::likelihood::pairs;

/// The fractions of the fitted times that each trial forecast may see.
const FOLDS: [f64; 3] = [0.7, 0.8, 0.9];
/// The discrepancies are tried at these powers of three times their first values, from the largest
/// down.
const POWERS: std::ops::RangeInclusive<i32> = -7..=2;

/// Scales all `Auto` discrepancies by one factor, and leaves the solution at the best.
pub(super) fn choose(solution: &mut Solution, work: &mut Workspace<'_>) {
    let mut best: Option<(f64, Solution)> = None;
    let mut current = solution.clone();
    for power in POWERS.rev() {
        let mut trial = current.clone();
        for (index, pool) in solution
            .problem
            .model
            .pools
            .iter()
            .enumerate()
            .filter(|(_, pool)| pool.rule == Rule::Auto)
        {
            trial.targets.sds[index] =
                (solution.targets.sds[index] * 3f64.powi(power)).clamp(pool.min, pool.max);
        }
        if !settle(&mut trial, work) {
            continue;
        }
        if let Some(error) = forecast_error(&trial, work)
            && best.as_ref().is_none_or(|(least, _)| error < *least)
        {
            best = Some((error, trial.clone()));
        }
        current = trial;
    }
    if let Some((_, chosen)) = best {
        *solution = chosen;
        solution.ending.iterations = current.ending.iterations;
    }
    solution.solve(solution.settings(), work);
}

/// Solves, re-estimates the columns' sds once, and solves again. More rounds would let a loose
/// model explain all noise.
fn settle(solution: &mut Solution, work: &mut Workspace<'_>) -> bool {
    solution.solve(solution.settings(), work);
    if solution.converged() {
        let best = solution.best_sds();
        for (sd, best) in solution.targets.sds.iter_mut().zip(best) {
            *sd = best.max(0.5 * *sd);
        }
        solution.solve(solution.settings(), work);
    }
    solution.converged()
}

/// The sum over the columns of the logarithm of their squared errors, on the rows that each fold
/// holds back.
fn forecast_error(solution: &Solution, work: &mut Workspace<'_>) -> Option<f64> {
    let model = &solution.problem.model;
    let times: Vec<Vec<f64>> = model.experiments.iter().map(distinct_times).collect();
    let mut squares = vec![0.0; model.observations.len()];
    for fraction in FOLDS {
        let mut fold = solution.clone();
        let cutoff = |times: &Vec<f64>| {
            times
                .get((fraction * times.len() as f64) as usize)
                .copied()
                .unwrap_or(f64::INFINITY)
        };
        fold.targets.cutoffs = times.iter().map(cutoff).collect();
        fold.solve_once(
            Start::Warm,
            Settings {
                tolerance: 1e-6,
                ..solution.settings()
            },
            work,
        );
        if !fold.converged() {
            return None;
        }
        for (index, (column, experiment)) in pairs(model, model.observations.len()).enumerate() {
            let series = &model.experiments[experiment].series[column];
            let seen = series
                .fitted_times()
                .partition_point(|&time| time < fold.targets.cutoffs[experiment]);
            let cells =
                fold.ending
                    .fitted
                    .cells(model, &fold.targets.data, &fold.targets.sds, index);
            let misses = cells.skip(seen).map(|cell| cell.mean - cell.nearest());
            squares[column] += misses.map(|miss| miss * miss).sum::<f64>();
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
