//! What a model asks for: its basis, its fit, its intervals and its forecast.

use crate::Stride;

/// The basis that a file asks for. What it leaves out is chosen from the data.
#[derive(Clone, Debug, Default)]
pub struct SplinePlan {
    /// The polynomial degree.
    pub degree: Option<usize>,
    /// The number of B-splines.
    pub basis: Option<usize>,
    /// The size of the grid.
    pub points: Option<usize>,
    /// The knots inside the span, in order.
    pub knots: Option<Vec<f64>>,
    /// What refinement aims at.
    pub tolerance: Option<f64>,
}

impl SplinePlan {
    /// Whether it leaves the knots and the grid to be chosen.
    pub fn is_open(&self) -> bool {
        self.basis.is_none() && self.knots.is_none() && self.points.is_none()
    }
}

/// How a file asks to be fitted.
#[derive(Clone, Copy, Debug)]
pub struct FitPlan {
    /// The number of solves.
    pub rounds: Option<usize>,
    /// The number of starts.
    pub starts: Option<usize>,
    /// The estimator.
    pub method: Method,
    /// How an `Auto` discrepancy is chosen.
    pub auto: Criterion,
    /// Whether splines may be tried for exact equations, besides integration.
    pub collocates: bool,
    /// Whether the file's own start is left out.
    pub random_starts: bool,
    /// Which of how many shards this is, counted from one. Each takes its turn of the random
    /// starts.
    pub share: (usize, usize),
    /// How long the search over starts may take.
    pub time_limit: Option<std::time::Duration>,
}

/// What an `Auto` discrepancy is chosen to be best at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[non_exhaustive]
pub enum Criterion {
    /// The marginal likelihood of the fitted rows.
    #[default]
    Likelihood,
    /// The error in forecasting the last fitted rows from the earlier ones.
    Forward,
}

/// An estimator.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// One likelihood over parameters and states together.
    Joint,
    /// The likelihood of the parameters, with the states integrated out.
    Marginal,
    /// Ramsay's parameter cascade.
    Cascade {
        /// The weight of the equations in the inner smoothing.
        lambda: f64,
    },
}

/// The intervals that a file asks for.
#[derive(Clone, Debug)]
pub struct Uncertainty {
    /// The names to profile.
    pub profile: Vec<String>,
    /// The pairs to profile together.
    pub joint: Vec<(String, String)>,
    /// The number of bootstrap replicates.
    pub bootstrap: usize,
    /// The seed of everything random.
    pub seed: u64,
    /// The confidence level.
    pub level: f64,
}

/// The times and the quantiles of a forecast.
#[derive(Clone, Debug)]
pub struct ForecastPlan {
    /// How far it runs past the last fitted row.
    pub horizon: f64,
    /// The gap between its times.
    pub every: Stride,
    /// The number of futures that are drawn.
    pub draws: usize,
    /// The probabilities of its quantiles, in increasing order.
    pub levels: Vec<f64>,
}
