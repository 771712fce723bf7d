//! Which way a model's futures are drawn.

use knotwork_model::{InputError, Method, Model};

use super::collect::{Futures, collect};
use super::ensemble::{Design, Ensemble};
use super::totals::{RowsToCome, Step};
use super::{exact, refits, wandering};
use crate::error::Error;
use crate::estimate::Fit;
use crate::likelihood::pairs;
use crate::marginal::Unsupported;
use crate::monitor::Monitor;

/// Draws futures, or says why this model has none.
pub(crate) fn draw(fit: &Fit, design: &Design, monitor: &dyn Monitor) -> Result<Ensemble, Error> {
    let model = fit.stated_model();
    let steps = steps(model, design)?;
    let times = |steps: &Vec<Step>| steps.iter().map(|step| step.time).collect();
    let design = &Design {
        cells: steps.iter().map(times).collect(),
        curves: design.curves.clone(),
        ..*design
    };
    let sampled = if model.estimates_discrepancy() {
        Err(Unsupported(
            "a discrepancy that is estimated in rounds, and not by `Auto`",
        ))
    } else if model.is_exact() && model.fit.method == Method::Joint {
        exact::futures(fit, design, monitor)
    } else {
        wandering::futures(fit, design, monitor)
    };
    let futures = match sampled {
        Ok(futures) => futures,
        Err(_) if monitor.is_interrupted() => Futures::default(),
        Err(reason) => refits::futures(fit, design, reason, monitor)?,
    };
    if monitor.is_interrupted() {
        return Err(InputError::new("the forecast was interrupted").into());
    }
    collect(model, design, &steps, futures)
}

/// For each series, its cells and the rows of a running total that lead up to them.
fn steps(model: &Model, design: &Design) -> Result<Vec<Vec<Step>>, InputError> {
    let own = |(pair, cells): ((usize, usize), &Vec<f64>)| match cells.last() {
        Some(&end) => Ok(RowsToCome::new(model, pair, end, design.draws)?.steps(cells)),
        None => Ok(Vec::new()),
    };
    let series = pairs(model, model.observations.len());
    series.zip(&design.cells).map(own).collect()
}
