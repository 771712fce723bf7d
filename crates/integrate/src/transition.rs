//! What happens at an instant: switches flip, events fire, and the sensitivities jump.
//!
//! If the instant's time `T` moves with a parameter, the sensitivity `S` of the states at a fixed
//! time jumps with the rates `f` (Galán, Feehery and Barton, 1999). The total derivative `S + f T'`
//! follows the instant itself, so an event changes it by the chain rule alone, and afterwards `S`
//! is that less the new `f T'`. For a guard `g`, `T' = -(g_x S + g_p) / (g_x f + g_t)`.

use knotwork_graph::{Binary, Interval};
use knotwork_model::{Symbol, When, time_resolution};

use crate::course::{Direction, Jump};
use crate::failure::Cause;
use crate::formula::{Evaluator, Formula};
use crate::radau::Radau;
use crate::sensitivities::WIDTH;
use crate::steady::Origin;
use crate::switches::{Mode, Rule};
use crate::system::Context;
use crate::triggers::{Pending, Triggers, Values, add_multiple};

/// Switches and events that set each other off more often than this at one instant will never end.
const MAX_CASCADE: usize = 1000;

/// An event that the clock has made due.
pub(crate) struct Scheduled<'a> {
    /// Its place among all the events as written.
    pub(crate) order: usize,
    pub(crate) jump: &'a Jump,
    /// The derivatives of its time.
    pub(crate) timing: Vec<f64>,
}

/// The states and their derivatives at one time.
pub(crate) struct Instant<'a, 'b> {
    pub(crate) context: &'b mut Context<'a>,
    pub(crate) time: f64,
    pub(crate) states: Vec<f64>,
    /// For each state, its derivative in each direction.
    gradients: Vec<Vec<f64>>,
    /// The rates on arrival. They show which way a guard that is on its edge is going.
    drift: Vec<f64>,
    triggers: &'b mut Triggers,
    /// If the instant's time moves: the states just before it and just after it, with their total
    /// derivatives.
    pub(crate) sides: Option<[Values; 2]>,
}

impl<'a, 'b> Instant<'a, 'b> {
    /// At the start of the course, with the modes set.
    pub(crate) fn first(
        context: &'b mut Context<'a>,
        triggers: &'b mut Triggers,
        origin: Option<&Origin>,
    ) -> Self {
        let (dynamics, course, run) = (context.dynamics, context.course, context.run);
        let count = dynamics.sizes.len();
        let mut gradients = vec![vec![0.0; run.direction_sizes.len()]; count];
        for (lane, &direction) in course
            .lanes
            .iter()
            .enumerate()
            .take(run.direction_sizes.len())
        {
            if let Direction::FirstValue(state) = dynamics.directions()[direction] {
                gradients[state][lane] = 1.0;
            }
        }
        let mut instant = Self {
            context,
            time: course.start,
            states: run.first_values.to_vec(),
            gradients,
            drift: vec![0.0; count],
            triggers,
            sides: None,
        };
        let values = match origin {
            Some(origin) => (origin.states.clone(), origin.gradients.clone()),
            None => instant.values_of(&dynamics.initial, count, &[]),
        };
        (instant.states, instant.gradients) = values;
        instant.set_modes();
        // A condition that holds from the start has not turned true, unless its event says so.
        let held = |event: usize| {
            !dynamics.conditional[event].execution.at_start && instant.condition_holds(event)
        };
        instant.triggers.holds = match origin {
            Some(origin) => origin.holds.clone(),
            None => (0..dynamics.conditional.len()).map(held).collect(),
        };
        instant
    }

    /// Where the last step ended.
    pub(crate) fn new(
        context: &'b mut Context<'a>,
        triggers: &'b mut Triggers,
        time: f64,
        radau: &Radau<'_>,
    ) -> Self {
        let directions = context.run.direction_sizes.len();
        let gradient = |state: usize| {
            radau
                .sensitivities
                .iter()
                .flat_map(|block| block.start[state].0)
                .take(directions)
                .collect()
        };
        let states = radau.states.start.clone();
        let gradients = (0..states.len()).map(gradient).collect();
        let mut instant = Self {
            context,
            time,
            states,
            gradients,
            drift: Vec::new(),
            triggers,
            sides: None,
        };
        instant.drift = instant.rates();
        instant
    }

    /// Hands the states on to the next step.
    pub(crate) fn store(&self, radau: &mut Radau<'_>) -> Result<(), Cause> {
        radau.states.start.copy_from_slice(&self.states);
        for (state, gradient) in self.gradients.iter().enumerate() {
            for (block, part) in radau.sensitivities.iter_mut().zip(gradient.chunks(WIDTH)) {
                block.start[state].0[..part.len()].copy_from_slice(part);
            }
        }
        radau.forget();
        let mut numbers = self.states.iter().chain(self.gradients.iter().flatten());
        if numbers.all(|number| number.is_finite()) {
            Ok(())
        } else {
            Err(Cause::Undefined)
        }
    }

    pub(crate) fn rates(&self) -> Vec<f64> {
        let rates = self
            .context
            .evaluate(&self.context.dynamics.rates, self.time, &self.states);
        let finite = |rate: f64| if rate.is_finite() { rate } else { 0.0 };
        (0..self.states.len())
            .map(|state| finite(rates.value(state)))
            .collect()
    }

    /// The mode that a switch has a moment from now.
    fn coming_mode(&self, switch: usize) -> Mode {
        let moment = time_resolution(self.time, self.context.dynamics.span.0).max(1e-150);
        self.mode_after(switch, moment)
    }

    fn mode_after(&self, switch: usize, moment: f64) -> Mode {
        let state = |state: usize| Interval::point(self.states[state] + moment * self.drift[state]);
        let switch = &self.context.dynamics.switches[switch];
        let guard = self.context.bound(
            &switch.bounds,
            Interval::point(self.time + moment),
            state,
            |state| Interval::point(self.drift[state]),
            &mut Vec::new(),
        );
        switch.rule.mode(guard.lower, self.context.inputs())
    }

    fn is_due(&self, switch: usize) -> bool {
        self.coming_mode(switch) != self.context.modes[switch]
    }

    /// Whether a switch keeps its mode while its guard is on the edge, as `t > 1` does at 1.
    fn is_late(&self, switch: usize) -> bool {
        let rule = self.context.dynamics.switches[switch].rule;
        matches!(rule, Rule::Compare(_)) && rule.mode(0.0, &[]) == self.context.modes[switch]
    }

    /// Conditions are judged at the very start, so that `t > 0` has yet to turn true.
    fn set_modes(&mut self) {
        for switch in 0..self.context.modes.len() {
            self.context.modes[switch] = if self.context.dynamics.conditional.is_empty() {
                self.coming_mode(switch)
            } else {
                self.mode_after(switch, 0.0)
            };
        }
    }

    fn condition_holds(&self, event: usize) -> bool {
        let condition = &self.context.dynamics.conditional[event].condition;
        self.context
            .evaluate(condition, self.time, &self.states)
            .value(0)
            != 0.0
    }

    /// The derivatives of a formula's roots in each direction, given that of the time.
    pub(crate) fn gradients_of(
        &self,
        formula: &Formula,
        values: &Evaluator<'_>,
        roots: usize,
        timing: &[f64],
    ) -> Vec<Vec<f64>> {
        let mut gradients = vec![vec![0.0; self.context.run.direction_sizes.len()]; roots];
        for partial in &formula.partials {
            let (gradient, slope) = (&mut gradients[partial.root], values.value(partial.output));
            let through_input = |input: usize, time: f64| {
                Binary::Chain.apply(slope, self.context.inputs()[input].slope(time))
            };
            match partial.by {
                Symbol::Time => add_multiple(gradient, slope, timing),
                Symbol::State(state, _) => add_multiple(gradient, slope, &self.gradients[state]),
                Symbol::Parameter(index) => {
                    let direction = self.context.course.seeds[index];
                    if let Some(entry) = direction.and_then(|direction| gradient.get_mut(direction))
                    {
                        *entry += slope;
                    }
                }
                Symbol::Input(input, when @ When::Shifted(_)) => {
                    let factor = through_input(input, when.time(self.time));
                    add_multiple(gradient, factor, timing);
                }
                Symbol::InputAt(input, at) => {
                    let at = &self.context.dynamics.input_times[&at];
                    let (time, timing) = self.values_of(at, 1, timing);
                    add_multiple(gradient, through_input(input, time[0]), &timing[0]);
                }
                _ => {}
            }
        }
        gradients
    }

    fn values(&self) -> Values {
        (self.states.clone(), self.gradients.clone())
    }

    fn values_of(&self, formula: &Formula, roots: usize, timing: &[f64]) -> Values {
        let values = self.context.evaluate(formula, self.time, &self.states);
        (
            (0..roots).map(|root| values.value(root)).collect(),
            self.gradients_of(formula, &values, roots, timing),
        )
    }

    /// Adds a multiple of `f T'` to the derivatives.
    fn follow(&mut self, sign: f64, timing: &[f64]) {
        if is_moving(timing) {
            let rates = self.rates();
            for (gradient, rate) in self.gradients.iter_mut().zip(rates) {
                add_multiple(gradient, sign * rate, timing);
            }
        }
    }

    /// Makes a change at a time with the derivatives `timing`, and notes the events that it sets
    /// off.
    fn change(
        &mut self,
        timing: &[f64],
        own: Option<usize>,
        cause: impl FnOnce(&mut Self),
    ) -> Result<(), Cause> {
        // Switches that are due anyway only coincide with this change, and have their own timings.
        let mut following: Vec<usize> = (0..self.context.modes.len()).collect();
        following.retain(|&switch| Some(switch) == own || !self.is_due(switch));
        self.follow(1.0, timing);
        let before = is_moving(timing).then(|| self.values());
        cause(self);
        if let Some(before) = before {
            let first = self.sides.take().map_or(before, |[first, _]| first);
            self.sides = Some([first, self.values()]);
        }
        for switch in following {
            self.context.modes[switch] = self.coming_mode(switch);
        }
        self.trigger(timing)?;
        self.follow(-1.0, timing);
        Ok(())
    }

    /// Sets off each event whose condition has turned true, and calls off those that have lapsed.
    pub(crate) fn trigger(&mut self, timing: &[f64]) -> Result<(), Cause> {
        for (event, own) in self.context.dynamics.conditional.iter().enumerate() {
            let holds = self.condition_holds(event);
            let held = std::mem::replace(&mut self.triggers.holds[event], holds);
            if holds && !held {
                let pending = self.pending(event, timing)?;
                self.triggers.pending.push(pending);
            } else if !holds && !own.execution.is_persistent {
                self.triggers.pending.retain(|other| other.event != event);
            }
        }
        Ok(())
    }

    fn pending(&self, event: usize, timing: &[f64]) -> Result<Pending, Cause> {
        let own = &self.context.dynamics.conditional[event];
        let read = || self.values_of(&own.jump.values, own.jump.states.len(), timing);
        let mut pending = Pending {
            event,
            time: self.time,
            timing: timing.to_vec(),
            values: own.execution.reads_at_trigger.then(read),
        };
        if let Some(delay) = &own.delay {
            let (delay, gradients) = self.values_of(delay, 1, timing);
            if delay[0] < 0.0 || delay[0].is_nan() {
                return Err(Cause::EventTime);
            }
            pending.time += delay[0];
            pending.timing = gradients.concat();
            add_multiple(&mut pending.timing, 1.0, timing);
        }
        Ok(pending)
    }

    /// Carries out the events that conditions have made due, and all that those set off, if they
    /// have a priority or are written before the place `before`.
    fn execute(&mut self, before: usize) -> Result<(), Cause> {
        let dynamics = self.context.dynamics;
        let due = self.time + time_resolution(self.time, dynamics.span.0);
        let is_ready = |pending: &Pending| {
            let own = &dynamics.conditional[pending.event];
            pending.time <= due && (own.priority.is_some() || own.order < before)
        };
        for _ in 0..MAX_CASCADE + self.triggers.pending.len() {
            let priority = |event: usize| {
                let formula = dynamics.conditional[event].priority.as_ref()?;
                Some(
                    self.context
                        .evaluate(formula, self.time, &self.states)
                        .value(0),
                )
            };
            let Some(next) = self.triggers.take_next(is_ready, priority) else {
                return Ok(());
            };
            self.fire_with(
                &dynamics.conditional[next.event].jump,
                &next.timing,
                next.values,
            )?;
        }
        Err(Cause::Chatter)
    }

    /// Fires an event whose time has the derivatives `timing`.
    pub(crate) fn fire(&mut self, jump: &Jump, timing: &[f64]) -> Result<(), Cause> {
        self.fire_with(jump, timing, None)
    }

    fn fire_with(
        &mut self,
        jump: &Jump,
        timing: &[f64],
        values: Option<Values>,
    ) -> Result<(), Cause> {
        self.change(timing, None, |instant| {
            let read = || instant.values_of(&jump.values, jump.states.len(), timing);
            let (values, gradients) = values.unwrap_or_else(read);
            for ((&state, value), gradient) in jump.states.iter().zip(values).zip(gradients) {
                (instant.states[state], instant.gradients[state]) = (value, gradient);
            }
            instant.drift = instant.rates();
        })
    }

    /// Lets the driver act at each of its stops that is due by a time.
    pub(crate) fn drive(&mut self, due: f64, damping: &[f64]) -> Result<(), Cause> {
        loop {
            let Context {
                driver, next_stop, ..
            } = &mut *self.context;
            if !driver
                .stops()
                .get(*next_stop)
                .is_some_and(|stop| *stop <= due)
            {
                return Ok(());
            }
            driver.act(*next_stop, &mut self.states, damping);
            *next_stop += 1;
            self.flip_switches(true, &[])?;
        }
    }

    /// Whether any switch is yet to flip.
    pub(crate) fn has_due_switch(&self) -> bool {
        (0..self.context.modes.len()).any(|switch| self.is_due(switch))
    }

    /// Flips the switches that are due, with or without the late ones, and carries out the events:
    /// those that are `scheduled`, and each that a condition sets off in its place among them.
    pub(crate) fn flip_switches(
        &mut self,
        with_late: bool,
        scheduled: &[Scheduled<'_>],
    ) -> Result<(), Cause> {
        for switch in 0..self.context.modes.len() {
            if self.is_due(switch) && (with_late || !self.is_late(switch)) {
                self.change(&self.timing_of(switch), Some(switch), |_| {})?;
            }
        }
        for event in scheduled {
            self.execute(event.order)?;
            self.fire(event.jump, &event.timing)?;
        }
        self.execute(usize::MAX)
    }

    /// The derivatives of the time at which a guard reaches its edge.
    fn timing_of(&self, switch: usize) -> Vec<f64> {
        let switch = &self.context.dynamics.switches[switch];
        if switch.is_known || self.context.run.direction_sizes.is_empty() {
            return Vec::new();
        }
        let values = self
            .context
            .evaluate(&switch.guard, self.time, &self.states);
        let rates = self.rates();
        let mut speed = 0.0;
        for partial in &switch.guard.partials {
            speed += match partial.by {
                Symbol::Time => values.value(partial.output),
                Symbol::State(state, _) => values.value(partial.output) * rates[state],
                _ => 0.0,
            };
        }
        let mut timing = self.gradients_of(&switch.guard, &values, 1, &[]).concat();
        for entry in &mut timing {
            // A guard that only touches its edge has no such derivative.
            *entry = Some(-*entry / speed)
                .filter(|entry| entry.is_finite())
                .unwrap_or(0.0);
        }
        timing
    }
}

/// Whether a time with these derivatives moves in any direction.
fn is_moving(timing: &[f64]) -> bool {
    timing.iter().any(|entry| *entry != 0.0)
}
