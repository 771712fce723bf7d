//! One thread's scratch storage, and the limits on its work.

use std::sync::Arc;

use crate::marginal::Budget;
use crate::monitor::Monitor;
use crate::{collocate, reduce};

/// An amount of work, counted in steps so that no result depends on the machine.
#[derive(Clone, Copy, Default)]
pub(super) struct Work {
    pub(super) integration: usize,
    /// Iterations times their unknowns.
    pub(super) collocation: usize,
    pub(super) smoothing: usize,
}

impl Work {
    pub(super) const UNLIMITED: Self = Self {
        integration: usize::MAX,
        collocation: usize::MAX,
        smoothing: usize::MAX,
    };

    /// The more of each kind.
    pub(super) fn max(self, other: Self) -> Self {
        Self {
            integration: self.integration.max(other.integration),
            collocation: self.collocation.max(other.collocation),
            smoothing: self.smoothing.max(other.smoothing),
        }
    }
}

/// It serves solves of every kind.
pub(crate) struct Workspace<'a> {
    pub(super) integration: reduce::Workspace<'a>,
    pub(super) collocation: collocate::Workspace<'a>,
    pub(super) smoothing: Arc<Budget>,
}

impl<'a> Workspace<'a> {
    pub(crate) fn new(monitor: &'a dyn Monitor) -> Self {
        Self {
            integration: reduce::Workspace::new(monitor),
            collocation: collocate::Workspace::new(monitor),
            smoothing: Arc::default(),
        }
    }

    pub(crate) fn monitor(&self) -> &'a dyn Monitor {
        self.integration.monitor
    }

    pub(super) fn watch(&mut self, monitor: &'a dyn Monitor) {
        (self.integration.monitor, self.collocation.monitor) = (monitor, monitor);
    }

    /// Allows this much from now on.
    pub(super) fn allow(&mut self, work: Work) {
        (self.integration.steps, self.integration.max_steps) = (0, work.integration);
        (self.collocation.spent, self.collocation.allowance) = (0, work.collocation);
        self.smoothing = Arc::new(Budget::new(work.smoothing));
    }

    /// What has been done since.
    pub(super) fn spent(&self) -> Work {
        Work {
            integration: self.integration.steps,
            collocation: self.collocation.spent,
            smoothing: self.smoothing.spent(),
        }
    }
}
