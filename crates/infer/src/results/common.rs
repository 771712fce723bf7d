//! What results of every kind share.

use indexmap::IndexMap;
use knotwork_model::Fingerprint;
use knotwork_solver::Status;
use serde::{Deserialize, Serialize};

/// The format of result and shard files.
pub const FORMAT: u32 = 1;

/// Numbers by name, in the model's order. JSON has `null` for one that is not finite.
pub type Numbers = IndexMap<String, f64>;

/// What every result starts with: how the run ended, and what is needed to repeat it.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Heading {
    /// The file's format.
    pub format: u32,
    /// How the run ended.
    pub status: Status,
    /// Why there is no answer, and what to try.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
    /// The model's title.
    pub title: String,
    /// The version of Knotwork.
    pub version: String,
    /// The seed.
    pub seed: u64,
    /// The confidence level.
    pub level: f64,
    /// The files that were read.
    pub inputs: Vec<Fingerprint>,
    /// The arguments that affect the result.
    #[serde(default)]
    pub command: String,
    /// What the reader should know.
    pub warnings: Vec<String>,
    /// What the table holds that was passed over.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skipped: Vec<String>,
}

impl Heading {
    pub(crate) fn new(title: &str, inputs: &[Fingerprint]) -> Self {
        Self {
            format: FORMAT,
            status: Status::Converged,
            message: None,
            title: title.to_owned(),
            version: env!("CARGO_PKG_VERSION").to_owned(),
            seed: 1,
            level: 0.95,
            inputs: inputs.to_vec(),
            command: String::new(),
            warnings: Vec::new(),
            skipped: Vec::new(),
        }
    }

    /// Adds those that it does not have yet.
    pub(crate) fn add_warnings(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub(crate) fn of_model(model: &knotwork_model::Model) -> Self {
        let knotwork_model::Uncertainty { seed, level, .. } = model.uncertainty;
        Self {
            seed,
            level,
            warnings: model.warnings.clone(),
            skipped: model.reading.skipped.clone(),
            ..Self::new(&model.title, &model.sources)
        }
    }
}

/// Sds by column, and discrepancies by state.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sds {
    /// By column; for a negative binomial, its dispersion.
    pub observe: Numbers,
    /// By state.
    pub discrepancy: Numbers,
}

impl Sds {
    /// From the value of each pool.
    pub(crate) fn of(model: &knotwork_model::Model, pools: &[f64]) -> Self {
        let columns = model
            .observations
            .iter()
            .filter_map(|each| Some((each.column.clone(), pools[each.pool?])));
        let states = model
            .states
            .iter()
            .filter_map(|state| Some((state.name.clone(), pools[state.discrepancy?])));
        Self {
            observe: columns.collect(),
            discrepancy: states.collect(),
        }
    }
}
