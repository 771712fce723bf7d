//! Priors, and the ranges that they allow.

use super::families::Member;
use super::names::Names;
use crate::declaration::{ParameterEntry, PriorEntry};
use crate::error::Result;
use crate::{Density, Form, InputError, Measure, Parameter, Prior, Tails};

/// A prior of either kind.
enum Built {
    Centred(Prior),
    Other(Form),
}

fn build<'a, T>(
    names: &mut Names<'a>,
    member: &Member<'a, T>,
    entry: &'a PriorEntry,
) -> Result<Built> {
    let mut number = |amount| names.number(amount, &member.bound);
    let (centre, sd, on_logs, tails) = match entry {
        PriorEntry::Normal { mean, sd } => (mean, sd, false, Tails::Normal),
        PriorEntry::LogNormal { median, sd } => (median, sd, true, Tails::Normal),
        PriorEntry::Laplace { mean, scale } => (mean, scale, false, Tails::Laplace),
        PriorEntry::LogLaplace { median, scale } => (median, scale, true, Tails::Laplace),
        PriorEntry::Cauchy { median, scale } => (median, scale, false, Tails::Cauchy),
        PriorEntry::Uniform { min, max } => {
            return Ok(Built::Other(Form::Uniform(number(min)?, number(max)?)));
        }
        PriorEntry::LogUniform { min, max } => {
            return Ok(Built::Other(Form::LogUniform(number(min)?, number(max)?)));
        }
        PriorEntry::Gamma { shape, scale } => {
            let (shape, scale) = (number(shape)?, number(scale)?);
            return Ok(Built::Other(Form::Gamma { shape, scale }));
        }
        PriorEntry::Rayleigh { scale } => return Ok(Built::Other(Form::Rayleigh(number(scale)?))),
    };
    Ok(Built::Centred(Prior {
        centre: number(centre)?,
        sd: number(sd)?,
        on_logs,
        tails,
    }))
}

impl Built {
    /// The values that it allows, unless its numbers are impossible.
    fn support(&self) -> Option<(f64, f64)> {
        const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        match *self {
            Self::Centred(prior) if prior.on_logs => {
                (prior.sd > 0.0 && is_positive(prior.centre)).then_some(POSITIVE)
            }
            Self::Centred(prior) => (prior.sd > 0.0 && prior.centre.is_finite())
                .then_some((f64::NEG_INFINITY, f64::INFINITY)),
            Self::Other(Form::Uniform(min, max)) => is_positive(max - min).then_some((min, max)),
            Self::Other(Form::LogUniform(min, max)) => {
                (min > 0.0 && is_positive(max - min)).then_some((min, max))
            }
            Self::Other(Form::Gamma { shape, scale }) => {
                (is_positive(shape) && is_positive(scale)).then_some(POSITIVE)
            }
            Self::Other(Form::Rayleigh(scale)) => is_positive(scale).then_some(POSITIVE),
        }
    }

    fn is_on_logs(&self) -> bool {
        matches!(
            self,
            Self::Centred(Prior { on_logs: true, .. }) | Self::Other(Form::LogUniform(..))
        )
    }
}

fn impossible<T>(names: &Names<'_>, member: &Member<'_, T>, help: &str) -> InputError {
    let error = InputError::new(format!("the prior of `{}` is impossible", member.name));
    member.key.blame(names.source, error.help(help))
}

const NUMBERS: &str = "an sd, a scale or a shape must be above zero, and so must the median and \
                       the values of a prior on logs; and the prior must overlap the bounds";

/// Gives a parameter its prior, and narrows its bounds to what that allows.
pub(super) fn add<'a>(
    names: &mut Names<'a>,
    member: &Member<'a, ParameterEntry>,
    parameter: &mut Parameter,
) -> Result<()> {
    let entry = member.entry;
    let built = entry.prior.as_ref().map(|own| build(names, member, own));
    let Some(built) = built.transpose()? else {
        return Ok(());
    };
    let overlaps = |&(min, max): &(f64, f64)| min < parameter.max && parameter.min <= max;
    let support = built.support().filter(overlaps);
    let (min, max) = support.ok_or_else(|| impossible(names, member, NUMBERS))?;
    if !built.is_on_logs() && entry.density_of.is_some_and(|of| of != Measure::Linear) {
        let help = "`density_of` goes with `LogNormal`, `LogLaplace` or `LogUniform`";
        return Err(impossible(names, member, help));
    }
    (parameter.min, parameter.max) = (parameter.min.max(min), parameter.max.min(max));
    parameter.density = Density {
        form: None,
        of: entry.density_of,
        is_truncated: entry.truncated && parameter.min < parameter.max,
    };
    match built {
        Built::Centred(prior) => parameter.prior = prior.sd.is_finite().then_some(prior),
        Built::Other(form) => parameter.density.form = Some(form),
    }
    Ok(())
}

/// The prior of an sd or a discrepancy. Its own sd may be infinite.
pub(super) fn of_spread<'a, T>(
    names: &mut Names<'a>,
    member: &Member<'a, T>,
    entry: &'a PriorEntry,
) -> Result<Prior> {
    match build(names, member, entry)? {
        built if built.support().is_none() => Err(impossible(names, member, NUMBERS)),
        Built::Centred(prior) if prior.tails == Tails::Normal => Ok(prior),
        _ => {
            let help = "the prior of an sd or a discrepancy is `Normal` or `LogNormal`";
            Err(impossible(names, member, help))
        }
    }
}
