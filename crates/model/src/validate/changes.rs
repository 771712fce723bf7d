//! Constants that take new values after a time, as they do in a scenario.

use knotwork_graph::{Binary, Id};

use super::names::Names;
use crate::Symbol;

impl Names<'_> {
    /// The condition that holds after the change, if there is one.
    pub(super) fn switch(&mut self) -> Option<Id> {
        let time = self.equations.graph.constant(self.change.as_ref()?.time);
        let now = self.equations.symbol(Symbol::Time);
        Some(self.equations.graph.binary(Binary::Less, time, now))
    }

    /// What a constant stands for, if it is `old` until any change.
    pub(super) fn constant(&mut self, name: &str, old: Id) -> Id {
        let changed = self.change.as_ref().and_then(|all| all.constants.get(name));
        match (changed.map(|changed| changed.value), self.switch()) {
            (Some(new), Some(switch)) if Some(new) != self.equations.graph.as_constant(old) => {
                let new = self.equations.graph.constant(new);
                self.equations.graph.select(switch, new, old)
            }
            _ => old,
        }
    }

    pub(super) fn note_read(&mut self, name: &str) {
        let constants = self.change.as_mut().map(|change| &mut change.constants);
        if let Some(changed) = constants.and_then(|constants| constants.get_mut(name)) {
            changed.is_read |= !self.is_in_past;
        }
    }

    pub(super) fn is_changed(&mut self, root: Id) -> bool {
        self.switch()
            .is_some_and(|switch| self.equations.graph.reachable(&[root]).contains(&switch))
    }

    /// `root`, with the old values at all times.
    pub(super) fn before_change(&mut self, root: Id) -> Id {
        self.with_switch(root, 0.0)
    }

    /// `root`, with the new values at all times.
    pub(super) fn after_change(&mut self, root: Id) -> Id {
        self.with_switch(root, 1.0)
    }

    fn with_switch(&mut self, root: Id, truth: f64) -> Id {
        let Some(switch) = self.switch() else {
            return root;
        };
        let graph = &mut self.equations.graph;
        graph.transform(&[root], |graph, node| match graph.add(node) {
            id if id == switch => graph.constant(truth),
            id => id,
        })[0]
    }
}
