//! The filter: pairs of violation and merit that no later iterate may be worse than on both counts.

/// Older entries are dropped beyond this many, so that the filter never allocates after its first use.
const CAPACITY: usize = 256;

/// How good a point is.
#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    pub(super) violation: f64,
    /// The objective with its barriers.
    pub(super) merit: f64,
}

impl Score {
    /// Of a point that cannot be evaluated.
    pub(super) const WORST: Self = Self {
        violation: f64::INFINITY,
        merit: f64::INFINITY,
    };
}

#[derive(Default)]
pub(super) struct Filter {
    entries: Vec<Score>,
    /// No point may violate more than this.
    pub(super) ceiling: f64,
    /// Below this violation, a step that promises merit must deliver it.
    pub(super) floor: f64,
}

impl Filter {
    pub(super) fn reset(&mut self, violation: f64) {
        self.clear();
        self.ceiling = 1e4 * violation.max(1.0);
        self.floor = 1e-4 * violation.max(1.0);
    }

    pub(super) fn clear(&mut self) {
        self.entries.clear();
        self.entries.reserve(CAPACITY);
    }

    pub(super) fn admits(&self, score: Score) -> bool {
        score.violation <= self.ceiling
            && self
                .entries
                .iter()
                .all(|entry| score.violation < entry.violation || score.merit < entry.merit)
    }

    pub(super) fn insert(&mut self, score: Score) {
        self.entries
            .retain(|entry| entry.violation < score.violation || entry.merit < score.merit);
        if self.entries.len() == CAPACITY {
            self.entries.remove(0);
        }
        self.entries.push(score);
    }
}
