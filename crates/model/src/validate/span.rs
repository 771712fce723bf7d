//! Widening the span to all that the columns read, and to the end of a forecast.

use crate::declaration::ModelDeclaration;
use crate::{Equations, Model, Symbol, When};

/// An end that the file gives is moved only for a forecast.
pub(super) fn widen(equations: &Equations, declared: &ModelDeclaration, model: &mut Model) {
    let (first, last) = reach(equations, model);
    if declared.time.from.is_none() {
        model.span.0 = first;
    }
    if declared.time.to.is_none() {
        model.span.1 = last;
    }
    if let Some(plan) = &model.forecast {
        let end = model.last_fitted_time() + plan.horizon + lead(equations, model);
        model.span.1 = model.span.1.max(end);
    }
}

/// The span, with every time at which a fitted row reads a state that moves with it.
fn reach(equations: &Equations, model: &Model) -> (f64, f64) {
    let (mut first, mut last) = model.span;
    for (column, observation) in model.observations.iter().enumerate() {
        let mut symbols = equations.used(&[observation.equals]);
        symbols.retain(|symbol| match symbol {
            Symbol::State(_, when) => matches!(when, When::Shifted(_)) && *when != When::NOW,
            other => other.state().is_some(),
        });
        for experiment in &model.experiments {
            for now in experiment.series[column].known_times() {
                let read = |&symbol| equations.time_read(symbol, &experiment.signals, now);
                for time in symbols.iter().filter_map(read) {
                    if time.is_finite() {
                        (first, last) = (first.min(time), last.max(time));
                    }
                }
            }
        }
    }
    (first, last)
}

/// How far ahead of its own time any column reads a state.
fn lead(equations: &Equations, model: &Model) -> f64 {
    let roots: Vec<_> = model.observations.iter().map(|each| each.equals).collect();
    let shift = |symbol| match symbol {
        Symbol::State(_, when @ When::Shifted(_)) => when.time(0.0),
        _ => 0.0,
    };
    let shifts = equations.used(&roots).into_iter().map(shift);
    shifts.fold(0.0, f64::max)
}
