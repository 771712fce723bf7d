//! Thresholds for ending a solve, and for going on where it would end too soon.

/// The test of optimality. Its factors multiply the gain that may be left at an optimum.
#[derive(Clone, Copy, Debug)]
pub struct TerminationOptions {
    /// The barrier parameter must be this small, since it biases the objective by about as much.
    pub barrier_factor: f64,
    /// Each slack times its dual must be this small, for the duals to certify the bounds.
    pub complementarity_factor: f64,
    /// The gain that regularisation holds back must be this small. Its estimate is generous.
    pub withheld_gain_factor: f64,
    /// The test is eased by this much where no step can be found, for the error of the linear
    /// algebra.
    pub acceptable_factor: f64,
    /// Rounding in the constraints excuses at most this fraction of the objective, since degenerate
    /// constraints can have multipliers of any size.
    pub max_constraint_noise: f64,
}

impl Default for TerminationOptions {
    fn default() -> Self {
        Self {
            barrier_factor: 2.0,
            complementarity_factor: 100.0,
            withheld_gain_factor: 1e3,
            acceptable_factor: 1e3,
            max_constraint_noise: 1e-9,
        }
    }
}

/// The escape from a stationary point that is no minimum.
#[derive(Clone, Copy, Debug)]
pub struct SaddleOptions {
    /// Negative curvature that a smaller regularisation removes is put down to rounding.
    pub negligible_curvature: f64,
    /// The steps of inverse iteration. The regularisation is within twice the least that works, so
    /// that each at least halves the part that curves upward.
    pub inverse_iterations: usize,
    /// How many step lengths are tried in each sense, each a quarter of the last.
    pub trials: usize,
    /// The Lagrangian must fall by this multiple of the tolerance, so that rounding moves nothing.
    pub gain_factor: f64,
}

impl Default for SaddleOptions {
    fn default() -> Self {
        Self {
            negligible_curvature: 1e-11,
            inverse_iterations: 12,
            trials: 8,
            gain_factor: 100.0,
        }
    }
}

/// What follows a failed line search: more damping, and then feasibility restoration.
#[derive(Clone, Copy, Debug)]
pub struct RecoveryOptions {
    /// The least damping that is tried. Less would hardly change the step.
    pub first_damping: f64,
    /// The factor by which each failure raises it. It is large, as a failure costs many
    /// evaluations.
    pub damping_growth: f64,
    /// A feasible point where even this finds no step has stalled.
    pub max_damping: f64,
    /// A solve that needs more restorations is going round in circles.
    pub max_restorations: usize,
    /// The tolerance of a restoration, which need only tell a least violation from zero.
    pub restoration_tolerance: f64,
    /// The most steps of one restoration, so that it leaves some for the problem itself.
    pub restoration_iterations: usize,
    /// Restoration ends when this fraction of the squared violation is left.
    pub restoration_target: f64,
    /// It has failed if more than this fraction is left.
    pub restoration_failure: f64,
    /// Afterwards a slack is raised to at most this fraction of its scale, to keep what was gained.
    pub max_restart_slack: f64,
    /// The most steps spent to learn whether a jammed problem is infeasible, as a jam may clear.
    pub probe_iterations: usize,
}

impl Default for RecoveryOptions {
    fn default() -> Self {
        Self {
            first_damping: 1e-8,
            damping_growth: 100.0,
            max_damping: 1e12,
            max_restorations: 60,
            restoration_tolerance: 1e-8,
            restoration_iterations: 500,
            restoration_target: 0.01,
            restoration_failure: 0.9,
            max_restart_slack: 1e-2,
            probe_iterations: 50,
        }
    }
}
