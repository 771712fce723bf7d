//! The fit as functions of time, beside the data.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::forecast::Paths;
use super::real;

/// All that a report shows of a fit besides its numbers.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curves {
    /// The date at which `t` is zero, if times are dates.
    pub origin: Option<String>,
    /// The times of the curves.
    pub times: Vec<f64>,
    /// Each state, in each experiment.
    pub states: Vec<Curve>,
    /// Each definition that varies over time, in each experiment.
    #[serde(default)]
    pub definitions: Vec<Curve>,
    /// What each column measures, in each experiment.
    pub columns: Vec<Curve>,
    /// `x' - rate`, for each state with a discrepancy.
    pub discrepancies: Vec<Curve>,
    /// The bands of the forecast, if one was made.
    #[serde(default)]
    pub forecast: Option<Paths>,
    /// The same of each of its scenarios.
    #[serde(default)]
    pub scenarios: IndexMap<String, Paths>,
    /// The times of the excursions.
    #[doc(hidden)]
    pub excursion_times: Vec<f64>,
    /// Curves at points along the profiles.
    #[doc(hidden)]
    pub excursions: Vec<Excursion>,

    /// The model file.
    #[doc(hidden)]
    pub model_text: String,
    /// The name and the text of each table of the model's own format.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub tables: Vec<(String, String)>,
}

impl Curves {
    /// A state's trajectory. With several experiments, its name is like `x[label]`.
    pub fn state(&self, name: &str) -> Option<&Curve> {
        self.states.iter().find(|curve| curve.name == name)
    }

    /// A definition over time.
    pub fn definition(&self, name: &str) -> Option<&Curve> {
        self.definitions.iter().find(|curve| curve.name == name)
    }

    /// What a column measures, with its data and residuals.
    pub fn column(&self, name: &str) -> Option<&Curve> {
        self.columns.iter().find(|curve| curve.name == name)
    }
}

/// One function of time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curve {
    /// The state or column, with its experiment.
    pub name: String,
    /// Its value at each time.
    #[serde(with = "real")]
    pub values: Vec<f64>,
    /// For a column: its data.
    pub cells: Vec<Cell>,
    /// For a column: what kind its residuals are.
    pub residual_kind: String,
    /// For a state: whether a column shows it directly.
    pub is_observed: bool,
}

/// One observed value.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// Its time.
    pub time: f64,
    /// Its value. With `Binomial` noise, that is its share of the trials.
    pub value: f64,
    /// The model's value.
    #[serde(with = "real")]
    pub fitted: f64,
    /// The difference, scaled to be about standard normal.
    #[serde(with = "real")]
    pub residual: f64,
    /// Whether it was left out of the fit.
    pub is_unseen: bool,
    /// Whether it is known only by a range, such as `<0.2`. Its `value` is then that range's limit.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_censored: bool,
}

/// The first few curves, with a profiled name held at a value.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Excursion {
    /// The profiled name.
    pub name: String,
    /// Its value.
    pub value: f64,
    /// Columns, then states, then definitions.
    pub curves: Vec<Curve>,
}
