//! Parameters that act only through sines and cosines, and so mean the same a period apart.

use knotwork_graph::{Id, Node, Unary};
use knotwork_model::{Estimand, Model, Subject, Symbol};
use rustc_hash::FxHashSet;

/// The waves that one estimand acts through.
pub(super) struct Waves<'a> {
    model: &'a Model,
    estimands: &'a [Estimand],
    experiment: usize,
    waves: Vec<Id>,
}

impl<'a> Waves<'a> {
    /// Those of each estimand. It has none unless it is a parameter that is in nothing else.
    pub(super) fn of_each(model: &'a Model, estimands: &'a [Estimand]) -> Vec<Self> {
        let rates = model.states.iter();
        let mut roots: Vec<Id> = rates
            .flat_map(|state| state.initial.into_iter().chain([state.rate]))
            .collect();
        roots.extend(model.observations.iter().map(|each| each.equals));
        let graph = &model.equations.graph;
        let nodes = graph.reachable(&roots);
        let has_waves = nodes.iter().any(|&id| argument(graph.node(id)).is_some());
        let of_estimand = |estimand: &Estimand| Self {
            model,
            estimands,
            experiment: estimand.experiment,
            waves: match estimand.subject {
                Subject::Parameter(index) if has_waves => waves_of(model, index, &roots, &nodes),
                _ => Vec::new(),
            },
        };
        estimands.iter().map(of_estimand).collect()
    }

    /// Their values at irregular times, at which no other frequency has the same values.
    pub(super) fn sample(&self, estimates: &[f64]) -> Vec<f64> {
        let (from, to) = self.model.span;
        let times = [0.137, 0.493, 0.871].map(|share| from + share * (to - from));
        let values = |&wave: &Id| times.map(|time| self.value(wave, estimates, time));
        self.waves.iter().flat_map(values).collect()
    }

    fn value(&self, wave: Id, estimates: &[f64], time: f64) -> f64 {
        self.model.equations.evaluate(wave, |symbol| match symbol {
            Symbol::Parameter(index) => {
                let is_meant = |other: &Estimand| {
                    other.subject == Subject::Parameter(index)
                        && (!self.model.parameters[index].each
                            || other.experiment == self.experiment)
                };
                let place = self.estimands.iter().position(is_meant);
                place.map_or(f64::NAN, |place| estimates[place])
            }
            Symbol::Time => time,
            _ => 1.0,
        })
    }
}

/// What a sine, a cosine or a tangent is taken of.
fn argument(node: Node) -> Option<Id> {
    match node {
        Node::Unary(Unary::Sin | Unary::Cos | Unary::Tan, argument) => Some(argument),
        _ => None,
    }
}

/// The waves among `nodes` that a parameter is in, if it reaches the `roots` in no other way.
fn waves_of(model: &Model, parameter: usize, roots: &[Id], nodes: &[Id]) -> Vec<Id> {
    let graph = &model.equations.graph;
    let (mut waves, mut exposed) = (Vec::new(), FxHashSet::default());
    for &id in nodes {
        let node = graph.node(id);
        let is_own = graph
            .as_symbol(id)
            .is_some_and(|index| model.equations.meaning(index) == Symbol::Parameter(parameter));
        if argument(node).is_some_and(|argument| exposed.contains(&argument)) {
            waves.push(id);
        } else if is_own || node.children().any(|child| exposed.contains(&child)) {
            exposed.insert(id);
        }
    }
    if roots.iter().any(|root| exposed.contains(root)) {
        waves.clear();
    }
    waves
}
