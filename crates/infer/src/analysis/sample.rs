//! The quantiles of a number's draws.

use crate::numbers::sorted;
use crate::results::{Interval, Summary, quantile};

/// The draws that have a value, in order.
pub(super) struct Sample {
    sorted: Vec<f64>,
    /// Whether a value between two draws is impossible, so that each quantile is one of the draws.
    is_discrete: bool,
}

impl Sample {
    /// Draws that are all whole numbers are taken for counts.
    pub(super) fn new(draws: impl IntoIterator<Item = f64>) -> Self {
        let sorted = sorted(draws);
        let is_discrete = sorted.iter().all(|value| value.fract() == 0.0);
        Self {
            sorted,
            is_discrete,
        }
    }

    /// Draws from a few possible values, such as the times of rows.
    pub(super) fn discrete(draws: impl IntoIterator<Item = f64>) -> Self {
        Self {
            sorted: sorted(draws),
            is_discrete: true,
        }
    }

    pub(super) fn quantile(&self, level: f64) -> f64 {
        let count = self.sorted.len();
        if !self.is_discrete || count == 0 {
            return quantile(&self.sorted, level);
        }
        let rank = (level * (count + 1) as f64).round() as usize;
        self.sorted[rank.clamp(1, count) - 1]
    }

    pub(super) fn quantiles(&self, levels: &[f64]) -> Vec<f64> {
        levels.iter().map(|&level| self.quantile(level)).collect()
    }

    pub(super) fn interval(&self, level: f64) -> Interval {
        Interval {
            lower: self.quantile(0.5 * (1.0 - level)),
            upper: self.quantile(0.5 * (1.0 + level)),
        }
    }

    pub(super) fn summary(&self, level: f64) -> Summary {
        Summary {
            median: self.quantile(0.5),
            interval: self.interval(level),
            half: self.interval(0.5),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Sample;

    #[test]
    fn the_quantiles_of_an_even_grid_are_their_levels() {
        let grid = (1..100).rev().map(|k| f64::from(k) / 100.0);
        let sample = Sample::new(grid.chain([f64::NAN; 30]));
        for level in [0.01, 0.025, 0.5, 0.975] {
            assert!((sample.quantile(level) - level).abs() < 1e-12);
        }
    }

    #[test]
    fn the_quantiles_of_counts_are_counts() {
        let sample = Sample::new([7.0, 0.0, 2.0, 30.0]);
        let quantiles = sample.quantiles(&[0.001, 0.45, 0.55, 0.999]);
        assert_eq!(quantiles, [0.0, 2.0, 7.0, 30.0]);
    }

    #[test]
    fn draws_without_a_value_have_no_quantiles() {
        assert!(Sample::new([f64::NAN]).summary(0.95).median.is_nan());
    }
}
