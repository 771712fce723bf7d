//! The sds, dispersions and discrepancies that columns and states share.

use crate::Prior;

/// One sd, dispersion or discrepancy.
#[derive(Clone, Copy, Debug)]
pub struct Pool {
    /// How it is found.
    pub rule: Rule,
    /// Its value in the first round, where the file gives one.
    pub start: Option<f64>,
    /// The least that an estimate may be.
    pub min: f64,
    /// The most.
    pub max: f64,
    /// What was known of it before the data.
    pub prior: Option<Prior>,
}

/// How a pool's value is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// It is given.
    Fixed,
    /// From the residuals, between rounds.
    Estimate,
    /// By a search, as the fit's criterion says.
    Auto,
}
