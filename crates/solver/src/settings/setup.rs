//! Thresholds for laying a problem out and choosing its first iterate.

/// The scales and tolerances of the constraints. A row's magnitude is how far it moves when the
/// unknowns move by their typical sizes.
#[derive(Clone, Copy, Debug)]
pub struct ScalingOptions {
    /// How far a constraint may be violated, relative to its magnitude where that is under one.
    pub feasibility_tolerance: f64,
    /// The same where the caller gives typical sizes. It is then relative to the whole magnitude,
    /// which sums many terms, and so is tighter.
    pub sized_feasibility_tolerance: f64,
    /// Inequalities are widened by this fraction of their tolerance, so that even `v >= 0` with `v`
    /// always zero has an interior. It is tiny, since large multipliers carry it into the
    /// objective.
    pub constraint_relaxation: f64,
    /// The same where the caller gives typical sizes, and the tolerance is tighter.
    pub sized_constraint_relaxation: f64,
    /// Without typical sizes, a function is scaled down until its first gradient is no steeper than
    /// this, so that no one function decides the line search.
    pub max_gradient: f64,
    /// No function is scaled down by more, since its first gradient may be a freak of the start.
    pub max_scaling: f64,
    /// `κ_d` (section 3.7): the slope set against a one-sided barrier, which alone would push a
    /// flat direction out for ever.
    pub linear_damping: f64,
    /// The same for the bound of an unknown whose typical size is given. It holds an unidentified
    /// unknown within a few times that size, or of where it starts.
    pub sized_linear_damping: f64,
}

impl Default for ScalingOptions {
    fn default() -> Self {
        Self {
            feasibility_tolerance: 1e-8,
            sized_feasibility_tolerance: 1e-10,
            constraint_relaxation: 1e-5,
            sized_constraint_relaxation: 0.1,
            max_gradient: 100.0,
            max_scaling: 1e8,
            linear_damping: 1e-5,
            sized_linear_damping: 0.3,
        }
    }
}

/// The first iterate.
#[derive(Clone, Copy, Debug)]
pub struct StartOptions {
    /// `κ_1` and `κ_2` (section 3.6): a cold start is moved this fraction of its scale inside its
    /// bounds, where the barrier is not yet steep.
    pub bound_push: f64,
    /// A row that a warm start finds at or past its bound gets the slack that puts its dual on the
    /// central path, up to this fraction of its scale. With far less, it would block the first steps.
    pub warm_slack: f64,
    /// The same for an unknown. It is smaller, since an unknown has to stay at its slack.
    pub warm_bound_slack: f64,
}

impl Default for StartOptions {
    fn default() -> Self {
        Self {
            bound_push: 0.01,
            warm_slack: 1e-4,
            warm_bound_slack: 1e-14,
        }
    }
}

/// Which inequalities a warm start leaves out of the KKT system.
#[derive(Clone, Copy, Debug)]
pub struct ScreeningOptions {
    /// A row that is further than this from its bound, relative to its scale, is unlikely to reach
    /// it in a nearby problem, and is left out.
    pub distance: f64,
    /// A step that would cover this fraction of the distance to one such bound is computed again.
    pub trigger: f64,
    /// All that it would cover this fraction of then come back, so that they do not cost one
    /// factorisation each.
    pub readmission: f64,
}

impl Default for ScreeningOptions {
    fn default() -> Self {
        Self {
            distance: 0.04,
            trigger: 0.9,
            readmission: 0.3,
        }
    }
}
