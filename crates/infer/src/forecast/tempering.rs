//! Weighted draws from a posterior, by sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006).
//!
//! The points begin as draws from a Student's t about the mode. Where that is near the posterior, weighting them is
//! all that is needed. Otherwise the posterior is let in by stages, with resampling and Metropolis moves after each.

use knotwork_solver::trust_region::{Triangle, dot};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;

use crate::monitor::Monitor;
use crate::random::{Purpose, normal, stream};

/// With so few degrees of freedom, the weights stay bounded even where a mean's spread grows with an unknown sd.
const DEGREES: usize = 3;
/// A stage lets in as much of the posterior as leaves this share of the points effective.
const EFFECTIVE_SHARE: f64 = 0.4;
const MAX_STAGES: usize = 30;
/// Moves go on until the points have lost this share of their correlation with where they were, or this often.
const MIXED: f64 = 0.4;
const MAX_MOVES: usize = 12;
/// The share of moves that should be accepted.
const ACCEPTANCE: f64 = 0.35;
/// A first point is drawn again this often before it is left outside the bounds.
const MAX_TRIES: usize = 10_000;

/// A posterior, in coordinates in which it is roughly standard normal.
pub(super) struct Target<'a> {
    pub(super) size: usize,
    /// Minus twice its log density, up to a constant; infinite where it is undefined.
    pub(super) deviance: &'a (dyn Fn(&[f64]) -> f64 + Sync),
    /// A quick test that comes before the deviance.
    pub(super) is_inside: &'a (dyn Fn(&[f64]) -> bool + Sync),
    pub(super) seed: u64,
}

pub(super) struct Sample {
    pub(super) points: Vec<Vec<f64>>,
    /// They sum to one.
    pub(super) weights: Vec<f64>,
    pub(super) effective_size: f64,
}

#[derive(Clone)]
struct Particle {
    point: Vec<f64>,
    /// The deviance of the first proposal, and by how much the posterior's exceeds that.
    proposal: f64,
    excess: f64,
}

/// For each of `count` evenly spaced quantiles of the weights, the index that holds it.
pub(super) fn systematic(weights: &[f64], count: usize) -> Vec<usize> {
    let (mut chosen, mut sum) = (Vec::with_capacity(count), 0.0);
    for (index, weight) in weights.iter().enumerate() {
        sum += weight;
        chosen.resize(
            ((sum * count as f64).round() as usize).clamp(chosen.len(), count),
            index,
        );
    }
    chosen
}

fn weights(particles: &[Particle], increase: f64) -> Vec<f64> {
    let least = particles
        .iter()
        .map(|particle| particle.excess)
        .fold(f64::INFINITY, f64::min);
    let raw: Vec<f64> = particles
        .iter()
        .map(|own| (-0.5 * increase * (own.excess - least)).exp())
        .collect();
    let total: f64 = raw.iter().sum();
    raw.iter().map(|weight| weight / total).collect()
}

fn effective_size(weights: &[f64]) -> f64 {
    dot(weights, weights).recip()
}

/// The most, up to `most`, by which the posterior's share can grow in one stage.
fn next_increase(particles: &[Particle], most: f64) -> f64 {
    let defined = particles
        .iter()
        .filter(|particle| particle.excess.is_finite())
        .count();
    let is_enough = |increase: &f64| {
        effective_size(&weights(particles, *increase)) >= EFFECTIVE_SHARE * defined as f64
    };
    let mut tries = std::iter::successors(Some(most), |increase| Some(0.8 * increase)).take(200);
    tries.find(is_enough).unwrap_or(f64::MIN_POSITIVE)
}

impl Target<'_> {
    fn particle(&self, point: Vec<f64>) -> Particle {
        let proposal =
            (DEGREES + self.size) as f64 * (dot(&point, &point) / DEGREES as f64).ln_1p();
        let deviance = if (self.is_inside)(&point) {
            (self.deviance)(&point)
        } else {
            f64::NAN
        };
        Particle {
            excess: if deviance.is_finite() {
                deviance - proposal
            } else {
                f64::INFINITY
            },
            point,
            proposal,
        }
    }

    /// Neighbours are each other's mirror images, which cancels much of the error in means.
    fn first_particle(&self, index: usize) -> Particle {
        let mut rng = stream(self.seed, Purpose::Particle, index / 2);
        let sign = if index.is_multiple_of(2) { 1.0 } else { -1.0 };
        let mut draw = || {
            let square: f64 = (0..DEGREES).map(|_| normal(&mut rng).powi(2)).sum();
            let scale = sign * (DEGREES as f64 / square).sqrt();
            (0..self.size)
                .map(|_| scale * normal(&mut rng))
                .collect::<Vec<f64>>()
        };
        let inside = (0..MAX_TRIES)
            .map(|_| draw())
            .find(|point| (self.is_inside)(point));
        self.particle(inside.unwrap_or_else(draw))
    }

    /// `None` if the posterior is undefined at every first point, or on an interruption.
    pub(super) fn sample(&self, count: usize, monitor: &dyn Monitor) -> Option<Sample> {
        let first = |index: usize| (!monitor.is_interrupted()).then(|| self.first_particle(index));
        let mut particles: Vec<Particle> = (0..count)
            .into_par_iter()
            .map(first)
            .collect::<Option<_>>()?;
        particles
            .iter()
            .find(|particle| particle.excess.is_finite())?;
        let mut walk = Walk {
            left: 1.0,
            length: 1.0,
            sweeps: 0,
        };
        for _ in 0..MAX_STAGES {
            let increase = next_increase(&particles, walk.left);
            if increase == walk.left {
                break;
            }
            let weights = weights(&particles, increase);
            let shape = Shape::of(&particles, &weights);
            particles = systematic(&weights, count)
                .into_iter()
                .map(|k| particles[k].clone())
                .collect();
            walk.left -= increase;
            walk.mix(self, &shape, &mut particles, monitor)?;
        }
        let weights = weights(&particles, walk.left);
        // Copies that no move has parted count as one point.
        let mut merged: Vec<f64> = Vec::new();
        for (k, weight) in weights.iter().enumerate() {
            match merged.last_mut() {
                Some(last) if particles[k].point == particles[k - 1].point && self.size > 0 => {
                    *last += weight
                }
                _ => merged.push(*weight),
            }
        }
        Some(Sample {
            effective_size: effective_size(&merged),
            points: particles
                .into_iter()
                .map(|particle| particle.point)
                .collect(),
            weights,
        })
    }
}

/// The mean of some points, and a factor of their covariance.
struct Shape {
    mean: Vec<f64>,
    factor: Triangle,
}

impl Shape {
    fn of(particles: &[Particle], weights: &[f64]) -> Self {
        let size = particles[0].point.len();
        let weighted = || {
            particles
                .iter()
                .zip(weights)
                .filter(|(_, weight)| **weight > 0.0)
        };
        let moment = |k: usize, of: &dyn Fn(f64) -> f64| -> f64 {
            weighted()
                .map(|(own, weight)| weight * of(own.point[k]))
                .sum()
        };
        let mean: Vec<f64> = (0..size).map(|k| moment(k, &|value| value)).collect();
        // Few points in many dimensions show correlations that are not there, so those are drawn towards zero.
        let shrinkage = size as f64 / (size as f64 + effective_size(weights));
        let root = |k: usize| {
            (shrinkage * moment(k, &|value| (value - mean[k]).powi(2)))
                .sqrt()
                .max(1e-12)
        };
        let mut factor = Triangle::diagonal(&(0..size).map(root).collect::<Vec<f64>>());
        for (own, weight) in weighted() {
            let root = ((1.0 - shrinkage) * weight).sqrt();
            factor.add_row(
                &mut own
                    .point
                    .iter()
                    .zip(&mean)
                    .map(|(value, mean)| root * (value - mean))
                    .collect::<Vec<f64>>(),
            );
        }
        Self { mean, factor }
    }

    /// A point that is partly drawn afresh from this Gaussian, and the change in that Gaussian's deviance.
    fn propose(&self, point: &[f64], length: f64, rng: &mut ChaCha8Rng) -> (Vec<f64>, f64) {
        let old = self.factor.solve_transposed(
            point
                .iter()
                .zip(&self.mean)
                .map(|(value, mean)| value - mean)
                .collect(),
        );
        let kept = (1.0 - length * length).sqrt();
        let new: Vec<f64> = old
            .iter()
            .map(|value| kept * value + length * normal(rng))
            .collect();
        let entry = |k: usize| {
            self.mean[k]
                + (0..=k)
                    .map(|row| self.factor.row(row)[k] * new[row])
                    .sum::<f64>()
        };
        (
            (0..point.len()).map(entry).collect(),
            dot(&new, &new) - dot(&old, &old),
        )
    }
}

/// The state of the Metropolis moves, which are those of Cotter, Roberts, Stuart and White (2013).
struct Walk {
    /// The posterior's share that is yet to be let in.
    left: f64,
    /// The share of a proposal that is new.
    length: f64,
    sweeps: usize,
}

impl Walk {
    fn mix(
        &mut self,
        target: &Target<'_>,
        shape: &Shape,
        particles: &mut [Particle],
        monitor: &dyn Monitor,
    ) -> Option<()> {
        let (count, mut mixed) = (particles.len(), 0.0);
        for _ in 0..MAX_MOVES {
            let tempered =
                |particle: &Particle| particle.proposal + (1.0 - self.left) * particle.excess;
            let step = |(index, particle): (usize, &mut Particle)| {
                let mut rng = stream(
                    target.seed,
                    Purpose::Particle,
                    (self.sweeps + 1) * count + index,
                );
                let (point, change) = shape.propose(&particle.point, self.length, &mut rng);
                let trial = (!monitor.is_interrupted()).then(|| target.particle(point))?;
                let rise = tempered(&trial) - tempered(particle) - change;
                let is_accepted = rng.random::<f64>().ln() < -0.5 * rise;
                if is_accepted {
                    *particle = trial;
                }
                Some(usize::from(is_accepted))
            };
            let accepted: usize = particles
                .par_iter_mut()
                .enumerate()
                .map(step)
                .sum::<Option<usize>>()?;
            let share = accepted as f64 / count as f64;
            mixed += share * (1.0 - (1.0 - self.length * self.length).sqrt());
            self.length = (self.length * (2.0 * (share - ACCEPTANCE)).exp()).min(1.0);
            self.sweeps += 1;
            if mixed >= MIXED {
                break;
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_moments_of_a_banana_far_from_its_proposal() {
        // x is Normal(2, 1.5), and y given x is Normal(x^2, 0.5).
        let target = Target {
            size: 2,
            deviance: &|at| ((at[0] - 2.0) / 1.5).powi(2) + ((at[1] - at[0] * at[0]) / 0.5).powi(2),
            is_inside: &|_| true,
            seed: 1,
        };
        let sample = target.sample(8000, &()).unwrap();
        let mean = |k: usize| -> f64 {
            sample
                .points
                .iter()
                .zip(&sample.weights)
                .map(|(at, weight)| at[k] * weight)
                .sum()
        };
        assert!((mean(0) - 2.0).abs() < 0.15, "{}", mean(0));
        assert!((mean(1) - 6.25).abs() < 0.8, "{}", mean(1));
    }

    #[test]
    fn resampling_gives_each_index_its_share() {
        assert_eq!(
            systematic(&[0.5, 0.0, 0.2, 0.3], 10),
            [0, 0, 0, 0, 0, 2, 2, 3, 3, 3]
        );
    }
}
