//! Cells and tables that several summaries share.

use knotwork_infer::results::{End, Numbers, Profile};

use crate::block::{Block, table};
use crate::format::{Precision, digits_of, significant};

/// A table of fits shows at most this many estimates.
const MAX_COLUMNS: usize = 6;

pub(super) fn optional(value: Option<f64>, digits: i32) -> String {
    value.map_or(String::new(), |value| significant(value, digits))
}

pub(super) fn numbers(header: [&str; 2], numbers: &Numbers) -> Option<Block> {
    let row = |(name, value): (&String, &f64)| vec![name.clone(), significant(*value, 6)];
    table(&header, numbers.iter().map(row))
}

/// A profile's ends, to the digits that other intervals have beside them.
pub(super) fn precise_ends(profile: &Profile) -> String {
    let digits = profile.interval().map_or(4, digits_of);
    profile_ends(profile, |end| significant(end, digits))
}

/// An estimate and its profile's ends, as two cells.
pub(super) fn profile_answer(value: f64, profile: &Profile) -> [String; 2] {
    let precision = Precision::new(value, [profile.lower, profile.upper]);
    [
        precision.show(value),
        profile_ends(profile, |end| precision.show(end)),
    ]
}

/// A profile's ends, with the reason for one that the data do not set.
fn profile_ends(profile: &Profile, show: impl Fn(f64) -> String) -> String {
    let end = |value: Option<f64>, end: End, limited_by: &Option<String>| {
        let value = value.map_or(String::new(), &show);
        match (end, limited_by) {
            (End::Threshold | End::Bound | End::Jump, Some(other)) => {
                format!("{value} (bound of {other})")
            }
            (End::Threshold, None) => value,
            (End::Bound, None) => format!("{value} (bound)"),
            (End::Jump, None) => format!("{value} (jump)"),
            (End::Open, _) => "no limit".to_owned(),
            _ => "unknown".to_owned(),
        }
    };
    format!(
        "{} to {}",
        end(profile.lower, profile.lower_end, &profile.lower_limited_by),
        end(profile.upper, profile.upper_end, &profile.upper_limited_by)
    )
}

/// One row for each fit, with its last few estimates: the quantities, where it has any.
pub(super) fn by_estimate<'a>(
    label: &str,
    fits: impl Iterator<Item = (String, &'a Numbers)> + Clone,
) -> Option<Block> {
    let names: Vec<&str> = fits
        .clone()
        .map(|(_, estimates)| estimates)
        .find(|estimates| !estimates.is_empty())?
        .keys()
        .map(String::as_str)
        .collect();
    let names = &names[names.len().saturating_sub(MAX_COLUMNS)..];
    let row = |(label, estimates): (String, &Numbers)| {
        std::iter::once(label)
            .chain(names.iter().map(|name| {
                estimates
                    .get(*name)
                    .map_or("failed".to_owned(), |value| significant(*value, 5))
            }))
            .collect()
    };
    table(&[&[label], names].concat(), fits.map(row))
}
