//! Thresholds for computing a step and choosing its length.

/// The barrier parameter `μ`.
#[derive(Clone, Copy, Debug)]
pub struct BarrierOptions {
    /// `μ` is left alone unless it would fall below this multiple of itself. Each change empties
    /// the filter, which a small one is not worth.
    pub small_decrease: f64,
    /// The same for a rise.
    pub small_increase: f64,
    /// A barrier problem is not solved while a slack times its dual exceeds this multiple of `μ`.
    pub max_complementarity: f64,
    /// A predictor step that gets this far before it meets a bound needs no centring.
    pub unblocked_step: f64,
    /// A free `μ` is at least this fraction of the mean complementarity, so that the iterate stays
    /// near the central path.
    pub least_centring: f64,
    /// Nor does it fall below this fraction of the decrement for each inequality.
    pub decrement_fraction: f64,
    /// A corrector is dropped if it leaves less than this fraction of the predictor's step.
    pub corrected_step: f64,
    /// Under this scaled violation it is also dropped if it leads uphill, as no step would pass.
    pub small_violation: f64,
    /// The fraction by which the violation or the gap must fall for `μ` to stay free.
    pub progress_margin: f64,
    /// A smaller fall in the scaled violation is rounding error, and no progress.
    pub negligible_violation: f64,
    /// Without progress, `μ` is fixed at this fraction of the mean complementarity.
    pub fixed_fraction: f64,
    /// Or at this fraction of the last decrement for each inequality, if that is more.
    pub freeing_fraction: f64,
}

impl Default for BarrierOptions {
    fn default() -> Self {
        Self {
            small_decrease: 0.7,
            small_increase: 1.4,
            max_complementarity: 11.0,
            unblocked_step: 0.9,
            least_centring: 1e-3,
            decrement_fraction: 1e-3,
            corrected_step: 0.5,
            small_violation: 1e-6,
            progress_margin: 1e-3,
            negligible_violation: 1e-9,
            fixed_fraction: 0.8,
            freeing_fraction: 0.1,
        }
    }
}

/// What is added to the diagonal of the KKT matrix: `δ_w` for the unknowns, relative to their
/// metric, and `δ_c` for the equalities, relative to their scales.
#[derive(Clone, Copy, Debug)]
pub struct RegularisationOptions {
    /// `δ_w^min`: the search for `δ_w` starts no lower, since no factor could raise it from zero.
    pub min: f64,
    /// `δ_w^max`: a matrix that needs more is taken to be beyond repair.
    pub max: f64,
    /// The factor by which the first search raises `δ_w`. It is large, as the size is unknown.
    pub first_growth: f64,
    /// The factor for later searches, which start near the answer.
    pub growth: f64,
    /// A search starts this factor below the last `δ_w`, so that `δ_w` can die away.
    pub decay: f64,
    /// This fraction of each diagonal entry is added to it, so that rounding cannot make a flat
    /// direction look curved downward.
    pub rounding: f64,
    /// `δ_c` where equalities are dependent, or may be eliminated before their unknowns.
    pub dependent_constraints: f64,
    /// `δ_c` wherever else the factor does not pivot, so that no pivot is zero.
    pub unpivoted_constraints: f64,
}

impl Default for RegularisationOptions {
    fn default() -> Self {
        Self {
            min: 1e-20,
            max: 1e40,
            first_growth: 100.0,
            growth: 8.0,
            decay: 3.0,
            rounding: 1e-15,
            dependent_constraints: 1e-8,
            unpivoted_constraints: 1e-14,
        }
    }
}

/// The filter line search, on the constraint violation `θ` and the barrier objective `φ`.
#[derive(Clone, Copy, Debug)]
pub struct LineSearchOptions {
    /// `θ_max` (equation 21), relative to the first violation: no iterate may stray further.
    pub max_violation: f64,
    /// `θ_min`, relative to the same: only below it can the switching condition hold.
    pub small_violation: f64,
    /// `γ_θ` (equation 18): the fraction by which `θ` must fall to count as progress.
    pub violation_margin: f64,
    /// `γ_φ` (equation 18): how far `φ` must fall instead, for each unit of `θ`.
    pub objective_margin: f64,
    /// `s_φ` (equation 19): the power of the slope of `φ` in the switching condition.
    pub switching_slope_power: f64,
    /// `s_θ` (equation 19): the power of `θ` there.
    pub switching_violation_power: f64,
    /// `η_φ` (equation 20): the fraction of the predicted fall in `φ` that a step must deliver.
    pub armijo: f64,
    /// `γ_α` (equation 23): backtracking goes this far below the step at which linear models say
    /// that it is hopeless, as they are only models.
    pub min_step_safety: f64,
    /// `p^max` (step ): the most second-order corrections of one trial point.
    pub max_corrections: usize,
    /// `κ_soc` (step ): corrections go on while each leaves less than this fraction of `θ`.
    pub correction_progress: f64,
    /// Where `φ` alone decides, a step that gains less than this fraction of what the quadratic
    /// model predicts is leaving a curved valley, and is corrected.
    pub good_agreement: f64,
    /// A step may have to leave up to this fraction of each slack and dual. The fraction falls with
    /// `μ`, so that full steps are taken near the optimum.
    pub max_boundary_margin: f64,
    /// `κ_Σ` (equation 16): the factor by which a dual may stray from `μ` over its slack.
    pub max_dual_deviation: f64,
    /// Each good full step leaves this fraction of the damping, so that Newton's method takes over.
    pub damping_decay: f64,
    /// Damping that has decayed to this is below rounding error, and is dropped.
    pub min_damping: f64,
}

impl Default for LineSearchOptions {
    fn default() -> Self {
        Self {
            max_violation: 1e4,
            small_violation: 1e-4,
            violation_margin: 1e-5,
            objective_margin: 1e-8,
            switching_slope_power: 2.3,
            switching_violation_power: 1.1,
            armijo: 1e-8,
            min_step_safety: 0.05,
            max_corrections: 4,
            correction_progress: 0.99,
            good_agreement: 0.75,
            max_boundary_margin: 0.01,
            max_dual_deviation: 1e10,
            damping_decay: 0.2,
            min_damping: 1e-16,
        }
    }
}
