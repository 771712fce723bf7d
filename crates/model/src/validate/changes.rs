//! Constants that take new values after a time, as they do in a scenario.

use knotwork_graph::{Binary, Id, Node};

use super::names::{Change, Names};
use crate::{Interpolation, Model, Signal, Symbol, Trigger, When};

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

    /// Keeps the old values on the way to a steady state that an experiment begins at. That is in
    /// the past, though its own clock runs on beyond the change.
    pub(super) fn spare_equilibria(&mut self, model: &mut Model) {
        if self.change.is_none() || model.equilibria.is_empty() {
            return;
        }
        let input = Symbol::Input(model.inputs.len(), When::NOW);
        model
            .inputs
            .push(("is_equilibrium".to_owned(), String::new()));
        for (runs, value) in [(&mut model.experiments, 0.0), (&mut model.equilibria, 1.0)] {
            for run in runs {
                run.signals.push(Signal {
                    interpolation: Interpolation::Steps,
                    times: vec![model.span.0],
                    values: vec![value],
                });
            }
        }
        let (input, one) = (
            self.equations.symbol(input),
            self.equations.graph.constant(1.0),
        );
        let is_past = self.equations.graph.binary(Binary::Equal, input, one);
        for root in dynamics(model) {
            let old = self.before_change(*root);
            if old != *root {
                *root = self.equations.graph.select(is_past, old, *root);
            }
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
        self.switch()
            .map_or(root, |switch| self.decided(root, switch, truth))
    }

    /// `root`, with this truth in place of a condition.
    pub(super) fn decided(&mut self, root: Id, switch: Id, truth: f64) -> Id {
        let truth = self.equations.graph.constant(truth);
        self.replaced(root, switch, truth)
    }

    fn replaced(&mut self, root: Id, old: Id, new: Id) -> Id {
        let graph = &mut self.equations.graph;
        graph.transform(&[root], |graph, node| match graph.add(node) {
            id if id == old => new,
            id => id,
        })[0]
    }

    /// Every row to come has the new values, though the equations may keep the old ones for longer.
    pub(super) fn change_columns_after_last_row(&mut self, model: &mut Model) {
        let Some(Change { time, last_row, .. }) = self.change else {
            return;
        };
        let last_row = self.equations.graph.constant(last_row);
        for own in &mut model.observations {
            let roots = [
                Some(&mut own.equals),
                own.cumulative.as_mut(),
                own.sd_formula.as_mut(),
            ];
            for root in roots.into_iter().flatten() {
                for (switch, clock) in self.switches_at(*root, time) {
                    let earlier = self.equations.graph.binary(Binary::Less, last_row, clock);
                    *root = self.replaced(*root, switch, earlier);
                }
            }
        }
    }

    /// Each form that the switch has in a column, with the time at which it turns. What is read
    /// with a lag changes that much later.
    pub(super) fn switches(&mut self, root: Id) -> Vec<(Id, Id)> {
        let Some(Change { last_row, .. }) = self.change else {
            return Vec::new();
        };
        let time = self.equations.graph.constant(last_row);
        let switches = self.switches_at(root, last_row).into_iter();
        switches
            .map(|(switch, clock)| (switch, self.when_clock_shows(clock, time)))
            .collect()
    }

    /// Each `time < clock` in `root`, with its clock.
    fn switches_at(&mut self, root: Id, time: f64) -> Vec<(Id, Id)> {
        let (time, mut switches) = (self.equations.graph.constant(time), Vec::new());
        for id in self.equations.graph.reachable(&[root]) {
            if let Node::Binary(Binary::Less, left, clock) = self.equations.graph.node(id)
                && left == time
                && let symbols = self.equations.used(&[clock])
                && symbols.contains(&Symbol::Time)
                && symbols.iter().all(|symbol| symbol.state().is_none())
            {
                switches.push((id, clock));
            }
        }
        switches
    }

    /// Solves `clock(t) = time`, for a clock that is straight in `t`.
    fn when_clock_shows(&mut self, clock: Id, time: Id) -> Id {
        let [at_zero, at_one] = [0.0, 1.0].map(|now| {
            let now = self.equations.graph.constant(now);
            self.equations.read_at(clock, now)
        });
        let graph = &mut self.equations.graph;
        let [way, pace] = [time, at_one].map(|end| graph.binary(Binary::Sub, end, at_zero));
        graph.binary(Binary::Div, way, pace)
    }
}

/// The expressions that move the states on the way to a steady state.
fn dynamics(model: &mut Model) -> Vec<&mut Id> {
    let mut roots = Vec::from_iter(model.states.iter_mut().map(|state| &mut state.rate));
    let changes = model
        .equilibria
        .iter_mut()
        .flat_map(|run| &mut run.protocol.changes);
    let mut sets = Vec::from_iter(changes.map(|(_, set)| set));
    sets.extend(model.events.iter_mut().map(|event| &mut event.set));
    for event in &mut model.moving_events {
        sets.push(&mut event.set);
        if let Trigger::When(condition) = &mut event.trigger {
            roots.push(condition);
        }
    }
    roots.extend(sets.into_iter().flatten().map(|(_, value)| value));
    roots
}
