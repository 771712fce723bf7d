//! Measured inputs.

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
