//! The data of one experiment, on the model's time axis.

use std::ops::Range;

use knotwork_graph::Id;

/// One run of the system, with states of its own.
#[derive(Clone, Debug, Default)]
pub struct Experiment {
    /// Its value in the `by` column, if the data have one.
    pub label: Option<String>,
    /// One for each observed column.
    pub series: Vec<Series>,
    /// One for each input.
    pub signals: Vec<Signal>,
    /// How it is run.
    pub protocol: Protocol,
}

/// What sets one experiment's run apart from the others', besides its inputs.
#[derive(Clone, Debug, Default)]
pub struct Protocol {
    /// When it begins, if that is after the start of the span.
    pub from: Option<f64>,
    /// The one of the model's `equilibria` at whose steady state it begins.
    pub after: Option<usize>,
    /// Its own jumps in order of time, each with the new values of some states.
    pub changes: Vec<(f64, Vec<(usize, Id)>)>,
}

impl Protocol {
    /// Whether it says nothing.
    pub fn is_plain(&self) -> bool {
        self.from.is_none() && self.after.is_none() && self.changes.is_empty()
    }
}

impl Experiment {
    /// `name`, or `name[label]` where experiments are told apart.
    pub fn qualify(&self, name: &str) -> String {
        self.label
            .as_ref()
            .map_or_else(|| name.to_owned(), |label| format!("{name}[{label}]"))
    }
}

/// The filled cells of one column, in order of time.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// Their times.
    pub times: Vec<f64>,
    /// Their values. Those of a running total are its increments.
    pub values: Vec<f64>,
    /// The running total at each time, if the column is one; otherwise empty.
    pub totals: Vec<f64>,
    /// The time and the value of the total from which the first increment is counted. Where the
    /// rows are only times to simulate at, the value is NaN.
    pub base: Option<(f64, f64)>,
    /// Their sds, where a column gives those; otherwise empty.
    pub sds: Vec<f64>,
    /// The cells that are fitted. The others are unseen.
    pub fitted: Range<usize>,
    /// Every version of every cell, by time and then by report date, where rows have those.
    pub versions: Vec<Version>,
}

/// A cell as it was once reported.
#[derive(Clone, Copy, Debug)]
pub struct Version {
    pub(crate) time: f64,
    pub(crate) reported: f64,
    pub(crate) value: f64,
    pub(crate) sd: Option<f64>,
}

impl Series {
    /// With no cell fitted. The first cell of a running total is only its base.
    pub(crate) fn of_cells(cells: &[Version], is_total: bool) -> Self {
        let base = cells.first().filter(|_| is_total);
        let own = &cells[usize::from(base.is_some())..];
        let mut series = Self {
            times: own.iter().map(|cell| cell.time).collect(),
            values: own.iter().map(|cell| cell.value).collect(),
            sds: own.iter().filter_map(|cell| cell.sd).collect(),
            base: base.map(|cell| (cell.time, cell.value)),
            ..Self::default()
        };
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

    /// The times and the values of all cells as the table has them, with the base of a total.
    pub fn as_written(&self) -> (Vec<f64>, Vec<f64>) {
        let cells = self
            .times
            .iter()
            .copied()
            .zip(self.written().iter().copied());
        self.base.into_iter().chain(cells).unzip()
    }

    /// The values as the table has them: a running total's own, and not its increments.
    pub fn written(&self) -> &[f64] {
        match self.base {
            Some(_) => &self.totals,
            None => &self.values,
        }
    }

    /// The times that are fitted.
    pub fn fitted_times(&self) -> &[f64] {
        &self.times[self.fitted.clone()]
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

/// How an input goes from one row to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    /// It holds its value.
    Steps,
    /// In a straight line.
    Linear,
}

/// A measured input. It holds its first value before its first row, and its last after its last.
#[derive(Clone, Debug)]
pub struct Signal {
    /// Its shape between rows.
    pub interpolation: Interpolation,
    /// At least one time, in increasing order.
    pub times: Vec<f64>,
    /// The values then.
    pub values: Vec<f64>,
}

impl Signal {
    /// Its value at `time`.
    pub fn at(&self, time: f64) -> f64 {
        let next = self.times.partition_point(|&row| row <= time);
        let last = next.saturating_sub(1);
        if self.interpolation == Interpolation::Steps || next == 0 || next == self.times.len() {
            return self.values[last];
        }
        let share = (time - self.times[last]) / (self.times[next] - self.times[last]);
        self.values[last] + share * (self.values[next] - self.values[last])
    }

    /// The times at which its value jumps or its slope does.
    pub fn corners(&self) -> impl Iterator<Item = f64> {
        let differs =
            |k: usize| k > 0 && k < self.values.len() && self.values[k] != self.values[k - 1];
        let is_linear = self.interpolation == Interpolation::Linear;
        (0..self.times.len())
            .filter(move |&k| differs(k) || (is_linear && differs(k + 1)))
            .map(|k| self.times[k])
    }
}
