//! What a forecast finds.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::intervals::Interval;
use super::real;

/// The quantiles of one column at each time of a forecast.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fan {
    /// The times.
    pub times: Vec<f64>,
    /// The probabilities of the quantiles.
    pub levels: Vec<f64>,
    /// For each time, the quantile at each level.
    #[serde(with = "real")]
    pub quantiles: Vec<Vec<f64>>,
    /// For each time, the median and two intervals, whichever levels were asked for.
    pub summaries: Vec<Summary>,
}

/// Where the draws of one number lie. All are NaN if no draw has a value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The median.
    #[serde(with = "real")]
    pub median: f64,
    /// The central interval at the result's confidence level.
    #[serde(flatten)]
    pub interval: Interval,
    /// The central 50% interval.
    pub half: Interval,
}

/// All that a forecast finds besides the quantiles of its columns.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outlook {
    /// The date at which `t` is zero, if times are dates.
    pub origin: Option<String>,
    /// The time of the last fitted row.
    pub start: f64,
    /// The gap between the forecast's times; for calendar months, their mean length.
    pub every: f64,
    /// How many futures were drawn.
    pub draws: usize,
    /// How many independent draws of the sds and parameters the sample is worth.
    #[serde(with = "real")]
    pub effective_size: f64,
    /// Each parameter and quantity.
    pub estimates: IndexMap<String, Summary>,
    /// The sds, dispersions and discrepancies.
    pub sd: SdSummaries,
    /// For each column.
    pub peaks: IndexMap<String, Peak>,
    /// The other futures, by name.
    pub scenarios: IndexMap<String, Scenario>,
    /// For each column, the rows around the start, which fan charts show.
    pub rows: IndexMap<String, Rows>,
    /// How the file for a forecast hub is labelled.
    pub hub: Hub,
}

/// The draws of the sds by column, and of the discrepancies by state.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SdSummaries {
    /// By column; for a negative binomial, its dispersion.
    pub observe: IndexMap<String, Summary>,
    /// By state.
    pub discrepancy: IndexMap<String, Summary>,
}

/// The highest value of a column, over its fitted rows and the forecast's times.
///
/// That of a cumulative column is its largest increase over the gap between the forecast's times.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Peak {
    /// Its size.
    pub size: Summary,
    /// Its time.
    pub time: Summary,
    /// The chance that it lies after the fitted rows.
    #[serde(with = "real")]
    pub to_come: f64,
    /// The chance that it lies at the forecast's last time, so that the true peak may be later.
    #[serde(with = "real")]
    pub at_end: f64,
}

/// A future in which some constants change where the data end.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scenario {
    /// Each column.
    pub forecast: IndexMap<String, Fan>,
    /// Each parameter and quantity.
    pub estimates: IndexMap<String, Summary>,
    /// For each column.
    pub peaks: IndexMap<String, Peak>,
    /// The scenario less the base case, draw by draw.
    pub difference: Difference,
}

/// What a scenario changes.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Difference {
    /// Each column.
    pub forecast: IndexMap<String, Fan>,
    /// Each parameter and quantity.
    pub estimates: IndexMap<String, Summary>,
    /// The size of each column's peak.
    pub peak_sizes: IndexMap<String, Summary>,
    /// Its time.
    pub peak_times: IndexMap<String, Summary>,
}

/// Some rows of one column, as its table has them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rows {
    /// The time and value of the last fitted rows.
    pub fitted: Vec<(f64, f64)>,
    /// The same of those that are known only by a limit, each at that limit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub censored: Vec<(f64, f64)>,
    /// The same of the later rows within the horizon, which the forecast did not see.
    pub unseen: Vec<(f64, f64)>,
    /// Whether they are running totals.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub cumulative: bool,
}

/// The labels of the file for a forecast hub.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hub {
    /// The time from which its horizons are counted.
    pub reference: f64,
    /// How long a row lasts, if the table names weeks, months or quarters: `P1W`, `P1M` or `P3M`.
    /// The file then gives each one's last day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub period: Option<String>,
    /// For each column, its target.
    pub targets: IndexMap<String, String>,
    /// For each column, its location.
    pub locations: IndexMap<String, String>,
}

/// The draws of a forecast over time, past and future, without observation noise.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Paths {
    /// The times.
    pub times: Vec<f64>,
    /// What each column measures. A cumulative one goes on from the last fitted total before each
    /// time, as the fit's curve does.
    pub columns: IndexMap<String, Vec<Summary>>,
    /// Each state.
    pub states: IndexMap<String, Vec<Summary>>,
    /// Each definition that varies over time.
    pub definitions: IndexMap<String, Vec<Summary>>,
}
