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

use crate::fit::Fit;
use crate::results::{Analysis, Heading, Status};
use crate::{Context, Finding, Monitor, Request};

/// A fit's finished analysis, from inside a task.
fn analysed(fit: &mut Fit, monitor: &dyn Monitor) -> Option<Analysis> {
    match fit.analyse(Request::default(), Context::whole(monitor)).ok()?.finish() {
        Finding::Analysis(analysis) => Some(*analysis),
        _ => None,
    }
}

/// Says how many of a study's fits failed. If all did, so has the study.
fn note_failures(heading: &mut Heading, failed: usize, fits: usize) {
    if failed > 0 && failed == fits {
        heading.status = Status::Stalled;
        heading.message =
            Some("none of the study's fits converged; run `knotwork fit` on the model to see why".to_owned());
    } else if failed > 0 {
        heading.warnings.push(format!("{failed} of {fits} fits failed and are left out"));
    }
}
