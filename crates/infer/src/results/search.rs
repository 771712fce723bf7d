//! How a fit was found, and how its answer was checked.

use serde::{Deserialize, Serialize};

use super::{Numbers, Status, real};

/// One strategy, tried from one start.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attempt {
    /// The start's number. Zero is the file's own.
    pub start: usize,
    /// The strategy's name.
    pub strategy: String,
    /// How it ended.
    pub status: Status,
    /// Its steps.
    pub iterations: usize,
    /// How much worse than the best attempt it ended, in minus twice the log-likelihood.
    #[serde(with = "real")]
    pub deviance: f64,
    /// Whether it was given up early, as it had no hope of the best optimum so far.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub dropped: bool,
}

/// A local optimum.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Optimum {
    /// Its objective, under its own sds.
    pub objective: f64,
    /// How much worse than the best it is, in minus twice the log-likelihood.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub deviance: Option<f64>,
    /// How many starts reached it.
    pub starts: usize,
    /// Its estimates.
    #[serde(with = "real")]
    pub estimates: Numbers,
}

/// The comparison of an answer with a new, tighter integration of its exact equations.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// Whether the two agree.
    pub passed: bool,
    /// Whether the integration began anew on each piece of the mesh, as an unstable system needs.
    pub piecewise: bool,
    /// Its relative tolerance.
    pub tolerance: f64,
    /// The difference in minus twice the log-likelihood.
    #[serde(with = "real")]
    pub deviance_error: f64,
    /// The largest relative difference in a quantity.
    #[serde(with = "real")]
    pub quantity_error: f64,
    /// How often the fit was refined before this comparison.
    pub refinements: usize,
}
