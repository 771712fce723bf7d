//! Parameters, their bounds and priors.

use knotwork_graph::{Id, Node, Unary};
use rustc_hash::FxHashSet;

use super::families::Member;
use super::names::Names;
use super::priors;
use crate::declaration::{Amount, ModelDeclaration, ParameterEntry};
use crate::error::Result;
use crate::{InputError, Model, Parameter, Scale, Source, Symbol, Trigger};

pub(super) fn build<'a>(
    names: &mut Names<'a>,
    members: &[Member<'a, ParameterEntry>],
) -> Result<Vec<Parameter>> {
    let built = members.iter().map(|member| parameter(names, member));
    built.collect()
}

fn parameter<'a>(names: &mut Names<'a>, member: &Member<'a, ParameterEntry>) -> Result<Parameter> {
    let entry = member.entry;
    let written = [&entry.start, &entry.min, &entry.max].map(Option::as_ref);
    let Bounds { start, min, max } = Bounds::new(names, member, written, entry.scale)?;
    let mut parameter = Parameter {
        start,
        min,
        max,
        each: entry.each,
        scale: entry.scale,
        is_first_value: entry.wander.is_some(),
        ..Parameter::free(member.name.clone())
    };
    priors::add(names, member, &mut parameter)?;
    Ok(parameter)
}

/// The start and the bounds of a parameter or a state.
pub(super) struct Bounds {
    pub(super) start: Option<f64>,
    pub(super) min: f64,
    pub(super) max: f64,
}

impl Bounds {
    /// From the start, min and max that are written.
    pub(super) fn new<'a, T>(
        names: &mut Names<'a>,
        member: &Member<'a, T>,
        written: [Option<&'a Amount>; 3],
        scale: Scale,
    ) -> Result<Self> {
        let [start, min, max] = written.map(|amount| names.optional_number(amount, &member.bound));
        let start = start?;
        let blame = |error| member.key.blame(names.source, error);
        let (min, max) = bounds(&member.name, start, min?, max?).map_err(blame)?;
        let min = lower_bound(&member.name, scale, start, (min, max)).map_err(blame)?;
        Ok(Self { start, min, max })
    }
}

/// Checks a start and its bounds. A start outside them is allowed, and is moved inside.
fn bounds(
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

/// The lower bound that a scale leaves.
fn lower_bound(
    name: &str,
    scale: Scale,
    start: Option<f64>,
    (min, max): (f64, f64),
) -> Result<f64> {
    if scale == Scale::Linear {
        return Ok(min);
    }
    if max <= 0.0 || start.is_some_and(|start| start <= 0.0) {
        return Err(InputError::new(format!(
            "`{name}` has `scale: Log`, so its `start` and `max` must be above zero"
        ))
        .help("give them in its own units, not as logarithms"));
    }
    Ok(min.max(0.0))
}

/// A parameter that no derivative can reach would keep its start and be shown as an estimate.
pub(super) fn check_use(
    source: &Source,
    declared: &ModelDeclaration,
    model: &mut Model,
) -> Result<()> {
    let (roots, timing) = (valued(model), timed(model));
    let mut used: FxHashSet<Symbol> = model.equations.used(&roots).into_iter().collect();
    used.extend(model.equations.used(&timing));
    let mut smooth = smoothly_used(model, &roots);
    // The time of a switch in the dynamics has a derivative, where the equations are integrated.
    if model.is_exact() {
        smooth.extend(model.equations.used(&timing));
    } else {
        refuse_moving_times(source, model, &used)?;
    }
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
            InputError::new(format!(
                "`{name}` only decides when a switch happens, which derivatives cannot see"
            ))
            .help(format!(
                "make it a constant and sweep it, or smooth the switch, as in \
                 `1 / (1 + exp(-(t - {name}) / width))`"
            ))
        } else {
            if !used.contains(&symbol)
                && parameter.prior.is_none()
                && parameter.density.form.is_none()
            {
                model.warnings.push(format!(
                    "`{name}` is in no equation, so the data say nothing about it"
                ));
            }
            continue;
        };
        let key = declared
            .parameters
            .0
            .iter()
            .map(|(key, _)| key)
            .find(|key| key.split('[').next() == name.split(['[', '(']).next());
        return Err(key.map_or(error.clone(), |key| key.blame(source, error)));
    }
    if !model.is_exact() && switches_on_unknowns(model) {
        model.warnings.push(
            "a rate switches on a state or a parameter; if it jumps there, derivatives miss the \
             jump and the fit may stop short of the optimum; write a smooth switch in its place"
                .to_owned(),
        );
    }
    Ok(())
}

fn rates(model: &Model) -> Vec<Id> {
    model.states.iter().map(|state| state.rate).collect()
}

/// The expressions whose values the fit depends on.
fn valued(model: &Model) -> Vec<Id> {
    let mut roots = rates(model);
    roots.extend(model.states.iter().filter_map(|state| state.initial));
    for observation in &model.observations {
        roots.push(observation.equals);
        roots.extend(observation.sd_formula);
    }
    roots.extend(model.constraints.iter().map(|constraint| constraint.body));
    let runs = model.experiments.iter().chain(&model.equilibria);
    let changes = runs.flat_map(|run| &run.protocol.changes);
    let jumps = (changes.flat_map(|(_, set)| set))
        .chain(model.events.iter().flat_map(|event| &event.set))
        .chain(model.moving_events.iter().flat_map(|event| &event.set));
    roots.extend(jumps.map(|(_, value)| *value));
    roots
}

/// The expressions that decide when a switch or an event happens.
fn timed(model: &Model) -> Vec<Id> {
    let mut timing = rates(model);
    for event in &model.moving_events {
        timing.extend(event.execution.delay);
        match event.trigger {
            Trigger::At { first, every, .. } => timing.extend(every.into_iter().chain([first])),
            Trigger::When(condition) => timing.push(condition),
        }
    }
    timing
}

fn switches_on_unknowns(model: &Model) -> bool {
    let graph = &model.equations.graph;
    let mut conditions = graph.reachable(&rates(model));
    conditions.retain(|&id| is_step(graph.node(id)));
    let read = model.equations.used(&conditions);
    read.iter()
        .any(|symbol| matches!(symbol, Symbol::Parameter(_) | Symbol::State(..)))
}

/// A spline's breaks and the times at which it is read are fixed before the fit.
fn refuse_moving_times(source: &Source, model: &Model, used: &FxHashSet<Symbol>) -> Result<()> {
    let help = "make that time a constant and sweep it, or remove each `discrepancy` and `method`";
    if model.has_protocols() {
        let error = InputError::new(
            "a steady state, and an experiment's `after`, `from` or `changes`, need exact \
             equations",
        );
        let help = "remove each `discrepancy`, `wander` and `method`";
        return Err(source.blame_field("experiments", error.help(help)));
    }
    if !model.moving_events.is_empty() {
        let error = InputError::new(
            "an event with `when`, or at a time that is not a constant, needs exact equations",
        );
        return Err(source.blame_field("events", error.help(help)));
    }
    let quantities: Vec<Id> = model
        .quantities
        .iter()
        .map(|quantity| quantity.value)
        .collect();
    let reported = model.equations.used(&quantities);
    let moving = used
        .iter()
        .chain(&reported)
        .filter(|&&symbol| model.equations.is_read_at_unknown_time(symbol));
    match moving.map(|&symbol| model.symbol_name(symbol)).min() {
        Some(name) => {
            let error = InputError::new(format!(
                "`{name}` is read at a time that a parameter moves, which needs exact equations"
            ));
            Err(source.blame_field("discrepancy", error.help(help)))
        }
        None => Ok(()),
    }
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
    let leaves: Vec<Id> = reached
        .into_iter()
        .filter(|&id| graph.as_symbol(id).is_some())
        .collect();
    model.equations.used(&leaves).into_iter().collect()
}
