//! A limit on the smoother's work. A wild start can make the equations very stiff, and many levels
//! make a search long.
//!
//! Work is counted in operations, so that no result depends on the machine. A second is some 200
//! million.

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

    pub(super) fn spend(&self, operations: usize) {
        self.spent.fetch_add(operations, Ordering::Relaxed);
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
