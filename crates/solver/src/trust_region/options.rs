//! The thresholds of the trust-region method. Gains are in units of the cost, or of the misfit
//! where that is under one.

/// When to stop, and how to size steps.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The gain that may be left at an optimum. For a deviance, its root is the distance left in
    /// standard errors.
    pub tolerance: f64,
    /// The gain that may be left where errors in the cost hide any further progress: a hundredth of
    /// a standard error.
    pub acceptable: f64,
    /// What ends a solve that only creeps, if anything does.
    pub creep: Option<Creep>,
    /// The most steps to try.
    pub max_iterations: usize,
    /// Whether to look along the directions that the rows do not see, before calling a point an
    /// optimum. A saddle or a plateau shows only there. A solve that starts beside a known optimum
    /// can spare that.
    pub probes_flat_directions: bool,
    /// The first radius. At one, an unknown may change by about its own size.
    pub first_radius: f64,
    /// The largest radius. Longer steps throw unknowns onto plateaus that they never leave.
    pub max_radius: f64,
    /// The radius at which steps change nothing but the last digits.
    pub min_radius: f64,
    /// A step that gains under this fraction of its promise shrinks the region (Nocedal and Wright,
    /// 2006, algorithm 4.1).
    pub poor_ratio: f64,
    /// One that gains over this fraction widens it.
    pub good_ratio: f64,
    /// One that gains over this multiple has met far less curvature than the model has, and is
    /// tried longer.
    pub undershoot_ratio: f64,
    /// A step that promises under this fraction of the misfit is among large residuals, whose
    /// curvature Gauss-Newton leaves out (the test of Fletcher and Xu, 1987). Its failure adds to
    /// the model what was missing.
    pub large_residual: f64,
    /// A constraint's penalty is at first this many times as stiff as the cost along it, so that
    /// each update of the multipliers gains three digits.
    pub first_penalty: f64,
    /// Past this, the cost is lost in the penalty's rounding, and the constraints cannot be met.
    pub max_penalty: f64,
}

/// Along a flat, curved valley, steps can go on for thousands and change nothing that matters.
#[derive(Clone, Copy, Debug)]
pub struct Creep {
    /// How many steps in a row are judged together.
    pub steps: usize,
    /// The most that they may have gained in all.
    pub gain: f64,
    /// The most that a further step of any length may promise.
    pub promise: f64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            tolerance: 1e-11,
            acceptable: 1e-4,
            creep: None,
            max_iterations: 1000,
            probes_flat_directions: true,
            first_radius: 1.0,
            max_radius: 5.0,
            min_radius: 1e-12,
            poor_ratio: 0.25,
            good_ratio: 0.75,
            undershoot_ratio: 1.7,
            large_residual: 0.05,
            first_penalty: 1e3,
            max_penalty: 1e14,
        }
    }
}
