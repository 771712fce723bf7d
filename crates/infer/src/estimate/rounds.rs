//! The paper's reweighting: solves with the sds held, and the sds re-estimated between them.

use knotwork_model::{Method, Model, Rule};
use rand::rngs::ChaCha8Rng;

use super::options::OPTIONS;
use super::refit::Refit;
use super::solution::Solution;
use super::workspace::Workspace;
use crate::monitor::Monitor;
use crate::results::Round;

fn has_rule(model: &Model, rule: Rule) -> bool {
    model.pools.iter().any(|pool| pool.rule == rule)
}

/// Whether the sds can be left to settle at their best, which gives the true profile likelihood.
pub(crate) fn profiles_out_sds(model: &Model) -> bool {
    model.fit.method != Method::Marginal
        && has_rule(model, Rule::Estimate)
        && !has_rule(model, Rule::Auto)
        && !model.estimates_discrepancy()
}

fn has_settled(old: &[f64], new: &[f64]) -> bool {
    old.iter()
        .zip(new)
        .all(|(old, new)| (new / old - 1.0).abs() <= OPTIONS.settled)
}

/// Solves again within an allowance. A profile's point gets its own best sds, where those can
/// settle.
pub(crate) fn refit(solution: &mut Solution, purpose: Refit, work: &mut Workspace<'_>) {
    let is_profiled = purpose == Refit::ProfilePoint && profiles_out_sds(solution.model());
    if let Solution::Integrated(solution) = solution {
        solution.estimates_sds |= is_profiled;
    }
    solution.limit(purpose, work);
    solution.solve(purpose, work);
    if is_profiled {
        settle_within(solution, purpose, OPTIONS.refit_tolerance, work);
    }
}

/// Solves one bootstrap replicate from a warm start, and says whether that took a second try.
pub(crate) fn resample(
    start: &Solution,
    rng: &mut ChaCha8Rng,
    monitor: &dyn Monitor,
) -> Option<(Solution, bool)> {
    let (unsolved, mut work) = (start.replicate(rng).ok()?, Workspace::new(monitor));
    let mut solution = unsolved.clone();
    refit(&mut solution, Refit::Replicate, &mut work);
    let was_retried = !solution.converged();
    if was_retried {
        solution = unsolved;
        refit(&mut solution, Refit::Retry, &mut work);
    }
    solution.converged().then_some((solution, was_retried))
}

/// Re-estimates the sds, where they can settle, until the deviance can be compared with another
/// start's.
pub(super) fn settle(solution: &mut Solution, work: &mut Workspace<'_>) {
    if profiles_out_sds(solution.model()) {
        settle_within(solution, Refit::Answer, 0.1 * OPTIONS.tie, work);
    }
}

fn settle_within(solution: &mut Solution, purpose: Refit, gain: f64, work: &mut Workspace<'_>) {
    // Integration has each sd at its best already.
    if matches!(solution, Solution::Integrated(_)) {
        return;
    }
    for _ in 0..OPTIONS.max_rounds {
        let (sds, before) = (
            solution.converged().then(|| solution.best_sds()),
            solution.deviance(),
        );
        let Some(sds) = sds.filter(|sds| !has_settled(solution.sds(), sds)) else {
            return;
        };
        solution.set_sds(sds);
        solution.solve(purpose, work);
        if (before - solution.deviance()).abs() < gain {
            return;
        }
    }
}

/// The present solution as a round, which began after so many steps.
pub(super) fn round(solution: &Solution, iterations_before: usize) -> Round {
    Round {
        objective: solution.objective(),
        iterations: solution.iterations() - iterations_before,
        estimates: solution.named(solution.estimates()),
        sd: solution.named_sds(),
    }
}

/// Runs the rounds after the first, and gives them all. Adds a warning if they end in an unusual
/// way.
pub(super) fn reweight(
    solution: &mut Solution,
    warnings: &mut Vec<String>,
    work: &mut Workspace<'_>,
) -> Vec<Round> {
    let model = std::sync::Arc::clone(solution.model());
    let wanted = model.fit.rounds.or(model
        .estimates_discrepancy()
        .then_some(OPTIONS.discrepancy_rounds));
    let mut rounds = vec![round(solution, 0)];
    while has_rule(&model, Rule::Estimate) && Some(rounds.len()) != wanted {
        let is_at_best =
            matches!(solution, Solution::Integrated(solution) if solution.estimates_sds);
        let sds = if is_at_best {
            solution.sds().to_vec()
        } else {
            solution.best_sds()
        };
        if wanted.is_none() && has_settled(solution.sds(), &sds) {
            break;
        }
        if wanted.is_none() && rounds.len() == OPTIONS.max_rounds {
            warnings.push(format!(
                "the sds had not settled after {} rounds of reweighting; use `Auto` in place of \
                 `Estimate`",
                OPTIONS.max_rounds
            ));
            break;
        }
        let before = solution.clone();
        solution.set_sds(sds);
        work.monitor()
            .solving(&format!("round {}", rounds.len() + 1));
        solution.solve(Refit::Answer, work);
        if !solution.converged() {
            break;
        }
        // A start outside an sd's bounds is not comparable, and a finer mesh is a different
        // objective.
        let is_inside = model
            .pools
            .iter()
            .zip(before.sds())
            .all(|(pool, sd)| (pool.min..=pool.max).contains(sd));
        let rise = solution.deviance() - before.deviance();
        if is_inside && solution.shares_unknowns(&before) && rise > solution.noise() {
            *solution = before;
            break;
        }
        rounds.push(round(solution, before.iterations()));
    }
    rounds
}
