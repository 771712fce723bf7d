//! What the sampler is asked for, and the futures that it draws.

/// What to draw.
pub(crate) struct Design {
    /// For each series (by column, then experiment): increasing times after its last fitted row,
    /// inside the span.
    pub(crate) cells: Vec<Vec<f64>>,
    /// Times, past and future, at which to read the curves; may be empty. No draw depends on them.
    pub(crate) curves: Vec<f64>,
    pub(crate) draws: usize,
    pub(crate) with_scenarios: bool,
}

/// Lists by series, state or definition and then experiment, each indexed by time and then draw.
///
/// A draw whose path could not be followed is NaN from there on.
pub(crate) struct Draws {
    /// At `Design::cells`, with observation noise. A cumulative column's are totals that go on from
    /// the last fitted total.
    pub(crate) cells: Vec<Vec<Vec<f64>>>,
    /// At `Design::curves`, without noise. A cumulative column's go on from the last fitted total
    /// before each time.
    pub(crate) columns: Vec<Vec<Vec<f64>>>,
    /// At `Design::curves`.
    pub(crate) states: Vec<Vec<Vec<f64>>>,
    /// At `Design::curves`.
    pub(crate) definitions: Vec<Vec<Vec<f64>>>,
    /// By estimand and then draw.
    pub(crate) estimates: Vec<Vec<f64>>,
}

/// The futures of one fit.
pub(crate) struct Ensemble {
    pub(crate) base: Draws,
    /// On the same random numbers as the base case, draw by draw.
    pub(crate) scenarios: Vec<Draws>,
    /// By pool and then draw.
    pub(crate) sds: Vec<Vec<f64>>,
    /// Of the sample of levels and parameters.
    pub(crate) effective_size: f64,
    pub(crate) warnings: Vec<String>,
}
