//! Counts under noise that can be negative.
//!
//! Normal noise about a small count reaches below zero, where no row can lie. Predictions of such a
//! column are cut off at zero.

/// Whether a column holds counts: its `rows` are whole and not negative, and the `centre` of its
/// predictions never rounds to a negative number. The second test spares a temperature in whole
/// degrees that is heading below zero.
pub(crate) fn are_counts(
    rows: impl IntoIterator<Item = f64>,
    centre: impl IntoIterator<Item = f64>,
) -> bool {
    let mut rows = rows.into_iter().peekable();
    rows.peek().is_some()
        && rows.all(|value| value >= 0.0 && value.fract() == 0.0)
        && !centre.into_iter().any(|value| value < -0.5)
}

/// Raises negative values to zero. An undefined one stays undefined.
pub(crate) fn cut_at_zero<'a>(values: impl IntoIterator<Item = &'a mut f64>) {
    for value in values.into_iter().filter(|value| **value < 0.0) {
        *value = 0.0;
    }
}
