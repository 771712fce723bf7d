//! Where an axis is labelled: at round numbers, or at the turns of the calendar.

use std::ops::Range;

use jiff::civil::DateTime;
use knotwork_model::Calendar;

use crate::format::{power_of_ten, shortened, significant};
use crate::plot::Scale;

/// An axis has at most this many labels, however long it is.
const MAX_TICKS: usize = 9;
/// The first Monday of [`Calendar::UNIX`], from which weeks are counted.
const MONDAY: f64 = 4.0;

#[derive(Clone, Debug)]
pub(crate) struct Tick {
    /// On a logarithmic axis, this is the logarithm.
    pub(crate) at: f64,
    pub(crate) label: String,
}

/// The closest ticks whose labels keep apart, if each takes up `room` in the units of the axis.
pub(crate) fn ticks(scale: &Scale, range: &Range<f64>, room: impl Fn(&str) -> f64) -> Vec<Tick> {
    let keep_apart = |ticks: &Vec<Tick>| {
        let is_clear = |pair: &[Tick]| {
            2.0 * (pair[1].at - pair[0].at) >= room(&pair[0].label) + room(&pair[1].label)
        };
        (1..=MAX_TICKS).contains(&ticks.len()) && ticks.windows(2).all(is_clear)
    };
    let choices = match scale {
        Scale::Linear => numbers(range),
        Scale::Log => logarithms(range),
        Scale::Dates(calendar) => dates(*calendar, range),
        Scale::Names(names) => {
            let all = [16, 12, 7].map(|letters| every(names, 1, letters));
            let some = (2..=names.len()).map(|step| every(names, step, 12));
            all.into_iter().chain(some).collect()
        }
    };
    choices.into_iter().find(keep_apart).unwrap_or_default()
}

/// The multiples of `step` in a range; none if there are far too many to label.
fn multiples(step: f64, range: &Range<f64>) -> impl Iterator<Item = f64> + use<> {
    let first = (range.start / step).ceil();
    let count = (range.end / step).floor() - first + 1.0;
    let count = if count <= 2.0 * MAX_TICKS as f64 {
        count as usize
    } else {
        0
    };
    (0..count).map(move |k| (first + k as f64) * step)
}

/// A multiple of `step`, with no needless zeros.
fn label(value: f64, step: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let text = significant(value, (power_of_ten(value) - power_of_ten(step)).max(0) + 2);
    let (digits, power) = text.split_at(text.find('e').unwrap_or(text.len()));
    if digits.contains('.') {
        digits
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
            + power
    } else {
        text
    }
}

/// Steps of 1, 2 and 5 times a power of ten, from the finest. So are the other lists of choices.
fn numbers(range: &Range<f64>) -> Vec<Vec<Tick>> {
    let unit = 10f64.powi(power_of_ten(range.end - range.start) - 1);
    let choice = |step: f64| {
        let tick = |at: f64| Tick {
            at,
            label: label(at, step),
        };
        multiples(step, range).map(tick).collect()
    };
    Vec::from([1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 100.0].map(|factor| choice(factor * unit)))
}

fn logarithms(range: &Range<f64>) -> Vec<Vec<Tick>> {
    if range.end - range.start < 1.0 {
        let mut choices = numbers(&(10f64.powf(range.start)..10f64.powf(range.end)));
        for tick in choices.iter_mut().flatten() {
            tick.at = tick.at.log10();
        }
        return choices;
    }
    let choice = |(decades, factors): (f64, &[f64])| {
        let powers = multiples(decades, &(range.start - 1.0..range.end));
        let values = powers.flat_map(|power| factors.iter().map(move |k| k * 10f64.powf(power)));
        let ticks = values.map(|value| Tick {
            at: value.log10(),
            label: label(value, value),
        });
        ticks.filter(|tick| range.contains(&tick.at)).collect()
    };
    let within = [(1.0, &[1.0, 2.0, 5.0][..]), (1.0, &[1.0, 3.0])];
    let across = [1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0, 100.0].map(|step| (step, &[1.0][..]));
    within.into_iter().chain(across).map(choice).collect()
}

fn dates(calendar: Calendar, range: &Range<f64>) -> Vec<Vec<Tick>> {
    let minutes = [1.0, 5.0, 15.0, 30.0, 60.0, 180.0, 360.0, 720.0].map(|step| step / 1440.0);
    let days = minutes.into_iter().chain([1.0, 2.0, 7.0, 14.0]);
    let months = [1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000];
    let by_days = days.filter_map(|step| in_days(calendar, step, range));
    let by_months = months.map(|step| in_months(calendar, step, range));
    by_days.chain(by_months.into_iter().flatten()).collect()
}

fn in_days(calendar: Calendar, step: f64, range: &Range<f64>) -> Option<Vec<Tick>> {
    let shift = Calendar::UNIX.time(calendar.date(0.0)?) - MONDAY;
    let tick = |day: f64| {
        let date = calendar.date(day - shift)?;
        let is_midnight = date == date.start_of_day();
        let label = date.strftime(if is_midnight { "%-d %b" } else { "%H:%M" });
        Some(Tick {
            at: day - shift,
            label: label.to_string(),
        })
    };
    multiples(step, &(range.start + shift..range.end + shift))
        .map(tick)
        .collect()
}

fn in_months(calendar: Calendar, step: u32, range: &Range<f64>) -> Option<Vec<Tick>> {
    let month = |time: f64| {
        let date = calendar.date(time)?;
        Some(12.0 * f64::from(date.year()) + f64::from(date.month() - 1))
    };
    let pattern = match step {
        1 => "%-d %b",
        2..12 => "%b %Y",
        _ => "%Y",
    };
    let tick = |month: f64| {
        let (year, month) = (month.div_euclid(12.0), month.rem_euclid(12.0));
        let date = DateTime::new(year as i16, month as i8 + 1, 1, 0, 0, 0, 0).ok()?;
        Some(Tick {
            at: calendar.time(date),
            label: date.strftime(pattern).to_string(),
        })
    };
    let months = multiples(f64::from(step), &(month(range.start)?..month(range.end)?));
    let ticks = months.filter_map(tick);
    Some(ticks.filter(|tick| range.contains(&tick.at)).collect())
}

fn every(names: &[String], step: usize, letters: usize) -> Vec<Tick> {
    let tick = |(k, name): (usize, &String)| Tick {
        at: k as f64,
        label: shortened(name, letters),
    };
    let shown = names.iter().enumerate().step_by(step);
    shown.take(MAX_TICKS + 1).map(tick).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On an axis that is so many letters long.
    fn labels(scale: &Scale, range: Range<f64>, letters: f64) -> String {
        let room = |label: &str| (label.len() + 2) as f64 * (range.end - range.start) / letters;
        let labels = ticks(scale, &range, room).into_iter();
        Vec::from_iter(labels.map(|tick| tick.label)).join(", ")
    }

    #[test]
    fn numbers_are_round_and_thin_out_on_a_short_axis() {
        let linear = |range, letters| labels(&Scale::Linear, range, letters);
        assert_eq!(linear(-0.03..0.63, 60.0), "0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6");
        assert_eq!(linear(-0.03..0.63, 20.0), "0, 0.2, 0.4, 0.6");
        assert_eq!(linear(2019.9..2021.1, 25.0), "2020, 2020.5, 2021");
        assert_eq!(linear(0.9e-20..3.1e-20, 20.0), "1e-20, 2e-20, 3e-20");
        assert_eq!(labels(&Scale::Log, -1.1..2.1, 18.0), "0.1, 1, 10, 100");
        assert_eq!(labels(&Scale::Log, -0.1..1.1, 40.0), "1, 2, 5, 10");
    }

    #[test]
    fn dates_fall_on_the_turns_of_the_calendar() {
        let scale = Scale::Dates(Calendar::starting("2019-10-02").unwrap());
        let dates = |range| labels(&scale, range, 40.0);
        assert_eq!(dates(0.0..140.0), "1 Nov, 1 Dec, 1 Jan, 1 Feb");
        assert_eq!(dates(0.0..24.0), "7 Oct, 14 Oct, 21 Oct");
        assert_eq!(dates(0.4..1.3), "12:00, 18:00, 3 Oct, 06:00");
        assert_eq!(dates(0.0..1500.0), "2020, 2021, 2022, 2023");
    }
}
