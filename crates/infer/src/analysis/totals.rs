//! Running totals as users see them, from the increments that are fitted.
//!
//! At any time, the total that is expected is the last fitted total before it, plus what the model
//! adds from then on. So a fitted row's residual is that of its increment, and a forecast goes on
//! from the last total.

use knotwork_model::Series;

use crate::forecast::last_total;

/// What is known of a running total before `time`; zero for any other column.
pub(super) fn known_before(series: &Series, time: f64) -> f64 {
    last_total(series, time).map_or(0.0, |(_, total)| total)
}

/// What the model adds to the known total by each of `times`.
///
/// `at_times` and `at_rows` are values of the column's `equals`, which counts from the row before
/// the last one that is not later than its time.
pub(super) fn additions(
    series: &Series,
    times: &[f64],
    at_times: &[f64],
    at_rows: &[f64],
) -> Vec<f64> {
    let mut sums = vec![0.0];
    for increment in at_rows {
        sums.push(sums[sums.len() - 1] + increment);
    }
    let sum = |rows: usize| sums.get(rows).copied().unwrap_or(f64::NAN);
    let addition = |(&time, &increment): (&f64, &f64)| {
        let counted_from = series.times.partition_point(|&row| row <= time);
        let known = series.times[..series.fitted.end].partition_point(|&row| row < time);
        increment + (sum(counted_from.saturating_sub(1)) - sum(known))
    };
    times.iter().zip(at_times).map(addition).collect()
}

/// The values to expect in these rows, given their means. Those of a total must be its first rows.
pub(super) fn expected(series: &Series, rows: &[usize], means: &[f64]) -> Vec<f64> {
    if series.base.is_none() {
        return means.to_vec();
    }
    let times: Vec<f64> = rows.iter().map(|&row| series.times[row]).collect();
    let added = additions(series, &times, means, means)
        .into_iter()
        .zip(&times);
    added
        .map(|(added, &time)| known_before(series, time) + added)
        .collect()
}

/// Makes the totals those of the increments.
pub(super) fn accumulate(series: &mut Series) {
    let Some((_, mut total)) = series.base else {
        return;
    };
    for (slot, increment) in series.totals.iter_mut().zip(&series.values) {
        total += increment;
        *slot = total;
    }
}
