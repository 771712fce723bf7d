//! How a fit was found and checked: its attempts, its rival optima, and the second integration.

use indexmap::IndexMap;
use knotwork_infer::results::{Analysis, Attempt, Check, Numbers, Status};

use super::cells::by_estimate;
use super::contents::Contents;
use crate::block::{Block, table, text};
use crate::format::significant;
use crate::topic::Topic;

/// An attempt within this deviance of the best has reached it, for all that the data can tell.
const SAME_DEVIANCE: f64 = 0.01;

/// The terminal lists the optima only if the second is within this deviance of the best.
const CLOSE_DEVIANCE: f64 = 10.0;

fn has_converged(attempt: &Attempt) -> bool {
    attempt.status == Status::Converged
}

fn reached_best(attempt: &Attempt) -> bool {
    has_converged(attempt) && attempt.deviance <= SAME_DEVIANCE
}

/// The `status` of the solve opens the paragraph.
pub(super) fn add_details(contents: &mut Contents, analysis: &Analysis, status: Option<String>) {
    let replicates = analysis.bootstrap.as_ref().map(|bootstrap| {
        let (converged, requested) = (bootstrap.converged, bootstrap.requested);
        format!("{converged} of {requested} bootstrap replicates converged.")
    });
    let sentences = [status, attempts(&analysis.attempts), replicates];
    let sentences = Vec::from_iter(sentences.into_iter().flatten());
    let second = analysis.optima.get(1).and_then(|second| second.deviance);
    let is_close = second.is_none_or(|deviance| deviance < CLOSE_DEVIANCE);
    contents.add(Topic::Search, optima(analysis), is_close);
    contents.print(
        Topic::Search,
        (!sentences.is_empty()).then(|| text(sentences.join(" "))),
    );
    if let Some(found) = &analysis.check {
        contents.add(Topic::Search, check(found), !found.passed);
    }
    contents.fold(Topic::Search, attempts_by_strategy(&analysis.attempts));
}

/// One sentence on the attempts, if there were several.
fn attempts(attempts: &[Attempt]) -> Option<String> {
    if attempts.len() < 2 {
        return None;
    }
    let converged = attempts.iter().filter(|one| has_converged(one)).count();
    if converged == 0 {
        return Some(format!("None of {} attempts converged.", attempts.len()));
    }
    let best = attempts.iter().filter(|one| reached_best(one)).count();
    let dropped = match attempts.iter().filter(|one| one.dropped).count() {
        0 => String::new(),
        count => format!(" {count} were dropped early, with no hope of it."),
    };
    Some(format!(
        "{converged} of {} attempts converged, and {best} reached the best fit.{dropped}",
        attempts.len()
    ))
}

/// One row for each strategy, however many attempts there were.
fn attempts_by_strategy(attempts: &[Attempt]) -> Option<Block> {
    let mut strategies = IndexMap::<&str, Vec<&Attempt>>::new();
    for attempt in attempts {
        strategies
            .entry(&attempt.strategy)
            .or_default()
            .push(attempt);
    }
    let mut rows = Vec::new();
    for (strategy, own) in strategies {
        let converged: Vec<&Attempt> = own
            .iter()
            .copied()
            .filter(|one| has_converged(one))
            .collect();
        let best = own.iter().filter(|one| reached_best(one)).count();
        let least = converged.iter().map(|one| one.deviance).reduce(f64::min);
        let iterations: usize = own.iter().map(|one| one.iterations).sum();
        rows.push(vec![
            strategy.to_owned(),
            own.len().to_string(),
            converged.len().to_string(),
            best.to_string(),
            least.map_or(String::new(), |least| format!("{:.2}", least.max(0.0))),
            iterations.to_string(),
        ]);
    }
    table(
        &[
            "strategy",
            "attempts",
            "converged",
            "at the best",
            "worse by",
            "iterations",
        ],
        rows,
    )
}

/// One sentence on the independent check.
fn check(check: &Check) -> Block {
    let verdict = if check.passed { "passed" } else { "FAILED" };
    let manner = if check.piecewise {
        " piece by piece"
    } else {
        ""
    };
    text(format!(
        "Check {verdict}: integrating again{manner} moves the deviance by {}, and the quantities \
         by {} of their size.",
        significant(check.deviance_error, 2),
        significant(check.quantity_error, 2),
    ))
}

/// The rival optima, by the estimates in which the best two differ most.
fn optima(analysis: &Analysis) -> Option<Block> {
    let [best, next, ..] = &analysis.optima[..] else {
        return None;
    };
    let gap = |name: &String| {
        let (a, b) = (
            best.estimates[name],
            next.estimates.get(name).copied().unwrap_or(f64::NAN),
        );
        ((a - b).abs() / (a.abs() + b.abs())).max(0.0)
    };
    let mut names: Vec<&String> = best.estimates.keys().collect();
    names.sort_by(|a, b| gap(a).total_cmp(&gap(b)));
    let reordered = |estimates: &Numbers| {
        names
            .iter()
            .filter_map(|&name| Some((name.clone(), *estimates.get(name)?)))
            .collect()
    };
    let rows: Vec<Numbers> = analysis
        .optima
        .iter()
        .map(|optimum| reordered(&optimum.estimates))
        .collect();
    // Results that were saved without deviances still open.
    let has_deviances = best.deviance.is_some();
    let labels = analysis.optima.iter().map(|optimum| {
        let value = match optimum.deviance {
            Some(deviance) => format!("{deviance:.2}"),
            None => significant(optimum.objective, 7),
        };
        format!("{value} from {} of the starts", optimum.starts)
    });
    let heading = if has_deviances {
        "optimum, worse in deviance by"
    } else {
        "objective at the first sds"
    };
    by_estimate(heading, labels.zip(&rows))
}
