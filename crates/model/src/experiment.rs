//! The data of one experiment, on the model's time axis.

use std::ops::Range;

/// One run of the system, with states of its own.
#[derive(Clone, Debug, Default)]
pub struct Experiment {
    /// Its value in the `by` column, if the data have one.
    pub label: Option<String>,
    /// One for each observed column.
    pub series: Vec<Series>,
    /// One for each input.
    pub signals: Vec<Signal>,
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
    /// The time and the value of the total from which the first increment is counted.
    pub base: Option<(f64, f64)>,
    /// Their sds, where a column gives those; otherwise empty.
    pub sds: Vec<f64>,
    /// The cells that are fitted. The others are unseen.
    pub fitted: Range<usize>,
}

impl Series {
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
