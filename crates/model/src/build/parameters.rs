//! Parameters, their bounds and priors.

use knotwork_graph::{Id, Node, Unary};
use rustc_hash::FxHashSet;

use super::Result;
use super::names::Names;
use crate::file::{Entries, ModelFile, ParameterEntry, PriorEntry};
use crate::{InputError, Model, Parameter, Prior, Source, Symbol};

pub(super) fn declare<'a>(
    names: &mut Names<'a>,
    entries: &'a Entries<ParameterEntry>,
) -> Result<Vec<Parameter>> {
    let members = names.families.expand(entries)?;
    names.declare_symbols(&members, Symbol::Parameter)?;
    members
        .iter()
        .map(|member| {
            parameter(&member.name, member.entry)
                .map_err(|error| member.key.blame(names.source, error))
        })
        .collect()
}

fn parameter(name: &str, entry: &ParameterEntry) -> Result<Parameter> {
    let (min, max) = bounds(name, entry.start, entry.min, entry.max)?;
    let prior = entry.prior.as_ref().map(|prior| match *prior {
        PriorEntry::Normal { mean, sd } => Prior {
            centre: mean,
            sd,
            on_logs: false,
        },
        PriorEntry::LogNormal { median, sd } => Prior {
            centre: median,
            sd,
            on_logs: true,
        },
    });
    let is_sound = |prior: &Prior| {
        prior.sd > 0.0
            && prior.centre.is_finite()
            && (!prior.on_logs || (prior.centre > 0.0 && max > 0.0))
    };
    if prior.is_some_and(|prior| !is_sound(&prior)) {
        return Err(
            InputError::new(format!("the prior of `{name}` is impossible"))
                .help("an sd must be above zero, and so must a log-normal's median and values"),
        );
    }
    let min = if prior.is_some_and(|prior| prior.on_logs) {
        min.max(0.0)
    } else {
        min
    };
    Ok(Parameter {
        name: name.to_owned(),
        start: entry.start,
        min,
        max,
        prior: prior.filter(|prior| prior.sd.is_finite()),
        each: entry.each,
    })
}

/// Checks a start and its bounds. A start outside them is allowed, and is moved inside.
pub(super) fn bounds(
    name: &str,
    start: Option<f64>,
    min: Option<f64>,
    max: Option<f64>,
) -> Result<(f64, f64)> {
    let (min, max) = (
        min.unwrap_or(f64::NEG_INFINITY),
        max.unwrap_or(f64::INFINITY),
    );
    if start.is_some_and(|start| !start.is_finite()) {
        return Err(InputError::new(format!(
            "the start of `{name}` is not a finite number"
        )));
    }
    if min <= max && min < f64::INFINITY && max > f64::NEG_INFINITY {
        Ok((min, max))
    } else {
        Err(InputError::new(format!(
            "no value of `{name}` lies between its min, {min}, and its max, {max}"
        ))
        .help("swap or correct them"))
    }
}

/// A parameter that no derivative can reach would keep its start and be shown as an estimate.
pub(super) fn check_use(source: &Source, file: &ModelFile, model: &mut Model) -> Result<()> {
    let rates: Vec<Id> = model.states.iter().map(|state| state.rate).collect();
    let mut roots = rates.clone();
    roots.extend(model.states.iter().filter_map(|state| state.initial));
    roots.extend(
        model
            .observations
            .iter()
            .map(|observation| observation.equals),
    );
    roots.extend(
        model
            .events
            .iter()
            .flat_map(|event| event.set.iter().map(|(_, value)| *value)),
    );
    roots.extend(model.constraints.iter().map(|constraint| constraint.body));
    let used: FxHashSet<Symbol> = model.equations.used(&roots).into_iter().collect();
    let smooth = smoothly_used(model, &roots);
    for (index, parameter) in model
        .parameters
        .iter()
        .enumerate()
        .filter(|(_, parameter)| parameter.min < parameter.max)
    {
        let (name, symbol) = (&parameter.name, Symbol::Parameter(index));
        let error = if parameter.each && model.reading.by_column.is_none() {
            InputError::new(format!(
                "`{name}` has `each: true`, but the data are one experiment"
            ))
            .help("name the column that separates experiments with `by` under `data`")
        } else if used.contains(&symbol) && !smooth.contains(&symbol) {
            InputError::new(format!("`{name}` only decides when a switch happens, which derivatives cannot see")).help(
                format!(
                    "make it a constant and sweep it, or smooth the switch, as in `1 / (1 + exp(-(t - {name}) / \
                     width))`"
                ),
            )
        } else {
            if !used.contains(&symbol) && parameter.prior.is_none() {
                model.warnings.push(format!(
                    "`{name}` is in no equation, so the data say nothing about it"
                ));
            }
            continue;
        };
        let key = file
            .parameters
            .0
            .iter()
            .map(|(key, _)| key)
            .find(|key| key.split('[').next() == name.split('[').next());
        return Err(key.map_or(error.clone(), |key| key.blame(source, error)));
    }
    let graph = &model.equations.graph;
    let conditions: Vec<Id> = graph
        .reachable(&rates)
        .into_iter()
        .filter(|&id| is_step(graph.node(id)))
        .collect();
    if model
        .equations
        .used(&conditions)
        .iter()
        .any(|symbol| matches!(symbol, Symbol::Parameter(_) | Symbol::State(..)))
    {
        model.warnings.push(
            "a rate switches on a state or a parameter; if it jumps there, derivatives miss the jump and the fit may \
             stop short of the optimum"
                .to_owned(),
        );
    }
    Ok(())
}

fn is_step(node: Node) -> bool {
    matches!(node, Node::Binary(op, ..) if op.is_comparison())
        || matches!(
            node,
            Node::Unary(Unary::Floor | Unary::Ceil | Unary::Sign, _)
        )
}

fn smoothly_used(model: &Model, roots: &[Id]) -> FxHashSet<Symbol> {
    let graph = &model.equations.graph;
    let mut reached: FxHashSet<Id> = roots.iter().copied().collect();
    for id in graph.reachable(roots).into_iter().rev() {
        let node = graph.node(id);
        if reached.contains(&id) && !is_step(node) {
            reached.extend(
                node.children()
                    .skip(usize::from(matches!(node, Node::Select(..)))),
            );
        }
    }
    reached
        .into_iter()
        .filter_map(|id| graph.as_symbol(id))
        .map(|index| model.equations.meaning(index))
        .collect()
}
