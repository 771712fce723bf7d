//! Discrepancies as white noise, for random paths.
//!
//! The equations are integrated as ever between the times of a grid, and at each a state gets the
//! noise of the interval before. That splitting is as stable as the integrator, however stiff the
//! model is.

use knotwork_integrate::Driver;
use knotwork_model::{Model, Scale};
use rand::rngs::ChaCha8Rng;

use crate::random::normal;

pub(super) struct WhiteNoise<'a> {
    pub(super) model: &'a Model,
    /// The value of each pool.
    pub(super) sds: &'a [f64],
    /// The grid, after the start of the span.
    pub(super) stops: &'a [f64],
    pub(super) rng: ChaCha8Rng,
}

impl Driver for WhiteNoise<'_> {
    fn stops(&self) -> &[f64] {
        self.stops
    }

    fn act(&mut self, stop: usize, states: &mut [f64], damping: &[f64]) {
        let interval = self.stops[stop]
            - stop
                .checked_sub(1)
                .map_or(self.model.span.0, |last| self.stops[last]);
        for ((state, value), &damping) in self.model.states.iter().zip(states).zip(damping) {
            let Some(pool) = state.discrepancy else {
                continue;
            };
            // A state that decays keeps only the latest of the noise, as an Ornstein-Uhlenbeck
            // process does.
            let decay = if state.scale == Scale::Linear {
                2.0 * damping * interval
            } else {
                0.0
            };
            let variance = interval
                * if decay < -1e-9 {
                    decay.exp_m1() / decay
                } else {
                    1.0
                };
            let kick = self.sds[pool] * variance.sqrt() * normal(&mut self.rng);
            *value = state
                .scale
                .invert(state.scale.apply(*value) + kick)
                .clamp(state.min, state.max);
        }
    }
}
