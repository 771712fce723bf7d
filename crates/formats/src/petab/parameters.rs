//! The parameter table: what is estimated, within which bounds, on which scale and under which
//! prior.

use std::f64::consts::LN_10;

use knotwork_model::declaration::{Amount, ModelDeclaration, ParameterEntry, PriorEntry};
use knotwork_model::{Blank, Measure, Scale, Template, list};
use rustc_hash::FxHashSet;

use super::files::{Files, Version};
use super::ids::{Ids, id};
use super::tsv::{Row, rows, template};
use crate::place::Result;
use crate::sbml::{Formula, Kind, Math, Network, Translator, Variable};

fn is_estimated(row: Row<'_>) -> Result<bool> {
    match row.required("estimate")?.to_ascii_lowercase().as_str() {
        "1" | "1.0" | "true" => Ok(true),
        "0" | "0.0" | "false" => Ok(false),
        _ => Err(row.refuse("estimate", "1, 0, `true` or `false`")),
    }
}

/// A warning of fixed parameters that nothing reads, which may be misspelt ids of the model's.
pub(super) fn unused(files: &Files, ids: &Ids<'_>, network: &Network) -> Option<String> {
    let fixed = rows(&files.parameters).filter(|&row| matches!(is_estimated(row), Ok(false)));
    let mut names: Vec<&str> = fixed
        .filter_map(|row| Some(ids.resolve(row.get("parameterId")?)))
        .collect();
    names.retain(|id| !network.variables.contains_key(*id) && !ids.is_mentioned(id));
    (!names.is_empty()).then(|| format!("{}: in neither the model nor any formula", list(&names)))
}

/// Gives the table's parameters to the network, in place of any that it has of the same ids.
pub(super) fn add_to_network(files: &Files, ids: &Ids<'_>, network: &mut Network) -> Result<()> {
    let mut seen = FxHashSet::default();
    for row in rows(&files.parameters) {
        let (id, place) = (
            ids.resolve(id(row, "parameterId")?),
            row.place("parameterId"),
        );
        if !seen.insert(id) {
            return Err(row.repeated("parameterId"));
        }
        let new = || Variable::new(Kind::Parameter, None, &place);
        let variable = network.variables.entry(id.to_owned()).or_insert_with(new);
        if variable.rule.is_some() || variable.jumps || variable.species().is_some() {
            return Err(place.error(format!(
                "`{id}` is a species, or a rule or an event sets it, so it cannot be listed here"
            )));
        }
        if is_estimated(row)? {
            variable.kind = Kind::Estimated;
        } else {
            let math = Math::Number(row.required_number("nominalValue")?);
            variable.initial = Some(Formula { math, place });
        }
    }
    Ok(())
}

/// Declares those that are estimated, and gives the table with blanks for their values.
pub(super) fn declare(
    files: &Files,
    ids: &Ids<'_>,
    translator: &Translator<'_>,
    declared: &mut ModelDeclaration,
) -> Result<Template> {
    let has_priors = rows(&files.parameters).any(|row| row.get("priorDistribution").is_some());
    let (mut blanks, mut moved, mut scattered) = (Vec::new(), Vec::new(), Vec::new());
    for row in rows(&files.parameters) {
        if !is_estimated(row)? {
            blanks.push(None);
            continue;
        }
        let name = translator.name(ids.resolve(id(row, "parameterId")?))?;
        let mut entry = entry(row, files.version)?;
        match files.version {
            Version::One => add_first_prior(row, &mut entry)?,
            Version::Two if has_priors => add_second_prior(row, &mut entry)?,
            Version::Two => {}
        }
        if entry.scale == Scale::Log
            && row
                .number("nominalValue")?
                .is_some_and(|value| value <= 0.0)
        {
            entry.start = entry
                .min
                .clone()
                .filter(|min| !matches!(min, Amount::Number(0.0)));
            moved.push(name);
        }
        if row.get("initializationPriorParameters").is_some() {
            scattered.push(name);
        }
        declared.parameters.push(name, entry);
        blanks.push(Some(Blank::Parameter(name.to_owned())));
    }
    let notes = [
        (
            moved,
            "the nominal value has no logarithm, so a lower bound above zero stands for it; give \
             one above zero",
        ),
        (
            scattered,
            "the initialization prior is not used, and random starts lie anywhere between the \
             bounds; narrow those if the starts fail",
        ),
    ];
    let notes = notes.iter().filter(|(names, _)| !names.is_empty());
    declared
        .extras
        .warnings
        .extend(notes.map(|(names, note)| format!("{}: {note}", list(names))));
    Ok(template(
        "petab/parameters.tsv",
        &files.parameters,
        ("nominalValue", "nominalValue"),
        blanks,
    ))
}

fn measure(row: Row<'_>) -> Result<Measure> {
    match row.get("parameterScale") {
        None | Some("lin") => Ok(Measure::Linear),
        Some("log") => Ok(Measure::Log),
        Some("log10") => Ok(Measure::Log10),
        Some(_) => Err(row.refuse("parameterScale", "`lin`, `log` or `log10`")),
    }
}

/// Version 2 leaves the scale to the tool. Positive bounds that are decades apart ask for
/// logarithms.
fn entry(row: Row<'_>, version: Version) -> Result<ParameterEntry> {
    let (min, max) = (
        row.required_number("lowerBound")?,
        row.required_number("upperBound")?,
    );
    let start = row.number("nominalValue")?;
    let is_wide = min > 0.0 && max >= 100.0 * min && start.is_none_or(|start| start > 0.0);
    let is_log = measure(row)? != Measure::Linear || (version == Version::Two && is_wide);
    if min > max || min.is_nan() || max.is_nan() || (is_log && (min < 0.0 || max <= 0.0)) {
        return Err(row.refuse(
            "lowerBound",
            "at most `upperBound`, and on a log scale not below zero",
        ));
    }
    if start.is_some_and(|start| !start.is_finite()) {
        return Err(row.refuse("nominalValue", "finite"));
    }
    let finite = |value: f64| value.is_finite().then_some(Amount::Number(value));
    Ok(ParameterEntry {
        start: start.and_then(finite),
        min: finite(min),
        max: finite(max),
        scale: if is_log { Scale::Log } else { Scale::Linear },
        ..ParameterEntry::default()
    })
}

fn numbers(row: Row<'_>, column: &str) -> Result<Vec<f64>> {
    let parse = |text: &str| {
        text.trim()
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
    };
    let numbers: Option<Vec<f64>> = row.required(column)?.split(';').map(parse).collect();
    numbers.ok_or_else(|| row.refuse(column, "finite numbers with `;` between"))
}

/// A distribution by its name in version 2, unless its numbers are impossible.
fn distribution(name: &str, numbers: &[f64]) -> Option<PriorEntry> {
    let gamma = |shape: f64, scale: f64| PriorEntry::Gamma {
        shape: shape.into(),
        scale: scale.into(),
    };
    let is_possible = match *numbers {
        [min, max] if name.ends_with("uniform") => min < max && (min > 0.0 || name == "uniform"),
        _ => *numbers.last()? > 0.0,
    };
    let prior = match (name, numbers) {
        ("normal", &[mean, sd]) => PriorEntry::Normal {
            mean: mean.into(),
            sd: sd.into(),
        },
        ("log-normal", &[mean, sd]) => PriorEntry::LogNormal {
            median: mean.exp().into(),
            sd: sd.into(),
        },
        ("laplace", &[mean, scale]) => PriorEntry::Laplace {
            mean: mean.into(),
            scale: scale.into(),
        },
        ("log-laplace", &[mean, scale]) => PriorEntry::LogLaplace {
            median: mean.exp().into(),
            scale: scale.into(),
        },
        ("cauchy", &[median, scale]) => PriorEntry::Cauchy {
            median: median.into(),
            scale: scale.into(),
        },
        ("uniform", &[min, max]) => PriorEntry::Uniform {
            min: min.into(),
            max: max.into(),
        },
        ("log-uniform", &[min, max]) => PriorEntry::LogUniform {
            min: min.into(),
            max: max.into(),
        },
        ("gamma", &[shape, scale]) if shape > 0.0 => gamma(shape, scale),
        ("chisquare", &[freedom]) => gamma(0.5 * freedom, 2.0),
        ("exponential", &[scale]) => gamma(1.0, scale),
        ("rayleigh", &[scale]) => PriorEntry::Rayleigh {
            scale: scale.into(),
        },
        _ => return None,
    };
    is_possible.then_some(prior)
}

const PRIOR: &str = "a prior that PEtab knows, with numbers that it can have";

/// In version 1 a prior is not truncated, and may be one of the parameter on its scale.
fn add_first_prior(row: Row<'_>, entry: &mut ParameterEntry) -> Result<()> {
    let (kind, given) = ("objectivePriorType", "objectivePriorParameters");
    let written = match (row.get(kind), row.get(given)) {
        (None | Some("uniform" | "parameterScaleUniform"), None) => return Ok(()),
        (written, _) => written.unwrap_or("parameterScaleUniform"),
    };
    let mut numbers = numbers(row, given)?;
    let (name, of) = match written.strip_prefix("parameterScale") {
        Some(name) => (name.to_ascii_lowercase(), measure(row)?),
        None => (
            written.to_ascii_lowercase().replace("log", "log-"),
            Measure::Linear,
        ),
    };
    let name = if of == Measure::Linear {
        name
    } else {
        format!("log-{name}")
    };
    for number in numbers.iter_mut().filter(|_| of != Measure::Linear) {
        let natural = if of == Measure::Log10 {
            LN_10 * *number
        } else {
            *number
        };
        *number = if name == "log-uniform" {
            natural.exp()
        } else {
            natural
        };
    }
    entry.prior = Some(distribution(&name, &numbers).ok_or_else(|| row.refuse(kind, PRIOR))?);
    entry.density_of = name.starts_with("log").then_some(of);
    Ok(())
}

/// In version 2 every prior is truncated, and a parameter without one is uniform between its
/// bounds.
fn add_second_prior(row: Row<'_>, entry: &mut ParameterEntry) -> Result<()> {
    let kind = "priorDistribution";
    let Some(name) = row.get(kind) else {
        if let (Some(Amount::Number(min)), Some(Amount::Number(max))) = (&entry.min, &entry.max) {
            entry.prior = distribution("uniform", &[*min, *max]);
        }
        return Ok(());
    };
    let prior = distribution(name, &numbers(row, "priorParameters")?);
    entry.prior = Some(prior.ok_or_else(|| row.refuse(kind, PRIOR))?);
    entry.density_of = name.starts_with("log").then_some(Measure::Linear);
    entry.truncated = true;
    Ok(())
}
