//! Whether the line search accepts a trial point.

use super::filter::FilterPair;
use super::policy::Policy;
use super::problem::Problem;
use super::state::State;
use super::trial;
use crate::settings::LineSearchOptions;

/// Judges the trial points along one direction.
pub(super) struct Acceptor<'a> {
    options: &'a LineSearchOptions,
    /// The point that the search leaves from.
    pub(super) origin: FilterPair,
    /// The derivative of the barrier objective along the direction.
    pub(super) slope: f64,
    /// The barrier objective that counts as one, against a violation of one.
    unit: f64,
    is_nearly_feasible: bool,
}

impl<'a> Acceptor<'a> {
    pub(super) fn new(problem: &Problem<'a>, state: &State, policy: &dyn Policy) -> Self {
        let origin = trial::measure(problem, state, policy, &state.current);
        Self {
            options: &problem.settings.line_search,
            origin,
            slope: directional_derivative(problem, state),
            unit: state.scales.filter_objective,
            is_nearly_feasible: origin.violation <= state.filter.small_violation,
        }
    }

    /// The change in the barrier objective by the quadratic model, whose minimum is at length one.
    pub(super) fn predicted_change(&self, length: f64) -> f64 {
        length * (1.0 - 0.5 * length) * self.slope
    }

    /// The switching condition (equation 19): whether the step promises so much of the barrier
    /// objective that this alone should judge it.
    fn switches(&self, length: f64) -> bool {
        if !self.is_nearly_feasible || self.slope >= 0.0 {
            return false;
        }
        let promise = (-self.slope / self.unit).powf(self.options.switching_slope_power);
        length * promise
            > self
                .origin
                .violation
                .powf(self.options.switching_violation_power)
    }

    /// The origin, less the margins by which a trial point must improve on it (equation 18).
    fn envelope(&self) -> FilterPair {
        let FilterPair {
            violation,
            objective,
        } = self.origin;
        FilterPair {
            violation: (1.0 - self.options.violation_margin) * violation,
            objective: objective - self.options.objective_margin * self.unit * violation,
        }
    }

    /// Whether only the Armijo condition (equation 20) applies.
    fn needs_armijo(&self, length: f64) -> bool {
        self.origin.violation == 0.0 || self.switches(length)
    }

    /// Whether the trial point at this length is acceptable, up to the objective's rounding error.
    pub(super) fn accepts(&self, state: &State, length: f64, trial: FilterPair) -> bool {
        let is_sufficient = if self.needs_armijo(length) {
            let wanted = self.origin.objective + self.options.armijo * length * self.slope;
            trial.objective <= wanted + state.noise
        } else {
            let envelope = self.envelope();
            trial.violation <= envelope.violation
                || trial.objective <= envelope.objective + state.noise
        };
        let at_best = FilterPair {
            objective: trial.objective - state.noise,
            ..trial
        };
        trial.objective.is_finite() && is_sufficient && state.filter.admits(at_best)
    }

    /// Bars a return to the origin, unless the Armijo condition has done so.
    pub(super) fn augment_filter(&self, state: &mut State, length: f64) {
        if !self.needs_armijo(length) {
            state.filter.insert(self.envelope());
        }
    }

    /// The length below which linear models say that no step can be accepted (equation 23).
    pub(super) fn min_step_length(&self) -> f64 {
        let options = self.options;
        let violation = self.origin.violation;
        let descent = -self.slope / self.unit;
        let mut length = options.violation_margin;
        if descent > 0.0 {
            let switching = violation.powf(options.switching_violation_power)
                / descent.powf(options.switching_slope_power);
            length = length
                .min(options.objective_margin * violation / descent)
                .min(switching);
        }
        options.min_step_safety * length
    }
}

pub(super) fn directional_derivative(problem: &Problem, state: &State) -> f64 {
    let current = &state.current;
    let direction = &state.direction;
    let (values, lifted, changes) = (&*current.values, &*current.lifted, &*direction.values);
    let mut slope = problem.nlp.sum_by_shape(
        lifted,
        #[inline(always)]
        move |row, shape| shape.slope * (values[row] + changes[row] - lifted[row]),
    );
    let slacks = current.slacks.iter().zip(&direction.slacks);
    for (inequality, (slack, change)) in state.constraints.inequalities.iter().zip(slacks) {
        slope += state.barrier * change * (inequality.linear_damping - 1.0 / slack);
    }
    slope
}
