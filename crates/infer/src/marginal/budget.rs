//! A limit on the steps of integration that a search may take. A wild start can make the equations very stiff.

use std::sync::atomic::{AtomicUsize, Ordering};

/// A mode shares it with all that are found from it.
pub(crate) struct Budget {
    allowed: usize,
    spent: AtomicUsize,
}

impl Budget {
    pub(crate) fn new(allowed: usize) -> Self {
        Self {
            allowed,
            spent: AtomicUsize::new(0),
        }
    }

    pub(crate) fn spent(&self) -> usize {
        self.spent.load(Ordering::Relaxed)
    }

    pub(super) fn spend(&self, steps: usize) {
        self.spent.fetch_add(steps, Ordering::Relaxed);
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.spent() > self.allowed
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(usize::MAX)
    }
}
