//! Warnings about where the data and the span do not meet.

use super::families::Member;
use crate::dates::is_too_long_for_days;
use crate::declaration::{InputEntry, ModelDeclaration, Moment};
use crate::{Experiment, Model, Signal};

pub(super) fn warn(
    declared: &ModelDeclaration,
    inputs: &[Member<'_, InputEntry>],
    model: &mut Model,
) {
    let mut warnings = empty_columns(model);
    warnings.extend(held_inputs(inputs, &model.experiments, model.span));
    warnings.extend(year_taken_for_days(declared, model));
    model.warnings.extend(warnings);
    model.reading.facts.extend(unscored(model));
}

/// With dates, `until: 2023` holds nothing out unless the table is over five years long.
fn year_taken_for_days(declared: &ModelDeclaration, model: &Model) -> Option<String> {
    let Some(Moment::Number(until)) = declared.data.as_ref()?.until else {
        return None;
    };
    let last = model.last_fitted_time();
    let is_like_a_date = (1900.0..2100.0).contains(&until) || is_too_long_for_days(until);
    let is_days = model
        .period(&until.to_string())
        .is_ok_and(|period| period.0 == until);
    (model.calendar.is_some() && is_like_a_date && is_days).then(|| {
        format!(
            "`until` is {until}, which is read as a number of days, so rows up to {} are fitted; \
             write a date in full, such as \"2023-12\"",
            model.format_time(last)
        )
    })
}

fn empty_columns(model: &Model) -> Vec<String> {
    let is_empty = |column: &usize| {
        let mut experiments = model.experiments.iter();
        experiments.all(|experiment| experiment.series[*column].fitted.is_empty())
    };
    let warning = |column: usize| {
        let name = &model.observations[column].column;
        format!("the column `{name}` has no value to fit")
    };
    let columns = 0..model.observations.len();
    columns.filter(is_empty).map(warning).collect()
}

/// Only `from` and `until` can leave a row outside the span, so that is no cause for a warning.
fn unscored(model: &Model) -> Option<(&'static str, String)> {
    let (from, to) = model.span;
    let all = model.experiments.iter().flat_map(|own| &own.series);
    let outside: usize = all
        .map(|series| series.times.len() - series.between(from, to).len())
        .sum();
    let fact = format!("{outside} held out and beyond the span; widen `time` to score them");
    (outside > 0).then_some(("values", fact))
}

/// A warning for each input that has to be guessed for a part of the span.
fn held_inputs(
    inputs: &[Member<'_, InputEntry>],
    experiments: &[Experiment],
    (from, to): (f64, f64),
) -> Vec<String> {
    let falls_short = |entry: &InputEntry, signal: &Signal| match entry {
        InputEntry::Constant(_) => false,
        InputEntry::Steps(_) => signal.times[0] > from,
        InputEntry::Linear(_) => {
            signal.times[0] > from || signal.times[signal.times.len() - 1] < to
        }
    };
    let short = inputs.iter().enumerate().filter(|(index, input)| {
        experiments
            .iter()
            .any(|experiment| falls_short(input.entry, &experiment.signals[*index]))
    });
    let warning = |name: &str| {
        format!(
            "the input `{name}` is not measured over the whole span, so its nearest value is \
             held, and no interval allows for that; add rows that give it there"
        )
    };
    short.map(|(_, input)| warning(&input.name)).collect()
}
