//! Drawing the futures of a fit.

mod ensemble;

use knotwork_model::InputError;

pub(crate) use ensemble::{Design, Draws, Ensemble};

use crate::error::Error;
use crate::estimate::Fit;
use crate::monitor::Monitor;

/// Draws futures, or says why this model has none.
pub(crate) fn draw(_: &Fit, _: &Design, _: &dyn Monitor) -> Result<Ensemble, Error> {
    Err(InputError::new("there is no sampler").into())
}
