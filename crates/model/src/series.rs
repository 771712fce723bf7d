//! The cells of one observed column in one experiment.

use std::ops::Range;

use crate::{Censored, Family, Interpolation, Signal};

/// The filled cells of one column, in order of time.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// Their times.
    pub times: Vec<f64>,
    /// Their values. Those of a running total are its increments, those with `Binomial` noise are
    /// shares of their trials, and one that is known only by a range is at that range's limit.
    pub values: Vec<f64>,
    /// The running total at each time, if the column is one; otherwise empty.
    pub totals: Vec<f64>,
    /// The time and the value of the total from which the first increment is counted. Where the
    /// rows are only times to simulate at, the value is NaN.
    pub base: Option<(f64, f64)>,
    /// Their sds where a column gives those, or their numbers of trials; otherwise empty.
    pub scales: Vec<f64>,
    /// The range of each that is known only by that. It may be empty if there is none. For
    /// a running total it is that of the increment, and the total itself is known.
    pub ranges: Vec<Option<Censored>>,
    /// The cells that are fitted. The others are unseen.
    pub fitted: Range<usize>,
    /// Every version of every cell, by time and then by report date, where a cut-off may change
    /// which of them count.
    pub versions: Vec<Version>,
}

/// A cell as it was once reported.
#[derive(Clone, Copy, Debug)]
pub struct Version {
    pub(crate) time: f64,
    pub(crate) reported: f64,
    pub(crate) value: f64,
    pub(crate) scale: Option<f64>,
    pub(crate) range: Option<Censored>,
}

impl Series {
    /// With no cell fitted. The first cell of a running total is only its base.
    pub(crate) fn of_cells(cells: &[Version], is_total: bool) -> Self {
        let base = cells.first().filter(|_| is_total);
        let own = &cells[usize::from(base.is_some())..];
        let mut series = Self {
            times: own.iter().map(|cell| cell.time).collect(),
            values: own.iter().map(|cell| cell.value).collect(),
            scales: own.iter().filter_map(|cell| cell.scale).collect(),
            base: base.map(|cell| (cell.time, cell.value)),
            ..Self::default()
        };
        if own.iter().any(|cell| cell.range.is_some()) {
            series.ranges = own.iter().map(|cell| cell.range).collect();
        }
        if is_total {
            let increments = cells.windows(2).map(|pair| pair[1].value - pair[0].value);
            series.totals = std::mem::replace(&mut series.values, increments.collect());
        }
        series
    }

    /// For a running total: an input that gives, at each row, the time of the filled row before.
    pub(crate) fn previous_times(&self, from: f64) -> Signal {
        let base = self.base.map_or(from, |(time, _)| time);
        let times: Vec<f64> = [base].iter().chain(&self.times).copied().collect();
        let previous = [&[base], &times[..self.times.len()]].concat();
        Signal {
            interpolation: Interpolation::Steps,
            times,
            values: previous,
        }
    }

    /// The median gap between the fitted rows of these series. Of an even number of gaps it is the
    /// lower middle one, so that it is a gap that the data have.
    pub fn median_gap<'a>(all: impl IntoIterator<Item = &'a Self>) -> Option<f64> {
        let mut gaps = Vec::new();
        for series in all {
            let times = || series.known_times();
            gaps.extend(times().zip(times().skip(1)).map(|(from, to)| to - from));
        }
        gaps.retain(|&gap| gap > 0.0);
        gaps.sort_by(f64::total_cmp);
        gaps.get(gaps.len().saturating_sub(1) / 2).copied()
    }

    /// The cell whose sd or trials a prediction at `time` takes: the latest up to then, or else the
    /// first.
    pub fn latest_cell(&self, time: f64) -> usize {
        let known = self.times.partition_point(|&own| own <= time);
        known.saturating_sub(1)
    }

    /// The range of a cell, if it is known only by that.
    pub fn range(&self, cell: usize) -> Option<Censored> {
        self.ranges.get(cell).copied().flatten()
    }

    /// The range that the table gives in place of a cell's value. A running total has none: it is
    /// known even where its increment is not.
    pub fn written_range(&self, cell: usize) -> Option<Censored> {
        self.range(cell).filter(|_| self.base.is_none())
    }

    /// The times and the values of all cells as the table has them, with the base of a total.
    pub fn as_written(&self, family: Family) -> (Vec<f64>, Vec<f64>) {
        let cell = |(k, &value): (usize, &f64)| {
            let scale = self.scales.get(k).copied().unwrap_or(1.0);
            (self.times[k], family.as_written(value, scale))
        };
        let cells = self.shown().iter().enumerate().map(cell);
        self.base.into_iter().chain(cells).unzip()
    }

    /// The values as figures show them: a running total's own, and not its increments.
    pub fn shown(&self) -> &[f64] {
        match self.base {
            Some(_) => &self.totals,
            None => &self.values,
        }
    }

    /// The times that are fitted.
    pub fn fitted_times(&self) -> &[f64] {
        &self.times[self.fitted.clone()]
    }

    /// The same, after that of a running total's base.
    pub(crate) fn known_times(&self) -> impl Iterator<Item = f64> {
        let base = self.base.map(|(time, _)| time);
        base.into_iter().chain(self.fitted_times().iter().copied())
    }

    /// The values that are fitted.
    pub fn fitted_values(&self) -> &[f64] {
        &self.values[self.fitted.clone()]
    }

    /// The cells from `from` to `until`, both included.
    pub fn between(&self, from: f64, until: f64) -> Range<usize> {
        let start = self.times.partition_point(|&time| time < from);
        start..self.times.partition_point(|&time| time <= until).max(start)
    }
}
