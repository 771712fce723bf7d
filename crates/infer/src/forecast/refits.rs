//! The paper's forecast, for models whose posterior cannot be drawn from: each future is a
//! bootstrap replicate's.
//!
//! It takes every level as known, so its intervals tend to be too narrow.

use knotwork_model::{InputError, Method};
use rayon::prelude::*;

use super::collect::{Future, Futures, reading_times, scenario_models};
use super::ensemble::Design;
use super::options::OPTIONS;
use crate::estimate::{Fit, Reader, resample};
use crate::marginal::Unsupported;
use crate::monitor::Monitor;
use crate::random::{Purpose, stream};

pub(super) fn futures(
    fit: &Fit,
    design: &Design,
    Unsupported(reason): Unsupported,
    monitor: &dyn Monitor,
) -> Result<Futures, InputError> {
    let model = fit.model();
    let has_totals = model
        .observations
        .iter()
        .any(|own| own.cumulative.is_some());
    if model.fit.method != Method::Joint || has_totals || !scenario_models(model, design).is_empty()
    {
        return Err(
            InputError::new(format!("this model cannot be forecast, as it has {reason}")).help(
                "with the default `method`, and with no scenario or cumulative column, it would \
                be forecast by refits",
            ),
        );
    }
    let (start, count) = (
        fit.solution.warm_start(monitor),
        design.draws.min(OPTIONS.max_refits),
    );
    let reader = Reader::new(&start, reading_times(model, design));
    let future = |index: usize| {
        let (solution, _) = resample(
            &start,
            &mut stream(model.uncertainty.seed, Purpose::Replicate, index),
            monitor,
        )?;
        Some(Future {
            sds: solution.sds().to_vec(),
            cases: vec![reader.read(&solution)],
            draws: (design.draws + index) / count,
        })
    };
    let futures: Vec<Future> = (0..count).into_par_iter().filter_map(future).collect();
    Ok(Futures {
        effective_size: futures.len() as f64,
        futures,
        warnings: vec![format!(
            "the model has {reason}, so it is forecast by bootstrap refits, whose intervals tend \
             to be too narrow; write the model without that if you can"
        )],
    })
}
