//! Thresholds that belong to one of the two algorithms.

/// The limits on a step that both algorithms have, with different values.
#[derive(Clone, Copy, Debug)]
pub struct StepLimits {
    /// `δ_w^0`: where the first inertia correction starts.
    pub first_regularisation: f64,
    /// Backtracking ends here at the latest.
    pub min_step_length: f64,
    /// At an infeasible point, damping is raised this far before restoration is tried.
    pub max_infeasible_damping: f64,
    /// Where no more progress is made, constraints may be violated by this many tolerances.
    pub acceptable_violation: f64,
    /// How many steps without progress end a solve: at a point that has settled, and at any other.
    pub stagnant_steps: Option<[usize; 2]>,
    /// A last step that promises less than this fraction of the tolerance is not taken.
    pub negligible_gain: f64,
}

/// Least squares, and other objectives that are sums of deviances.
#[derive(Clone, Copy, Debug)]
pub struct LeastSquaresOptions {
    /// A Gauss-Newton matrix fails only by being singular, so a trace of regularisation mends it.
    /// Damping finds a better direction than a very short step or a restoration would.
    pub limits: StepLimits,
    /// All barriers together weigh at most this fraction of the objective, so that they do not pull
    /// the fit from the data.
    pub barrier_fraction: f64,
    /// That is divided as if there were at least this many, so that no one barrier is heavy.
    pub min_barrier_count: usize,
    /// The barrier parameter follows a falling objective once its due is under this fraction of it.
    pub barrier_lag: f64,
    /// It is multiplied by this when its problem is solved. Few bounds are active, so it can fall
    /// fast.
    pub barrier_reduction: f64,
    /// Second derivatives are used once a step gains less than this fraction. Before that they
    /// mostly mislead.
    pub exact_hessian_gain: f64,
    /// The Levenberg-Marquardt damping with which a cautious start begins.
    pub cautious_damping: f64,
    /// Backtracking below this fraction of the longest step shows a poor model, and raises the
    /// damping.
    pub short_step: f64,
    /// It is raised by this factor, over the root of that fraction.
    pub damping_growth: f64,
    /// It is raised to at least this, since no factor raises zero.
    pub first_damping: f64,
    /// Marquardt's metric keeps this fraction of its last value, so that an unknown whose curvature
    /// collapses is still damped.
    pub metric_memory: f64,
    /// It is at least this fraction of the metric of typical sizes, for unknowns with no effect.
    pub metric_floor: f64,
    /// The last factor is tried again once the decrement is under this fraction of the objective.
    pub reuse_decrement: f64,
    /// But not if the curvature of a barrier has changed by more than this fraction.
    pub reuse_weight_change: f64,
    /// A change under this fraction of the objective's own curvature does not count.
    pub reuse_negligible_weight: f64,
    /// Its step is taken if it cuts the decrement to this fraction, about as a fresh factor would.
    pub reuse_contraction: f64,
    /// Rounding errors are estimated once in this many iterations, as that costs a pass over the
    /// rows.
    pub noise_interval: usize,
    /// A jam is looked for once in this many iterations, as confirming one takes a solve.
    pub jam_interval: usize,
    /// It shows as a decrement of this many times the first objective.
    pub jam_decrement: f64,
}

impl Default for LeastSquaresOptions {
    fn default() -> Self {
        Self {
            limits: StepLimits {
                first_regularisation: 1e-12,
                min_step_length: 1e-4,
                max_infeasible_damping: 1e-4,
                acceptable_violation: 1.0,
                stagnant_steps: None,
                negligible_gain: 0.0,
            },
            barrier_fraction: 0.1,
            min_barrier_count: 1000,
            barrier_lag: 0.2,
            barrier_reduction: 0.02,
            exact_hessian_gain: 0.01,
            cautious_damping: 1e-3,
            short_step: 0.3,
            damping_growth: 4.0,
            first_damping: 1e-10,
            metric_memory: 0.5,
            metric_floor: 1e-12,
            reuse_decrement: 1e-3,
            reuse_weight_change: 0.5,
            reuse_negligible_weight: 1e-12,
            reuse_contraction: 0.02,
            noise_interval: 6,
            jam_interval: 10,
            jam_decrement: 1e9,
        }
    }
}

/// General nonlinear programs.
#[derive(Clone, Copy, Debug)]
pub struct GeneralOptions {
    /// An indefinite Hessian needs real regularisation, and an infeasible point from which even a
    /// tiny step fails goes straight to restoration.
    pub limits: StepLimits,
    /// The first barrier parameter, relative to the objective's scale: heavy enough to centre the
    /// point.
    pub first_barrier: f64,
    /// The first barrier parameter of a cautious start, which should stay near its guess.
    pub cautious_barrier: f64,
    /// The barrier parameter is multiplied by this or by its own root, whichever is less, so that
    /// it falls superlinearly.
    pub barrier_reduction: f64,
    /// But by no less than this, so that the iterate stays near the central path.
    pub min_barrier_reduction: f64,
    /// A barrier problem is solved when its errors are within this multiple of the parameter.
    pub centred_error: f64,
    /// An objective or an unknown beyond this has run off to infinity.
    pub divergence: f64,
    /// `λ_max` (section 3.6): larger first multipliers, relative to the objective's scale, come of
    /// nearly dependent constraints, and are worse than none.
    pub max_first_multiplier: f64,
    /// The tolerance is relative to this fraction of a large objective. The rest allows for its
    /// being mostly a constant.
    pub objective_fraction: f64,
    /// Each barrier biases the objective, so beyond this many the tolerance is shared among them.
    pub sharing_barriers: f64,
}

impl Default for GeneralOptions {
    fn default() -> Self {
        Self {
            limits: StepLimits {
                first_regularisation: 1e-4,
                min_step_length: 1e-16,
                max_infeasible_damping: 0.0,
                acceptable_violation: 100.0,
                stagnant_steps: Some([4, 100]),
                negligible_gain: 1e-6,
            },
            first_barrier: 0.1,
            cautious_barrier: 1e-4,
            barrier_reduction: 0.2,
            min_barrier_reduction: 1e-3,
            centred_error: 10.0,
            divergence: 1e20,
            max_first_multiplier: 1e3,
            objective_fraction: 1e-3,
            sharing_barriers: 1e3,
        }
    }
}
