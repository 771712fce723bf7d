//! When the states have come to rest.
//!
//! A steady state is solved for by pseudo-transient continuation (Kelley and Keyes, 1998): implicit
//! steps that grow without limit, and so turn into Newton's method on the rates. The steps keep
//! every conservation law, so none has to be found, and a singular Jacobian does no harm. They lead
//! to the steady state that the states really tend to, and the sensitivities come along with them.

use knotwork_diff::Lanes;

use crate::radau::Radau;
use crate::sensitivities::WIDTH;
use crate::settings::Accuracy;
use crate::system::Context;

/// The states are looked at each time that the time since the start has grown by this factor.
pub(crate) const STRETCH: f64 = 8.0;

/// They are given up after this many looks, which is some 1e18 spans, or after this many steps.
pub(crate) const MAX_LOOKS: usize = 20;
pub(crate) const MAX_STEPS: usize = 20_000;

/// A rate that is not yet lost among its own terms must be too slow to matter over this many times
/// the time so far. That tells rest from a slow drift.
const OUTLOOK: f64 = 1e6;

/// Sensitivities may be this many times less settled than the states.
const SENSITIVITY_ERROR: f64 = 100.0;

/// The fraction of its peak below which a state has died out, and of its terms below which a rate
/// has vanished.
pub(crate) fn negligible(accuracy: Accuracy) -> f64 {
    (1e-4 * accuracy.tolerance).max(1e-13)
}

/// A steady state, for another run to begin at.
pub(crate) struct Origin {
    pub(crate) states: Vec<f64>,
    /// For each state, its derivative in each lane of the run that begins there.
    pub(crate) gradients: Vec<Vec<f64>>,
    /// Whether each state has died out.
    pub(crate) is_extinct: Vec<bool>,
    /// Whether each event's condition holds.
    pub(crate) holds: Vec<bool>,
}

/// The states and their sensitivities at one look.
pub(crate) struct Look {
    states: Vec<f64>,
    sensitivities: Vec<Vec<Lanes>>,
}

impl Look {
    pub(crate) fn new(radau: &Radau<'_>) -> Self {
        let blocks = radau.sensitivities.iter();
        Self {
            states: radau.states.start.clone(),
            sensitivities: blocks.map(|block| block.start.clone()).collect(),
        }
    }

    /// Whether nothing has moved since the `last` look, and nothing will.
    pub(crate) fn is_at_rest(
        &self,
        last: &Self,
        context: &Context<'_>,
        time: f64,
        peaks: &[f64],
    ) -> bool {
        let (count, accuracy) = (self.states.len(), context.run.accuracy);
        let floor = negligible(accuracy);
        let rates = context.evaluate(&context.dynamics.derivatives, time, &self.states);
        (0..count).all(|state| {
            let allowed = accuracy.tolerance * self.states[state].abs() + floor * peaks[state];
            // The rounding error of a rate measures the terms that cancel in it.
            let (rate, terms) = (rates.value(state).abs(), rates.value(count + state));
            let outlook = OUTLOOK * (time - context.course.start);
            (self.states[state] - last.states[state]).abs() <= allowed
                && (rate <= floor * terms || rate * outlook <= allowed)
                && self.has_settled_gradient(last, context, state, allowed)
        })
    }

    fn has_settled_gradient(
        &self,
        last: &Self,
        context: &Context<'_>,
        state: usize,
        allowed: f64,
    ) -> bool {
        let mut sizes = context.run.direction_sizes.iter().enumerate();
        sizes.all(|(lane, size)| {
            let [own, last] =
                [self, last].map(|look| look.sensitivities[lane / WIDTH][state].0[lane % WIDTH]);
            let allowed = context.run.accuracy.tolerance * own.abs() + allowed / size;
            // A state that is zero for good has no size to measure its derivatives by.
            self.states[state] == 0.0 || (own - last).abs() <= SENSITIVITY_ERROR * allowed
        })
    }
}
