//! The times at which a rate jumps or bends, found in the graph however they are spelled.

use knotwork_graph::{Binary, Id, Node, Unary};
use knotwork_model::{Experiment, Interpolation, Model, Symbol, When};
use rustc_hash::FxHashSet;

use crate::formula::Formula;

/// Each condition is looked at this many times over the span, and at all breaks found before it.
const SCAN: usize = 4096;
/// Breaks closer than this share of the span are one.
const RESOLUTION: f64 = 1e-10;

/// A time at which the states are not smooth.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Break {
    pub(crate) time: f64,
    /// Whether the rates themselves may jump, and not only their slopes.
    pub(crate) is_sharp: bool,
}

/// The breaks strictly inside the span, events included, in order.
pub(crate) fn breaks(model: &Model, experiment: &Experiment) -> Vec<Break> {
    let rates: Vec<Id> = model.states.iter().map(|state| state.rate).collect();
    let mut found = Vec::new();
    for symbol in model.equations.used(&rates) {
        if let Symbol::Input(input, when @ When::Shifted(_)) = symbol {
            let signal = &experiment.signals[input];
            let is_sharp = signal.interpolation == Interpolation::Steps;
            found.extend(signal.corners().map(|time| Break {
                time: time - when.time(0.0),
                is_sharp,
            }));
        }
    }
    for (id, is_sharp) in conditions(model, &rates) {
        let times = changes(model, experiment, id, &found);
        found.extend(times.into_iter().map(|time| Break { time, is_sharp }));
    }
    let (from, to) = model.span;
    let gap = RESOLUTION * (to - from);
    let is_event = |time: f64| {
        model
            .events
            .get(model.events.partition_point(|event| event.at < time - gap))
            .is_some_and(|event| event.at <= time + gap)
    };
    found.retain(|found| from + gap < found.time && found.time < to - gap && !is_event(found.time));
    found.sort_by(|a, b| a.time.total_cmp(&b.time));
    found.dedup_by(|later, earlier| {
        let is_same = later.time - earlier.time <= gap;
        earlier.is_sharp |= is_same && later.is_sharp;
        is_same
    });
    found.extend(model.events.iter().map(|event| Break {
        time: event.at,
        is_sharp: true,
    }));
    found.sort_by(|a, b| a.time.total_cmp(&b.time));
    found
}

/// The nodes that choose between branches by known functions of time, inner ones first.
fn conditions(model: &Model, rates: &[Id]) -> Vec<(Id, bool)> {
    let graph = &model.equations.graph;
    let (mut unknown, mut conditions) = (FxHashSet::default(), Vec::new());
    for id in graph.reachable(rates) {
        let node = graph.node(id);
        let is_unknown = match graph
            .as_symbol(id)
            .map(|index| model.equations.meaning(index))
        {
            Some(Symbol::Parameter(index)) => {
                model.parameters[index].min < model.parameters[index].max
            }
            Some(symbol) => matches!(symbol, Symbol::State(..)),
            None => node.children().any(|child| unknown.contains(&child)),
        };
        match node {
            _ if is_unknown => drop(unknown.insert(id)),
            Node::Binary(Binary::Less | Binary::LessOrEqual, ..)
            | Node::Unary(Unary::Sign | Unary::Floor | Unary::Ceil, _) => {
                conditions.push((id, true))
            }
            Node::Binary(Binary::Min | Binary::Max, ..) | Node::Unary(Unary::Abs, _) => {
                conditions.push((id, false))
            }
            _ => {}
        }
    }
    conditions
}

/// The times at which the node's choice changes.
fn changes(model: &Model, experiment: &Experiment, id: Id, known: &[Break]) -> Vec<f64> {
    let node = model.equations.graph.node(id);
    let formula = Formula::new(&model.equations, &node.children().collect::<Vec<_>>());
    let choice = |time: f64| {
        let arguments = formula.evaluate(|symbol| match symbol {
            Symbol::Input(input, when) => experiment.signals[input].at(when.time(time)),
            Symbol::Parameter(index) => model.parameters[index].min,
            _ => time,
        });
        match node {
            Node::Unary(op @ (Unary::Floor | Unary::Ceil), _) => op.apply(arguments[0]) as i64,
            _ => i64::from(arguments[0] < arguments.get(1).copied().unwrap_or(0.0)),
        }
    };
    let (from, to) = model.span;
    let mut scan: Vec<f64> = (0..=SCAN)
        .map(|k| from + (to - from) * k as f64 / SCAN as f64)
        .collect();
    scan.extend(
        known
            .iter()
            .map(|known| known.time)
            .filter(|time| (from..to).contains(time)),
    );
    scan.sort_by(f64::total_cmp);
    let choices: Vec<i64> = scan.iter().map(|&time| choice(time)).collect();
    let brackets = scan
        .windows(2)
        .zip(choices.windows(2))
        .filter(|(_, choices)| choices[0] != choices[1]);
    let bisect = |(ends, choices): (&[f64], &[i64])| {
        let halve = |(low, high): (f64, f64), _| {
            if choice(low.midpoint(high)) == choices[0] {
                (low.midpoint(high), high)
            } else {
                (low, low.midpoint(high))
            }
        };
        (0..56).fold((ends[0], ends[1]), halve).1
    };
    brackets.map(bisect).collect()
}
