//! The filter: pairs that no later iterate may be worse than on both counts.

/// Older entries are dropped beyond this many, so that a filter allocates only once.
const CAPACITY: usize = 256;

/// How good a point is.
#[derive(Clone, Copy, Debug)]
pub(super) struct FilterPair {
    /// The constraint violation `θ`.
    pub(super) violation: f64,
    /// The barrier objective `φ`.
    pub(super) objective: f64,
}

impl FilterPair {
    /// Of a point that cannot be evaluated.
    pub(super) const WORST: Self = Self {
        violation: f64::INFINITY,
        objective: f64::INFINITY,
    };

    fn improves_on(self, other: Self) -> bool {
        self.violation < other.violation || self.objective < other.objective
    }
}

#[derive(Default)]
pub(super) struct Filter {
    entries: Vec<FilterPair>,
    /// `θ_max`: no point may violate more than this.
    pub(super) max_violation: f64,
    /// `θ_min`: below this, a step that promises to lower `φ` must do so.
    pub(super) small_violation: f64,
}

impl Filter {
    pub(super) fn clear(&mut self) {
        self.entries.clear();
        self.entries.reserve(CAPACITY);
    }

    pub(super) fn admits(&self, pair: FilterPair) -> bool {
        pair.violation <= self.max_violation
            && self.entries.iter().all(|&entry| pair.improves_on(entry))
    }

    pub(super) fn insert(&mut self, pair: FilterPair) {
        self.entries.retain(|entry| entry.improves_on(pair));
        if self.entries.len() == CAPACITY {
            self.entries.remove(0);
        }
        self.entries.push(pair);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pair(violation: f64, objective: f64) -> FilterPair {
        FilterPair {
            violation,
            objective,
        }
    }

    #[test]
    fn a_pair_must_beat_every_entry_on_one_count() {
        let mut filter = Filter {
            max_violation: 10.0,
            ..Filter::default()
        };
        filter.insert(pair(1.0, 5.0));
        filter.insert(pair(3.0, 2.0));
        assert!(filter.admits(pair(2.0, 4.0)));
        assert!(!filter.admits(pair(2.0, 5.0)));
        assert!(!filter.admits(pair(3.0, 2.0)));
        assert!(!filter.admits(pair(11.0, 0.0)));
        filter.insert(pair(0.5, 1.0));
        assert_eq!(filter.entries.len(), 1);
    }
}
