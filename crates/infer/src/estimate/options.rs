//! The thresholds of a fit. Differences in deviance are in units of one, or of the objective where
//! that is smaller.

use statrs::distribution::{ContinuousCDF, Normal};

pub(super) struct Options {
    /// A model with up to this many rows of data and equations gets this many starts by default,
    /// and a larger one a single start.
    pub(super) small_model: usize,
    pub(super) default_starts: usize,
    /// The smoother's ladder of levels is itself a global search, and dear, so it gets fewer.
    pub(super) smoothing_starts: usize,
    /// Starts run this many at a time, which bounds the memory.
    pub(super) batch: usize,
    /// Those after the first this many are dropped once they have no hope.
    pub(super) patient_starts: usize,
    /// The integrator's steps below are allowed once for every so many experiments.
    pub(super) experiments: usize,
    /// One attempt may take this many steps of the integrator, some seconds' worth; or this many
    /// steps of collocation on its first mesh, enough for a few hundred on a much finer one.
    pub(super) integration_steps: usize,
    pub(super) collocation_steps: usize,

    /// A random start that needs this many times the work of the first is lost in some wild corner.
    pub(super) patience: usize,
    /// A smaller difference in deviance is no reason to prefer a later start, or to tell two optima
    /// apart.
    pub(super) tie: f64,
    /// The most optima that are kept. They are the best ones.
    pub(super) max_optima: usize,
    /// Residuals whose neighbours correlate by more than this have a pattern, which a better
    /// optimum may explain.
    pub(super) pattern: f64,
    /// A check passes within this difference in deviance and this relative difference in each
    /// quantity: for an integrated fit, and for one on a mesh, which is coarser.
    pub(super) integrated_check: (f64, f64),
    pub(super) collocated_check: (f64, f64),
    /// The paper's number of rounds. Left to run, reweighting drives an estimated discrepancy to
    /// zero.
    pub(super) discrepancy_rounds: usize,
    /// Otherwise rounds go on until no sd changes by this fraction, or for this many.
    pub(super) settled: f64,
    pub(super) max_rounds: usize,
    /// Beside a discrepancy, an sd that reweighting takes below this fraction of its data is on its
    /// way to zero.
    pub(super) collapsed: f64,
    /// The basis of a discrepancy doubles at most this often.
    pub(super) max_doublings: usize,
    /// The gain that a profile's point or a replicate may leave, and the steps that each may take.
    /// A point that needs more is better tried again from nearer.
    pub(super) refit_tolerance: f64,
    pub(super) profile_iterations: usize,
    pub(super) replicate_iterations: usize,
    /// A parameter that has grown or shrunk by this factor from its start, with no bound ahead, has
    /// run away.
    pub(super) runaway: f64,
}

pub(super) const OPTIONS: Options = Options {
    small_model: 12_000,
    default_starts: 8,
    smoothing_starts: 3,
    batch: 32,
    patient_starts: 8,
    experiments: 4,
    integration_steps: 1_500_000,
    collocation_steps: 3000,

    patience: 8,
    tie: 1e-3,
    max_optima: 100,
    pattern: 0.5,
    integrated_check: (1e-3, 1e-5),
    collocated_check: (1e-2, 1e-4),
    discrepancy_rounds: 3,
    settled: 1e-6,
    max_rounds: 200,
    collapsed: 1e-7,
    max_doublings: 4,
    refit_tolerance: 1e-8,
    profile_iterations: 80,
    replicate_iterations: 200,
    runaway: 1e3,
};

/// How many standard errors a central interval of this level reaches. Its square is the threshold
/// of the deviance.
pub(crate) fn normal_reach(level: f64) -> f64 {
    Normal::standard().inverse_cdf(0.5 * (1.0 + level))
}
