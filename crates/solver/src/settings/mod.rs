//! Every threshold of the interior-point method, with its reason.
//!
//! Symbols, sections and equation numbers are those of Wächter and Biegler (2006), "On the
//! implementation of an interior-point filter line-search algorithm for large-scale nonlinear
//! programming", which describes Ipopt.

mod policies;
mod setup;
mod step;
mod stop;

pub use policies::{GeneralOptions, LeastSquaresOptions, StepLimits};
pub use setup::{ScalingOptions, ScreeningOptions, StartOptions};
pub use step::{BarrierOptions, LineSearchOptions, RegularisationOptions};
pub use stop::{RecoveryOptions, SaddleOptions, TerminationOptions};

/// When a solve stops, and the thresholds that steer it.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The gain that may be left, relative to the objective's scale.
    pub tolerance: f64,
    /// The most Newton steps to take.
    pub max_iterations: usize,
    /// The scales and tolerances of the constraints.
    pub scaling: ScalingOptions,
    /// The first iterate.
    pub start: StartOptions,
    /// Which inequalities a warm start leaves out.
    pub screening: ScreeningOptions,
    /// The barrier parameter.
    pub barrier: BarrierOptions,
    /// The inertia correction.
    pub regularisation: RegularisationOptions,
    /// The filter line search.
    pub line_search: LineSearchOptions,
    /// The test of optimality.
    pub termination: TerminationOptions,
    /// The escape from saddle points.
    pub saddle: SaddleOptions,
    /// What follows a failed line search.
    pub recovery: RecoveryOptions,
    /// What applies only to least squares.
    pub least_squares: LeastSquaresOptions,
    /// What applies only to general programs.
    pub general: GeneralOptions,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-10,
            max_iterations: 3000,
            scaling: ScalingOptions::default(),
            start: StartOptions::default(),
            screening: ScreeningOptions::default(),
            barrier: BarrierOptions::default(),
            regularisation: RegularisationOptions::default(),
            line_search: LineSearchOptions::default(),
            termination: TerminationOptions::default(),
            saddle: SaddleOptions::default(),
            recovery: RecoveryOptions::default(),
            least_squares: LeastSquaresOptions::default(),
            general: GeneralOptions::default(),
        }
    }
}
