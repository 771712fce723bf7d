//! A backtest as one task for each cut-off.

use knotwork_model::Model;

use super::origin::origin;
use super::plan::BacktestPlan;
use super::scores::LEVELS;
use crate::analysis::context::Context;
use crate::analysis::finding::Finding;
use crate::analysis::piece::Piece;
use crate::analysis::work::Work;
use crate::error::Error;
use crate::monitor::Muted;
use crate::results::{Backtest, Heading};

/// Fits up to each cut-off, and forecasts from there.
pub fn backtest(model: &Model, plan: &BacktestPlan, context: Context<'_>) -> Result<Work, Error> {
    plan.check(model)?;
    let draft = Backtest {
        heading: Heading::of_model(model),
        origin: model.calendar.map(|calendar| calendar.format(0.0)),
        levels: LEVELS.to_vec(),
        cutoffs: Vec::new(),
        failed: 0,
        scores: Default::default(),
        overall: None,
        horizons: Vec::new(),
        calibration: Vec::new(),
    };
    let (tasks, muted) = (plan.cutoffs.len(), Muted(context.monitor));
    let pieces = context.run("backtest", tasks, |index| {
        Piece::Origin(Box::new(origin(model, plan, plan.cutoffs[index], &muted)))
    });
    Ok(Work::new(Finding::Backtest(draft), tasks, pieces))
}
