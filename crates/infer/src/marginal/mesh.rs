//! The mesh of one experiment, and the terms of the likelihood at its nodes.
//!
//! A term such as `C(t) - C(t - 7)` belongs to the last node that it reads. The smoother keeps each
//! earlier value in a *slot* until then, so that all terms are of the present.

use std::collections::BTreeMap;

use knotwork_model::{Model, time_resolution};

use super::compiled::Compiled;
use super::probe::{Probe, Source, nearest};
use crate::numbers::sorted;

/// What a term compares its readout with.
#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    /// This row of the readout's own column.
    Cell(usize),
    /// The pin of this number.
    Pin(usize),
}

/// Where the smoother holds a value that a term reads.
#[derive(Clone, Copy, Debug)]
pub(super) enum Holder {
    State(usize),
    Slot(usize),
    Nothing,
}

#[derive(Clone, Debug)]
pub(super) struct Term {
    pub(super) probe: Probe,
    pub(super) target: Target,
    pub(super) node: usize,
    /// One for each of the probe's sources.
    pub(super) holders: Vec<Holder>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Node {
    /// The jump that happens here, before anything is read.
    pub(super) jump: Option<usize>,
    /// The slots that are filled as the node is left, each with its state.
    pub(super) copies: Vec<(usize, usize)>,
}

#[derive(Debug)]
pub(super) struct Mesh {
    pub(super) times: Vec<f64>,
    pub(super) nodes: Vec<Node>,
    /// In order of their nodes.
    pub(super) terms: Vec<Term>,
    pub(super) slots: usize,
}

/// These times within the span, each once, with every gap cut into equal parts no longer than
/// `longest`, and each of those into `parts`.
pub(super) fn subdivided(model: &Model, times: &[f64], longest: f64, parts: usize) -> Vec<f64> {
    let (from, to) = model.span;
    let mut nodes = vec![from];
    for time in sorted(times.iter().copied().chain([to])) {
        let last = nodes[nodes.len() - 1];
        if time - last <= 100.0 * time_resolution(time, from) {
            continue;
        }
        let count = ((time - last) / longest).ceil().max(1.0) as usize * parts;
        nodes.extend((1..count).map(|k| last + (time - last) * k as f64 / count as f64));
        nodes.push(time);
    }
    nodes
}

impl Mesh {
    pub(super) fn new(
        model: &Model,
        compiled: &Compiled,
        times: Vec<f64>,
        probes: Vec<(Probe, Target)>,
    ) -> Self {
        let mut nodes = vec![Node::default(); times.len()];
        for (event, &jump) in model.events.iter().zip(&compiled.events) {
            nodes[nearest(&times, event.at)].jump = Some(jump);
        }
        let term = |(mut probe, target): (Probe, Target)| {
            probe.locate(&times);
            Term {
                node: probe
                    .times()
                    .map(|time| nearest(&times, time))
                    .max()
                    .unwrap_or(0),
                probe,
                target,
                holders: Vec::new(),
            }
        };
        let mut terms: Vec<Term> = probes.into_iter().map(term).collect();
        terms.sort_by_key(|term| term.node);
        let mut mesh = Self {
            times,
            nodes,
            terms,
            slots: 0,
        };
        mesh.assign_slots();
        mesh
    }

    /// Gives each remembered value the first slot that is free, which uses the fewest.
    fn assign_slots(&mut self) {
        let mut last_uses = BTreeMap::new();
        for term in &self.terms {
            for source in &term.probe.sources {
                if let Source::State { state, place, .. } = *source
                    && place < term.node
                {
                    last_uses.insert((place, state), term.node);
                }
            }
        }
        let mut busy_until: Vec<usize> = Vec::new();
        let mut slots = BTreeMap::new();
        for (&(node, state), &last_use) in &last_uses {
            let free = busy_until.iter().position(|&until| until <= node);
            let slot = free.unwrap_or(busy_until.len());
            busy_until.resize(busy_until.len().max(slot + 1), 0);
            busy_until[slot] = last_use;
            slots.insert((node, state), slot);
            self.nodes[node].copies.push((slot, state));
        }
        self.slots = busy_until.len();
        for term in &mut self.terms {
            let holder = |source: &Source| match *source {
                Source::State { state, place, .. } if place == term.node => Holder::State(state),
                Source::State { state, place, .. } => Holder::Slot(slots[&(place, state)]),
                Source::Known(_) => Holder::Nothing,
            };
            term.holders = term.probe.sources.iter().map(holder).collect();
        }
    }

    /// The terms up to a time.
    pub(super) fn terms_until(&self, time: f64) -> &[Term] {
        &self.terms[..self
            .terms
            .partition_point(|term| self.times[term.node] <= time)]
    }

    /// Whether a time is that of a node, or before the first.
    pub(super) fn is_at(&self, node: usize, time: f64) -> bool {
        time - self.times[node] <= 100.0 * time_resolution(time, self.times[0])
    }

    /// The interval that holds a time, or the last node from there on.
    pub(super) fn interval_at(&self, time: f64) -> usize {
        let rounding = 100.0 * time_resolution(time, self.times[0]);
        self.times
            .partition_point(|&node| node <= time + rounding)
            .saturating_sub(1)
    }
}
