//! What a model asks to have forecast.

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
