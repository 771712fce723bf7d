//! Warnings that `initial` may hold at another time than was meant, as that of a dose.

use super::families::Member;
use super::opening::Opened;
use crate::dates::Unit;
use crate::declaration::{EventTime, InputEntry, ModelDeclaration, Moment};
use crate::{Equations, Experiment, Model, Symbol};

const EACH: &str = "say when it begins with its own `from` under `experiments`";

pub(super) fn warning(
    equations: &Equations,
    declared: &ModelDeclaration,
    (opened, inputs): (&Opened<'_>, &[Member<'_, InputEntry>]),
    model: &Model,
) -> Option<String> {
    let mut states = declared.states.0.iter();
    if !states.any(|(_, state)| state.initial.is_some()) {
        return None;
    }
    let initials = Vec::from_iter(model.states.iter().filter_map(|state| state.initial));
    let dose = |symbol: Symbol| match symbol {
        Symbol::Input(input, _) if is_dose(opened, inputs.get(input)?) => {
            away_from_dose(declared, (input, &inputs[input].name), model)
        }
        _ => None,
    };
    not_at_zero(declared, model)
        .or_else(|| equations.used(&initials).into_iter().find_map(dose))
        .or_else(|| staggered(declared, model))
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
    let is_said = !matches!(
        declared.time.from,
        None | Some(EventTime::Known(Moment::Number(0.0)))
    );
    let start = calendar.date(from)?;
    (model.reading.dates.unit == Unit::Clock && !is_said && start != start.start_of_day()).then(|| {
        format!(
            "`initial` holds at {}, where the rows begin, and not at 0:00; say which you mean, as \
             in `time: (from: \"0:00\")`",
            start.strftime("%-H:%M")
        )
    })
}

/// Whether an input is a constant that is given only in rows with no measurement.
fn is_dose(opened: &Opened<'_>, input: &Member<'_, InputEntry>) -> bool {
    let InputEntry::Constant(column) = input.entry else {
        return false;
    };
    let mut measured = opened.rows.clone();
    measured.retain(|&row| opened.has_data[row]);
    let column = opened.table.column(&input.substitute(column));
    let cells = column.and_then(|column| opened.table.numbers(column, &measured));
    cells.is_ok_and(|cells| cells.iter().all(|cell| cell.is_nan()))
}

fn away_from_dose(
    declared: &ModelDeclaration,
    (input, name): (usize, &str),
    model: &Model,
) -> Option<String> {
    following_span(declared, model).find_map(|own| {
        let (time, start) = (own.signals[input].times[0], model.span.0);
        let is_early = time < start && declared.time.from.is_none();
        let advice = match is_early || own.label.is_none() {
            true => "if that is when it begins, say so with `time: (from: ...)`",
            false => EACH,
        };
        (is_early || time > start).then(|| {
            format!(
                "`{}` is given at {}, but `initial` takes it at {}; {advice}",
                own.qualify(name),
                model.format_time(time),
                model.format_time(start)
            )
        })
    })
}

/// Subjects whose samples have times of day mostly begin each at a time of their own.
fn staggered(declared: &ModelDeclaration, model: &Model) -> Option<String> {
    if model.reading.dates.unit != Unit::Instant {
        return None;
    }
    let all = || following_span(declared, model);
    let under_way = all()
        .filter_map(|own| row_times(own).get(1).copied())
        .reduce(f64::min)?;
    all().find_map(|own| {
        let first = *row_times(own).first().filter(|&&time| time > under_way)?;
        Some(format!(
            "the rows of `{}` begin at {}, but `initial` holds for it at {}; {EACH}",
            own.label.as_deref()?,
            model.format_time(first),
            model.format_time(model.span.0)
        ))
    })
}

/// The experiments that state no `from` of their own.
fn following_span<'a>(
    declared: &'a ModelDeclaration,
    model: &'a Model,
) -> impl Iterator<Item = &'a Experiment> {
    model.experiments.iter().filter(|own| {
        let mut entries = declared.experiments.0.iter();
        !entries.any(|(label, entry)| entry.from.is_some() && own.label.as_deref() == Some(label))
    })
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
