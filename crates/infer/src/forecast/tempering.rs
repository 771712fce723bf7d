//! Weighted draws from a posterior, by sequential Monte Carlo (Del Moral, Doucet and Jasra, 2006).
//!
//! The points begin as draws from a Student's t about the mode. Where that is near the posterior,
//! weighting them is all that is needed. Otherwise the posterior is let in by stages, with
//! resampling and Metropolis moves after each.

use knotwork_solver::trust_region::dot;
use rand::RngExt;
use rayon::prelude::*;

use super::options::OPTIONS;
use super::shape::{Shape, student, student_deviance};
use crate::monitor::Monitor;
use crate::random::{Purpose, stream};

/// A posterior, in coordinates in which it is roughly standard normal.
pub(super) struct Target<'a> {
    pub(super) size: usize,
    /// Minus twice its log density, up to a constant; infinite where it is undefined.
    pub(super) deviance: &'a (dyn Fn(&[f64]) -> f64 + Sync),
    /// A quick test that comes before the deviance.
    pub(super) is_inside: &'a (dyn Fn(&[f64]) -> bool + Sync),
    /// Whether the deviances so far have taken all the work that is allowed.
    pub(super) is_overspent: &'a (dyn Fn() -> bool + Sync),
    pub(super) seed: u64,
}

pub(super) struct Sample {
    pub(super) points: Vec<Vec<f64>>,
    /// They sum to one.
    pub(super) weights: Vec<f64>,
    pub(super) effective_size: f64,
    /// Whether the points were still on their way to some part of the posterior.
    pub(super) is_drifting: bool,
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

fn shape(particles: &[Particle], weights: &[f64]) -> Shape {
    let points: Vec<&[f64]> = particles.iter().map(|own| &own.point[..]).collect();
    Shape::of(&points, weights)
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
        effective_size(&weights(particles, *increase)) >= OPTIONS.effective_share * defined as f64
    };
    let mut tries = std::iter::successors(Some(most), |increase| Some(0.8 * increase)).take(200);
    tries.find(is_enough).unwrap_or(f64::MIN_POSITIVE)
}

impl Target<'_> {
    fn particle(&self, point: Vec<f64>) -> Particle {
        let proposal = student_deviance(&point);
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
        let mut draw = || -> Vec<f64> {
            let point = student(self.size, &mut rng);
            point.iter().map(|value| sign * value).collect()
        };
        let inside = (0..OPTIONS.max_tries)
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
        let mut is_drifting = false;
        if next_increase(&particles, walk.left) < walk.left {
            walk.temper(self, &mut particles, monitor)?;
            is_drifting =
                walk.left > 0.0 || walk.settle(self, &mut particles, monitor)? > OPTIONS.drifting;
            // Points that stopped short are a rough sample, and weights would leave only one or two
            // of them.
            walk.left = 0.0;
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
            is_drifting,
            points: particles
                .into_iter()
                .map(|particle| particle.point)
                .collect(),
            weights,
        })
    }
}

/// The state of the Metropolis moves.
struct Walk {
    /// The posterior's share that is yet to be let in.
    left: f64,
    /// The share of a proposal that is new.
    length: f64,
    sweeps: usize,
}

impl Walk {
    /// Lets the posterior in by stages.
    fn temper(
        &mut self,
        target: &Target<'_>,
        particles: &mut Vec<Particle>,
        monitor: &dyn Monitor,
    ) -> Option<()> {
        for _ in 0..OPTIONS.max_stages {
            let increase = next_increase(particles, self.left);
            let weights = weights(particles, increase);
            let shape = shape(particles, &weights);
            let chosen = systematic(&weights, particles.len()).into_iter();
            *particles = chosen.map(|k| particles[k].clone()).collect();
            self.left -= increase;
            if self.left == 0.0 || (target.is_overspent)() {
                break;
            }
            self.mix(target, &shape, particles, monitor)?;
        }
        Some(())
    }

    /// Moves the points until they stop drifting, and gives their last drift in squared errors of
    /// their mean.
    ///
    /// Weights cannot show what no point has reached, such as the far end of a curved ridge, but a
    /// drift does.
    fn settle(
        &mut self,
        target: &Target<'_>,
        particles: &mut [Particle],
        monitor: &dyn Monitor,
    ) -> Option<f64> {
        let count = particles.len() as f64;
        let equal = vec![count.recip(); particles.len()];
        let (last, mut mixes) = (self.sweeps + OPTIONS.settling_moves / target.size.pow(2), 1);
        loop {
            let before = shape(particles, &equal);
            for _ in 0..mixes {
                self.mix(target, &shape(particles, &equal), particles, monitor)?;
            }
            let drift = count * before.shift_to(&shape(particles, &equal));
            if drift <= OPTIONS.steady || self.sweeps >= last || (target.is_overspent)() {
                return Some(drift);
            }
            mixes *= 2;
        }
    }

    /// Metropolis moves, until the points have forgotten enough of where they were.
    fn mix(
        &mut self,
        target: &Target<'_>,
        shape: &Shape,
        particles: &mut [Particle],
        monitor: &dyn Monitor,
    ) -> Option<()> {
        let (count, mut mixed) = (particles.len(), 0.0);
        for _ in 0..OPTIONS.max_moves {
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
            self.length = (self.length * (2.0 * (share - OPTIONS.acceptance)).exp()).min(1.0);
            self.sweeps += 1;
            if mixed >= OPTIONS.mixed || (target.is_overspent)() {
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
            is_overspent: &|| false,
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
