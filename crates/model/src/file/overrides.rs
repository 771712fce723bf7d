//! Changing one number of a parsed file, for `--set` and for sweeps.

use super::{
    Document, Entries, MethodEntry, ModelFile, Moment, NoiseEntry, ParameterEntry, PriorEntry,
    Spread,
};
use crate::InputError;

/// Sets a constant, a parameter's start, or the number at a dotted path such as `parameters.beta.prior.sd`.
pub(crate) fn set_number(
    document: &mut Document,
    name: &str,
    value: f64,
) -> Result<(), InputError> {
    let path: Vec<&str> = name.split('.').collect();
    let done = match document {
        Document::Model(file) => set_named(&mut file.constants, &mut file.parameters, &path, value)
            .or_else(|| set_in_model(file, &path, value)),
        Document::Problem(file) => {
            set_named(&mut file.constants, &mut file.variables, &path, value)
        }
    };
    done.ok_or_else(|| {
        InputError::new(format!("cannot set `{name}` to {value}")).help(
            "name a constant, a parameter, or a number by its path, such as `parameters.beta.prior.sd`, \
             `states.S.discrepancy`, `all_states.discrepancy`, `observe.cases.noise.sd`, `spline.basis`, `fit.rounds` \
             or `fit.lambda`; a count takes a whole number",
        )
    })
}

fn set_named(
    constants: &mut Entries<f64>,
    parameters: &mut Entries<ParameterEntry>,
    path: &[&str],
    value: f64,
) -> Option<()> {
    match *path {
        [name] | ["constants", name] if let Some(constant) = constants.get_mut(name) => {
            *constant = value
        }
        [name] => parameters.get_mut(name)?.start = Some(value),
        ["parameters" | "variables", name, ref field @ ..] => {
            set_in_parameter(parameters.get_mut(name)?, field, value)?
        }
        _ => return None,
    }
    Some(())
}

fn set_in_parameter(parameter: &mut ParameterEntry, path: &[&str], value: f64) -> Option<()> {
    match (path, &mut parameter.prior) {
        (["prior", "mean"], Some(PriorEntry::Normal { mean: number, .. }))
        | (["prior", "median"], Some(PriorEntry::LogNormal { median: number, .. }))
        | (
            ["prior", "sd"],
            Some(PriorEntry::Normal { sd: number, .. } | PriorEntry::LogNormal { sd: number, .. }),
        ) => *number = value,
        // The paper's regularisation strength, which unlike an sd can be zero.
        (
            ["prior", "weight"],
            Some(PriorEntry::Normal { sd, .. } | PriorEntry::LogNormal { sd, .. }),
        ) => *sd = value.recip(),
        _ => set_bound(
            [&mut parameter.start, &mut parameter.min, &mut parameter.max],
            path,
            value,
        )?,
    }
    Some(())
}

fn set_bound([start, min, max]: [&mut Option<f64>; 3], path: &[&str], value: f64) -> Option<()> {
    *match path {
        ["start"] => start,
        ["min"] => min,
        ["max"] => max,
        _ => return None,
    } = Some(value);
    Some(())
}

fn set_spread(spread: &mut Spread, path: &[&str], value: f64) -> Option<()> {
    match (path, &mut *spread) {
        ([], _) => *spread = Spread::Fixed(value),
        (_, Spread::Estimate { start, min, max }) => set_bound([start, min, max], path, value)?,
        _ => return None,
    }
    Some(())
}

fn set_in_state(
    discrepancy: &mut Option<Spread>,
    bounds: [&mut Option<f64>; 3],
    path: &[&str],
    value: f64,
) -> Option<()> {
    match path {
        ["discrepancy", rest @ ..] => {
            set_spread(discrepancy.get_or_insert(Spread::Exact), rest, value)
        }
        _ => set_bound(bounds, path, value),
    }
}

fn set_in_noise(noise: &mut NoiseEntry, path: &[&str], value: f64) -> Option<()> {
    match (path, noise) {
        (["df"], NoiseEntry::StudentT { df, .. }) => *df = value,
        (["dispersion", rest @ ..], NoiseEntry::NegativeBinomial { dispersion: spread })
        | (
            ["sd", rest @ ..],
            NoiseEntry::Normal { sd: spread }
            | NoiseEntry::LogNormal { sd: spread }
            | NoiseEntry::Laplace { sd: spread }
            | NoiseEntry::StudentT { sd: spread, .. },
        ) => set_spread(spread, rest, value)?,
        _ => return None,
    }
    Some(())
}

fn set_in_model(file: &mut ModelFile, path: &[&str], value: f64) -> Option<()> {
    let count = (value >= 0.0 && value.fract() == 0.0).then_some(value as usize);
    let moment = value.is_finite().then_some(Moment::Number(value));
    match *path {
        ["states", name, ref rest @ ..] => {
            let state = file.states.get_mut(name)?;
            set_in_state(
                &mut state.discrepancy,
                [&mut state.start, &mut state.min, &mut state.max],
                rest,
                value,
            )?;
        }
        ["all_states", ref rest @ ..] => {
            let all = &mut file.all_states;
            set_in_state(
                &mut all.discrepancy,
                [&mut all.start, &mut all.min, &mut all.max],
                rest,
                value,
            )?;
        }
        ["observe", name, "noise", ref rest @ ..] => {
            set_in_noise(&mut file.observe.get_mut(name)?.noise, rest, value)?
        }
        ["events", index, "at"] => {
            file.events.get_mut(index.parse::<usize>().ok()?)?.at =
                Some(super::EventTime::Known(moment?))
        }
        ["indices", name, "to"] => file.indices.get_mut(name)?.to = count?.try_into().ok()?,
        ["time", "from"] => file.time.from = Some(moment?),
        ["time", "to"] => file.time.to = Some(moment?),
        ["data", "from"] => file.data.as_mut()?.from = Some(moment?),
        ["data", "until"] => file.data.as_mut()?.until = Some(moment?),
        ["spline", "degree"] => file.spline.degree = Some(count?),
        ["spline", "basis"] => file.spline.basis = Some(count?),
        ["spline", "points"] => file.spline.points = Some(count?),
        ["spline", "tolerance"] => file.spline.tolerance = Some(value),
        ["fit", "rounds"] => file.fit.rounds = Some(count?),
        ["fit", "starts"] => file.fit.starts = Some(count?),
        ["fit", "lambda"] | ["fit", "method", "lambda"] => {
            file.fit.method = Some(MethodEntry::Cascade { lambda: value })
        }
        ["uncertainty", "bootstrap"] => file.uncertainty.bootstrap = count?,
        ["uncertainty", "seed"] => file.uncertainty.seed = Some(count? as u64),
        ["uncertainty", "level"] => file.uncertainty.level = Some(value),
        _ => return None,
    }
    Some(())
}
