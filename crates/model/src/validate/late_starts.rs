//! Warnings that `initial` may hold at another time than was meant, as that of a dose.

use super::families::Member;
use crate::dates::Unit;
use crate::declaration::{EventTime, InputEntry, ModelDeclaration, Moment};
use crate::{Equations, Experiment, Model, Symbol};

const EACH: &str = "if it begins there, give each experiment its own `from` under `experiments`";

pub(super) fn warning(
    equations: &Equations,
    declared: &ModelDeclaration,
    inputs: &[Member<'_, InputEntry>],
    model: &Model,
) -> Option<String> {
    let mut states = declared.states.0.iter();
    if !states.any(|(_, state)| state.initial.is_some()) {
        return None;
    }
    not_at_zero(declared, model)
        .or_else(|| away_from_dose(equations, declared, inputs, model))
        .or_else(|| staggered(model))
}

/// Numbers and clock times are mostly counted from an event, such as a dose.
fn not_at_zero(declared: &ModelDeclaration, model: &Model) -> Option<String> {
    let from = model.span.0;
    let Some(calendar) = model.calendar else {
        return (declared.time.from.is_none() && from != 0.0).then(|| {
            format!(
                "`initial` holds at t = {from}, where the rows begin, and not at time zero; say \
                 which you mean with `time: (from: ...)`"
            )
        });
    };
    // A plain zero is the first row's time.
    let is_said =
        matches!(declared.time.from, Some(EventTime::Known(Moment::Date(_)))) || from != 0.0;
    let start = calendar.date(from)?;
    (model.reading.dates.unit == Unit::Clock && !is_said && start != start.start_of_day()).then(|| {
        format!(
            "`initial` holds at {}, where the rows begin, and not at 0:00; say which you mean, as \
             in `time: (from: \"0:00\")`",
            start.strftime("%-H:%M")
        )
    })
}

/// A constant input that `initial` reads, in a row of its own before the measurements.
fn away_from_dose(
    equations: &Equations,
    declared: &ModelDeclaration,
    inputs: &[Member<'_, InputEntry>],
    model: &Model,
) -> Option<String> {
    let initials = Vec::from_iter(model.states.iter().filter_map(|state| state.initial));
    let doses = equations
        .used(&initials)
        .into_iter()
        .filter_map(|symbol| match symbol {
            Symbol::Input(input, _) => {
                matches!(inputs.get(input)?.entry, InputEntry::Constant(_)).then_some(input)
            }
            _ => None,
        });
    let mut given = doses.flat_map(|input| following_span(model).map(move |own| (input, own)));
    given.find_map(|(input, own)| {
        let (time, start) = (own.signals[input].times[0], model.span.0);
        let is_early = time < start && declared.time.from.is_none();
        let advice = match is_early {
            true => "say which you mean with `time: (from: ...)`",
            false => EACH,
        };
        ((is_early || time > start) && time < *row_times(own).first()?).then(|| {
            format!(
                "`{}` is given at {}, but `initial` takes it at {}; {advice}",
                own.qualify(&inputs[input].name),
                model.format_time(time),
                model.format_time(start)
            )
        })
    })
}

/// Subjects whose samples have times of day mostly begin each at a time of their own.
fn staggered(model: &Model) -> Option<String> {
    if model.reading.dates.unit != Unit::Instant {
        return None;
    }
    let seconds = following_span(model).filter_map(|own| row_times(own).get(1).copied());
    let under_way = seconds.reduce(f64::min)?;
    following_span(model).find_map(|own| {
        let first = *row_times(own).first().filter(|&&time| time > under_way)?;
        Some(format!(
            "the rows of `{}` begin at {}, but `initial` holds for it at {}; {EACH}",
            own.label.as_deref()?,
            model.format_time(first),
            model.format_time(model.span.0)
        ))
    })
}

/// The experiments that begin when the span does.
fn following_span(model: &Model) -> impl Iterator<Item = &Experiment> {
    let all = model.experiments.iter();
    all.filter(|own| own.protocol.from.is_none())
}

/// The first distinct times at which an experiment is measured, of which at least two are in order.
fn row_times(experiment: &Experiment) -> Vec<f64> {
    let mut times = Vec::new();
    for series in &experiment.series {
        let first = series.known_times().next();
        times.extend(first);
        times.extend(series.known_times().find(|&time| Some(time) > first));
    }
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}
