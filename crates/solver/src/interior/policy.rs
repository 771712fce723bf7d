//! The decisions in which the two algorithms differ.

use super::constraints::Inequality;
use super::filter::FilterPair;
use super::kkt::Metric;
use super::problem::Problem;
use super::residuals::Residuals;
use super::state::State;
use crate::settings::StepLimits;

/// A step that the line search has accepted.
pub(super) struct AcceptedStep {
    pub(super) from: FilterPair,
    pub(super) to: FilterPair,
    /// Its length, over the longest that the bounds allowed.
    pub(super) backtracking: f64,
}

/// One algorithm, for the length of one solve. The methods are in the order in which a solve needs
/// them. Those with a body are refinements that an algorithm can do without.
pub(super) trait Policy {
    fn limits(&self) -> &StepLimits;

    /// What the losses are charged on at present.
    fn residuals(&self) -> Residuals;

    /// Sets the scales and the first estimate of the noise. The row scratch holds the magnitude of
    /// each row.
    fn measure_scales(&mut self, problem: &Problem, state: &mut State);

    /// Estimates the rounding errors again.
    fn estimate_noise(&self, problem: &Problem, state: &mut State);

    /// Whether this iteration should do so.
    fn is_noise_due(&self, _state: &State) -> bool {
        true
    }

    /// What the tolerance is relative to, at the current point.
    fn tolerance_scale(&mut self, state: &State) -> f64;

    /// The barrier parameter of a cold start.
    fn first_barrier(&self, state: &State) -> f64;

    /// The dual of an inequality in a cold start.
    fn first_dual(&self, state: &State, inequality: &Inequality, slack: f64) -> f64;

    /// The damping of a cold start.
    fn first_damping(&self) -> f64 {
        0.0
    }

    /// Improves on zero as the multipliers of the equalities, in a cold start or after restoration.
    fn estimate_multipliers(&self, _problem: &Problem, _state: &mut State) {}

    /// Whether the objective has run off towards minus infinity.
    fn has_diverged(&self, _state: &State) -> bool {
        false
    }

    /// Finds a good direction with the factor of an earlier point, and says whether it did.
    fn reuse_factor(&self, _problem: &Problem, _state: &mut State) -> bool {
        false
    }

    fn metric(&self, state: &State) -> Metric;

    /// Assembles and factors a KKT matrix with the inertia of a minimum, and says whether it could.
    fn factor(&self, problem: &Problem, state: &mut State) -> bool;

    /// Whether the barrier parameter may be chosen afresh at each step.
    fn adapts_barrier(&self) -> bool {
        false
    }

    /// A lower barrier parameter, if one is due before the barrier problem is solved.
    fn early_barrier(&self, _state: &State) -> Option<f64> {
        None
    }

    /// Whether a barrier problem whose decrement and complementarity are small is solved.
    fn is_barrier_problem_solved(&self, _problem: &Problem, _state: &State) -> bool {
        true
    }

    /// The factor on the barrier parameter once it is.
    fn barrier_reduction(&self, state: &State) -> f64;

    /// The barrier parameter relative to the objective, for the fraction-to-the-boundary rule.
    fn relative_barrier(&self, state: &State) -> f64;

    /// Whether the iteration shows signs of constraints that contradict each other.
    fn is_jammed(&self, _state: &State) -> bool {
        false
    }

    /// Whether the barrier objective alone judges steps, with nothing to trade it against.
    fn is_monotone(&self, _state: &State) -> bool {
        false
    }

    /// Learns from a step, and gives the damping of the next. `relaxed` is the usual choice.
    fn next_damping(&mut self, _state: &State, _step: &AcceptedStep, relaxed: f64) -> f64 {
        relaxed
    }

    /// After a failed line search, changes to a safer variant. Says whether there was one.
    fn fall_back(&mut self, _state: &mut State) -> bool {
        false
    }
}
