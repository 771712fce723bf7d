//! The values that flags take.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser};
use knotwork::{Example, limits};

/// Values of `t`.
#[derive(Clone)]
pub(crate) struct Times(pub(crate) Vec<f64>);

/// One of `count` shards, counted from one.
#[derive(Clone, Copy)]
pub(crate) struct Part {
    pub(crate) index: usize,
    pub(crate) count: usize,
}

pub(crate) fn example_names() -> PossibleValuesParser {
    PossibleValuesParser::new(Example::all().iter().map(Example::name))
}

pub(crate) fn count(least: u64, most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least..=most as u64)
}

pub(crate) fn finite(text: &str) -> Result<f64, String> {
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => Err(format!("`{text}` is not a finite number")),
    }
}

pub(crate) fn positive(text: &str) -> Result<f64, String> {
    match finite(text) {
        Ok(value) if value > 0.0 => Ok(value),
        _ => Err(format!("`{text}` is not a number above zero")),
    }
}

pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(positive(text)?)
        .map_err(|_| format!("`{text}` seconds is too long"))
}

pub(crate) fn assignment(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.rsplit_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.trim().to_owned(), finite(value)?))
}

#[derive(Clone)]
pub(crate) enum Value {
    Number(f64),
    /// Any other text. Only the model can tell what date it is.
    Date(String),
}

pub(crate) type Setting = (String, Value);

pub(crate) fn setting(text: &str) -> Result<Setting, String> {
    let (name, value) = text.rsplit_once('=').ok_or("write NAME=VALUE")?;
    let value = match value.trim().parse::<f64>() {
        Ok(_) => Value::Number(finite(value)?),
        Err(_) => Value::Date(value.trim().to_owned()),
    };
    Ok((name.trim().to_owned(), value))
}

pub(crate) fn part(text: &str) -> Result<Part, String> {
    if let Some((index, count)) = text.split_once('/')
        && let (Ok(index), Ok(count)) = (index.parse(), count.parse())
        && (1..=count).contains(&index)
        && count <= limits::REPLICATES
    {
        return Ok(Part { index, count });
    }
    Err("write I/N, with I from 1 to N".to_owned())
}

pub(crate) fn times(text: &str) -> Result<Times, String> {
    let [from, to, step] = text.split(':').collect::<Vec<_>>()[..] else {
        return Err("write FROM:TO:STEP".to_owned());
    };
    steps(
        finite(from)?,
        finite(to)?,
        positive(step)?,
        limits::UNKNOWNS,
    )
    .map(Times)
}

/// From one value to another, each tidied of the rounding that would print 0.30000000000000004.
fn steps(from: f64, to: f64, step: f64, most: usize) -> Result<Vec<f64>, String> {
    let last = ((to - from) / step + 1e-9).floor();
    if !(0.0..most as f64).contains(&last) {
        return Err(format!(
            "the range must run upward, in at most {most} steps"
        ));
    }
    Ok((0..=last as usize)
        .map(|k| tidy(from + k as f64 * step))
        .collect())
}

pub(crate) fn tidy(value: f64) -> f64 {
    format!("{value:.13e}").parse().unwrap_or(value)
}

/// A name, with new values of constants.
pub(crate) type Scenario = (String, Vec<Setting>);

pub(crate) fn scenario(text: &str) -> Result<Scenario, String> {
    let (name, changes) = text
        .split_once(':')
        .filter(|(name, _)| !name.trim().is_empty())
        .ok_or("write NAME:CONSTANT=VALUE, as in campaign:effect=0.5")?;
    let changes: Result<_, _> = changes.split(',').map(setting).collect();
    Ok((name.trim().to_owned(), changes?))
}

pub(crate) fn target(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((column, target)) if !target.trim().is_empty() => {
            Ok((column.trim().to_owned(), target.trim().to_owned()))
        }
        _ => Err("write COLUMN=TARGET, as in 'cases=wk inc flu hosp'".to_owned()),
    }
}
