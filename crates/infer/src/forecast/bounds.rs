//! How often the exact states of some runs pass their bounds.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use knotwork_model::Model;

use crate::numbers::listed;

/// A bound that fewer runs than this share pass touches only the tails of a forecast.
const NOTABLE: f64 = 0.1;

/// Threads share it. Its counts do not depend on their order.
pub(super) struct Tally {
    runs: AtomicUsize,
    /// For each state.
    passes: Vec<AtomicUsize>,
}

impl Tally {
    pub(super) fn new(model: &Model) -> Self {
        Self {
            runs: AtomicUsize::new(0),
            passes: model.states.iter().map(|_| AtomicUsize::new(0)).collect(),
        }
    }

    /// Notes a run in which these states passed a bound, and says whether none did.
    pub(super) fn note(&self, states: &[usize]) -> bool {
        self.runs.fetch_add(1, Relaxed);
        for &state in states {
            self.passes[state].fetch_add(1, Relaxed);
        }
        states.is_empty()
    }

    /// The states that often passed a bound, as a list for a message.
    pub(super) fn names(&self, model: &Model) -> Option<String> {
        let least = NOTABLE * self.runs.load(Relaxed) as f64;
        let counted = model.states.iter().zip(&self.passes);
        let often = counted.filter(|(_, passes)| passes.load(Relaxed) as f64 > least);
        let names = Vec::from_iter(often.map(|(state, _)| state.name.as_str()));
        (!names.is_empty()).then(|| listed(&names))
    }
}
