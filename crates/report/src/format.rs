//! Numbers and names for people to read.

use jiff::Span;
use knotwork_graph::print::number;
use knotwork_infer::results::{HorizonScores, Interval, Outlook};
use knotwork_model::Calendar;

/// Writes times as dates where there are any.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    calendar: Option<Calendar>,
    /// How long a row lasts, if it is a week, a month or a quarter.
    period: Option<Span>,
}

impl Clock {
    /// From the date at which `t` is zero.
    pub(crate) fn new(origin: Option<&str>) -> Self {
        let (calendar, period) = (origin.and_then(Calendar::starting), None);
        Self { calendar, period }
    }

    /// For the rows of a forecast.
    pub(crate) fn of(outlook: &Outlook) -> Self {
        let period = outlook.hub.period.as_ref();
        Self {
            period: period.and_then(|period| period.parse().ok()),
            ..Self::new(outlook.origin.as_deref())
        }
    }

    pub(crate) fn exact(self, time: f64) -> String {
        self.calendar
            .map_or_else(|| rounded(time, 14), |calendar| calendar.format(time))
    }

    pub(crate) fn short(self, time: f64) -> String {
        match self.calendar {
            Some(calendar) if time.is_finite() => calendar.format(time),
            _ => rounded(time, 8),
        }
    }

    /// The last day of the row that stands at `time`.
    pub(crate) fn row_end(self, time: f64) -> f64 {
        let next = self.calendar.zip(self.period);
        let next = next.and_then(|(calendar, period)| calendar.after(time, period));
        next.map_or(time, |next| next - 1.0)
    }

    /// What goes before the end of a row: "week to", if rows are weeks.
    pub(crate) fn row_kind(self) -> Option<&'static str> {
        Some(match self.period?.get_months() {
            0 => "week to",
            1 => "month to",
            _ => "quarter to",
        })
    }

    /// For a sentence: "on 3 Dec 2019", or "at t = 98".
    pub(crate) fn when(self, time: f64) -> String {
        match self.calendar.and_then(|calendar| calendar.date(time)) {
            Some(date) if date == date.start_of_day() => date.strftime("on %-d %b %Y").to_string(),
            Some(date) => date.strftime("on %-d %b %Y, %H:%M").to_string(),
            None => format!("at t = {}", rounded(time, 8)),
        }
    }

    /// Names a column's row: "cases on 3 Dec 2019", or "cases, week to 7 Dec 2019".
    pub(crate) fn row(self, column: &str, time: f64) -> String {
        let when = self.when(self.row_end(time));
        match self.row_kind().zip(when.strip_prefix("on ")) {
            Some((kind, date)) => format!("{column}, {kind} {date}"),
            None => format!("{column} {when}"),
        }
    }
}

/// A number to at most so many significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    match format!("{value:.*e}", digits - 1).parse::<f64>() {
        Ok(rounded) if rounded.is_finite() => number(rounded),
        _ => "undefined".to_owned(),
    }
}

/// How finely a number and the ends of its interval are written: to two digits of that interval's
/// width, or as whole numbers if all are.
#[derive(Clone, Copy)]
pub(crate) struct Precision {
    width: f64,
    is_whole: bool,
}

impl Precision {
    /// An end that is missing leaves four significant digits.
    pub(crate) fn new(value: f64, [lower, upper]: [Option<f64>; 2]) -> Self {
        let is_whole = |value: f64| value.fract() == 0.0 && value.abs() < 1e9;
        Self {
            width: upper
                .zip(lower)
                .map_or(f64::NAN, |(upper, lower)| upper - lower),
            is_whole: [Some(value), lower, upper]
                .into_iter()
                .flatten()
                .all(is_whole),
        }
    }

    pub(crate) fn show(self, value: f64) -> String {
        if self.is_whole {
            return number(value + 0.0);
        }
        let digits = if self.width.is_normal() && value.is_normal() {
            (power_of_ten(value) - power_of_ten(self.width) + 2).clamp(2, 10)
        } else {
            4
        };
        significant(value, digits)
    }
}

/// A number and its interval, as two cells.
pub(crate) fn with_interval(value: f64, ends: Option<Interval>) -> [String; 2] {
    let ends = ends.filter(|ends| !ends.lower.is_nan() || !ends.upper.is_nan());
    let Some(Interval { lower, upper, .. }) = ends else {
        return [significant(value, 4), "undetermined".to_owned()];
    };
    let precision = Precision::new(value, [Some(lower), Some(upper)]);
    let [value, lower, upper] = [value, lower, upper].map(|number| precision.show(number));
    [value, format!("{lower} to {upper}")]
}

/// The place of a number's first digit. It must be finite, and not zero.
pub(crate) fn power_of_ten(value: f64) -> i32 {
    value.abs().log10().floor() as i32
}

/// A count with its noun, as in "1 row" and "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A share as a whole percentage, which is 0% or 100% only if it is exactly so.
pub(crate) fn chance(share: f64) -> String {
    match (100.0 * share).round() {
        _ if share.is_nan() => "undefined".to_owned(),
        0.0 if share > 0.0 => "under 1%".to_owned(),
        100.0 if share < 1.0 => "over 99%".to_owned(),
        whole => format!("{whole}%"),
    }
}

/// A message as a sentence, with a capital and a full stop.
pub(crate) fn sentence(message: &str) -> String {
    let mut letters = message.chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).chain(['.']).collect()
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
    let power = power_of_ten(value);
    if (-4..7).contains(&power) {
        format!("{:.*}", (digits - 1 - power).max(0) as usize, value)
    } else {
        format!("{value:.*e}", digits as usize - 1)
    }
}

/// Both ends, with enough digits to tell them apart.
pub(crate) fn interval(ends: Interval) -> String {
    let Interval { lower, upper, .. } = ends;
    if lower.is_nan() && upper.is_nan() {
        return "undetermined".to_owned();
    }
    let digits = digits_of(ends);
    format!(
        "{} to {}",
        significant(lower, digits),
        significant(upper, digits)
    )
}

/// The digits that tell the ends of an interval apart.
pub(crate) fn digits_of(Interval { lower, upper, .. }: Interval) -> i32 {
    digits_for(lower.abs().max(upper.abs()), upper - lower, 4)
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

/// The same, cut to `most` characters. Its middle goes, as long names often differ only at the end.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    let letters: Vec<char> = plain(text).chars().collect();
    if letters.len() <= most {
        return String::from_iter(letters);
    }
    let tail = (most - 1) / 2;
    let (head, tail) = (
        &letters[..most - 1 - tail],
        &letters[letters.len() - tail..],
    );
    head.iter().chain(&['…']).chain(tail).collect()
}

#[cfg(test)]
mod tests {
    use super::Precision;

    #[test]
    fn numbers_show_two_digits_of_their_intervals_width() {
        for (numbers, shown) in [
            ([5944.7, 5752.2, 6163.4], ["5945", "5752", "6163"]),
            ([1.8823, 1.7591, 2.0462], ["1.88", "1.76", "2.05"]),
            ([12.917, 0.1463, 1140.2], ["13", "0.15", "1140"]),
            (
                [1.000_31, 1.000_1, 1.000_52],
                ["1.00031", "1.00010", "1.00052"],
            ),
            ([2.0, 0.0, 5.0], ["2", "0", "5"]),
        ] {
            let precision = Precision::new(numbers[0], [Some(numbers[1]), Some(numbers[2])]);
            assert_eq!(numbers.map(|number| precision.show(number)), shown);
        }
    }
}
