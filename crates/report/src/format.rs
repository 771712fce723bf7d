//! Numbers and names for people to read.

use knotwork_infer::results::Interval;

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
