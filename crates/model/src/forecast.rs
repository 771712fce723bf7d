//! What a model asks to have forecast.

use std::sync::Arc;

use crate::Model;

/// The times and the quantiles of a forecast.
#[derive(Clone, Debug)]
pub struct ForecastPlan {
    /// How far it runs past the last fitted row.
    pub horizon: f64,
    /// The gap between its times.
    pub every: f64,
    /// The number of futures that are drawn.
    pub draws: usize,
    /// The probabilities of its quantiles, in increasing order.
    pub levels: Vec<f64>,
}

/// A future in which some constants change at the last fitted row.
#[derive(Clone, Debug)]
pub struct Scenario {
    /// Its name.
    pub name: String,
    /// A model with the same parameters, states, pools, data and span as the base case.
    pub model: Arc<Model>,
}
