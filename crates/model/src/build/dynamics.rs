//! States and events, and the times at which expressions may read them.

use knotwork_graph::Id;
use knotwork_graph::print::number;

use super::Result;
use super::families::Member;
use super::names::Names;
use super::parameters::bounds;
use super::timeline::Timeline;
use crate::file::{EventEntry, ModelFile, StateEntry, Text};
use crate::{Event, InputError, Model, State, Symbol, When, suggest};

pub(super) fn states<'a>(
    names: &mut Names<'a>,
    file: &ModelFile,
    members: &[Member<'a, StateEntry>],
    discrepancies: &[Option<usize>],
) -> Result<Vec<State>> {
    let all = &file.all_states;
    let mut states = Vec::new();
    for (member, &discrepancy) in members.iter().zip(discrepancies) {
        let entry = member.entry;
        let start = entry.start.or(all.start);
        let blame = |error| member.key.blame(names.source, error);
        let (min, max) = bounds(
            &member.name,
            start,
            entry.min.or(all.min),
            entry.max.or(all.max),
        )
        .map_err(blame)?;
        if min == max {
            return Err(blame(
                InputError::new(format!("the bounds of `{}` leave it no room", member.name))
                    .help("make it a constant"),
            ));
        }
        let rate = present_formula(names, &entry.rate, &member.bound)?;
        let initial = entry
            .initial
            .as_ref()
            .map(|text| names.formula(text, &member.bound))
            .transpose()?;
        if let Some(value) = initial
            .and_then(|id| names.equations.graph.as_constant(id))
            .filter(|value| !(min..=max).contains(value))
        {
            let error = InputError::new(format!(
                "`{}` starts at {value}, outside its bounds",
                member.name
            ))
            .help("change `initial`, `min` or `max`");
            return Err(member.key.blame(names.source, error));
        }
        states.push(State {
            name: member.name.clone(),
            indices: member.indices.clone(),
            rate,
            initial,
            discrepancy,
            min,
            max,
            start,
        });
    }
    Ok(states)
}

/// An expression that may read states only at the present time.
fn present_formula<'a>(
    names: &mut Names<'a>,
    text: &'a Text,
    bound: &[(String, i64)],
) -> Result<Id> {
    let root = names.formula(text, bound)?;
    if names
        .equations
        .used(&[root])
        .iter()
        .any(|symbol| matches!(symbol, Symbol::State(_, when) if *when != When::NOW))
    {
        let error = InputError::new("a rate or an event can read states only at the present time");
        return Err(text.blame(
            names.source,
            error.help("for a delay, use a chain of states; for an initial value, a parameter; to multiply, write `*`"),
        ));
    }
    Ok(root)
}

pub(super) fn add_events<'a>(
    names: &mut Names<'a>,
    file: &'a ModelFile,
    timeline: &Timeline,
    model: &mut Model,
) -> Result<()> {
    let mut entries = file
        .events
        .iter()
        .map(|entry| Ok((timeline.time(names.source, "at", &entry.at)?, entry)))
        .collect::<Result<Vec<_>>>()?;
    entries.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (at, entry) in entries {
        let mut set = assignments(names, entry, model)?;
        let blame = |error| {
            entry.set.0.first().map_or_else(
                || {
                    super::blame_field(
                        names.source,
                        "events",
                        InputError::new("an event sets no state"),
                    )
                },
                |(key, _)| key.blame(names.source, error),
            )
        };
        if at < model.span.0 || set.is_empty() {
            return Err(blame(
                InputError::new(format!(
                    "the event at {} is before the span",
                    model.format_time(at)
                ))
                .help("set `time: (from: ...)` to that time or earlier"),
            ));
        } else if at >= model.span.1 {
            model.warnings.push(format!(
                "the event at {} is not before the end of the span, so it has no effect",
                model.format_time(at)
            ));
        } else if at == model.span.0 {
            let initials: Vec<(usize, Id)> = model
                .states
                .iter()
                .enumerate()
                .filter_map(|(index, state)| Some((index, state.initial?)))
                .collect();
            for (state, value) in after(names, &initials, set) {
                if model.states[state].initial.is_none() {
                    return Err(super::blame_field(
                        names.source,
                        "events",
                        InputError::new(format!(
                            "an event at the start sets `{}`, whose initial value is estimated",
                            model.states[state].name
                        ))
                        .help("give it an `initial`, which may be a parameter"),
                    ));
                }
                model.states[state].initial = Some(value);
            }
        } else {
            // Events at one time act in the order written.
            if let Some(earlier) = model.events.pop_if(|earlier| earlier.at == at) {
                set = after(names, &earlier.set, set);
                let untouched: Vec<_> = earlier
                    .set
                    .into_iter()
                    .filter(|(state, _)| set.iter().all(|(other, _)| other != state))
                    .collect();
                set.extend(untouched);
            }
            model.events.push(Event { at, set });
        }
    }
    Ok(())
}

fn assignments<'a>(
    names: &mut Names<'a>,
    entry: &'a EventEntry,
    model: &Model,
) -> Result<Vec<(usize, Id)>> {
    let mut set = Vec::new();
    for member in names.families.expand(&entry.set)? {
        let known = model.states.iter().map(|state| state.name.as_str());
        let unknown = || {
            InputError::new(format!(
                "an event sets `{}`, which is not a state",
                member.name
            ))
            .help(suggest(&member.name, known.clone()))
        };
        let state = known
            .clone()
            .position(|name| name == member.name)
            .ok_or_else(|| member.key.blame(names.source, unknown()))?;
        set.push((state, present_formula(names, member.entry, &member.bound)?));
    }
    Ok(set)
}

/// `later`, in terms of the values that the states had before `earlier`.
fn after(
    names: &mut Names<'_>,
    earlier: &[(usize, Id)],
    later: Vec<(usize, Id)>,
) -> Vec<(usize, Id)> {
    let value = |symbol: Symbol| {
        earlier
            .iter()
            .find(|(state, _)| symbol == Symbol::State(*state, When::NOW))
            .map(|(_, value)| *value)
    };
    later
        .into_iter()
        .map(|(state, root)| {
            (
                state,
                names.equations.substitute(root, |_, symbol| value(symbol)),
            )
        })
        .collect()
}

/// Where an expression stands, which decides what `t` is.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Initial,
    Observation(usize),
    Quantity,
}

/// Checks that every state is read inside the span.
pub(super) fn check_times(model: &Model, root: Id, place: Place) -> Result<()> {
    let (from, to) = model.span;
    let nows: Vec<f64> = match place {
        Place::Observation(column) => {
            let times = model
                .experiments
                .iter()
                .map(|experiment| experiment.series[column].fitted_times());
            times
                .flat_map(|times| times.first().into_iter().chain(times.last()))
                .copied()
                .collect()
        }
        Place::Initial | Place::Quantity => vec![from],
    };
    for symbol in model.equations.used(&[root]) {
        let name = model.symbol_name(symbol);
        let needs_time = match symbol {
            Symbol::Time | Symbol::State(_, When::Shifted(_)) => true,
            Symbol::Input(input, When::Shifted(_)) => model
                .experiments
                .iter()
                .any(|experiment| experiment.signals[input].corners().next().is_some()),
            _ => false,
        };
        if needs_time && matches!(place, Place::Quantity) {
            let help = format!(
                "read each state or definition at a time, as in `x({})`",
                number(to)
            );
            return Err(InputError::new(format!(
                "`{name}` changes with time, but a quantity or a constraint is one number"
            ))
            .help(help));
        }
        let Symbol::State(_, when) = symbol else {
            continue;
        };
        let slack = 1e-12 * (to - from);
        if let Some(time) = nows
            .iter()
            .map(|&now| when.time(now))
            .find(|time| !(from - slack..=to + slack).contains(time))
        {
            let message = format!(
                "`{name}` is read at t = {}, outside the span from {} to {}",
                number(time),
                number(from),
                number(to)
            );
            return Err(InputError::new(message)
                .help("widen the span with `time: (from: ..., to: ...)`; with dates, `t` counts days from `from`"));
        }
    }
    Ok(())
}
