//! A Student's t that is fitted to weighted points, and the Metropolis proposals that leave it
//! unchanged.

use knotwork_solver::trust_region::{Triangle, dot};
use rand::rngs::ChaCha8Rng;

use crate::random::normal;

/// With so few degrees of freedom, weights stay bounded even where a mean's spread grows with an
/// unknown sd.
const DEGREES: usize = 3;

/// Minus twice the log density of the standard t, up to a constant.
pub(super) fn student_deviance(point: &[f64]) -> f64 {
    (DEGREES + point.len()) as f64 * (dot(point, point) / DEGREES as f64).ln_1p()
}

fn chi_squared(degrees: usize, rng: &mut ChaCha8Rng) -> f64 {
    (0..degrees).map(|_| normal(rng).powi(2)).sum()
}

/// A draw from the standard t.
pub(super) fn student(size: usize, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let scale = (DEGREES as f64 / chi_squared(DEGREES, rng)).sqrt();
    (0..size).map(|_| scale * normal(rng)).collect()
}

/// The mean of some points, and a factor of their covariance.
pub(super) struct Shape {
    mean: Vec<f64>,
    factor: Triangle,
}

impl Shape {
    /// The weights sum to one.
    pub(super) fn of(points: &[&[f64]], weights: &[f64]) -> Self {
        let size = points[0].len();
        let weighted = || {
            points
                .iter()
                .zip(weights)
                .filter(|(_, weight)| **weight > 0.0)
        };
        let moment = |k: usize, of: &dyn Fn(f64) -> f64| -> f64 {
            weighted()
                .map(|(point, weight)| weight * of(point[k]))
                .sum()
        };
        let mean: Vec<f64> = (0..size).map(|k| moment(k, &|value| value)).collect();
        // Few points in many dimensions show correlations that are not there, so those are drawn
        // towards zero.
        let shrinkage = size as f64 / (size as f64 + dot(weights, weights).recip());
        let root = |k: usize| {
            let variance = moment(k, &|value| (value - mean[k]).powi(2));
            (shrinkage * variance).sqrt().max(1e-12)
        };
        let mut factor = Triangle::diagonal(&(0..size).map(root).collect::<Vec<f64>>());
        for (point, weight) in weighted() {
            let root = ((1.0 - shrinkage) * weight).sqrt();
            let mut row: Vec<f64> = (0..size).map(|k| root * (point[k] - mean[k])).collect();
            factor.add_row(&mut row);
        }
        Self { mean, factor }
    }

    fn whitened(&self, point: &[f64]) -> Vec<f64> {
        let offsets = point
            .iter()
            .zip(&self.mean)
            .map(|(value, mean)| value - mean);
        self.factor.solve_transposed(offsets.collect())
    }

    /// The squared distance to another's mean, in sds and for each dimension.
    pub(super) fn shift_to(&self, other: &Self) -> f64 {
        let shift = self.whitened(&other.mean);
        dot(&shift, &shift) / shift.len() as f64
    }

    /// A point of which the share `length` is drawn afresh, and the change in this t's deviance.
    ///
    /// This is the Crank-Nicolson proposal for a t, of Grumitt, Karamanis and Seljak (2024).
    pub(super) fn propose(
        &self,
        point: &[f64],
        length: f64,
        rng: &mut ChaCha8Rng,
    ) -> (Vec<f64>, f64) {
        let (old, kept) = (self.whitened(point), (1.0 - length * length).sqrt());
        let variance = (DEGREES as f64 + dot(&old, &old)) / chi_squared(DEGREES + old.len(), rng);
        let moved = |value: &f64| kept * value + length * variance.sqrt() * normal(rng);
        let new: Vec<f64> = old.iter().map(moved).collect();
        let entry = |k: usize| {
            let terms = (0..=k).map(|row| self.factor.row(row)[k] * new[row]);
            self.mean[k] + terms.sum::<f64>()
        };
        let change = student_deviance(&new) - student_deviance(&old);
        ((0..point.len()).map(entry).collect(), change)
    }
}
