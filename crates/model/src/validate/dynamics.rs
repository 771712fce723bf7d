//! States, and the times at which expressions may read them.

use knotwork_graph::Id;
use knotwork_graph::print::number;

use super::families::Member;
use super::names::Names;
use super::parameters::{bounds, lower_bound};
use crate::declaration::{ModelDeclaration, StateEntry, Text};
use crate::error::Result;
use crate::{InputError, Model, Scale, State, Symbol, When};

pub(super) fn states<'a>(
    names: &mut Names<'a>,
    declared: &ModelDeclaration,
    members: &[Member<'a, StateEntry>],
    discrepancies: &[Option<usize>],
) -> Result<Vec<State>> {
    let all = &declared.all_states;
    let mut states = Vec::new();
    for (member, &discrepancy) in members.iter().zip(discrepancies) {
        let entry = member.entry;
        let start = entry.own.start.or(all.start);
        let blame = |error| member.key.blame(names.source, error);
        let (min, max) = bounds(
            &member.name,
            start,
            entry.own.min.or(all.min),
            entry.own.max.or(all.max),
        )
        .map_err(blame)?;
        let scale = entry.own.scale.or(all.scale).unwrap_or_default();
        let min = lower_bound(&member.name, scale, start, (min, max)).map_err(blame)?;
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
        if scale == Scale::Log && initial.is_some_and(|id| names.equations.graph.is_zero(id)) {
            let error = InputError::new(format!(
                "`{}` starts at zero, which has no logarithm",
                member.name
            ))
            .help("start it above zero, or remove `scale: Log`");
            return Err(member.key.blame(names.source, error));
        }
        states.push(State {
            scale,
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
pub(super) fn present_formula<'a>(
    names: &mut Names<'a>,
    text: &'a Text,
    bound: &[(String, i64)],
) -> Result<Id> {
    let root = names.formula(text, bound)?;
    if names.equations.used(&[root]).iter().any(|symbol| {
        symbol
            .state()
            .is_some_and(|state| *symbol != Symbol::State(state, When::NOW))
    }) {
        let error = InputError::new("a rate or an event can read states only at the present time");
        return Err(text.blame(
            names.source,
            error.help("for a delay, use a chain of states; for an initial value, a parameter; to multiply, write `*`"),
        ));
    }
    Ok(root)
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
