//! The fit with every equation exact, which a joint fit with small discrepancies is near. It shows
//! how fine the splines must be, and where to begin.

use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexSet;
use knotwork_model::{Method, Model};
use knotwork_solver::Status;

use super::levels::has_auto;
use super::problems::{ExactFit, Problems};
use super::search::search;
use super::workspace::Workspace;
use crate::monitor::{Monitor, Muted, Timed};
use crate::{collocate, marginal, reduce};

/// Beyond this many states times unknowns, the exact search would cost far more than the joint
/// fit, and so gets one start unless the file asks for more.
const MOST_SENSITIVITIES: usize = 400;
/// It may take one part in this many of a time limit.
const TIME_PARTS: u32 = 3;

/// Whether the discrepancies are given and small, and the basis is not.
fn is_wanted(problems: &Problems) -> bool {
    let Problems {
        model, sizes, sds, ..
    } = problems;
    model.fit.method == Method::Joint
        && collocate::Problem::chooses_basis(model)
        && !has_auto(model)
        && !model.estimates_discrepancy()
        && collocate::may_be_coarse(model, sizes, sds, marginal::row_gap(model))
}

pub(super) fn find(problems: &Problems, monitor: &dyn Monitor) -> Option<ExactFit> {
    let mut model = is_wanted(problems).then(|| Model::clone(&problems.model))?;
    for state in &mut model.states {
        state.discrepancy = None;
    }
    // Every shard needs the same one.
    model.fit.share = (1, 1);
    if model.states.len() * reduce::Problem::size(&model) > MOST_SENSITIVITIES {
        model.fit.starts.get_or_insert(1);
    }
    let (monitor, limit) = (&Muted(monitor), model.fit.time_limit);
    let deadline = limit.and_then(|limit| Instant::now().checked_add(limit / TIME_PARTS));
    let timed = Timed { monitor, deadline };
    let found = search(
        &Problems::new(Arc::new(model)),
        monitor,
        &mut Workspace::new(&timed),
    )
    .ok()?;
    let solution = Some(found.best.solution).filter(|solution| solution.converged())?;
    let best = found
        .attempts
        .iter()
        .filter(|own| own.status == Status::Converged && own.deviance <= solution.margin());
    let starts = IndexSet::<usize>::from_iter(best.map(|own| own.start)).len();
    Some(ExactFit { solution, starts })
}
