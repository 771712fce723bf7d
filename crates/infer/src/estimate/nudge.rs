//! The errors that no tolerance removes, made on purpose so that the check sees what becomes of
//! them.
//!
//! Two integrations agree, and are both wrong, if a state comes to rest by rounding on an
//! equilibrium that later turns unstable, or grows back from below the deepest trough that either
//! follows.

use knotwork_integrate::Driver;

/// How often the states are nudged. The stops also keep the steps too short to damp a growing
/// error.
const STOPS: usize = 32;
/// The relative nudge: clear of rounding, and a tenth of the tightest tolerance.
const NUDGE: f64 = 1e-13;

pub(super) struct Nudges {
    stops: Vec<f64>,
    /// The size of each state below which it is not followed.
    floors: Vec<f64>,
}

impl Nudges {
    /// `sizes` are the states' typical ones, and `depth` is that of the integration.
    pub(super) fn new((from, to): (f64, f64), sizes: &[f64], depth: f64) -> Self {
        let stop = |k: usize| from + (to - from) * (k as f64 + 0.5) / STOPS as f64;
        Self {
            stops: (0..STOPS).map(stop).collect(),
            floors: sizes.iter().map(|size| depth * size).collect(),
        }
    }
}

impl Driver for Nudges {
    fn stops(&self) -> &[f64] {
        &self.stops
    }

    /// Zeros and states that do not drive themselves stay exact, as a switch may count on that.
    fn act(&mut self, stop: usize, states: &mut [f64], damping: &[f64]) {
        let nudge = if stop.is_multiple_of(2) {
            NUDGE
        } else {
            -NUDGE
        };
        for ((value, &floor), &damping) in states.iter_mut().zip(&self.floors).zip(damping) {
            if *value != 0.0 && value.abs() < floor {
                *value = floor.copysign(*value);
            } else if damping > 0.0 {
                *value *= 1.0 + nudge;
            }
        }
    }
}
