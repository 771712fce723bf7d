//! Changing one number of a declaration, for `--set` and for sweeps.
//!
//! Each function here gives `None` if its path names no number that can take the value.

use super::entries::{
    MethodEntry, ModelDeclaration, NoiseEntry, ParameterEntry, ProblemDeclaration, StateDefaults,
};
use super::values::{Amount, Bounded, Entries, EventTime, Moment, PriorEntry, Spread};
use crate::InputError;
use crate::dates::is_too_long_for_days;

impl ModelDeclaration {
    /// Sets a constant, a parameter's start, or the number at a dotted path such as
    /// `parameters.beta.prior.sd`.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), InputError> {
        let path: Vec<&str> = name.split('.').collect();
        set_named(&mut self.constants, &mut self.parameters, &path, value)
            .or_else(|| set_in_model(self, &path, value))
            .ok_or_else(|| refusal(name, value))
    }

    /// Sets a constant, a parameter's start or bound, or a time such as `data.until`, to a date.
    pub fn set_date(&mut self, name: &str, date: &str) -> Result<(), InputError> {
        let moment = Moment::parse(&date.into())?;
        let path: Vec<&str> = name.split('.').collect();
        set_named_date(self, &path, date)
            .or_else(|| set_time(self, &path, moment))
            .ok_or_else(|| {
                InputError::new(format!("cannot set `{name}` to a date")).help(
                    "name a constant, a parameter, or a time by its path, such as `data.until`, \
                     `time.to` or `events.0.at`",
                )
            })
    }
}

impl ProblemDeclaration {
    /// Sets a constant, a variable's start, or the number at a dotted path such as
    /// `variables.x.min`.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), InputError> {
        let path: Vec<&str> = name.split('.').collect();
        set_named(&mut self.constants, &mut self.variables, &path, value)
            .ok_or_else(|| refusal(name, value))
    }
}

fn refusal(name: &str, value: f64) -> InputError {
    InputError::new(format!("cannot set `{name}` to {value}")).help(
        "name a constant, a parameter, or a number by its path, such as \
         `parameters.beta.prior.sd`, `states.S.discrepancy`, `all_states.discrepancy`, \
         `observe.cases.noise.sd`, `spline.basis`, `fit.rounds` or `fit.lambda`; a count takes a \
         whole number",
    )
}

fn set_named(
    constants: &mut Entries<Moment>,
    parameters: &mut Entries<ParameterEntry>,
    path: &[&str],
    value: f64,
) -> Option<()> {
    match *path {
        [name] | ["constants", name] if let Some(constant) = constants.get_mut(name) => {
            *constant = match constant {
                Moment::Date(_) if is_too_long_for_days(value) => {
                    Moment::Date(value.to_string().as_str().into())
                }
                _ => value.into(),
            }
        }
        [name] => parameters.get_mut(name)?.start = Some(value.into()),
        ["parameters" | "variables", name, ref field @ ..] => {
            set_in_parameter(parameters.get_mut(name)?, field, value)?
        }
        _ => return None,
    }
    Some(())
}

fn set_named_date(model: &mut ModelDeclaration, path: &[&str], date: &str) -> Option<()> {
    let (name, field) = match *path {
        [name] | ["constants", name] if let Some(constant) = model.constants.get_mut(name) => {
            *constant = Moment::Date(date.into());
            return Some(());
        }
        [name] => (name, "start"),
        ["parameters", name, field] => (name, field),
        _ => return None,
    };
    let ParameterEntry {
        start, min, max, ..
    } = model.parameters.get_mut(name)?;
    set_bound([start, min, max], &[field], format!("'{date}'").as_str())
}

fn set_time(model: &mut ModelDeclaration, path: &[&str], moment: Moment) -> Option<()> {
    match *path {
        ["events", index, field] => {
            let event = model.events.get_mut(index.parse::<usize>().ok()?)?;
            match field {
                "at" => event.at = Some(EventTime::Known(moment)),
                "until" => event.until = Some(moment),
                _ => return None,
            }
        }
        ["time", "from"] => model.time.from = Some(EventTime::Known(moment)),
        ["time", "to"] => model.time.to = Some(EventTime::Known(moment)),
        ["data", "from"] => model.data.as_mut()?.from = Some(moment),
        ["data", "until"] => model.data.as_mut()?.until = Some(moment),
        _ => return None,
    }
    Some(())
}

fn set_in_parameter(parameter: &mut ParameterEntry, path: &[&str], value: f64) -> Option<()> {
    let bounds = [&mut parameter.start, &mut parameter.min, &mut parameter.max];
    match path {
        ["prior", field] => set_in_prior(parameter.prior.as_mut()?, field, value),
        ["wander", "sd", rest @ ..] => set_spread(&mut parameter.wander.as_mut()?.sd, rest, value),
        ["wander", field] => {
            let wander = parameter.wander.as_mut()?;
            let text = match *field {
                "towards" => &mut wander.towards,
                "time" => &mut wander.time,
                _ => return None,
            };
            *text = Some(value.to_string().as_str().into());
            value.is_finite().then_some(())
        }
        _ => set_bound(bounds, path, value),
    }
}

fn set_in_prior(prior: &mut PriorEntry, field: &str, value: f64) -> Option<()> {
    match (field, prior) {
        // The paper's regularisation strength, which unlike an sd can be zero.
        ("weight", PriorEntry::Normal { sd, .. } | PriorEntry::LogNormal { sd, .. }) => {
            *sd = value.recip().into()
        }
        (_, prior) => {
            let mut fields = prior.fields_mut().into_iter();
            *fields.find(|(name, _)| *name == field)?.1 = value.into()
        }
    }
    Some(())
}

fn set_bound(
    [start, min, max]: [&mut Option<Amount>; 3],
    path: &[&str],
    value: impl Into<Amount>,
) -> Option<()> {
    let number = match path {
        ["start"] => start,
        ["min"] => min,
        ["max"] => max,
        _ => return None,
    };
    *number = Some(value.into());
    Some(())
}

fn set_spread(spread: &mut Spread, path: &[&str], value: f64) -> Option<()> {
    match (path, &mut *spread) {
        ([], _) => *spread = Spread::Fixed(value),
        (["prior", field], Spread::Auto(_, prior)) => set_in_prior(prior.as_mut()?, field, value)?,
        (_, Spread::Estimate(bounded) | Spread::Auto(bounded, _)) => {
            let Bounded { start, min, max } = bounded;
            set_bound([start, min, max], path, value)?
        }
        _ => return None,
    }
    Some(())
}

fn set_in_state(state: &mut StateDefaults, path: &[&str], value: f64) -> Option<()> {
    match path {
        ["discrepancy", rest @ ..] => {
            set_spread(state.discrepancy.get_or_insert(Spread::Exact), rest, value)
        }
        _ => set_bound(
            [&mut state.start, &mut state.min, &mut state.max],
            path,
            value,
        ),
    }
}

fn set_in_noise(noise: &mut NoiseEntry, path: &[&str], value: f64) -> Option<()> {
    match (path, noise) {
        (["df"], NoiseEntry::StudentT { df, .. }) => *df = value,
        (["trials"], NoiseEntry::Binomial(trials)) => *trials = value.into(),
        (["dispersion", rest @ ..], NoiseEntry::NegativeBinomial(spread))
        | (
            ["sd", rest @ ..],
            NoiseEntry::Normal(spread)
            | NoiseEntry::LogNormal(spread)
            | NoiseEntry::Laplace(spread)
            | NoiseEntry::LogLaplace(spread)
            | NoiseEntry::StudentT { sd: spread, .. },
        ) => set_spread(spread, rest, value)?,
        _ => return None,
    }
    Some(())
}

fn set_in_model(model: &mut ModelDeclaration, path: &[&str], value: f64) -> Option<()> {
    let is_count = value >= 0.0 && value.fract() == 0.0;
    let count = if is_count { Some(value as usize) } else { None };
    match *path {
        ["states", name, ref rest @ ..] => {
            set_in_state(&mut model.states.get_mut(name)?.own, rest, value)?
        }
        [name] => {
            let state = model.states.get_mut(name)?;
            if state.initial.is_some() {
                return None;
            }
            state.own.start = Some(value.into())
        }
        ["sd", name] => {
            let noise = &mut model.observe.get_mut(name)?.noise;
            set_in_noise(noise, &["sd"], value)
                .or_else(|| set_in_noise(noise, &["dispersion"], value))?
        }
        ["all_states", ref rest @ ..] => set_in_state(&mut model.all_states, rest, value)?,
        ["observe", name, "noise", ref rest @ ..] => {
            set_in_noise(&mut model.observe.get_mut(name)?.noise, rest, value)?
        }
        ["observe", name, "lower_limit"] => {
            model.observe.get_mut(name)?.lower_limit = Some(value.into())
        }
        ["observe", name, "upper_limit"] => {
            model.observe.get_mut(name)?.upper_limit = Some(value.into())
        }
        ["indices", name, "to"] => model.indices.get_mut(name)?.to = count?.try_into().ok()?,
        ["spline", "degree"] => model.spline.degree = Some(count?),
        ["spline", "basis"] => model.spline.basis = Some(count?),
        ["spline", "points"] => model.spline.points = Some(count?),
        ["spline", "tolerance"] => model.spline.tolerance = Some(value),
        ["fit", "rounds"] => model.fit.rounds = Some(count?),
        ["fit", "starts"] => model.fit.starts = Some(count?),
        ["fit", "lambda"] | ["fit", "method", "lambda"] => {
            model.fit.method = Some(MethodEntry::Cascade { lambda: value })
        }
        ["forecast", "horizon"] => model.forecast.as_mut()?.horizon = Some(value.into()),
        ["forecast", "every"] => model.forecast.as_mut()?.every = Some(value.into()),
        ["forecast", "draws"] => model.forecast.as_mut()?.draws = Some(count?),
        ["uncertainty", "bootstrap"] => model.uncertainty.bootstrap = count?,
        ["uncertainty", "seed"] => model.uncertainty.seed = Some(count? as u64),
        ["uncertainty", "level"] => model.uncertainty.level = Some(value),
        _ if value.is_finite() => set_time(model, path, value.into())?,
        _ => return None,
    }
    Some(())
}
