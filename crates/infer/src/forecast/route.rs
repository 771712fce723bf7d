//! Which way a model's futures are drawn.

use knotwork_model::{InputError, Method};

use super::collect::{Futures, collect};
use super::ensemble::{Design, Ensemble};
use super::{exact, refits, wandering};
use crate::error::Error;
use crate::estimate::Fit;
use crate::marginal::Unsupported;
use crate::monitor::Monitor;

/// Draws futures, or says why this model has none.
pub(crate) fn draw(fit: &Fit, design: &Design, monitor: &dyn Monitor) -> Result<Ensemble, Error> {
    let model = fit.model();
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
    collect(model, design, futures)
}
