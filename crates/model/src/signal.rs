//! Measured inputs.

use crate::time_resolution;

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
    /// Its value at `time`. A time that falls short of a step only by rounding, as `0.7 + 0.1` does
    /// of 0.8, is at that step.
    pub fn at(&self, time: f64) -> f64 {
        if self.interpolation == Interpolation::Steps && time.is_finite() {
            self.exactly_at(time + time_resolution(time, self.times[0]))
        } else {
            self.exactly_at(time)
        }
    }

    /// The same, for a time that was chosen to lie on one side of a step, however near.
    pub fn exactly_at(&self, time: f64) -> f64 {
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
