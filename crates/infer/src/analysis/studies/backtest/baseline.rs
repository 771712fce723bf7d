//! The forecast to beat: a flat line, as forecast hubs use.
//!
//! The column is taken for a random walk whose steps are its own past changes, each as likely up as
//! down. For a cumulative column, it is the increase per unit of time that walks.

use super::scores::LEVELS;
use crate::analysis::record::Record;
use crate::numbers::sorted;
use crate::results::quantile;

pub(super) struct Baseline {
    /// The time and value of the last row.
    last: (f64, f64),
    /// The quantiles of the change in one unit of time.
    changes: [f64; LEVELS.len()],
    /// The least value: zero, or the last total, unless the past has gone below that.
    floor: f64,
    /// For a cumulative column.
    trend: Option<Trend>,
}

#[derive(Clone, Copy)]
struct Trend {
    /// The last increase per unit of time.
    rate: f64,
    /// The median gap between rows.
    gap: f64,
}

impl Baseline {
    /// There is none without a row to go on from.
    pub(super) fn new(record: &Record) -> Option<Self> {
        let rows = means_by_time(&record.known);
        let last = *rows.last()?;
        if !record.is_cumulative {
            return Some(Self::walk(last, &rows, 0.0, None));
        }
        let gap = |pair: &[(f64, f64)]| pair[1].0 - pair[0].0;
        let rate = |pair: &[(f64, f64)]| (pair[1].0, (pair[1].1 - pair[0].1) / gap(pair));
        let rates: Vec<(f64, f64)> = rows.windows(2).map(rate).collect();
        let trend = Trend {
            rate: rates.last()?.1,
            gap: quantile(&sorted(rows.windows(2).map(gap)), 0.5),
        };
        Some(Self::walk(last, &rates, last.1, Some(trend)))
    }

    fn walk(last: (f64, f64), path: &[(f64, f64)], floor: f64, trend: Option<Trend>) -> Self {
        let change = |pair: &[(f64, f64)]| (pair[1].1 - pair[0].1) / (pair[1].0 - pair[0].0).sqrt();
        let changes = sorted(path.windows(2).map(change).flat_map(|step| [step, -step]));
        let has_floor = path.iter().all(|row| row.1 >= 0.0);
        Self {
            last,
            changes: LEVELS.map(|level| match changes[..] {
                [] => 0.0,
                _ => quantile(&changes, level),
            }),
            floor: if has_floor { floor } else { f64::NEG_INFINITY },
            trend,
        }
    }

    pub(super) fn quantiles(&self, time: f64) -> Vec<f64> {
        let ahead = time - self.last.0;
        let (rise, variance) = match self.trend {
            None => (0.0, ahead),
            // The sum of the first n places of a walk has the variance n (n + 1) (2 n + 1) / 6.
            Some(Trend { rate, gap }) => (
                rate * ahead,
                ahead * (ahead + gap) * (2.0 * ahead + gap) / 6.0,
            ),
        };
        let value = |change: &f64| (self.last.1 + rise + change * variance.sqrt()).max(self.floor);
        self.changes.iter().map(value).collect()
    }
}

/// One row for each time.
fn means_by_time(rows: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let mean = |same: &[(f64, f64)]| same.iter().map(|row| row.1).sum::<f64>() / same.len() as f64;
    let groups = rows.chunk_by(|first, second| first.0 == second.0);
    groups.map(|same| (same[0].0, mean(same))).collect()
}

#[cfg(test)]
mod tests {
    use super::{Baseline, Record};

    /// The lowest quantile, the median and the highest.
    fn ends(known: &[(f64, f64)], is_cumulative: bool, time: f64) -> [f64; 3] {
        let record = Record {
            known: known.to_vec(),
            is_cumulative,
            ..Record::default()
        };
        let quantiles = Baseline::new(&record).unwrap().quantiles(time);
        [0, 11, 22].map(|k| (quantiles[k] * 1e9).round() / 1e9)
    }

    #[test]
    fn a_flat_line_widens_with_the_root_of_the_horizon_and_stays_positive() {
        let rows = [(0.0, 10.0), (7.0, 13.0), (14.0, 8.0), (14.0, 10.0)];
        assert_eq!(ends(&rows, false, 21.0), [5.0, 9.0, 13.0]);
        assert_eq!(ends(&rows, false, 42.0), [1.0, 9.0, 17.0]);
        assert_eq!(ends(&rows, false, 77.0), [0.0, 9.0, 21.0]);
        assert_eq!(
            ends(&[(0.0, -1.0), (1.0, 1.0)], false, 2.0),
            [-1.0, 1.0, 3.0]
        );
    }

    #[test]
    fn a_total_goes_on_at_its_last_rate() {
        // The increases are 20, 26 and 20. Two steps of 6 add 2 a + b to the total.
        let rows = [(0.0, 100.0), (2.0, 120.0), (4.0, 146.0), (6.0, 166.0)];
        assert_eq!(ends(&rows, true, 8.0), [180.0, 186.0, 192.0]);
        let [_, median, upper] = ends(&rows, true, 10.0);
        assert!(median == 206.0 && (upper - median - 6.0 * 5f64.sqrt()).abs() < 1e-8);
        assert_eq!(ends(&rows, true, 200.0)[0], 166.0);
    }

    #[test]
    fn one_row_gives_a_point_and_none_gives_nothing() {
        assert_eq!(ends(&[(1.0, 4.0)], false, 9.0), [4.0; 3]);
        assert!(Baseline::new(&Record::default()).is_none());
    }
}
