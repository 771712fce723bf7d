//! The likelihood at given values.

use serde::{Deserialize, Serialize};

use super::{Heading, Numbers, Sds, real};

/// A model's likelihood at its start values, with no fit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The status and provenance.
    #[serde(flatten)]
    pub heading: Heading,
    /// Of the data, with all its constants.
    #[serde(with = "real")]
    pub log_likelihood: f64,
    /// Of the priors, likewise.
    #[serde(with = "real")]
    pub log_prior: f64,
    /// What a fit would minimise, with these sds.
    #[serde(with = "real")]
    pub objective: f64,
    /// The sum of the squared standardised residuals.
    #[serde(with = "real")]
    pub chi2: f64,
    /// The parameters and the quantities.
    #[serde(with = "real")]
    pub values: Numbers,
    /// The sds that were used.
    pub sd: Sds,
    /// The model's value for each fitted cell: by column, then by experiment, then by time.
    #[serde(with = "real")]
    pub simulations: Vec<f64>,
    /// The name and the text of each table of the model's own format.
    #[doc(hidden)]
    #[serde(skip)]
    pub tables: Vec<(String, String)>,
}
