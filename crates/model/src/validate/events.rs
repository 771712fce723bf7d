//! Events: at known times, at estimated times, repeating, or triggered by a condition.

use knotwork_graph::{Binary, Id, Node, Unary};

use super::dynamics::present_formula;
use super::names::Names;
use super::timeline::Timeline;
use crate::declaration::{Entries, EventEntry, EventTime, ModelDeclaration, Text};
use crate::error::Result;
use crate::{
    Event, Execution, Experiment, InputError, Model, MovingEvent, Symbol, Trigger, When, limits,
    suggest, time_resolution,
};

/// States, each with its new value.
type Assignments = Vec<(usize, Id)>;

pub(super) fn add_events<'a>(
    names: &mut Names<'a>,
    declared: &'a ModelDeclaration,
    timeline: &Timeline,
    model: &mut Model,
) -> Result<()> {
    let mut fixed = Vec::new();
    for (order, entry) in declared.events.iter().enumerate() {
        let set = assignments(names, &entry.set, model)?;
        let execution = execution(names, entry)?;
        let trigger = trigger(names, entry, timeline, model)?;
        match known_times(names, trigger, model).map_err(|error| blame(names, entry, error))? {
            Some(times) => fixed.extend(times.into_iter().map(|at| (at, order, set.clone()))),
            None => model.moving_events.push(MovingEvent {
                order,
                trigger,
                execution,
                set,
            }),
        }
    }
    unify_times(fixed.iter_mut().map(|(at, ..)| at).collect(), model.span);
    // The sort is stable, so events at one time act in the order written.
    fixed.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (at, order, set) in fixed {
        add_fixed(names, Event { at, order, set }, model)
            .map_err(|error| blame(names, &declared.events[order], error))?;
    }
    align_rows(model);
    Ok(())
}

fn blame(names: &Names<'_>, entry: &EventEntry, error: InputError) -> InputError {
    match entry.set.0.first() {
        Some((key, _)) => key.blame(names.source, error),
        None => names.source.blame_field("events", error),
    }
}

fn execution<'a>(names: &mut Names<'a>, entry: &'a EventEntry) -> Result<Execution> {
    let [delay, priority] = [&entry.delay, &entry.priority].map(|text| {
        let root = text.as_ref().map(|text| present_formula(names, text, &[]));
        root.transpose()
    });
    let is_plain = entry.delay.is_none()
        && entry.priority.is_none()
        && !(entry.at_start || entry.persistent || entry.reads_at_trigger);
    if entry.when.is_none() && !is_plain {
        let error = InputError::new(
            "`delay`, `priority`, `at_start`, `persistent` and `reads_at_trigger` go with `when`",
        );
        return Err(blame(names, entry, error));
    }
    Ok(Execution {
        delay: delay?,
        priority: priority?,
        at_start: entry.at_start,
        is_persistent: entry.persistent,
        reads_at_trigger: entry.reads_at_trigger,
    })
}

pub(super) fn assignments<'a>(
    names: &mut Names<'a>,
    written: &'a Entries<Text>,
    model: &Model,
) -> Result<Assignments> {
    let mut set = Vec::new();
    for member in names.families.expand(written)? {
        let known = model.states.iter().map(|state| state.name.as_str());
        let Some(state) = known.clone().position(|name| name == member.name) else {
            let error = InputError::new(format!(
                "an event sets `{}`, which is not a state",
                member.name
            ));
            return Err(member
                .key
                .blame(names.source, error.help(suggest(&member.name, known))));
        };
        set.push((state, present_formula(names, member.entry, &member.bound)?));
    }
    if set.is_empty() {
        let error = InputError::new("an event sets no state");
        return Err(names.source.blame_field("events", error));
    }
    Ok(set)
}

fn trigger<'a>(
    names: &mut Names<'a>,
    entry: &'a EventEntry,
    timeline: &Timeline,
    model: &Model,
) -> Result<Trigger> {
    match (&entry.at, &entry.when) {
        (Some(at), None) if entry.every.is_some() || entry.until.is_none() => {
            let first = match at {
                EventTime::Known(moment) => {
                    let time = timeline.time(names.source, "at", moment)?;
                    names.equations.graph.constant(time)
                }
                EventTime::Formula(text) => first_time(names, text, model)?,
            };
            let every = entry
                .every
                .as_ref()
                .map(|text| time_formula(names, text, model))
                .transpose()?;
            let until = match &entry.until {
                Some(moment) => timeline.period(names.source, "until", moment)?.1,
                None => f64::INFINITY,
            };
            Ok(Trigger::At {
                first,
                every,
                until,
            })
        }
        (None, Some(text)) if entry.every.is_none() && entry.until.is_none() => {
            let condition = present_formula(names, text, &[])?;
            let node = names.equations.graph.node(condition);
            let is_condition = matches!(
                node,
                Node::Binary(
                    Binary::Less | Binary::LessOrEqual | Binary::And | Binary::Or,
                    ..
                ) | Node::Unary(Unary::Not, _)
            );
            // Constants may settle an inequality, as they do in `dose > 0`.
            let is_settled = matches!(node, Node::Constant(_)) && !text.is_number();
            if !is_condition && !is_settled {
                let error = InputError::new("`when` needs an inequality that can become true");
                return Err(text.blame(names.source, error.help("as in `when: \"x > 5\"`")));
            }
            Ok(Trigger::When(condition))
        }
        _ => {
            let error = InputError::new("an event needs either `at` or `when`")
                .help("`every` repeats an event from its `at`, and `until` ends the repeats");
            Err(blame(names, entry, error))
        }
    }
}

/// A scenario may move an event from one time in the future to another.
fn first_time<'a>(names: &mut Names<'a>, text: &'a Text, model: &Model) -> Result<Id> {
    let root = names.formula(text, &[])?;
    if !names.is_changed(root) {
        return time_formula(names, text, model);
    }
    let (old, new) = (names.before_change(root), names.after_change(root));
    let is_to_come = |time: Id| {
        let time = names.equations.graph.as_constant(time);
        time > names.change.as_ref().map(|change| change.time)
    };
    if is_to_come(old) && is_to_come(new) {
        return Ok(new);
    }
    let error = InputError::new(
        "an event can move only between times after those that the fitted rows cover",
    );
    Err(text.blame(names.source, error))
}

/// An expression for a time or a period, which must be one number for a whole experiment.
fn time_formula<'a>(names: &mut Names<'a>, text: &'a Text, model: &Model) -> Result<Id> {
    let root = names.formula(text, &[])?;
    if names.is_changed(root) {
        let error = InputError::new("the time between an event's repeats cannot change");
        return Err(text.blame(names.source, error));
    }
    let is_steady = |symbol: &Symbol| match *symbol {
        Symbol::Parameter(_) => true,
        Symbol::Input(input, _) => model.is_constant_input(input),
        _ => false,
    };
    if names.equations.used(&[root]).iter().all(is_steady) {
        return Ok(root);
    }
    let error = InputError::new(
        "an event's time may hold only constants, parameters and `Constant` inputs",
    );
    Err(text.blame(
        names.source,
        error.help("for an event that a state sets off, write `when: \"x > 5\"`"),
    ))
}

/// The times of an event, if they are the same whatever the parameters are.
fn known_times(names: &Names<'_>, trigger: Trigger, model: &Model) -> Result<Option<Vec<f64>>> {
    let graph = &names.equations.graph;
    let Trigger::At {
        first,
        every,
        until,
    } = trigger
    else {
        return Ok(None);
    };
    let period = every.map(|every| graph.as_constant(every));
    if period.flatten().is_some_and(|period| period <= 0.0) {
        return Err(InputError::new("`every` must be above zero"));
    }
    let (first, period) = match (graph.as_constant(first), period) {
        (Some(first), None) => return Ok(Some(vec![first])),
        (Some(first), Some(Some(period))) => (first, period),
        _ => return Ok(None),
    };
    if until < first {
        return Err(InputError::new("the event's `until` is before its `at`"));
    }
    let (from, to) = model.span;
    let last = (until + time_resolution(until, from)).min(to - time_resolution(to, from));
    let repeats = ((last - first) / period).floor().max(0.0);
    if repeats >= limits::EVENTS as f64 {
        return Err(InputError::new(format!(
            "the event repeats more often than the limit of {}",
            limits::EVENTS
        )));
    }
    Ok(Some(
        (0..=repeats as usize)
            .map(|k| first + k as f64 * period)
            .collect(),
    ))
}

/// Makes times that differ only by rounding, from each other or from an end of the span, equal.
fn unify_times(mut times: Vec<&mut f64>, (from, to): (f64, f64)) {
    times.sort_by(|a, b| a.total_cmp(b));
    let mut previous = from;
    for time in times {
        let resolution = time_resolution(*time, from);
        if let Some(same) = [from, to, previous]
            .into_iter()
            .find(|known| (known - *time).abs() <= resolution)
        {
            *time = same;
        }
        previous = *time;
    }
}

fn add_fixed(names: &mut Names<'_>, mut event: Event, model: &mut Model) -> Result<()> {
    let (from, to) = model.span;
    let time = model.format_time(event.at);
    if event.at < from {
        return Err(
            InputError::new(format!("the event at {time} is before the span"))
                .help("set `time: (from: ...)` to that time or earlier"),
        );
    }
    if event.at >= to {
        model.warnings.push(format!(
            "the event at {time} is not before the end of the span, so it has no effect"
        ));
        return Ok(());
    }
    if event.at == from && is_first_at_start(&event, model) {
        return add_to_initial_values(names, event.set, model);
    }
    // Two jumps are one, unless a moving event could come between them.
    let joins = |earlier: &mut Event| earlier.at == event.at && model.moving_events.is_empty();
    if let Some(earlier) = model.events.pop_if(joins) {
        event.set = after(names, &earlier.set, event.set);
        for (state, value) in earlier.set {
            if event.set.iter().all(|(other, _)| *other != state) {
                event.set.push((state, value));
            }
        }
    }
    model.events.push(event);
    Ok(())
}

/// Whether an event at the start of the span acts on the initial values themselves, in every
/// experiment and whatever the parameters are, and no other event can see them as they were.
fn is_first_at_start(event: &Event, model: &Model) -> bool {
    let from = model.span.0;
    let is_start = |at: f64| at <= from + time_resolution(from, from);
    let begins_otherwise = |Experiment { protocol, .. }: &Experiment| {
        let changes_at_start = protocol.changes.iter().any(|(at, _)| is_start(*at));
        protocol.after.is_some() || protocol.from.is_some() || changes_at_start
    };
    let may_notice = |other: &MovingEvent| match other.trigger {
        Trigger::At { .. } => other.order < event.order,
        // A condition turns true only if it is seen both before the jump and after it.
        Trigger::When(_) => true,
    };
    !model.experiments.iter().any(begins_otherwise) && !model.moving_events.iter().any(may_notice)
}

fn add_to_initial_values(names: &mut Names<'_>, set: Assignments, model: &mut Model) -> Result<()> {
    let states = model.states.iter().enumerate();
    let initials: Assignments = states
        .filter_map(|(index, state)| Some((index, state.initial?)))
        .collect();
    for (index, value) in after(names, &initials, set) {
        let state = &mut model.states[index];
        if state.initial.is_none() {
            let message = format!(
                "an event at the start sets `{}`, whose initial value is estimated",
                state.name
            );
            return Err(
                InputError::new(message).help("give it an `initial`, which may be a parameter")
            );
        }
        state.initial = Some(value);
    }
    Ok(())
}

/// `later`, in terms of the values that the states had before `earlier`.
fn after(names: &mut Names<'_>, earlier: &[(usize, Id)], later: Assignments) -> Assignments {
    let value = |symbol: Symbol| {
        let found = earlier
            .iter()
            .find(|(state, _)| symbol == Symbol::State(*state, When::NOW));
        found.map(|(_, value)| *value)
    };
    let mut compose = |root: Id| names.equations.substitute(root, |_, symbol| value(symbol));
    later
        .into_iter()
        .map(|(state, root)| (state, compose(root)))
        .collect()
}

/// Puts each row that misses an event only by rounding at that event's time, where it sees the
/// values after it.
fn align_rows(model: &mut Model) {
    for series in model
        .experiments
        .iter_mut()
        .flat_map(|experiment| &mut experiment.series)
    {
        for event in &model.events {
            let resolution = time_resolution(event.at, model.span.0);
            let rows = series.between(event.at - resolution, event.at + resolution);
            series.times[rows].fill(event.at);
        }
    }
}
