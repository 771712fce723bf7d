//! One simulated data set of a coverage study.

use serde::{Deserialize, Serialize};

use crate::results::{Analysis, End, Numbers, real};

/// One data set's outcome, for each name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Trial {
    #[serde(with = "real")]
    pub(super) truths: Vec<f64>,
    #[serde(with = "real")]
    pub(super) errors: Vec<f64>,
    /// Whether each method's interval held the truth, if it was run.
    pub(super) hits: Vec<[Option<bool>; 3]>,
}

impl Trial {
    pub(super) fn new(analysis: &Analysis, truth: &Numbers) -> Self {
        Self {
            truths: truth.values().copied().collect(),
            errors: analysis
                .estimates
                .values()
                .zip(truth.values())
                .map(|(estimate, truth)| estimate - truth)
                .collect(),
            hits: truth
                .iter()
                .map(|(name, &truth)| hits(analysis, name, truth))
                .collect(),
        }
    }
}

fn hits(analysis: &Analysis, name: &str, truth: f64) -> [Option<bool>; 3] {
    let wald = analysis
        .wald
        .get(name)
        .and_then(|wald| wald.interval())
        .is_some_and(|interval| interval.holds(truth));
    let profile = analysis.profiles.get(name).map(|profile| {
        profile
            .lower
            .map_or(profile.lower_end == End::Open, |lower| lower <= truth)
            && profile
                .upper
                .map_or(profile.upper_end == End::Open, |upper| truth <= upper)
    });
    [
        Some(wald),
        profile,
        analysis.bootstrap.as_ref().map(|bootstrap| {
            bootstrap
                .intervals
                .get(name)
                .is_some_and(|interval| interval.holds(truth))
        }),
    ]
}
