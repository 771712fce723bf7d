//! The rows of one column as its table has them, which is how forecasts are made and scored.

use knotwork_model::{Model, Series};

use crate::likelihood::pairs;

/// The time and value of each row of one series. Those of a cumulative column are totals.
#[derive(Default)]
pub(super) struct Record {
    /// The fitted rows; for a cumulative column, after the row from which they are counted.
    pub(super) known: Vec<(f64, f64)>,
    /// The rows after those.
    pub(super) later: Vec<(f64, f64)>,
    pub(super) is_cumulative: bool,
}

impl Record {
    /// One for each series, by column and then experiment. A value that is known only by a range
    /// is left out, since it can be neither drawn nor scored as a number.
    pub(super) fn all(model: &Model) -> Vec<Self> {
        Self::each(model, |series, row| series.written_range(row).is_none())
    }

    /// The same, with each such value at its limit.
    pub(super) fn with_limits(model: &Model) -> Vec<Self> {
        Self::each(model, |_, _| true)
    }

    /// Only such values.
    pub(super) fn of_limits(model: &Model) -> Vec<Self> {
        Self::each(model, |series, row| series.written_range(row).is_some())
    }

    fn each(model: &Model, keep: impl Fn(&Series, usize) -> bool) -> Vec<Self> {
        let record = |(column, experiment): (usize, usize)| {
            let series = &model.experiments[experiment].series[column];
            let is_cumulative = model.observations[column].cumulative.is_some();
            let row = |k: usize| keep(series, k).then(|| (series.times[k], series.shown()[k]));
            let before = series.fitted.start.checked_sub(1).and_then(row);
            let base = before.or(series.base).filter(|_| is_cumulative);
            let fitted = series.fitted.clone().filter_map(row);
            Self {
                known: base.into_iter().chain(fitted).collect(),
                later: (series.fitted.end..series.times.len())
                    .filter_map(row)
                    .collect(),
                is_cumulative,
            }
        };
        pairs(model, model.observations.len()).map(record).collect()
    }
}
