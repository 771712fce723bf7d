//! A readout at one time, with all that it reads resolved.

use knotwork_diff::LANES;
use knotwork_integrate::Evaluator;
use knotwork_model::{Model, Symbol};

use super::compiled::Compiled;

/// Where one of a formula's varying symbols gets its value.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    Known(f64),
    /// A state at a time, which has this place in some list of times.
    State {
        state: usize,
        time: f64,
        place: usize,
    },
}

#[derive(Clone, Debug)]
pub(super) struct Probe {
    pub(super) readout: usize,
    pub(super) sources: Vec<Source>,
}

/// The value of a symbol that is known before the fit; NaN for any other.
fn known(model: &Model, experiment: usize, symbol: Symbol, now: f64) -> f64 {
    match symbol {
        Symbol::Time => now,
        Symbol::Input(input, _) | Symbol::InputAt(input, _) => {
            model.experiments[experiment].signals[input].at(time_of(model, experiment, symbol, now))
        }
        Symbol::Parameter(index) if model.parameters[index].min == model.parameters[index].max => {
            model.parameters[index].min
        }
        _ => f64::NAN,
    }
}

fn time_of(model: &Model, experiment: usize, symbol: Symbol, now: f64) -> f64 {
    match symbol {
        Symbol::State(_, when) | Symbol::Input(_, when) => when.time(now),
        Symbol::StateAt(_, time) | Symbol::InputAt(_, time) => model
            .equations
            .evaluate(time, |inner| known(model, experiment, inner, now)),
        _ => now,
    }
}

/// The place of the entry of an increasing list that is nearest to `time`.
pub(super) fn nearest(times: &[f64], time: f64) -> usize {
    let next = times
        .partition_point(|&known| known < time)
        .min(times.len() - 1);
    let last = next.saturating_sub(1);
    if time - times[last] < times[next] - time {
        last
    } else {
        next
    }
}

impl Probe {
    /// Its states are yet to be located. Before the span, a state holds its first value.
    pub(super) fn new(
        model: &Model,
        compiled: &Compiled,
        experiment: usize,
        readout: usize,
        now: f64,
    ) -> Self {
        let source = |&symbol: &Symbol| match symbol.state() {
            Some(state) => Source::State {
                state,
                time: time_of(model, experiment, symbol, now).max(model.span.0),
                place: 0,
            },
            None => Source::Known(known(model, experiment, symbol, now)),
        };
        Self {
            readout,
            sources: compiled.readouts[readout]
                .varying
                .iter()
                .map(source)
                .collect(),
        }
    }

    /// The times at which it reads states.
    pub(super) fn times(&self) -> impl Iterator<Item = f64> {
        self.sources.iter().filter_map(|source| match source {
            Source::State { time, .. } => Some(*time),
            Source::Known(_) => None,
        })
    }

    pub(super) fn locate(&mut self, times: &[f64]) {
        for source in &mut self.sources {
            if let Source::State { time, place, .. } = source {
                *place = nearest(times, *time);
            }
        }
    }

    /// Runs its formula, given `count` states at each of the times that it was located in.
    pub(super) fn run(&self, evaluator: &mut Evaluator<'_>, states: &[f64], count: usize) {
        evaluator.run(1, |k, _| match self.sources[k] {
            Source::Known(value) => [value; LANES],
            Source::State { state, place, .. } => [states[place * count + state]; LANES],
        });
    }
}
