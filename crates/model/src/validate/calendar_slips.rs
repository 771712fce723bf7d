//! Warnings of times that can be read, but probably not as they were meant.

use super::sheet::Sheet;
use crate::dates::{DateFormat, Unit};

/// `times` are those of one column in one experiment, in the table's order.
pub(super) fn warnings(sheet: &Sheet<'_>, times: &[f64]) -> Vec<String> {
    let (dating, heading) = (
        &sheet.timeline.dating,
        &sheet.table.header()[sheet.time_column],
    );
    let mut found = Vec::new();
    if dating.calendar.is_none() {
        found.extend(restart(heading, times));
    }
    if matches!(dating.style.unit, Unit::IsoWeek | Unit::EpiWeek) {
        found.extend(week_in_wrong_year(times).map(|time| {
            format!(
                "the week of {} stands among rows that are a year away; at New Year a week may \
                 belong to another year than its days do, so check that row's year",
                sheet.timeline.show(time)
            )
        }));
    }
    let is_assumed =
        dating.style.unit == Unit::IsoWeek && DateFormat::ORDERS.contains(&dating.style.format);
    if is_assumed
        && ["mmwr", "epi"]
            .iter()
            .any(|word| heading.to_lowercase().contains(word))
    {
        found.push(format!(
            "`{heading}` is read as ISO weeks, from Monday; say which you mean with `date_format: \
             \"iso-week\"`, or `\"epi-week\"` for those from Sunday"
        ));
    }
    found
}

/// Sorting would hide a week's or a month's number that passes New Year.
fn restart(heading: &str, times: &[f64]) -> Option<String> {
    let is_named = |unit: &str| heading.to_lowercase().contains(unit);
    let restarts = |pair: &[f64]| match pair {
        [52.0 | 53.0, 1.0] => is_named("week"),
        [12.0, 1.0] => is_named("month"),
        _ => false,
    };
    times.windows(2).any(restarts).then(|| {
        format!(
            "`{heading}` starts again at 1, and the rows are sorted by it; if that is a new year, \
             name the column of years too, as in `time: \"year + {heading}\"`"
        )
    })
}

/// Among weeks that mostly follow each other, one that follows neither of its neighbours, but would
/// in another year. A calendar year beside a week's number makes those: 30 December 2024 is in week
/// 1, but of 2025.
fn week_in_wrong_year(times: &[f64]) -> Option<f64> {
    let mut weeks = times.to_vec();
    weeks.dedup();
    let follows = |a: f64, b: f64| (a - b).abs() == 7.0;
    let in_step = weeks.windows(2).filter(|pair| follows(pair[0], pair[1]));
    if 2 * in_step.count() <= weeks.len() {
        return None;
    }
    let is_astray = |&k: &usize| {
        let beside = || {
            [k.wrapping_sub(1), k + 1]
                .into_iter()
                .filter_map(|k| weeks.get(k))
        };
        let is_a_year_off = |other: &f64| (357.0..=378.0).contains(&(weeks[k] - other).abs());
        !beside().any(|&other| follows(weeks[k], other)) && beside().any(is_a_year_off)
    };
    (0..weeks.len()).find(is_astray).map(|k| weeks[k])
}
