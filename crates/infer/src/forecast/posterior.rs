//! The posterior of the levels and the parameters, with priors for what the file gives none.

use std::ops::Range;

use knotwork_model::{Form, Model, Scale};

use super::options::OPTIONS;
use super::tempering::{Target, systematic};
use crate::marginal::{Minimum, Newton, Role, Unknowns};
use crate::monitor::Monitor;

/// A model's deviance, with those of its priors that have a centre, at all unknowns and from a point
/// nearby.
type Deviance<'a, P> = &'a (dyn Fn(&P, &[f64], Closeness) -> Option<(f64, P)> + Sync);

/// What a deviance is wanted for, which decides how closely it is found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Closeness {
    Draw,
    Step,
    Difference,
}

pub(super) struct Posterior<'a, P> {
    pub(super) model: &'a Model,
    pub(super) unknowns: &'a Unknowns,
    /// All unknowns at the fit, and the places of those that are drawn.
    pub(super) fit: &'a [f64],
    pub(super) places: &'a [usize],
    pub(super) deviance: Deviance<'a, P>,
    pub(super) is_overspent: &'a (dyn Fn() -> bool + Sync),
    pub(super) seed: u64,
}

/// Values of all unknowns, each with the draws that it serves.
pub(super) struct Drawn {
    pub(super) points: Vec<(Vec<f64>, Range<usize>)>,
    pub(super) effective_size: f64,
    pub(super) warnings: Vec<String>,
}

/// Of a prior without a centre, inside its bounds and up to a constant.
fn log_density(form: Form, value: f64) -> f64 {
    match form {
        Form::Uniform(..) => 0.0,
        Form::LogUniform(..) => -value.ln(),
        // The exponential has a density at zero too.
        Form::Gamma { shape: 1.0, scale } => -value / scale,
        Form::Gamma { shape, scale } => (shape - 1.0) * value.ln() - value / scale,
        Form::Rayleigh(scale) => value.ln() - 0.5 * (value / scale).powi(2),
    }
}

impl<P: Clone + Sync> Posterior<'_, P> {
    fn whole(&self, values: &[f64]) -> Vec<f64> {
        let mut x = self.fit.to_vec();
        for (&place, &value) in self.places.iter().zip(values) {
            x[place] = value;
        }
        x
    }

    /// What must be added to a model's deviance, for one unknown at `x`, to make it a proper
    /// density of the unknowns on their scales.
    fn prior_term(&self, place: usize, x: f64) -> f64 {
        let (unknown, fit) = (&self.unknowns.list[place], self.fit[place]);
        let jacobian = match unknown.scale {
            Scale::Log => -2.0 * x,
            Scale::Linear => 0.0,
        };
        if let Role::Parameter(index) = unknown.role
            && let Some(form) = self.model.parameters[index].density.form
        {
            return jacobian - 2.0 * log_density(form, unknown.scale.invert(x));
        }
        match (unknown.prior, unknown.scale) {
            (Some(prior), _) if prior.on_logs => 0.0,
            (Some(_), _) => jacobian,
            (None, _) if unknown.is_level() => {
                let typical = self.unknowns.typical_levels[place - self.unknowns.first_level];
                4.0 * (0.5 * (x - typical.ln()) / OPTIONS.level_scale).cosh().ln()
            }
            (None, Scale::Log) => ((x - fit) / OPTIONS.vague_log).powi(2),
            (None, Scale::Linear) => {
                ((x - fit) / (OPTIONS.vague_sizes * unknown.size(fit))).powi(2)
            }
        }
    }

    fn at(&self, near: &P, values: &[f64], closeness: Closeness) -> Option<(f64, P)> {
        let x = self.whole(values);
        let (deviance, point) = (self.deviance)(near, &x, closeness)?;
        let terms = self.places.iter().map(|&k| self.prior_term(k, x[k]));
        let priors = Some(terms.sum::<f64>()).filter(|sum| sum.is_finite())?;
        Some((deviance + priors, point))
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
            tolerance: OPTIONS.gain,
        };
        if self.places.len() <= OPTIONS.max_centred {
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
            is_overspent: self.is_overspent,
            seed: self.seed,
        };
        let count = (draws / OPTIONS.draws_a_point)
            .max(OPTIONS.points_an_unknown * target.size.clamp(2, OPTIONS.max_centred));
        let sample = target.sample(count, monitor)?;
        let (mut points, mut first) = (Vec::new(), 0);
        for copies in systematic(&sample.weights, draws).chunk_by(|a, b| a == b) {
            points.push((
                self.whole(&values(&sample.points[copies[0]])),
                first..first + copies.len(),
            ));
            first += copies.len();
        }
        let drift = "the draws of the parameters had not settled, so the intervals may be too narrow; give priors to what the data leave open, or raise `--draws`";
        Some(Drawn {
            warnings: Vec::from_iter(sample.is_drifting.then(|| drift.to_owned())),
            points,
            effective_size: sample.effective_size,
        })
    }
}
