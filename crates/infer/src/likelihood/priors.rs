//! The terms of the priors.
//!
//! A prior with a centre counts as one more observation. What is left of any prior is its *tilt*,
//! a factor `x^power exp(-(x / scale)^exponent)`, and a constant.

use std::f64::consts::{LN_10, PI, SQRT_2};

use knotwork_model::{Family, Form, Measure, Model, Parameter, Prior, Tails};
use statrs::function::erf::erfc;
use statrs::function::gamma::{gamma_lr, gamma_ur, ln_gamma};

use super::family::log_density;
use super::terms::Row;

/// The family of the observation that a prior counts as.
pub(crate) fn prior_family(prior: Prior) -> Family {
    match (prior.tails, prior.on_logs) {
        (Tails::Normal, false) => Family::Normal,
        (Tails::Normal, true) => Family::LogNormal,
        (Tails::Laplace, false) => Family::Laplace,
        (Tails::Laplace, true) => Family::LogLaplace,
        (Tails::Cauchy, _) => Family::StudentT(1.0),
    }
}

/// Each parameter, in each experiment where it has a value of its own: its index and that
/// experiment.
fn values(model: &Model) -> impl Iterator<Item = (usize, usize)> {
    let all = model.parameters.iter().enumerate();
    all.flat_map(|(index, parameter)| {
        let experiments = if parameter.each {
            model.experiments.len()
        } else {
            1
        };
        (0..experiments).map(move |experiment| (index, experiment))
    })
}

/// Each value that has a prior with a centre: its parameter, its experiment, and the prior.
pub(crate) fn prior_rows(model: &Model) -> impl Iterator<Item = (usize, usize, Prior)> {
    values(model)
        .filter_map(|(index, experiment)| Some((index, experiment, model.parameters[index].prior?)))
}

/// The same for the tilts.
pub(crate) fn tilt_rows(model: &Model) -> impl Iterator<Item = (usize, usize, Tilt)> {
    values(model).filter_map(|(index, experiment)| {
        Some((index, experiment, Tilt::of(&model.parameters[index])?))
    })
}

/// Whether every prior is Gaussian on some scale, or flat.
pub(crate) fn has_gaussian_priors(model: &Model) -> bool {
    prior_rows(model).all(|(.., prior)| prior.tails == Tails::Normal)
        && tilt_rows(model).next().is_none()
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tilt {
    power: f64,
    scale: f64,
    exponent: f64,
}

impl Tilt {
    fn of(parameter: &Parameter) -> Option<Self> {
        let is_on_logs = parameter.prior.is_some_and(|prior| prior.on_logs)
            || matches!(parameter.density.form, Some(Form::LogUniform(..)));
        let (power, scale, exponent) = match parameter.density.form {
            Some(Form::Gamma { shape, scale }) => (shape - 1.0, scale, 1.0),
            Some(Form::Rayleigh(scale)) => (1.0, SQRT_2 * scale, 2.0),
            _ if is_on_logs && parameter.density.of == Some(Measure::Linear) => {
                (-1.0, f64::INFINITY, 1.0)
            }
            _ => return None,
        };
        Some(Self {
            power,
            scale,
            exponent,
        })
    }

    fn logarithm(self, value: f64) -> f64 {
        let rise = if self.power == 0.0 {
            0.0
        } else {
            self.power * value.ln()
        };
        rise - (value / self.scale).powf(self.exponent)
    }

    /// Minus twice its logarithm, as a function of the value itself.
    pub(crate) fn row(self, value: f64) -> Row {
        let Self {
            power,
            scale,
            exponent,
        } = self;
        let over = |value: f64| if power == 0.0 { 0.0 } else { power / value };
        let fall = exponent * (value / scale).powf(exponent - 1.0) / scale;
        let bend = exponent * (exponent - 1.0) / (scale * scale);
        Row {
            loss: -2.0 * self.logarithm(value),
            link: value,
            link_slope: 1.0,
            slope: 2.0 * (fall - over(value)),
            curvature: 2.0 * (bend + over(value * value)),
            weight: 2.0 * (bend + over(value * value).max(0.0)),
        }
    }
}

/// The logarithm of the priors' density, given the parameters of each experiment.
pub(crate) fn log_prior(model: &Model, parameters: &[Vec<f64>]) -> f64 {
    let density = |(index, experiment): (usize, usize)| {
        of_parameter(&model.parameters[index], parameters[experiment][index])
    };
    values(model).map(density).fold(0.0, |sum, term| sum + term)
}

fn of_parameter(parameter: &Parameter, value: f64) -> f64 {
    let tilt = || Tilt::of(parameter).map_or(0.0, |tilt| tilt.logarithm(value));
    let own = match (parameter.prior, parameter.density.form) {
        (Some(prior), _) => log_density(prior_family(prior), prior.sd, prior.centre, value),
        (_, Some(Form::Uniform(min, max))) => -(max - min).ln(),
        (_, Some(Form::LogUniform(min, max))) => -value.ln() - (max / min).ln().ln(),
        (_, Some(Form::Gamma { shape, scale })) => tilt() - shape * scale.ln() - ln_gamma(shape),
        (_, Some(Form::Rayleigh(scale))) => tilt() - 2.0 * scale.ln(),
        (None, None) => return 0.0,
    };
    let jacobian = match parameter.density.of {
        Some(Measure::Log) => value.ln(),
        Some(Measure::Log10) => (value * LN_10).ln(),
        Some(Measure::Linear) | None => 0.0,
    };
    let mass = if parameter.density.is_truncated {
        mass(parameter)
    } else {
        1.0
    };
    own + jacobian - mass.ln()
}

/// The probability that a prior gives to the range between its parameter's bounds. It is taken from
/// the nearer tail, which keeps its digits.
fn mass(parameter: &Parameter) -> f64 {
    let [low, high] = [parameter.min, parameter.max].map(|bound| tails(parameter, bound));
    if low.0 < 0.5 {
        high.0 - low.0
    } else {
        low.1 - high.1
    }
}

/// The prior probabilities below and above a value that the prior allows.
fn tails(parameter: &Parameter, value: f64) -> (f64, f64) {
    let split = |below: f64| (below, 1.0 - below);
    match (parameter.prior, parameter.density.form) {
        (Some(prior), _) => {
            let distance = if prior.on_logs {
                (value / prior.centre).ln()
            } else {
                value - prior.centre
            };
            let size = distance.abs() / prior.sd;
            let tail = match prior.tails {
                Tails::Normal if size.is_infinite() => 0.0,
                Tails::Normal => 0.5 * erfc(size / SQRT_2),
                Tails::Laplace => 0.5 * (-size).exp(),
                Tails::Cauchy => size.recip().atan() / PI,
            };
            if distance < 0.0 {
                split(tail)
            } else {
                (1.0 - tail, tail)
            }
        }
        (_, Some(Form::Uniform(min, max))) => split((value - min) / (max - min)),
        (_, Some(Form::LogUniform(min, max))) => split((value / min).ln() / (max / min).ln()),
        (_, Some(Form::Gamma { shape, scale })) if (value / scale).is_normal() => (
            gamma_lr(shape, value / scale),
            gamma_ur(shape, value / scale),
        ),
        (_, Some(Form::Gamma { scale, .. })) => split(f64::from(value > scale)),
        (_, Some(Form::Rayleigh(scale))) => {
            let exponent = -0.5 * (value / scale).powi(2);
            (-exponent.exp_m1(), exponent.exp())
        }
        (None, None) => split(f64::NAN),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each kind of prior, cut off at 0.5 and 4.
    fn truncated() -> Vec<Parameter> {
        let mut plain = Parameter {
            min: 0.5,
            max: 4.0,
            ..Parameter::free(String::new())
        };
        plain.density.is_truncated = true;
        plain.density.of = Some(Measure::Linear);
        let centred = [
            (Tails::Normal, false),
            (Tails::Normal, true),
            (Tails::Laplace, false),
            (Tails::Laplace, true),
            (Tails::Cauchy, false),
        ];
        let mut all = Vec::new();
        for (tails, on_logs) in centred {
            for centre in [0.2, 1.5] {
                let prior = Some(Prior {
                    centre,
                    sd: 0.7,
                    on_logs,
                    tails,
                });
                all.push(Parameter {
                    prior,
                    ..plain.clone()
                });
            }
        }
        let (shape, scale) = (2.5, 0.8);
        let forms = [
            Form::Uniform(0.0, 9.0),
            Form::LogUniform(0.1, 9.0),
            Form::Gamma { shape, scale },
            Form::Rayleigh(scale),
        ];
        for form in forms {
            plain.density.form = Some(form);
            all.push(plain.clone());
        }
        all
    }

    #[test]
    fn a_truncated_density_sums_to_one() {
        for parameter in truncated() {
            let values = (0..3500).map(|k| 0.5005 + 0.001 * f64::from(k));
            let sum: f64 = values
                .map(|value| 0.001 * of_parameter(&parameter, value).exp())
                .sum();
            assert!((sum - 1.0).abs() < 1e-5, "{parameter:?}: {sum}");
        }
    }

    #[test]
    fn the_rows_have_the_slope_of_the_density() {
        for parameter in truncated() {
            let centred = parameter
                .prior
                .map(|prior| Row::new(prior_family(prior), prior.sd, 0.0, 2.0, prior.centre));
            let rows = centred
                .into_iter()
                .chain(Tilt::of(&parameter).map(|tilt| tilt.row(2.0)));
            let slope: f64 = rows.map(|row| row.slope * row.link_slope).sum();
            let rise = of_parameter(&parameter, 2.00001) - of_parameter(&parameter, 1.99999);
            assert!((slope + 2.0 * rise / 2e-5).abs() < 1e-7, "{parameter:?}");
        }
    }
}
