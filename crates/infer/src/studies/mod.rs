//! Studies that fit a model many times.

mod backtest;
mod coverage;
mod sweep;

pub(crate) use backtest::gather as gather_backtest;
pub use backtest::{BacktestPlan, backtest};
pub use coverage::{CoveragePlan, coverage};
pub(crate) use coverage::{Trial, gather as gather_coverage};
pub(crate) use sweep::gather as gather_sweep;
pub use sweep::sweep;

use indexmap::IndexMap;

use crate::fit::Fit;
use crate::results::{Analysis, Heading, Status};
use crate::{Context, Finding, Monitor, Request};

/// A fit's finished analysis, from inside a task.
fn analysed(fit: &mut Fit, monitor: &dyn Monitor) -> Option<Analysis> {
    match fit
        .analyse(Request::default(), Context::whole(monitor))
        .ok()?
        .finish()
    {
        Finding::Analysis(analysis) => Some(*analysis),
        _ => None,
    }
}

/// Says how many of a study's fits failed. If all did, so has the study.
fn note_failures(heading: &mut Heading, failed: usize, fits: usize) {
    if failed > 0 && failed == fits {
        heading.status = Status::Stalled;
        heading.message = Some(
            "none of the study's fits converged; run `knotwork fit` on the model to see why"
                .to_owned(),
        );
    } else if failed > 0 {
        heading
            .warnings
            .push(format!("{failed} of {fits} fits failed and are left out"));
    }
}

/// Passes on each kind of warning once, in the words of the first fit that gave it, and says which fits did.
fn note_warnings<'a>(heading: &mut Heading, fits: impl Iterator<Item = (String, &'a [String])>) {
    let mut kinds = IndexMap::<String, (&str, Vec<String>)>::new();
    for (label, warnings) in fits {
        for warning in warnings
            .iter()
            .filter(|warning| !heading.warnings.contains(warning))
        {
            // Names stand between backticks; without them and the numbers, warnings of one kind read alike.
            let kind = warning
                .split('`')
                .step_by(2)
                .flat_map(str::chars)
                .filter(|c| c.is_alphabetic())
                .collect();
            kinds
                .entry(kind)
                .or_insert((warning, Vec::new()))
                .1
                .push(label.clone());
        }
    }
    heading.warnings.extend(
        kinds
            .into_values()
            .map(|(warning, labels)| match labels.len() - 1 {
                0 => format!("at {}: {warning}", labels[0]),
                others => format!(
                    "at {}, and likewise in {others} more of the fits: {warning}",
                    labels[0]
                ),
            }),
    );
}
