//! What sets one experiment's integration apart from the others'.

use knotwork_graph::{Id, Node};
use knotwork_model::{Equations, Experiment, Model, Symbol, Trigger};
use rustc_hash::FxHashSet;

use crate::formula::Formula;
use crate::safe::simplified;
use crate::switches::Input;

/// Something that derivatives are taken by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// A parameter that its bounds leave free.
    Parameter(usize),
    /// The first value of a state, where no `initial` gives it outright.
    FirstValue(usize),
}

/// What an event does: the states that it sets, and their new values.
#[derive(Debug)]
pub(crate) struct Jump {
    pub(crate) states: Vec<usize>,
    pub(crate) values: Formula,
}

impl Jump {
    pub(crate) fn new(model: &Model, equations: &mut Equations, set: &[(usize, Id)]) -> Self {
        let (states, values): (Vec<usize>, Vec<Id>) = set.iter().copied().unzip();
        let values = simplified(model, equations, &values);
        Self {
            states,
            values: Formula::linearised(equations, &values),
        }
    }
}

/// One experiment, or one run to a steady state.
#[derive(Debug)]
pub(crate) struct Course {
    pub(crate) start: f64,
    /// The course at whose steady state it begins.
    pub(crate) after: Option<usize>,
    pub(crate) changes: Vec<(f64, Jump)>,
    pub(crate) inputs: Vec<Input>,
    /// The directions that move its states, in order. Only those are carried, each in a *lane*.
    pub(crate) lanes: Vec<usize>,
    /// The lane of each parameter that has one.
    pub(crate) seeds: Vec<Option<usize>>,
}

/// Those of the experiments, and then those of the equilibria.
pub(crate) fn courses(
    model: &Model,
    equations: &mut Equations,
    directions: &[Direction],
) -> Vec<Course> {
    let runs = || model.experiments.iter().chain(&model.equilibria);
    let roots = dynamic_roots(model);
    let read: Vec<FxHashSet<Symbol>> = runs()
        .map(|run| symbols_read(equations, &roots, run))
        .collect();
    let course = |(index, run): (usize, &Experiment)| {
        let after = run.protocol.after.map(|k| model.experiments.len() + k);
        let moves = |&direction: &usize| match directions[direction] {
            Direction::Parameter(parameter) => [Some(index), after]
                .into_iter()
                .flatten()
                .any(|course| read[course].contains(&Symbol::Parameter(parameter))),
            Direction::FirstValue(_) => true,
        };
        let lanes: Vec<usize> = (0..directions.len()).filter(moves).collect();
        let mut seeds = vec![None; model.parameters.len()];
        for (lane, &direction) in lanes.iter().enumerate() {
            if let Direction::Parameter(parameter) = directions[direction] {
                seeds[parameter] = Some(lane);
            }
        }
        let changes = run.protocol.changes.iter();
        Course {
            start: run.protocol.from.unwrap_or(model.span.0),
            after,
            changes: changes
                .map(|(at, set)| (*at, Jump::new(model, equations, set)))
                .collect(),
            inputs: run.signals.iter().map(Input::new).collect(),
            lanes,
            seeds,
        }
    };
    runs().enumerate().map(course).collect()
}

/// All that decides the states in every experiment.
fn dynamic_roots(model: &Model) -> Vec<Id> {
    let mut roots = Vec::new();
    for state in &model.states {
        roots.extend(state.initial.into_iter().chain([state.rate]));
    }
    let fixed = model.events.iter().flat_map(|event| &event.set);
    roots.extend(fixed.map(|(_, value)| *value));
    for event in &model.moving_events {
        roots.extend(event.set.iter().map(|(_, value)| *value));
        roots.extend(event.execution.delay);
        match event.trigger {
            Trigger::At { first, every, .. } => roots.extend(every.into_iter().chain([first])),
            Trigger::When(condition) => roots.push(condition),
        }
    }
    roots
}

/// What is left of `roots` once a run's constant inputs have settled their choices and zeros.
fn symbols_read(equations: &mut Equations, roots: &[Id], run: &Experiment) -> FxHashSet<Symbol> {
    let changed = run.protocol.changes.iter().flat_map(|(_, set)| set);
    let mut roots = roots.to_vec();
    roots.extend(changed.map(|(_, value)| *value));
    let constant = |symbol: Symbol| match symbol {
        Symbol::Input(input, _) if run.signals[input].corners().next().is_none() => {
            Some(run.signals[input].values[0])
        }
        _ => None,
    };
    let values: Vec<Option<f64>> = equations.meanings().map(constant).collect();
    if values.iter().any(Option::is_some) {
        roots = equations.graph.transform(&roots, |graph, node| match node {
            Node::Symbol(index) if let Some(value) = values[index] => graph.constant(value),
            _ => graph.add(node),
        });
    }
    equations.used(&roots).into_iter().collect()
}
