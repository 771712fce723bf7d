//! Numbers and names for people to read.

use knotwork_graph::print::number;
use knotwork_infer::results::{HorizonScores, Interval};
use knotwork_model::Calendar;

/// Writes times as dates where there are any.
#[derive(Clone, Copy)]
pub(crate) struct Clock(Option<Calendar>);

impl Clock {
    /// From the date at which `t` is zero.
    pub(crate) fn new(origin: Option<&str>) -> Self {
        Self(origin.and_then(Calendar::starting))
    }

    pub(crate) fn exact(self, time: f64) -> String {
        self.0
            .map_or_else(|| rounded(time, 14), |calendar| calendar.format(time))
    }

    pub(crate) fn short(self, time: f64) -> String {
        match self.0 {
            Some(calendar) if time.is_finite() => calendar.format(time),
            _ => rounded(time, 8),
        }
    }

    /// For a sentence.
    pub(crate) fn named(self, time: f64) -> String {
        let name = if self.0.is_some() { "" } else { "t = " };
        format!("{name}{}", self.short(time))
    }
}

/// A number to at most so many significant digits.
fn rounded(value: f64, digits: usize) -> String {
    match format!("{value:.*e}", digits - 1).parse::<f64>() {
        Ok(rounded) if rounded.is_finite() => number(rounded),
        _ => "undefined".to_owned(),
    }
}

/// A number that may be a count, which then has no decimals.
pub(crate) fn amount(value: f64) -> String {
    if is_count(value) {
        number(value)
    } else {
        significant(value, 4)
    }
}

/// The same for both ends of an interval.
pub(crate) fn amounts(ends: Interval) -> String {
    if is_count(ends.lower) && is_count(ends.upper) {
        format!("{} to {}", number(ends.lower), number(ends.upper))
    } else {
        interval(ends)
    }
}

fn is_count(value: f64) -> bool {
    value.fract() == 0.0 && value.abs() < 1e9
}

/// The horizon of a group of scores, or its range.
pub(crate) fn horizons(group: &HorizonScores) -> String {
    let [from, to] = [group.from, group.to].map(|horizon| rounded(horizon, 4));
    if from == to {
        from
    } else {
        format!("{from}–{to}")
    }
}

/// A number to so many significant digits, in plain notation where that is short.
pub(crate) fn significant(value: f64, digits: i32) -> String {
    if !value.is_finite() {
        return "undefined".to_owned();
    }
    if value == 0.0 {
        return "0".to_owned();
    }
    let power = value.abs().log10().floor() as i32;
    if (-4..7).contains(&power) {
        format!("{:.*}", (digits - 1 - power).max(0) as usize, value)
    } else {
        format!("{value:.*e}", digits as usize - 1)
    }
}

/// Both ends, with enough digits to tell them apart.
pub(crate) fn interval(Interval { lower, upper, .. }: Interval) -> String {
    if lower.is_nan() && upper.is_nan() {
        return "undetermined".to_owned();
    }
    let digits = digits_for(lower.abs().max(upper.abs()), upper - lower, 4);
    format!(
        "{} to {}",
        significant(lower, digits),
        significant(upper, digits)
    )
}

/// The digits that show two of `spread` in a number the size of `value`.
pub(crate) fn digits_for(value: f64, spread: f64, least: i32) -> i32 {
    if spread > 0.0 {
        (((value.abs() / spread).log10().ceil() as i32).saturating_add(2)).clamp(least, 10)
    } else {
        least
    }
}

pub(crate) fn percent(share: f64) -> String {
    format!("{}%", (share * 1e6).round() / 1e4)
}

/// Users' text on one line, with nothing that a terminal or an XML parser would act on.
pub(crate) fn plain(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
                ' '
            } else {
                c
            }
        })
        .collect()
}

/// The same, cut to `most` characters.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    let cut = if text.chars().count() > most {
        text.chars().take(most - 1).chain(['…']).collect()
    } else {
        text.to_owned()
    };
    plain(&cut)
}
