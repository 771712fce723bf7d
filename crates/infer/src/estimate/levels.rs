//! `Auto`: levels chosen by the marginal likelihood, before a joint fit holds them.

use std::sync::Arc;

use knotwork_model::{Criterion, Method, Model, Rule};

use super::options::OPTIONS;
use super::problems::{Goal, Problems};
use super::search::search;
use super::solution::Solution;
use super::workspace::Workspace;
use crate::likelihood::column_size;
use crate::marginal::{self, Unsupported};
use crate::monitor::Monitor;
use crate::numbers::listed;

pub(super) fn has_auto(model: &Model) -> bool {
    model.pools.iter().any(|pool| pool.rule == Rule::Auto)
}

fn has_discrepancy(model: &Model) -> bool {
    model.states.iter().any(|state| state.discrepancy.is_some())
}

/// The model with one rule in place of another.
pub(super) fn with_rule(model: &Model, old: Rule, new: Rule) -> Model {
    let mut model = model.clone();
    for pool in model.pools.iter_mut().filter(|pool| pool.rule == old) {
        pool.rule = new;
    }
    model
}

/// The same fit without the smoother, if there is nothing for that to integrate out: then the
/// marginal likelihood is the likelihood, and each sd is at its best when it fits the residuals.
pub(super) fn without_smoother(model: &Model) -> Option<Model> {
    let is_known = model.states.iter().all(|state| state.initial.is_some());
    let applies = match model.fit.method {
        Method::Marginal => is_known,
        _ => has_auto(model),
    };
    (applies && !has_discrepancy(model)).then(|| {
        let mut plain = with_rule(model, Rule::Auto, Rule::Estimate);
        plain.fit.method = Method::Joint;
        plain
    })
}

/// Whether a joint fit is to hold levels that [`choose`] finds.
pub(super) fn are_chosen_first(model: &Model) -> bool {
    model.fit.method == Method::Joint && model.fit.auto == Criterion::Likelihood && has_auto(model)
}

/// The levels of greatest marginal likelihood, with the parameters integrated out too, on a mesh
/// that is fine enough.
pub(super) fn choose(
    model: &Arc<Model>,
    monitor: &dyn Monitor,
    work: &mut Workspace<'_>,
) -> Result<marginal::Solution, Unsupported> {
    let problems = Problems::new(Arc::clone(model)).seeking(Goal::Levels);
    problems.smoothed()?;
    let found = search(&problems, monitor, work).map(|found| found.best.solution);
    let Ok(Solution::Marginal(mut solution)) = found else {
        return Err(Unsupported::PATHS);
    };
    if solution.converged() {
        solution.check(monitor);
    }
    if solution.converged() && solution.mode.states_out_of_bounds().is_empty() {
        Ok(*solution)
    } else {
        Err(Unsupported::PATHS)
    }
}

/// The model with those states exact whose `Auto` level has collapsed, if any has.
///
/// So small a discrepancy would charge a joint fit heavily for the error of its own splines, and
/// bend the estimates to make up for that. The exact equation is its limit, and has no such error.
pub(super) fn without_collapsed(model: &Model, pilot: &marginal::Solution) -> Option<Model> {
    let (mut plain, pools, mut is_changed) = (model.clone(), pilot.collapsed(), false);
    for state in &mut plain.states {
        let has_collapsed =
            |pool: &mut usize| pools.contains(pool) && model.pools[*pool].rule == Rule::Auto;
        is_changed |= state.discrepancy.take_if(has_collapsed).is_some();
    }
    is_changed.then_some(plain)
}

/// Whether reweighting has taken an sd to zero. Paths with a discrepancy can pass through every
/// row, and the joint likelihood then grows without limit.
pub(super) fn reweighting_has_collapsed(solution: &Solution) -> bool {
    let model = solution.model();
    let has_collapsed = |(column, own): (usize, &knotwork_model::Observation)| {
        let size = if own.family.is_on_logs() {
            1.0
        } else {
            column_size(model, column)
        };
        own.pool.is_some_and(|pool| {
            let sd = solution.sds()[pool];
            model.pools[pool].rule == Rule::Estimate
                && model.pools[pool].min < sd
                && sd < OPTIONS.collapsed * size
        })
    };
    let may_change = model.fit.method == Method::Joint
        && model.fit.rounds.is_none()
        && !model.estimates_discrepancy();
    may_change && has_discrepancy(model) && model.observations.iter().enumerate().any(has_collapsed)
}

/// Warnings of levels that are no better than none.
pub(super) fn collapses(solution: &marginal::Solution) -> Vec<String> {
    let (model, pools) = (&solution.mode.problem.model, solution.collapsed());
    let is_meant = |pool: Option<usize>| pool.is_some_and(|pool| pools.contains(&pool));
    let states = model.states.iter().filter(|own| is_meant(own.discrepancy));
    let states: Vec<&str> = states.map(|own| own.name.as_str()).collect();
    let columns = model.observations.iter().filter(|own| is_meant(own.pool));
    let columns: Vec<&str> = columns.map(|own| own.column.as_str()).collect();
    let advice = "the data are as likely without it, so the fit and its intervals do without it; \
                  remove it, give it a prior or a `min`, or use `knotwork forecast`";
    let kinds = [("discrepancy", states), ("noise", columns)]
        .into_iter()
        .filter(|(_, names)| !names.is_empty());
    kinds
        .map(|(kind, names)| {
            format!(
                "the {kind} of {} has collapsed to its least: {advice}",
                listed(&names)
            )
        })
        .collect()
}
