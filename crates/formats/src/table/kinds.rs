//! What kind of thing the text of a cell is.

use knotwork_model::DateFormat;
use knotwork_model::table::{Measurement, without_marks};

use super::decimal::Decimal;

pub(super) fn is_missing(cell: &str) -> bool {
    const MARKS: [&str; 17] = [
        "", "NA", "N/A", "#N/A", "NaN", "null", "None", "missing", ".", "..", "...", "…", ":", "-",
        "--", "–", "—",
    ];
    !starts_with_digit(cell) && MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

pub(super) fn starts_with_digit(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_ascii_digit())
}

/// Its value with whichever decimal mark gives one.
pub(super) fn any_number(cell: &str) -> Option<f64> {
    let point = Decimal::Point.parse(cell);
    point.or_else(|| Decimal::Comma.parse(cell))
}

pub(super) fn is_formula(cell: &str) -> bool {
    cell.len() > 1 && cell.starts_with('=')
}

/// Whether it is a date in some spelling, or in the one that is declared.
pub(super) fn is_date(cell: &str, declared: Option<&DateFormat>) -> bool {
    let others = [&DateFormat::EpiWeek, &DateFormat::Month];
    let mut formats = others.into_iter().chain(declared);
    any_number(cell).is_none()
        && (DateFormat::is_date(cell) || formats.any(|own| own.unit_of(cell).is_some()))
}

/// Whether it is a number, a limit or a date, or what a spreadsheet has in place of one.
pub(super) fn is_value(cell: &str, declared: Option<&DateFormat>) -> bool {
    let cell = without_marks(cell);
    let is_error = cell.starts_with('#') && cell.ends_with(['!', '?']);
    Measurement::parse(cell, any_number).is_some()
        || is_formula(cell)
        || is_error
        || is_date(cell, declared)
}
