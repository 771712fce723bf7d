//! Means of the scores: by column, by horizon and over all rows.

use indexmap::IndexMap;
use knotwork_model::Stride;

use super::scores::{LEVELS, holds};
use crate::results::{Backtest, Calibration, Forecast, HorizonScores, Score, Status};

/// With more distinct horizons than this, they are grouped.
const MAX_HORIZONS: usize = 8;
/// Into at most this many groups.
const GROUPS: usize = 6;
/// The places among the levels at which the 95% and the 50% interval start.
const WIDE: usize = 1;
const NARROW: usize = 6;

/// Fills in all that follows from a backtest's cut-offs.
pub(crate) fn tally(backtest: &mut Backtest) {
    let cutoffs = || backtest.cutoffs.iter();
    let all = Vec::from_iter(cutoffs().flat_map(|origin| &origin.forecasts));
    backtest.failed = cutoffs()
        .filter(|origin| origin.status != Status::Converged)
        .count();
    if all.is_empty() {
        return;
    }
    backtest.scores = by_column(&all);
    backtest.overall = Some(score(&all));
    let calibration = |k: usize| Calibration {
        nominal: (1000.0 - 2000.0 * LEVELS[k]).round() / 1000.0,
        observed: coverage(&all, k),
    };
    backtest.calibration = (0..LEVELS.len() / 2).rev().map(calibration).collect();
    backtest.horizons = by_horizon(all);
}

pub(super) fn by_column(rows: &[&Forecast]) -> IndexMap<String, Score> {
    let mut columns = IndexMap::<&str, Vec<&Forecast>>::new();
    for row in rows {
        columns.entry(&row.column).or_default().push(row);
    }
    let scored = |(column, own): (&str, Vec<&Forecast>)| (column.to_owned(), score(&own));
    columns.into_iter().map(scored).collect()
}

fn by_horizon(mut rows: Vec<&Forecast>) -> Vec<HorizonScores> {
    // Horizons are differences of times, and so may differ by rounding alone.
    let ahead = |row: &Forecast| {
        let horizon = row.horizon.unwrap_or(0.0);
        format!("{horizon:.7e}").parse().unwrap_or(horizon)
    };
    rows.sort_by_cached_key(|row| f64::to_bits(ahead(row)));
    let horizons = Vec::from_iter(rows.iter().map(|row| ahead(row)));
    let scores = |group: std::ops::Range<usize>| HorizonScores {
        from: horizons[group.start],
        to: horizons[group.end - 1],
        overall: score(&rows[group.clone()]),
        scores: by_column(&rows[group]),
    };
    // One month ahead is one horizon, whether it has 28 days or 31.
    let months = Option::from_iter(horizons.iter().map(|&days| Stride::months_in(days)));
    let steps: Vec<f64> = months.unwrap_or_else(|| horizons.clone());
    groups(&steps).into_iter().map(scores).collect()
}

/// Splits values in increasing order into runs: one for each value if they are few, and else a few
/// of about one length. Equal values stay together.
fn groups(values: &[f64]) -> Vec<std::ops::Range<usize>> {
    let is_few = values.chunk_by(|first, second| first == second).count() <= MAX_HORIZONS;
    let least = if is_few {
        1
    } else {
        values.len().div_ceil(GROUPS)
    };
    let (mut groups, mut start) = (Vec::new(), 0);
    while start < values.len() {
        let last = values[(start + least).min(values.len()) - 1];
        let end = start
            + values[start..]
                .partition_point(|&value| value <= last)
                .max(1);
        groups.push(start..end);
        start = end;
    }
    groups
}

fn score(rows: &[&Forecast]) -> Score {
    let mean_of_all = |of: fn(&Forecast) -> f64| mean(rows, |row| Some(of(row))).unwrap_or(0.0);
    Score {
        forecasts: rows.len(),
        mae: mean_of_all(|row| (row.predicted - row.observed).abs()),
        median_error: mean(rows, |row| Some((row.median? - row.observed).abs())),
        coverage: mean_of_all(|row| f64::from(row.interval.holds(row.observed))),
        coverage_50: Some(coverage(rows, NARROW)),
        coverage_95: Some(coverage(rows, WIDE)),
        wis: mean_of_all(|row| row.wis),
        log_wis: mean(rows, |row| row.log_wis),
        relative_wis: ratio(rows, |row| Some((row.wis, row.baseline_wis?))),
        relative_log_wis: ratio(rows, |row| row.log_wis.zip(row.baseline_log_wis)),
    }
}

fn coverage(rows: &[&Forecast], k: usize) -> f64 {
    let is_held = |row: &&&Forecast| holds(&row.quantiles, k, row.observed);
    rows.iter().filter(is_held).count() as f64 / rows.len() as f64
}

/// Over the rows that have a value.
fn mean(rows: &[&Forecast], of: impl Fn(&Forecast) -> Option<f64>) -> Option<f64> {
    ratio(rows, |row| Some((of(row)?, 1.0)))
}

/// The ratio of two sums, over the rows that have both parts.
fn ratio(rows: &[&Forecast], of: impl Fn(&Forecast) -> Option<(f64, f64)>) -> Option<f64> {
    let parts = rows.iter().filter_map(|row| of(row));
    let (above, below) = parts.fold((0.0, 0.0), |sums, part| (sums.0 + part.0, sums.1 + part.1));
    (below > 0.0).then(|| above / below)
}

#[cfg(test)]
mod tests {
    use super::groups;

    #[test]
    fn few_horizons_stay_apart_and_many_are_grouped() {
        assert_eq!(groups(&[7.0, 7.0, 14.0, 21.0]), [0..2, 2..3, 3..4]);
        let uneven = [1, 1, 1, 2, 3, 4, 4, 6, 8, 9, 11, 15].map(f64::from);
        assert_eq!(groups(&uneven), [0..3, 3..5, 5..7, 7..9, 9..11, 11..12]);
    }
}
