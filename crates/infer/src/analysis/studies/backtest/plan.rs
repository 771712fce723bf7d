//! What a backtest is to do, and which rows it scores.

use knotwork_model::{InputError, Model};

use crate::analysis::curves::readable;
use crate::analysis::outlook::{check_method, check_size};
use crate::analysis::record::Record;

/// What to forecast.
#[derive(Clone, Debug)]
pub struct BacktestPlan {
    /// The last time that each fit sees.
    pub cutoffs: Vec<f64>,
    /// How far past its cut-off each forecast is scored.
    pub horizon: f64,
    /// The number of futures behind each forecast.
    pub draws: usize,
}

impl BacktestPlan {
    /// Leaves out the cut-offs that have nothing to score, unless none has.
    pub fn keep_scored(&mut self, model: &Model) {
        let has_rows = |cutoff: &f64| {
            self.scored_rows(model, *cutoff)
                .iter()
                .any(|rows| !rows.is_empty())
        };
        let scored = Vec::from_iter(self.cutoffs.iter().copied().filter(has_rows));
        if !scored.is_empty() {
            self.cutoffs = scored;
        }
    }

    /// The last time that a cut-off's forecast is scored at.
    pub(super) fn end(&self, model: &Model, cutoff: f64) -> f64 {
        model.stride(self.horizon).after(cutoff, 1.0) + 1e-9 * self.horizon
    }

    pub(super) fn check(&self, model: &Model) -> Result<(), InputError> {
        check_method(model)?;
        let all = model.experiments.iter().flat_map(|each| &each.series);
        let firsts = all.filter_map(|series| series.times.get(series.fitted.start));
        let first = firsts.copied().fold(f64::INFINITY, f64::min);
        for &cutoff in &self.cutoffs {
            let rows: usize = self.scored_rows(model, cutoff).iter().map(Vec::len).sum();
            if cutoff < first || rows == 0 {
                let error = InputError::new(format!(
                    "the cut-off {} needs rows up to it, and rows after it within the horizon and \
                     the span",
                    model.format_time(cutoff)
                ));
                return Err(error.help(
                    "choose other cut-offs, lengthen the horizon, or run `time` on to the last row",
                ));
            }
            check_size(rows as f64 * self.draws as f64)?;
        }
        Ok(())
    }

    /// For each series, the time and the final value of the rows that a cut-off's forecast is
    /// scored on. A total that had not begun by then has nothing to go on from, and so has none.
    pub(super) fn scored_rows(&self, model: &Model, cutoff: f64) -> Vec<Vec<(f64, f64)>> {
        let end = self.end(model, cutoff);
        let scored = |(series, record): (usize, Record)| {
            let (first, last) = readable(model, series / model.experiments.len());
            let mut rows = [record.known, record.later].concat();
            let has_begun = rows.first().is_some_and(|row| row.0 <= cutoff);
            rows.retain(|&(time, _)| {
                (has_begun || !record.is_cumulative)
                    && time > cutoff
                    && (first..=last.min(end)).contains(&time)
            });
            rows
        };
        let records = Record::all(model).into_iter();
        records.enumerate().map(scored).collect()
    }
}
