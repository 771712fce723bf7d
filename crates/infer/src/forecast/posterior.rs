//! The posterior of the levels and the parameters, with priors for what the file gives none.

use std::ops::Range;

use knotwork_model::Scale;

use super::tempering::{Target, systematic};
use crate::marginal::{Minimum, Newton, Unknowns};
use crate::monitor::Monitor;

/// A level's logarithm has a logistic prior of this scale about its typical value. Half its mass is within a factor of
/// five, and its tails are so heavy that they weigh less than one row of data.
const LEVEL_SCALE: f64 = 1.5;
/// Any other unknown has a Gaussian prior about its estimate, with an sd of this many times its size, or this on
/// logarithms. It matters only for what the data leave undetermined.
const VAGUE_SIZES: f64 = 10.0;
const VAGUE_LOG: f64 = 5.0;
/// There is one point for this many draws, and at least this many for each unknown.
const DRAWS_A_POINT: usize = 5;
const POINTS_AN_UNKNOWN: usize = 40;
/// The mode only centres the first points, so this gain may be left. With more unknowns than this, a Hessian by
/// differences costs more than the stages that it saves.
const GAIN: f64 = 0.1;
const MAX_CENTRED: usize = 40;

/// A model's deviance, with its own priors, at all unknowns and from a point nearby. The flag says how closely.
type Deviance<'a, P> = &'a (dyn Fn(&P, &[f64], Closeness) -> Option<(f64, P)> + Sync);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Closeness {
    Draw,
    Step,
    Difference,
}

pub(super) struct Posterior<'a, P> {
    pub(super) unknowns: &'a Unknowns,
    /// All unknowns at the fit, and the places of those that are drawn.
    pub(super) fit: &'a [f64],
    pub(super) places: &'a [usize],
    pub(super) deviance: Deviance<'a, P>,
    pub(super) seed: u64,
}

/// Values of all unknowns, each with the draws that it serves.
pub(super) struct Drawn {
    pub(super) points: Vec<(Vec<f64>, Range<usize>)>,
    pub(super) effective_size: f64,
    pub(super) warnings: Vec<String>,
}

impl<P: Clone + Sync> Posterior<'_, P> {
    fn whole(&self, values: &[f64]) -> Vec<f64> {
        let mut x = self.fit.to_vec();
        for (&place, &value) in self.places.iter().zip(values) {
            x[place] = value;
        }
        x
    }

    /// What must be added to a model's deviance to make it a proper density of the unknowns on their scales.
    fn default_priors(&self, x: &[f64]) -> f64 {
        let term = |&place: &usize| {
            let unknown = &self.unknowns.list[place];
            match (unknown.prior, unknown.scale) {
                (Some(prior), Scale::Log) if !prior.on_logs => -2.0 * x[place],
                (Some(_), _) => 0.0,
                (None, _) if unknown.is_level() => {
                    let typical = self.unknowns.typical_levels[place - self.unknowns.first_level];
                    4.0 * (0.5 * (x[place] - typical.ln()) / LEVEL_SCALE).cosh().ln()
                }
                (None, Scale::Log) => ((x[place] - self.fit[place]) / VAGUE_LOG).powi(2),
                (None, Scale::Linear) => ((x[place] - self.fit[place])
                    / (VAGUE_SIZES * unknown.size(self.fit[place])))
                .powi(2),
            }
        };
        self.places.iter().map(term).sum()
    }

    fn at(&self, near: &P, values: &[f64], closeness: Closeness) -> Option<(f64, P)> {
        let x = self.whole(values);
        let (deviance, point) = (self.deviance)(near, &x, closeness)?;
        Some((deviance + self.default_priors(&x), point))
    }

    /// The mode, from the fit and a guess at its basis. It need not be exact.
    pub(super) fn centre(
        &self,
        point: &P,
        basis: Vec<Vec<f64>>,
        monitor: &dyn Monitor,
    ) -> Option<Minimum<P>> {
        let x: Vec<f64> = self.places.iter().map(|&place| self.fit[place]).collect();
        let (deviance, point) = self.at(point, &x, Closeness::Step)?;
        let mut centre = Minimum {
            x,
            deviance,
            point,
            basis,
        };
        let newton = Newton {
            deviance: &|near, values, is_difference| {
                self.at(
                    near,
                    values,
                    if is_difference {
                        Closeness::Difference
                    } else {
                        Closeness::Step
                    },
                )
            },
            coordinates: &self.unknowns.coordinates(self.places, self.fit),
            monitor,
            tolerance: GAIN,
        };
        if self.places.len() <= MAX_CENTRED {
            newton.minimise(&mut centre);
        }
        Some(centre)
    }

    pub(super) fn draw(
        &self,
        centre: &Minimum<P>,
        draws: usize,
        monitor: &dyn Monitor,
    ) -> Option<Drawn> {
        let values = |point: &[f64]| -> Vec<f64> {
            let change = |k: usize| -> f64 {
                centre
                    .basis
                    .iter()
                    .zip(point)
                    .map(|(direction, weight)| weight * direction[k])
                    .sum()
            };
            (0..point.len()).map(|k| centre.x[k] + change(k)).collect()
        };
        let is_within = |(&place, value): (&usize, f64)| {
            (self.unknowns.list[place].lower..=self.unknowns.list[place].upper).contains(&value)
        };
        let target = Target {
            size: self.places.len(),
            deviance: &|point| {
                self.at(&centre.point, &values(point), Closeness::Draw)
                    .map_or(f64::NAN, |found| found.0)
            },
            is_inside: &|point| self.places.iter().zip(values(point)).all(is_within),
            seed: self.seed,
        };
        let count =
            (draws / DRAWS_A_POINT).max(POINTS_AN_UNKNOWN * target.size.clamp(2, MAX_CENTRED));
        let sample = target.sample(count, monitor)?;
        let (mut points, mut first) = (Vec::new(), 0);
        for copies in systematic(&sample.weights, draws).chunk_by(|a, b| a == b) {
            points.push((
                self.whole(&values(&sample.points[copies[0]])),
                first..first + copies.len(),
            ));
            first += copies.len();
        }
        let drift = "the draws of the parameters had not settled, so the intervals may be too narrow; give priors to what the data leave open";
        Some(Drawn {
            warnings: Vec::from_iter(sample.is_drifting.then(|| drift.to_owned())),
            points,
            effective_size: sample.effective_size,
        })
    }
}
