//! A forecast as one task of a run.

use indexmap::IndexMap;
use knotwork_model::{ForecastPlan, InputError, Method, Model, limits};
use serde::{Deserialize, Serialize};

use super::bands::bands;
use super::summarise::Summariser;
use crate::analysis::context::Request;
use crate::analysis::curves::{EVEN_TIMES, display_times};
use crate::analysis::held_out;
use crate::error::Error;
use crate::estimate::Fit;
use crate::forecast::{Design, draw};
use crate::monitor::Monitor;
use crate::numbers::distinct;
use crate::results::{Analysis, Fan, HeldOut, Outlook, Paths, Status};

/// Past this many numbers, the bands come from a smaller sample of their own.
const MAX_BAND_VALUES: usize = 25_000_000;
/// The least size of that sample.
const MIN_BAND_DRAWS: usize = 100;

/// How the task ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Forecasted {
    Found(Box<Found>),
    /// With the reason.
    Failed(String),
}

/// What a forecast adds to a result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Found {
    fans: IndexMap<String, Fan>,
    outlook: Outlook,
    /// Older shards lack it, and have only the rows in their `outlook` to count.
    #[serde(default)]
    held_out: Option<HeldOut>,
    /// The base case's and then each scenario's, if curves are wanted.
    bands: Vec<Paths>,
    warnings: Vec<String>,
}

impl Forecasted {
    pub(crate) fn add_to(self, analysis: &mut Analysis) {
        let found = match self {
            Self::Found(found) => *found,
            Self::Failed(reason) => {
                analysis.heading.status = Status::Stalled;
                analysis.heading.message = Some(reason);
                return;
            }
        };
        if let Some(curves) = &mut analysis.curves {
            let mut bands = found.bands.into_iter();
            curves.forecast = bands.next();
            curves.scenarios = found.outlook.scenarios.keys().cloned().zip(bands).collect();
        }
        analysis.held_out = found.held_out.or_else(|| {
            let kept = found.outlook.rows.values().map(|rows| &rows.unseen[..]);
            held_out::of_forecast(found.fans.values().zip(kept), found.outlook.every)
        });
        analysis.heading.add_warnings(found.warnings);
        (analysis.forecast, analysis.outlook) = (found.fans, Some(found.outlook));
    }
}

/// Refuses a forecast that cannot be made, before any time is spent on the fit.
pub(crate) fn check(model: &Model, request: &Request) -> Result<(), InputError> {
    let plan = plan(model)?;
    check_method(model)?;
    let series = model.observations.len() * model.experiments.len();
    let futures = plan.draws * (1 + model.scenarios.len());
    check_size(plan.every.steps_in(plan.horizon) * series as f64 * futures as f64)?;
    request.hub.resolve(model, plan).map(drop)
}

/// Refuses a method that cannot forecast.
pub(crate) fn check_method(model: &Model) -> Result<(), InputError> {
    if matches!(model.fit.method, Method::Cascade { .. }) {
        return Err(
            InputError::new("the cascade has no likelihood to forecast with")
                .help("remove `method` under `fit`"),
        );
    }
    Ok(())
}

/// Refuses to hold too many values of the columns at once.
pub(crate) fn check_size(values: f64) -> Result<(), InputError> {
    let most = limits::FORECAST_VALUES;
    if values > most as f64 {
        return Err(InputError::new(format!(
            "the forecast would draw more than the limit of {most} values"
        ))
        .help("ask for fewer `draws`, times or scenarios"));
    }
    Ok(())
}

/// Forecasts from a converged fit. An interruption leaves nothing.
pub(crate) fn run(fit: &Fit, request: &Request, monitor: &dyn Monitor) -> Option<Forecasted> {
    if monitor.is_interrupted() {
        return None;
    }
    match find(fit, request, monitor) {
        Ok(found) => Some(Forecasted::Found(Box::new(found))),
        Err(_) if monitor.is_interrupted() => None,
        Err(error) => Some(Forecasted::Failed(format!(
            "the fit converged, but there is no forecast: {}",
            error.explained()
        ))),
    }
}

fn plan(model: &Model) -> Result<&ForecastPlan, InputError> {
    model.forecast.as_ref().ok_or_else(|| {
        InputError::new("the model asks for no forecast")
            .help("give it a `forecast`, in its file or in its overrides")
    })
}

fn find(fit: &Fit, request: &Request, monitor: &dyn Monitor) -> Result<Found, Error> {
    let (model, plan) = (fit.stated_model(), plan(fit.model())?);
    let times = future_times(model, plan);
    let shown = band_times(model, &times);
    let design = |draws: usize, with_curves: bool| Design {
        cells: vec![times.clone(); model.observations.len() * model.experiments.len()],
        curves: if with_curves {
            shown.clone()
        } else {
            Vec::new()
        },
        draws,
        with_scenarios: true,
    };
    let few = band_draws(model, shown.len());
    let at_once = request.curves && plan.draws <= few;
    let ensemble = draw(fit, &design(plan.draws, at_once), monitor)?;
    let bands = match (request.curves, at_once) {
        (false, _) => Vec::new(),
        (true, true) => bands(model, &shown, &ensemble),
        (true, false) => bands(model, &shown, &draw(fit, &design(few, true), monitor)?),
    };
    let summariser = Summariser::new(model, plan, &times);
    let fans = summariser.fans(&ensemble.base.cells);
    Ok(Found {
        held_out: summariser.held_out(&fans),
        fans,
        outlook: summariser.outlook(&ensemble, request.hub.resolve(model, plan)?),
        bands,
        warnings: [ensemble.warnings, hidden_peaks(model)].concat(),
    })
}

/// A warning for each column whose highest values may be among those above a limit.
fn hidden_peaks(model: &Model) -> Vec<String> {
    let has_high_values = |column: &usize| {
        let series = model.experiments.iter().map(|each| &each.series[*column]);
        let mut ranges =
            series.flat_map(|own| own.fitted.clone().filter_map(|row| own.written_range(row)));
        ranges.any(|range| range.upper.is_infinite())
    };
    let warning = |column: usize| {
        format!(
            "the peak of `{}` leaves out the rows that are known only to be above a limit, so it \
             may have been higher and at another time; ask for the model's value in a quantity",
            model.observations[column].column
        )
    };
    (0..model.observations.len())
        .filter(has_high_values)
        .map(warning)
        .collect()
}

/// Each whole step after the last fitted row, up to the horizon.
fn future_times(model: &Model, plan: &ForecastPlan) -> Vec<f64> {
    let steps = plan.every.steps_in(plan.horizon) as usize;
    let start = model.last_fitted_time();
    let time = |step: usize| plan.every.after(start, step as f64).min(model.span.1);
    (1..=steps).map(time).collect()
}

/// The times of the fit's curves, as far as the forecast goes.
fn band_times(model: &Model, future: &[f64]) -> Vec<f64> {
    let end = future.last().copied().unwrap_or(model.span.1);
    let shown = display_times(model, EVEN_TIMES).into_iter();
    distinct(shown.filter(|&time| time < end).chain([end]))
}

/// How many draws of every curve can be held at so many times.
fn band_draws(model: &Model, times: usize) -> usize {
    let curves = model.observations.len() + model.states.len() + model.definitions.len();
    let values = times * curves * model.experiments.len() * (1 + model.scenarios.len());
    (MAX_BAND_VALUES / values.max(1)).max(MIN_BAND_DRAWS)
}
