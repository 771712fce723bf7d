//! The search over levels for every place where the marginal likelihood may be greatest.
//!
//! It begins with so much noise that the paths can follow any data, and takes that away rung by
//! rung. That is also a homotopy, which leads the parameters past the local optima of poor starts.

use std::sync::Arc;

use super::budget::Budget;
use super::mode::{Effort, Mode};
use super::options::OPTIONS;
use super::problem::Problem;
use super::unknowns::{Role, Unknown, is_dispersion};
use crate::monitor::Monitor;

/// A level of the data's noise follows the ladder where that gains this much.
const WORTHWHILE: f64 = 0.5;
/// The ladder begins this many sds above the centre of a level's prior.
const PRIOR_REACH: f64 = 2.0;

fn is_discrepancy(problem: &Problem, unknown: &Unknown) -> bool {
    matches!(unknown.role, Role::Level(pool) if problem.unknowns.ceilings[pool].is_some())
}

/// The sign of a change in a level that means more noise.
pub(super) fn noisier(problem: &Problem, place: usize) -> f64 {
    let pool = place - problem.unknowns.first_level;
    if is_dispersion(&problem.model, pool) {
        -1.0
    } else {
        1.0
    }
}

/// The unknowns with each discrepancy at the top of the ladder, less some rungs.
fn top(problem: &Problem, mut x: Vec<f64>, rungs: f64) -> Vec<f64> {
    let unknowns = &problem.unknowns;
    for (pool, ceiling) in unknowns.ceilings.iter().enumerate() {
        let (place, Some(ceiling)) = (unknowns.first_level + pool, ceiling) else {
            continue;
        };
        let unknown = &unknowns.list[place];
        let believed = unknown.prior.map_or(f64::INFINITY, |prior| {
            let reach = PRIOR_REACH * prior.sd;
            if prior.on_logs {
                prior.centre * reach.exp()
            } else {
                prior.centre + reach
            }
        });
        let level = ceiling.min(believed).ln() - rungs * OPTIONS.rung.ln();
        let most = if unknown.is_free() {
            unknown.upper
        } else {
            f64::INFINITY
        };
        x[place] = level.min(most).max(unknown.lower);
    }
    x
}

/// The mode with some levels moved towards more noise by a logarithm, unless their bounds stop them
/// all.
pub(super) fn shifted(mode: &Mode, places: &[usize], change: f64) -> Option<Mode> {
    let mut x = mode.x.clone();
    for &place in places {
        let unknown = &mode.problem.unknowns.list[place];
        let moved = x[place] + change * noisier(&mode.problem, place);
        x[place] = moved.min(unknown.upper.max(x[place])).max(unknown.lower);
    }
    (x != mode.x).then(|| mode.at(x, Effort::Rough))?
}

/// The first mode, with the fixed discrepancies brought down to their values.
fn first_rung(
    problem: &Arc<Problem>,
    x: &[f64],
    integrated: &[usize],
    budget: &Arc<Budget>,
) -> Option<Mode> {
    let begin = |rungs: f64| {
        Mode::new(
            Arc::clone(problem),
            top(problem, x.to_vec(), rungs),
            integrated.to_vec(),
            Arc::clone(budget),
        )
        .begun()
    };
    let mut mode = begin(0.0).or_else(|| begin(3.0))?;
    let list = &problem.unknowns.list;
    loop {
        let raised: Vec<usize> = (0..x.len())
            .filter(|&place| mode.x[place] > list[place].upper)
            .collect();
        if raised.is_empty() {
            return Some(mode);
        }
        mode = shifted(&mode, &raised, -OPTIONS.rung.ln())?;
    }
}

/// Moves some levels together, by rungs, for as long as that pays.
fn slide(mut mode: Mode, places: &[usize]) -> Mode {
    for direction in [1.0, -1.0] {
        let before = mode.deviance;
        while let Some(better) = shifted(&mode, places, direction * OPTIONS.rung.ln())
            .filter(|trial| trial.deviance < mode.deviance - WORTHWHILE)
        {
            mode = better;
        }
        if mode.deviance < before {
            break;
        }
    }
    mode
}

/// The rungs that are better than their neighbours and not hopeless, best first.
pub(super) fn descend(
    problem: &Arc<Problem>,
    x: &[f64],
    integrated: &[usize],
    budget: &Arc<Budget>,
    monitor: &dyn Monitor,
) -> Vec<Mode> {
    let unknowns = &problem.unknowns;
    let discrepancies = unknowns.places(|unknown| is_discrepancy(problem, unknown));
    let noises = unknowns.places(|unknown| unknown.is_level() && !is_discrepancy(problem, unknown));
    let Some(first) = first_rung(problem, x, integrated, budget) else {
        return Vec::new();
    };
    let (mut last, mut dips) = (slide(first, &noises), Vec::<Mode>::new());
    let (mut least, mut is_falling) = (last.deviance, true);
    for _ in 0..OPTIONS.max_rungs {
        let next = shifted(&last, &discrepancies, -OPTIONS.rung.ln());
        let Some(next) = next
            .filter(|_| !monitor.is_interrupted())
            .map(|next| slide(next, &noises))
        else {
            break;
        };
        let rise = next.deviance - last.deviance;
        if is_falling && rise > 0.0 {
            dips.push(last);
        }
        (least, is_falling, last) = (least.min(next.deviance), rise <= 0.0, next);
        // Two rungs on either side of a dip can tie as well.
        let is_flat = rise.abs() < OPTIONS.level_off && is_level_below(&last, &discrepancies);
        if is_flat || last.deviance > least + OPTIONS.hopeless {
            break;
        }
    }
    dips.extend(is_falling.then_some(last));
    dips.retain(|dip| dip.deviance < least + OPTIONS.hopeless);
    dips.sort_by(|a, b| a.deviance.total_cmp(&b.deviance));
    dips
}

/// Whether far less noise in some levels would be as likely.
pub(super) fn is_level_below(mode: &Mode, places: &[usize]) -> bool {
    let lower = shifted(mode, places, -3.0 * OPTIONS.rung.ln());
    lower.is_some_and(|lower| lower.deviance < mode.deviance + OPTIONS.level_off)
}

/// A better mode that one level reaches by itself. A level that has collapsed shows no slope to
/// lead it back.
pub(super) fn escape(mode: &Mode, monitor: &dyn Monitor) -> Option<Mode> {
    let mut best: Option<Mode> = None;
    for place in mode
        .problem
        .unknowns
        .places(|unknown| unknown.is_level() && unknown.prior.is_none())
    {
        let mut last = mode.clone();
        for _ in (0..OPTIONS.max_rungs).take_while(|_| !monitor.is_interrupted()) {
            let Some(next) = shifted(&last, &[place], OPTIONS.rung.ln())
                .filter(|next| next.deviance < mode.deviance + OPTIONS.hopeless)
            else {
                break;
            };
            if next.deviance < best.as_ref().unwrap_or(mode).deviance - OPTIONS.level_off {
                best = Some(next.clone());
            }
            last = next;
        }
    }
    best
}
