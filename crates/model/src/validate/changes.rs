//! Constants that take new values after a time, as they do in a scenario.

use indexmap::{IndexMap, IndexSet};
use knotwork_graph::{Binary, Id, Node, Unary, split_sum};

use super::names::{Change, Names};
use crate::error::Result;
use crate::{InputError, Interpolation, Model, Signal, Symbol, Trigger, When};

/// A place where a changed constant is read.
struct Reading {
    /// What chooses its new value.
    condition: Id,
    /// The time at which it is read.
    clock: Id,
    /// Its number.
    constant: Id,
}

impl Names<'_> {
    /// The condition that holds after the change, if there is one.
    pub(super) fn switch(&mut self) -> Option<Id> {
        let time = self.equations.graph.constant(self.change.as_ref()?.time);
        let now = self.equations.symbol(Symbol::Time);
        Some(self.is_after(time, now))
    }

    /// `time < clock`, built as `-clock < -time`. Equal expressions share a node, and the model's
    /// own `t > 63` must not be taken for a switch that turns at 63.
    fn is_after(&mut self, time: Id, clock: Id) -> Id {
        let graph = &mut self.equations.graph;
        let [clock, time] = [clock, time].map(|id| graph.unary(Unary::Neg, id));
        graph.binary(Binary::Less, clock, time)
    }

    /// What a constant stands for, if it is `old` until any change. Its condition is
    /// `switch && number`, with a number from one up that tells it from the other constants.
    pub(super) fn constant(&mut self, name: &str, old: Id) -> Id {
        let changed = self
            .change
            .as_ref()
            .and_then(|all| all.constants.get_full(name));
        match (
            changed.map(|(place, _, own)| (place, own.value)),
            self.switch(),
        ) {
            (Some((place, new)), Some(switch))
                if Some(new) != self.equations.graph.as_constant(old) =>
            {
                let graph = &mut self.equations.graph;
                let [number, new] = [place as f64 + 1.0, new].map(|value| graph.constant(value));
                let condition = graph.binary(Binary::And, switch, number);
                graph.select(condition, new, old)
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

    /// Rows to come have the new values, though the equations may keep the old ones for longer.
    /// Only a constant that the equations read too changes later where it is read with a lag.
    /// Running totals are left to [`Self::switches_of_total`].
    pub(super) fn change_columns_after_last_row(&mut self, model: &mut Model) -> Result<()> {
        let Some(Change { last_row, .. }) = self.change else {
            return Ok(());
        };
        let last_row = self.equations.graph.constant(last_row);
        let now = self.equations.symbol(Symbol::Time);
        let moving = Vec::from_iter(dynamics(model).into_iter().map(|root| *root));
        let driving =
            IndexSet::<Id>::from_iter(self.readings(&moving).iter().map(|own| own.constant));
        let flows = IndexSet::<Id>::from_iter(self.equations.graph.reachable(&moving));
        for own in &mut model.observations {
            let equals = own.cumulative.is_none().then_some(&mut own.equals);
            for root in equals.into_iter().chain(&mut own.sd_formula) {
                let readings = self.readings(&[*root]);
                if readings.len() > 1 {
                    self.check_increase(*root, &driving, &flows)?;
                }
                for Reading {
                    condition,
                    clock,
                    constant,
                } in readings
                {
                    let earliest = match driving.contains(&constant) && clock != now {
                        true => self.equations.graph.binary(Binary::Min, clock, now),
                        false => now,
                    };
                    let of_row = self.is_after(last_row, earliest);
                    *root = self.replaced(*root, condition, of_row);
                }
            }
        }
        Ok(())
    }

    /// With two values of `share` in one row, `D(t) - D(t - 7)` would count the jump of
    /// `D = share * C` as an increase. A flow that the equations use themselves may jump.
    fn check_increase(&self, root: Id, driving: &IndexSet<Id>, flows: &IndexSet<Id>) -> Result<()> {
        let graph = &self.equations.graph;
        let is_level = |term: Id| {
            let reads_state = self
                .equations
                .used(&[term])
                .iter()
                .any(|own| own.state().is_some());
            reads_state && !flows.contains(&term)
        };
        let differ = |a: Id, b: Id| {
            let (these, those) = (self.readings(&[a]), self.readings(&[b]));
            let mut own = these.iter().filter(|own| driving.contains(&own.constant));
            own.any(|a| {
                those
                    .iter()
                    .any(|b| a.constant == b.constant && a.clock != b.clock)
            })
        };
        let is_increase = |id: Id| {
            let terms = split_sum(graph, id).terms;
            let opposes = |a: &(f64, Id), b: &(f64, Id)| {
                a.0 == -b.0 && is_level(a.1) && is_level(b.1) && differ(a.1, b.1)
            };
            terms.iter().any(|a| terms.iter().any(|b| opposes(a, b)))
        };
        let is_sum =
            |&id: &Id| matches!(graph.node(id), Node::Binary(Binary::Add | Binary::Sub, ..));
        if graph
            .reachable(&[root])
            .into_iter()
            .filter(is_sum)
            .any(is_increase)
        {
            return Err(InputError::new(
                "a column subtracts what it reads at two times, with a changed constant that the \
                 equations read too; take that out of the lag, as in `share * (C(t) - C(t - 7))`",
            ));
        }
        Ok(())
    }

    fn readings(&self, roots: &[Id]) -> Vec<Reading> {
        let graph = &self.equations.graph;
        let clocks = IndexMap::<Id, Id>::from_iter(self.switches(roots));
        let reading = |condition: Id| {
            let Node::Binary(Binary::And, a, b) = graph.node(condition) else {
                return None;
            };
            let (&clock, constant) = clocks
                .get(&a)
                .zip(Some(b))
                .or(clocks.get(&b).zip(Some(a)))?;
            Some(Reading {
                condition,
                clock,
                constant,
            })
        };
        graph
            .reachable(roots)
            .into_iter()
            .filter_map(reading)
            .collect()
    }

    /// Makes each switch in a running total turn at the last row, or as much later as its lag.
    /// Gives each with the time at which it turns.
    pub(super) fn switches_of_total(&mut self, total: &mut Id) -> Vec<(Id, Id)> {
        let Some(Change { last_row, .. }) = self.change else {
            return Vec::new();
        };
        let last_row = self.equations.graph.constant(last_row);
        let now = self.equations.symbol(Symbol::Time);
        let mut turns = IndexMap::new();
        for (switch, clock) in self.switches(&[*total]) {
            let shown = self.when_clock_shows(clock, last_row);
            let turn = self.equations.graph.binary(Binary::Max, shown, last_row);
            turns.insert(switch, (self.is_after(turn, now), turn));
        }
        // All at once, since one may take the form that another had.
        let graph = &mut self.equations.graph;
        *total = graph.transform(&[*total], |graph, node| {
            let id = graph.add(node);
            turns.get(&id).map_or(id, |&(switch, _)| switch)
        })[0];
        turns.into_values().collect()
    }

    /// Each form that the switch has in `roots`, with the clock that it reads.
    fn switches(&self, roots: &[Id]) -> Vec<(Id, Id)> {
        let graph = &self.equations.graph;
        let time = self.change.as_ref().map(|change| -change.time);
        let mut switches = Vec::new();
        for id in graph.reachable(roots) {
            if let Node::Binary(Binary::Less, left, right) = graph.node(id)
                && time.is_some()
                && graph.as_constant(right) == time
                && let Node::Unary(Unary::Neg, clock) = graph.node(left)
                && self.equations.used(&[clock]).contains(&Symbol::Time)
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
