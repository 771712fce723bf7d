//! Widening the span to all that the columns read, and to the end of a forecast.

use crate::declaration::ModelDeclaration;
use crate::{Equations, Model, Series, Symbol, When};

/// An end that the file gives is moved only for a forecast.
pub(super) fn widen(equations: &Equations, declared: &ModelDeclaration, model: &mut Model) {
    let read = times_read(equations, model, |series| series.known_times().collect());
    if declared.time.from.is_none() {
        model.span.0 = read.iter().copied().fold(model.span.0, f64::min);
    }
    if declared.time.to.is_none() {
        model.span.1 = read.iter().copied().fold(model.span.1, f64::max);
    }
    if let Some(plan) = &model.forecast {
        let end = model.last_fitted_time() + plan.horizon;
        let ahead = times_read(equations, model, |_| vec![end]).into_iter();
        model.span.1 = ahead.fold(model.span.1.max(end), f64::max);
    }
}

/// The last time that a fitted row stands at, or looks ahead to.
pub(super) fn last_seen(model: &Model) -> f64 {
    let read = times_read(&model.equations, model, |series| {
        series.known_times().collect()
    });
    read.into_iter().fold(model.last_fitted_time(), f64::max)
}

/// Every time at which these rows of each series read a state at a time that moves with them.
fn times_read(
    equations: &Equations,
    model: &Model,
    rows: impl Fn(&Series) -> Vec<f64>,
) -> Vec<f64> {
    let mut times = Vec::new();
    for (column, observation) in model.observations.iter().enumerate() {
        let mut symbols = equations.used(&[observation.equals]);
        symbols.retain(|symbol| match symbol {
            Symbol::State(_, when) => matches!(when, When::Shifted(_)) && *when != When::NOW,
            other => other.state().is_some(),
        });
        for experiment in model.experiments.iter().filter(|_| !symbols.is_empty()) {
            for now in rows(&experiment.series[column]) {
                let read = |&symbol| equations.time_read(symbol, &experiment.signals, now);
                times.extend(
                    symbols
                        .iter()
                        .filter_map(read)
                        .filter(|time| time.is_finite()),
                );
            }
        }
    }
    times
}
