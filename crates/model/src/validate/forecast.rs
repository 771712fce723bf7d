//! The times, draws and levels of a forecast.

use knotwork_graph::print::number;

use super::names::Names;
use super::plans::within;
use crate::declaration::{Amount, ForecastEntry, ModelDeclaration};
use crate::error::Result;
use crate::{ForecastPlan, InputError, Model, Series, Source, Stride, limits};

/// The default horizon, in gaps between the forecast's times.
const DEFAULT_STEPS: f64 = 4.0;

pub(super) fn plan<'a>(
    names: &mut Names<'a>,
    declared: &'a ModelDeclaration,
    model: &Model,
) -> Result<Option<ForecastPlan>> {
    let Some(entry) = &declared.forecast else {
        return Ok(None);
    };
    let source = names.source;
    let horizon = length(names, "horizon", entry.horizon.as_ref())?;
    let every = stride(
        model,
        length(names, "every", entry.every.as_ref())?,
        horizon,
    );
    let draws = within(source, "draws", entry.draws, 2..=limits::REPLICATES)?;
    let mut plan = ForecastPlan {
        horizon: horizon.unwrap_or(DEFAULT_STEPS * every.length),
        every,
        draws: draws.unwrap_or(limits::FORECAST_DRAWS),
        levels: levels(source, entry)?,
    };
    check_size(&plan, model).map_err(|error| source.blame_field("forecast", error))?;
    if every.is_months() {
        // The span must reach the last of the months, however long they are.
        let start = model.last_fitted_time();
        plan.horizon = every.after(start, every.steps_in(plan.horizon)) - start;
    }
    Ok(Some(plan))
}

fn length<'a>(
    names: &mut Names<'a>,
    field: &str,
    written: Option<&'a Amount>,
) -> Result<Option<f64>> {
    match names.optional_number(written, &[])? {
        Some(value) if !(1e-100..1e100).contains(&value) => {
            let error = InputError::new(format!("the forecast's `{field}` is {value}"))
                .help("it is a length of time above zero; with dates, a number of days");
            Err(names.source.blame_field("forecast", error))
        }
        value => Ok(value),
    }
}

fn stride(model: &Model, every: Option<f64>, horizon: Option<f64>) -> Stride {
    let all = || model.experiments.iter().flat_map(|each| &each.series);
    let length = every.unwrap_or_else(|| {
        let gap = Series::median_gap(all()).unwrap_or(1.0);
        gap.min(horizon.unwrap_or(f64::INFINITY))
    });
    Stride::following(all(), model.calendar, length)
}

fn levels(source: &Source, entry: &ForecastEntry) -> Result<Vec<f64>> {
    let Some(mut levels) = entry.levels.clone() else {
        let twentieths = (1..20).map(|k| f64::from(k) / 20.0);
        let lower = [0.01, 0.025].into_iter().chain(twentieths);
        return Ok(lower.chain([0.975, 0.99]).collect());
    };
    let are_inside = levels.iter().all(|&level| 0.0 < level && level < 1.0);
    if !are_inside || !(1..=limits::FORECAST_LEVELS).contains(&levels.len()) {
        let error = InputError::new("the forecast's `levels` are not possible").help(format!(
            "give from 1 to {} probabilities between 0 and 1, as in `[0.025, 0.5, 0.975]`",
            limits::FORECAST_LEVELS
        ));
        return Err(source.blame_field("levels", error));
    }
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    Ok(levels)
}

fn check_size(plan: &ForecastPlan, model: &Model) -> Result<()> {
    let (horizon, every) = (number(plan.horizon), plan.every);
    let times = every.steps_in(plan.horizon);
    let series = model.observations.len() * model.experiments.len();
    let (problem, help) = if times < 1.0 {
        (
            format!("the forecast's `every`, {every}, is longer than its `horizon`, {horizon}"),
            "shorten the one or lengthen the other",
        )
    } else if times > limits::FORECAST_TIMES as f64 {
        let most = limits::FORECAST_TIMES;
        (
            format!("a forecast every {every} for {horizon} passes the limit of {most} times"),
            "lengthen `every`, or shorten `horizon`",
        )
    } else if times * (plan.draws * series) as f64 > limits::FORECAST_VALUES as f64 {
        let most = limits::FORECAST_VALUES;
        (
            format!("the forecast would draw more than the limit of {most} values"),
            "ask for fewer `draws`, or lengthen `every`",
        )
    } else if every.length <= 1e-9 * model.last_fitted_time().abs() {
        (
            format!("times {every} apart cannot be told from the last fitted one"),
            "lengthen `every`",
        )
    } else {
        return Ok(());
    };
    Err(InputError::new(problem).help(help))
}
