//! The results of studies that fit a model many times.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Heading, Numbers, Profile, Sds, Status, Unseen, Wald, real};

/// Fits along a range of one number of the model file.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    /// The status and provenance.
    #[serde(flatten)]
    pub heading: Heading,
    /// The number that was varied.
    pub name: String,
    /// One fit for each value.
    pub points: Vec<SweepPoint>,
}

/// One fit of a sweep.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SweepPoint {
    /// The value of the number.
    pub value: f64,
    /// How the fit ended.
    pub status: Status,
    /// Its objective.
    #[serde(with = "real")]
    pub objective: f64,
    /// Its estimates.
    #[serde(with = "real")]
    pub estimates: Numbers,
    /// Its sds.
    pub sd: Sds,
    /// Its Wald intervals.
    pub wald: IndexMap<String, Wald>,
    /// The profiles that the file asks for.
    pub profiles: IndexMap<String, Profile>,
    /// Its error on unseen rows.
    pub unseen: IndexMap<String, Unseen>,
    /// For the L-curve: the unweighted root sums of squares of the `data`, `model` and `prior`
    /// residuals.
    #[serde(with = "real")]
    pub misfit: Numbers,
    /// Its warnings.
    pub warnings: Vec<String>,
}

/// How often intervals hold the truth.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The status and provenance.
    #[serde(flatten)]
    pub heading: Heading,
    /// How many data sets were asked for.
    pub replicates: usize,
    /// How many were simulated and fitted.
    pub converged: usize,
    /// The bootstrap replicates for each.
    pub bootstrap: usize,
    /// For each name.
    pub coverage: IndexMap<String, Covered>,
}

/// The coverage of one name. An interval that is absent counts as a miss; a method that was not run
/// is `None`.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Covered {
    /// The true value; its mean, where a discrepancy makes it vary.
    #[serde(with = "real")]
    pub truth: f64,
    /// The mean error of the estimate.
    #[serde(with = "real")]
    pub bias: f64,
    /// Its root mean square error.
    #[serde(with = "real")]
    pub rmse: f64,
    /// The share of Wald intervals that hold the truth.
    pub wald: Option<f64>,
    /// The same for profiles.
    pub profile: Option<f64>,
    /// The same for the bootstrap.
    pub bootstrap: Option<f64>,
    /// The Monte Carlo standard error of each share.
    pub standard_error: Numbers,
}

impl Covered {
    /// Each method that was run, with its share.
    pub fn shares(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        [
            ("wald", self.wald),
            ("profile", self.profile),
            ("bootstrap", self.bootstrap),
        ]
        .into_iter()
        .filter_map(|(method, share)| Some((method, share?)))
    }
}

/// One simulated data set.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Simulated {
    /// The status and provenance.
    #[serde(flatten)]
    pub heading: Heading,
    /// The date at which `t` is zero, if times are dates.
    pub origin: Option<String>,
    /// The true value of each parameter and quantity.
    #[serde(with = "real")]
    pub truth: Numbers,
    /// Each column, in each experiment.
    pub columns: IndexMap<String, SimulatedColumn>,
}

/// The cells of one simulated column.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SimulatedColumn {
    /// Their times.
    pub times: Vec<f64>,
    /// Their values.
    #[serde(with = "real")]
    pub values: Vec<f64>,
    /// The places of those that fell beyond a limit. They hold the nearest value on its far side.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub censored: Vec<usize>,
}
