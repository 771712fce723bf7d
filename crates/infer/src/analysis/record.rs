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
    /// One for each series, by column and then experiment.
    pub(super) fn all(model: &Model) -> Vec<Self> {
        let record = |(column, experiment): (usize, usize)| {
            let is_cumulative = model.observations[column].cumulative.is_some();
            Self::new(&model.experiments[experiment].series[column], is_cumulative)
        };
        pairs(model, model.observations.len()).map(record).collect()
    }

    fn new(series: &Series, is_cumulative: bool) -> Self {
        let values = if is_cumulative {
            &series.totals
        } else {
            &series.values
        };
        let row = |k: usize| (series.times[k], values[k]);
        let before = series.fitted.start.checked_sub(1).map(row);
        let base = before.or(series.base).filter(|_| is_cumulative);
        let fitted = series.fitted.clone().map(row);
        Self {
            known: base.into_iter().chain(fitted).collect(),
            later: (series.fitted.end..values.len()).map(row).collect(),
            is_cumulative,
        }
    }
}
