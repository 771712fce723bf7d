//! The times, draws and levels of a forecast.

use knotwork_graph::Id;
use knotwork_graph::print::number;

use super::names::Names;
use super::plans::within;
use crate::declaration::{Amount, ForecastEntry, ModelDeclaration};
use crate::error::Result;
use crate::{
    Equations, ForecastPlan, InputError, Model, Series, Source, Stride, Symbol, When, limits,
};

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

/// A warning if a column counts what happens in one step of the forecast, as `C(t) - C(t - 7)`
/// does, but its rows are not a step apart.
pub(super) fn odd_spacing(equations: &Equations, model: &Model) -> Option<String> {
    let step = model.forecast.as_ref()?.every.length;
    (0..model.observations.len()).find_map(|column| {
        let observation = &model.observations[column];
        let stretch = stretch_of(equations, observation.equals)?;
        let gap = Series::median_gap(model.experiments.iter().map(|own| &own.series[column]))?;
        let is_odd = (stretch / step - 1.0).abs() < 1e-6 && !(0.75..1.5).contains(&(gap / step));
        let (name, step, gap) = (&observation.column, number(step), number(gap));
        is_odd.then(|| {
            format!(
                "`{name}` is taken to count a stretch of {step}, but its rows are {gap} apart; if \
                 each counts the time between two, change that length and the forecast's `every`"
            )
        })
    })
}

/// The time between the two readings of states, if a column has just two at fixed lags.
fn stretch_of(equations: &Equations, equals: Id) -> Option<f64> {
    let mut read = equations.used(&[equals]);
    read.retain(|symbol| symbol.state().is_some());
    let shift = |symbol: Symbol| match symbol {
        Symbol::State(_, when @ When::Shifted(_)) => Some(when.time(0.0)),
        _ => None,
    };
    let [first, second] = read.try_into().ok()?;
    Some((shift(first)? - shift(second)?).abs())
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
    let all = model.experiments.iter().flat_map(|each| &each.series);
    model.stride(every.unwrap_or_else(|| {
        let gap = Series::median_gap(all).unwrap_or(1.0);
        gap.min(horizon.unwrap_or(f64::INFINITY))
    }))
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
