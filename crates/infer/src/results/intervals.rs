//! The results of each way of finding intervals.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::real;

/// Two ends, at the result's confidence level. A bootstrap gives NaN for a name that the data do
/// not determine.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interval {
    /// The lower.
    #[serde(with = "real")]
    pub lower: f64,
    /// The upper.
    #[serde(with = "real")]
    pub upper: f64,
}

impl Interval {
    /// The central interval of `level` among the values that are not NaN.
    pub(crate) fn of_sample(values: impl IntoIterator<Item = f64>, level: f64) -> Self {
        let sorted = crate::numbers::sorted(values);
        Self {
            lower: quantile(&sorted, 0.5 * (1.0 - level)),
            upper: quantile(&sorted, 0.5 * (1.0 + level)),
        }
    }

    pub(crate) fn holds(self, value: f64) -> bool {
        self.lower <= value && value <= self.upper
    }
}

/// The `k`th of `n` values stands for `k / (n + 1)`, the rule under which a percentile interval
/// covers exactly.
pub(crate) fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else {
        return f64::NAN;
    };
    let place = (share * (last + 2) as f64 - 1.0).clamp(0.0, last as f64);
    let (below, above) = (
        sorted[place.floor() as usize],
        sorted[place.ceil() as usize],
    );
    below + place.fract() * (above - below)
}

/// An interval from the curvature. It is absent where the curvature is singular.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Wald {
    /// The standard error.
    pub se: Option<f64>,
    /// The lower end.
    pub lower: Option<f64>,
    /// The upper end.
    pub upper: Option<f64>,
}

impl Wald {
    /// Both ends, if it has them.
    pub fn interval(self) -> Option<Interval> {
        Some(Interval {
            lower: self.lower?,
            upper: self.upper?,
        })
    }
}

/// Why one side of a profile ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum End {
    /// The likelihood has fallen as far as the level allows.
    Threshold,
    /// The name can go no further, and the data allow it there.
    Bound,
    /// The likelihood jumps past the threshold here, without taking its value.
    Jump,
    /// The likelihood never falls that far.
    Open,
    /// The side could not be followed, or the run was interrupted first.
    Failed,
}

/// The profile likelihood of one name.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Profile {
    /// The lower end, unless it is open or failed.
    pub lower: Option<f64>,
    /// The upper end, likewise.
    pub upper: Option<f64>,
    /// Why the lower end is one.
    pub lower_end: End,
    /// Why the upper end is one.
    pub upper_end: End,
    /// The other name whose bound sets the lower end, if one does.
    #[serde(default)]
    pub lower_limited_by: Option<String>,
    /// The same for the upper end.
    #[serde(default)]
    pub upper_limited_by: Option<String>,
    /// The curve, in increasing order.
    pub points: Vec<ProfilePoint>,
}

impl Profile {
    /// Both ends, if it has them.
    pub fn interval(&self) -> Option<Interval> {
        Some(Interval {
            lower: self.lower?,
            upper: self.upper?,
        })
    }
}

/// One point of a profile.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProfilePoint {
    /// The value at which the name was held.
    #[serde(with = "real")]
    pub value: f64,
    /// The rise in minus twice the log-likelihood.
    pub deviance: f64,
}

/// The profile likelihood of two names.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Joint {
    /// The names along `x` and along `y`.
    pub names: [String; 2],
    /// The values of the first.
    pub x: Vec<f64>,
    /// The values of the second.
    pub y: Vec<f64>,
    /// `deviance[i][j]` is at `x[i]`, `y[j]`; it is NaN where no solution was found.
    #[serde(with = "real")]
    pub deviance: Vec<Vec<f64>>,
    /// The deviance that bounds the joint region.
    pub region: f64,
    /// The deviance whose contour projects onto the single intervals.
    pub single: f64,
}

/// The bootstrap's replicates and percentiles.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bootstrap {
    /// How many replicates were asked for.
    pub requested: usize,
    /// How many gave an answer.
    pub converged: usize,
    /// How many of those needed another try.
    pub retried: usize,
    /// How many gave none.
    pub failed: usize,
    /// For each name.
    pub intervals: IndexMap<String, Interval>,
    /// Each name's value in each replicate.
    #[serde(with = "real")]
    pub samples: IndexMap<String, Vec<f64>>,
    /// The times of the bands.
    pub times: Vec<f64>,
    /// For each state.
    pub states: IndexMap<String, Band>,
    /// For each definition that varies over time.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub definitions: IndexMap<String, Band>,
    /// For what each column measures.
    pub means: IndexMap<String, Band>,
    /// For a new observation in each column.
    pub predictions: IndexMap<String, Band>,
}

/// An interval at each of a list of times.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Band {
    /// The lower ends.
    #[serde(with = "real")]
    pub lower: Vec<f64>,
    /// The upper ends.
    #[serde(with = "real")]
    pub upper: Vec<f64>,
}

/// A Metropolis chain on randomise-then-optimise proposals.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sampling {
    /// How many proposals were asked for.
    pub requested: usize,
    /// How many had no solution; they count as rejected.
    pub failed: usize,
    /// How many broke a bound; they count as rejected.
    pub out_of_bounds: usize,
    /// The share that was accepted.
    pub acceptance: f64,
    /// Kish's effective sample size of the proposals' weights.
    pub effective_sample_size: f64,
    /// How bounds were treated.
    pub bounds: String,
    /// The chain's mean of each name.
    #[serde(with = "real")]
    pub mean: IndexMap<String, f64>,
    /// Its standard deviation.
    #[serde(with = "real")]
    pub sd: IndexMap<String, f64>,
    /// Its central interval.
    pub intervals: IndexMap<String, Interval>,
    /// The chain.
    #[serde(with = "real")]
    pub samples: IndexMap<String, Vec<f64>>,
}
