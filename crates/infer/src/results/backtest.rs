//! The result of a backtest.

use indexmap::IndexMap;
use knotwork_solver::Status;
use serde::{Deserialize, Serialize};

use super::common::{Heading, Numbers};
use super::intervals::Interval;
use super::real;

/// Forecasts from a series of cut-offs, scored against what came later.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Backtest {
    /// The status and provenance.
    #[serde(flatten)]
    pub heading: Heading,
    /// The date at which `t` is zero, if times are dates.
    pub origin: Option<String>,
    /// The probabilities of each forecast's quantiles.
    #[serde(default)]
    pub levels: Vec<f64>,
    /// One fit for each cut-off.
    pub cutoffs: Vec<Origin>,
    /// How many of those gave no forecast. Their rows are in no score.
    #[serde(default)]
    pub failed: usize,
    /// For each column, over all cut-offs.
    pub scores: IndexMap<String, Score>,
    /// Over all rows, if there are any.
    pub overall: Option<Score>,
    /// By how far the rows lie past their cut-offs.
    #[serde(default)]
    pub horizons: Vec<HorizonScores>,
    /// For each central interval, over all rows.
    #[serde(default)]
    pub calibration: Vec<Calibration>,
}

/// The fit up to one cut-off, and its forecasts.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Origin {
    /// The last time that was fitted.
    pub time: f64,
    /// The same as users know it.
    pub label: String,
    /// How the fit and its forecast ended.
    pub status: Status,
    /// Why there is no forecast.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// Its estimates.
    #[serde(with = "real")]
    pub estimates: Numbers,
    /// Their intervals, from the draws.
    pub intervals: IndexMap<String, Interval>,
    /// How many futures were drawn.
    pub replicates: usize,
    /// One for each later cell.
    pub forecasts: Vec<Forecast>,
    /// The fit's warnings.
    pub warnings: Vec<String>,
    /// For each column.
    pub scores: IndexMap<String, Score>,
}

/// The forecast of one cell. That of a cumulative column is of its total.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Forecast {
    /// Its column.
    pub column: String,
    /// Its time.
    pub time: f64,
    /// What was observed.
    pub observed: f64,
    /// The fit's value.
    pub predicted: f64,
    /// The median of the draws.
    pub median: Option<f64>,
    /// How far it lies past the cut-off.
    pub horizon: Option<f64>,
    /// The quantile at each of the backtest's levels.
    #[serde(default, with = "real")]
    pub quantiles: Vec<f64>,
    /// The prediction interval.
    #[serde(flatten)]
    pub interval: Interval,
    /// The weighted interval score.
    #[serde(with = "real")]
    pub wis: f64,
    /// The same on `log(1 + x)`, unless the observation is negative.
    pub log_wis: Option<f64>,
    /// The score of a flat line, if there were rows to draw one from.
    pub baseline_wis: Option<f64>,
    /// The same on `log(1 + x)`.
    pub baseline_log_wis: Option<f64>,
}

/// Means over forecasts.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// How many.
    pub forecasts: usize,
    /// The mean absolute error of the fit's values.
    pub mae: f64,
    /// The same of the forecasts' medians.
    pub median_error: Option<f64>,
    /// The share of prediction intervals that hold the observation.
    pub coverage: f64,
    /// The same for the central 50% intervals.
    pub coverage_50: Option<f64>,
    /// The same for the central 95% intervals.
    pub coverage_95: Option<f64>,
    /// The mean weighted interval score.
    #[serde(with = "real")]
    pub wis: f64,
    /// The same on `log(1 + x)`.
    pub log_wis: Option<f64>,
    /// The mean score over that of a flat line. Below one, the model is the better.
    pub relative_wis: Option<f64>,
    /// The same on `log(1 + x)`.
    pub relative_log_wis: Option<f64>,
}

/// The scores at one horizon, or over a range of them.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HorizonScores {
    /// The shortest horizon.
    pub from: f64,
    /// The longest.
    pub to: f64,
    /// Over all columns.
    pub overall: Score,
    /// For each column.
    pub scores: IndexMap<String, Score>,
}

/// How often one central interval held the rows.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Calibration {
    /// The share that it should hold.
    pub nominal: f64,
    /// The share that it held.
    pub observed: f64,
}
