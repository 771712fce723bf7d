//! The times at which a model's rates are known beforehand to jump, bend or pulse: where a mesh
//! needs its knots.

use knotwork_graph::{Id, Interval, IntervalExtension};
use knotwork_model::{Equations, Model, Symbol};

use crate::crossing::{Axis, Search};
use crate::pulses::{Watch, watches};
use crate::safe::simplified;
use crate::switches::{Input, Mode, Switch, extract};

/// How far an exponent may move over one piece of a mesh. A piece has fewer nodes than a step, and
/// no probes.
const SWEEP: f64 = 4.0;
/// A mesh gets at most this many breaks, and as many knots for pulses.
const MAX_TIMES: usize = 1_000_000;

/// A time at which the states are not smooth.
#[derive(Clone, Copy, Debug)]
pub struct Break {
    /// When.
    pub time: f64,
    /// Whether the rates themselves may jump, and not only their slopes.
    pub is_sharp: bool,
}

/// The parts of a model's rates that follow the clock.
pub struct Schedule<'a> {
    model: &'a Model,
    equations: Equations,
    switches: Vec<Switch>,
    watches: Vec<Watch>,
}

/// The switches of one experiment at one time.
struct Clock<'a> {
    schedule: &'a Schedule<'a>,
    parameters: &'a [f64],
    inputs: Vec<Input>,
    modes: Vec<Mode>,
    work: Vec<Interval>,
}

impl<'a> Schedule<'a> {
    /// Of a model.
    pub fn new(model: &'a Model) -> Self {
        let mut equations = model.equations.clone();
        let rates: Vec<Id> = model.states.iter().map(|state| state.rate).collect();
        let rates = simplified(model, &mut equations, &rates);
        let (rates, switches) = extract(model, &mut equations, &rates);
        let mut watches = watches(&equations, &rates);
        watches.retain(|watch| !watch.has_states);
        Self {
            model,
            equations,
            switches,
            watches,
        }
    }

    fn clock<'b>(&'b self, experiment: usize, parameters: &'b [f64]) -> Clock<'b> {
        Clock {
            schedule: self,
            parameters,
            inputs: self.model.experiments[experiment]
                .signals
                .iter()
                .map(Input::new)
                .collect(),
            modes: vec![Mode::UNSET; self.switches.len()],
            work: Vec::new(),
        }
    }

    /// The breaks strictly inside the span that no parameter or state can move, events included, in
    /// order.
    pub fn breaks(&self, experiment: usize) -> Vec<Break> {
        let (from, to) = self.model.span;
        let gap = 1e-10 * (to - from);
        let mut clock = self.clock(experiment, &[]);
        let mut found: Vec<Break> = Vec::new();
        let mut time = from;
        clock.set(from + gap);
        while found.len() < MAX_TIMES
            && let Some(next) = clock.next_break(time + gap, to - gap)
        {
            time = next;
            let is_sharp = clock.set(time + gap);
            found.push(Break { time, is_sharp });
        }
        let events = &self.model.events;
        found.retain(|found| {
            let next = events.partition_point(|event| event.at < found.time - gap);
            events
                .get(next)
                .is_none_or(|event| event.at > found.time + gap)
        });
        found.extend(events.iter().map(|event| Break {
            time: event.at,
            is_sharp: true,
        }));
        found.sort_by(|a, b| a.time.total_cmp(&b.time));
        found
    }

    /// Knots that cut these pieces until none hides a smooth pulse, at these values of the
    /// parameters.
    pub fn pulse_knots(
        &self,
        experiment: usize,
        parameters: &[f64],
        pieces: impl Iterator<Item = (f64, f64)>,
    ) -> Vec<f64> {
        let mut knots = Vec::new();
        if self.watches.is_empty() {
            return knots;
        }
        let shortest = 1e-7 * (self.model.span.1 - self.model.span.0);
        let mut clock = self.clock(experiment, parameters);
        let mut open: Vec<(f64, f64)> = pieces.collect();
        while knots.len() < MAX_TIMES
            && let Some((from, to)) = open.pop()
        {
            let middle = from.midpoint(to);
            clock.set(middle);
            let hides = |watch: &Watch| {
                watch.hides_feature(Interval::new(from, to), SWEEP, |range| {
                    clock.bound(&watch.bounds, range)
                })
            };
            if to - from > shortest && self.watches.iter().any(hides) {
                knots.push(middle);
                open.extend([(from, middle), (middle, to)]);
            }
        }
        knots
    }
}

impl Clock<'_> {
    fn bound(&mut self, expression: &IntervalExtension, time: Interval) -> Interval {
        expression.evaluate(&mut self.work, |index| {
            match self.schedule.equations.meaning(index) {
                Symbol::Time => time,
                Symbol::Local(local) => Interval::point(Mode::local(&self.modes, local)),
                Symbol::Parameter(index) => {
                    Interval::point(self.parameters.get(index).copied().unwrap_or(f64::NAN))
                }
                _ => Interval::point(f64::NAN),
            }
        })
    }

    /// Sets the modes for a time, and says whether a sharp switch changed.
    fn set(&mut self, time: f64) -> bool {
        let mut is_sharp = false;
        for (k, switch) in self.schedule.switches.iter().enumerate() {
            let guard = self.bound(&switch.bounds, Interval::point(time)).lower;
            let mode = switch.rule.mode(guard, &self.inputs);
            is_sharp |= switch.is_sharp && mode != self.modes[k];
            self.modes[k] = mode;
        }
        is_sharp
    }

    fn next_break(&mut self, from: f64, to: f64) -> Option<f64> {
        let mut first = None;
        for (k, switch) in self
            .schedule
            .switches
            .iter()
            .enumerate()
            .filter(|(_, switch)| switch.is_known)
        {
            let (region, end) = (self.modes[k].region, first.unwrap_or(to));
            if from < end {
                let axis = Axis::of_time(self.schedule.model.span, from, end);
                let bound = |of: &IntervalExtension, time| self.bound(of, time);
                let mut search = Search::new(switch, bound, region, axis);
                first = search.first_exit(from, end).or(first);
            }
        }
        first
    }
}
