//! States, and the times at which expressions may read them.

use knotwork_graph::Id;
use knotwork_graph::print::number;

use super::families::Member;
use super::names::Names;
use super::parameters::Bounds;
use crate::declaration::{ModelDeclaration, StateEntry, Text};
use crate::error::Result;
use crate::{InputError, Model, Scale, State, Symbol, When};

pub(super) fn states<'a>(
    names: &mut Names<'a>,
    declared: &'a ModelDeclaration,
    members: &[Member<'a, StateEntry>],
    discrepancies: &[Option<usize>],
) -> Result<Vec<State>> {
    let all = &declared.all_states;
    let mut states = Vec::new();
    for (member, &discrepancy) in members.iter().zip(discrepancies) {
        let entry = member.entry;
        let own = &entry.own;
        let written = [
            (&own.start, &all.start),
            (&own.min, &all.min),
            (&own.max, &all.max),
        ];
        let written = written.map(|(own, all)| own.as_ref().or(all.as_ref()));
        let scale = own.scale.or(all.scale).unwrap_or_default();
        let Bounds { start, min, max } = Bounds::new(names, member, written, scale)?;
        require_room(&member.name, min, max)
            .map_err(|error| member.key.blame(names.source, error))?;
        let rate = present_formula(names, &entry.rate, &member.bound)?;
        let initial = entry
            .initial
            .as_ref()
            .map(|text| names.past_formula(text, &member.bound))
            .transpose()?;
        let initial = names.first_value(member, initial)?;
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

pub(super) fn require_room(name: &str, min: f64, max: f64) -> Result<()> {
    if min < max {
        return Ok(());
    }
    let error = InputError::new(format!("the bounds of `{name}` leave it no room"));
    Err(error.help("make it a constant"))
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
            error.help(
                "for a delay, use a chain of states; for an initial value, a parameter; to \
                 multiply, write `*`",
            ),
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
        let slack = 1e-12 * (to - from);
        if let Some(time) = times_read(model, symbol, place)
            .into_iter()
            .find(|time| !(from - slack..=to + slack).contains(time) && *time != f64::INFINITY)
        {
            let message = format!(
                "`{name}` is read at t = {}, outside the span from {} to {}",
                number(time),
                number(from),
                number(to)
            );
            return Err(InputError::new(message).help(
                "widen the span with `time: (from: ..., to: ...)`; with dates, `t` counts days \
                 from `from`",
            ));
        }
    }
    Ok(())
}

/// The times at which a symbol reads a state, as far as those are known before the fit.
fn times_read(model: &Model, symbol: Symbol, place: Place) -> Vec<f64> {
    let mut times = Vec::new();
    for experiment in model
        .experiments
        .iter()
        .filter(|_| symbol.state().is_some())
    {
        let nows = match place {
            Place::Observation(column) => experiment.series[column].fitted_times(),
            Place::Initial | Place::Quantity => &[model.span.0],
        };
        let read = |&now: &f64| model.equations.time_read(symbol, &experiment.signals, now);
        if symbol.computed_time().is_some() {
            times.extend(nows.iter().filter_map(read));
        } else {
            times.extend(nows.first().into_iter().chain(nows.last()).filter_map(read));
        }
    }
    times
}
