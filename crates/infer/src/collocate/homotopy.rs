//! From a guess to an optimum, by way of easier problems.
//!
//! Exact equations start as penalties, which let the states follow the data whatever the parameters
//! are. Raising their weight then moves the parameters smoothly, past the local minima that
//! integration alone would meet.

use knotwork_model::Family;
use knotwork_solver::{Settings, Start, Status};

use super::mesh::Kind;
use super::options::OPTIONS;
use super::solution::Solution;
use super::targets::{Relaxation, Targets};
use super::workspace::Workspace;
use crate::likelihood::family;

/// A cell whose mean is under this fraction of its value has no usable count or log-normal
/// likelihood.
const LEAST_MEAN: f64 = 1e-6;
/// Such a cell's weight is raised tenfold at most this often.
const MAX_EMPHASES: usize = 8;

/// Gaussian noise stands in at first for any other family, and for a formula.
fn stand_in(solution: &Solution) -> Option<Vec<Vec<f64>>> {
    let observations = &solution.problem.model.observations;
    observations
        .iter()
        .any(|each| each.family != Family::Normal || each.sd_formula.is_some())
        .then(Vec::new)
}

fn solve_roughly(
    solution: &mut Solution,
    start: Start,
    max_iterations: usize,
    work: &mut Workspace<'_>,
) {
    solution.solve_once(
        start,
        Settings {
            tolerance: OPTIONS.rough_tolerance,
            max_iterations,
            ..Settings::default()
        },
        work,
    );
    solution.iterate.measure_sizes(&solution.problem.model);
}

/// Solves with the exact equations as penalties of each weight in turn. Says whether there is any
/// use in going on.
fn penalise(
    solution: &mut Solution,
    weights: &[f64],
    mut start: Start,
    work: &mut Workspace<'_>,
) -> bool {
    for &weight in weights {
        work.monitor.solving("with the equations as penalties");
        solution.targets.relaxation = Relaxation {
            penalty_weight: Some(weight),
            gaussian: stand_in(solution),
            is_unguarded: false,
        };
        solve_roughly(
            solution,
            std::mem::replace(&mut start, Start::Warm),
            OPTIONS.rough_iterations,
            work,
        );
        if solution.ending.status == Status::Interrupted
            || !solution.iterate.point.x.iter().all(|x| x.is_finite())
        {
            return false;
        }
        if weight >= 1e4 {
            solution.refine(Some(OPTIONS.coarse_error));
        }
    }
    solution.ending.objective.is_finite()
}

/// The first, loose fit of a model with exact states. Says whether it has any use.
pub(crate) fn loosely(solution: &mut Solution, start: Start, work: &mut Workspace<'_>) -> bool {
    penalise(solution, &OPTIONS.first_penalties, start, work)
}

/// Solves the first round from a guess.
pub(crate) fn solve(solution: &mut Solution, start: Start, work: &mut Workspace<'_>) {
    if !Kind::Exact.occurs_in(&solution.problem.model) {
        return solve_smooth(solution, start, work);
    }
    if !loosely(solution, start, work) {
        return fail(solution);
    }
    let loose = solution.iterate.clone();
    impose(solution, work);
    if matches!(
        solution.ending.status,
        Status::Converged | Status::Interrupted
    ) {
        return;
    }
    solution.iterate = loose;
    if penalise(solution, &OPTIONS.later_penalties, Start::Warm, work) {
        impose(solution, work)
    } else {
        fail(solution)
    }
}

/// A relaxed problem's optimum is no answer.
fn fail(solution: &mut Solution) {
    if solution.converged() {
        solution.ending.status = Status::Stalled;
    }
}

fn solve_smooth(solution: &mut Solution, start: Start, work: &mut Workspace<'_>) {
    work.monitor.solving("from the start");
    solution.targets.relaxation.gaussian = stand_in(solution);
    if solution.targets.relaxation.gaussian.is_none() {
        solution.solve_once(start, solution.settings(), work);
        return solution.iterate.measure_sizes(&solution.problem.model);
    }
    solve_roughly(solution, start, OPTIONS.max_iterations, work);
    if solution.ending.status != Status::Interrupted {
        use_own_noise(solution, work);
    }
}

/// From penalties to the exact equations: roughly on the mesh at hand, and then on a fine one.
fn impose(solution: &mut Solution, work: &mut Workspace<'_>) {
    work.monitor.solving("with the equations exact");
    solution.targets.relaxation = Relaxation {
        penalty_weight: None,
        gaussian: stand_in(solution),
        is_unguarded: true,
    };
    solve_roughly(solution, Start::Warm, OPTIONS.rough_iterations, work);
    if !solution.converged() {
        return;
    }
    solution.refine(None);
    if solution.targets.relaxation.gaussian.is_some() {
        use_own_noise(solution, work);
    } else {
        solution.solve(solution.settings(), work);
    }
}

/// Changes to the true likelihood, after drawing up any mean that it could not be evaluated at.
fn use_own_noise(solution: &mut Solution, work: &mut Workspace<'_>) {
    let mut emphasis: Vec<Vec<f64>> = solution
        .targets
        .data
        .values
        .iter()
        .map(|values| vec![1.0; values.len()])
        .collect();
    for _ in 0..MAX_EMPHASES {
        if !emphasise_small_means(solution, &mut emphasis) {
            break;
        }
        solution.targets.relaxation.gaussian = Some(emphasis.clone());
        solve_roughly(solution, Start::Warm, OPTIONS.rough_iterations, work);
    }
    work.monitor.solving("with the true likelihood");
    solution.targets.relaxation.gaussian = None;
    solution.iterate.point.row_multipliers.fill(0.0);
    solution.solve(solution.settings(), work);
}

/// Says whether there were any.
fn emphasise_small_means(solution: &Solution, emphasis: &mut [Vec<f64>]) -> bool {
    let model = &solution.problem.model;
    let fitted = solution.objective().fitted(&solution.iterate.values());
    let mut has_any = false;
    let Targets { data, sds, .. } = &solution.targets;
    let is_small = |mean: f64, value: f64| value > 0.0 && mean < LEAST_MEAN * value;
    for (series, factors) in emphasis.iter_mut().enumerate() {
        for (cell, factor) in fitted.cells(model, data, sds, series).zip(factors) {
            let (mean, value) = (cell.mean, cell.nearest());
            if (!family::is_additive(cell.family) && is_small(mean, value))
                || (cell.family == Family::Binomial && is_small(1.0 - mean, 1.0 - value))
            {
                *factor *= 10.0;
                has_any = true;
            }
        }
    }
    has_any
}
