//! What happens at an instant: switches flip, events fire, and the sensitivities jump.
//!
//! If the instant's time `T` moves with a parameter, the sensitivity `S` of the states at a fixed time jumps with the
//! rates `f` (Galán, Feehery and Barton, 1999). The total derivative `S + f T'` follows the instant itself, so an
//! event changes it by the chain rule alone, and afterwards `S` is that less the new `f T'`. For a guard `g`,
//! `T' = -(g_x S + g_p) / (g_x f + g_t)`.

use knotwork_graph::Interval;
use knotwork_model::{Symbol, time_resolution};

use crate::dynamics::{Direction, Jump};
use crate::failure::Cause;
use crate::formula::{Evaluator, Formula};
use crate::radau::{Radau, WIDTH};
use crate::switches::Mode;
use crate::system::Context;

/// Switches and events that set each other off more often than this at one instant will never end.
const MAX_CASCADE: usize = 1000;

/// The states and their derivatives at one time.
pub(crate) struct Instant<'a, 'b> {
    pub(crate) context: &'b mut Context<'a>,
    pub(crate) time: f64,
    pub(crate) states: Vec<f64>,
    /// For each state, its derivative in each direction.
    gradients: Vec<Vec<f64>>,
    /// The rates on arrival. They show which way a guard that is on its edge is going.
    drift: Vec<f64>,
    /// Whether each conditional event's condition holds.
    conditions: &'b mut Vec<bool>,
}

impl<'a, 'b> Instant<'a, 'b> {
    /// At the start of the span, with the modes set.
    pub(crate) fn first(context: &'b mut Context<'a>, conditions: &'b mut Vec<bool>) -> Self {
        let (dynamics, run) = (context.dynamics, context.run);
        let count = dynamics.sizes.len();
        let mut gradients = vec![vec![0.0; run.direction_sizes.len()]; count];
        for (direction, meaning) in dynamics
            .directions()
            .iter()
            .enumerate()
            .take(run.direction_sizes.len())
        {
            if let Direction::FirstValue(state) = *meaning {
                gradients[state][direction] = 1.0;
            }
        }
        let time = dynamics.span.0;
        let states = run.first_values.to_vec();
        let mut instant = Self {
            context,
            time,
            states,
            gradients,
            drift: vec![0.0; count],
            conditions,
        };
        instant.assign(0..count, &dynamics.initial, &[]);
        instant.set_modes();
        // A condition that holds from the start has not turned true.
        *instant.conditions = (0..dynamics.conditional.len())
            .map(|event| instant.condition_holds(event))
            .collect();
        instant.drift = instant.rates();
        instant
    }

    /// Where the last step ended.
    pub(crate) fn new(
        context: &'b mut Context<'a>,
        conditions: &'b mut Vec<bool>,
        time: f64,
        radau: &Radau<'_>,
    ) -> Self {
        let directions = context.run.direction_sizes.len();
        let gradient = |state: usize| {
            radau
                .sensitivities
                .iter()
                .flat_map(|block| block.start[state])
                .take(directions)
                .collect()
        };
        let states = radau.states.start.as_flattened().to_vec();
        let gradients = (0..states.len()).map(gradient).collect();
        let mut instant = Self {
            context,
            time,
            states,
            gradients,
            drift: Vec::new(),
            conditions,
        };
        instant.drift = instant.rates();
        instant
    }

    /// Hands the states on to the next step.
    pub(crate) fn store(&self, radau: &mut Radau<'_>) -> Result<(), Cause> {
        radau
            .states
            .start
            .as_flattened_mut()
            .copy_from_slice(&self.states);
        for (state, gradient) in self.gradients.iter().enumerate() {
            for (block, part) in radau.sensitivities.iter_mut().zip(gradient.chunks(WIDTH)) {
                block.start[state][..part.len()].copy_from_slice(part);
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

    fn rates(&self) -> Vec<f64> {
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
        let state = |state: usize| Interval::point(self.states[state] + moment * self.drift[state]);
        let switch = &self.context.dynamics.switches[switch];
        let guard = self.context.bound(
            &switch.bounds,
            Interval::point(self.time + moment),
            state,
            &mut Vec::new(),
        );
        switch.rule.mode(guard.lower, self.context.inputs())
    }

    fn is_due(&self, switch: usize) -> bool {
        self.coming_mode(switch) != self.context.modes[switch]
    }

    fn set_modes(&mut self) {
        for switch in 0..self.context.modes.len() {
            self.context.modes[switch] = self.coming_mode(switch);
        }
    }

    fn condition_holds(&self, event: usize) -> bool {
        let (condition, _) = &self.context.dynamics.conditional[event];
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
            match partial.by {
                Symbol::Time => add_multiple(gradient, slope, timing),
                Symbol::State(state, _) => add_multiple(gradient, slope, &self.gradients[state]),
                Symbol::Parameter(index) => {
                    let direction = self.context.dynamics.seeds[index];
                    if let Some(entry) = direction.and_then(|direction| gradient.get_mut(direction))
                    {
                        *entry += slope;
                    }
                }
                _ => {}
            }
        }
        gradients
    }

    fn assign(
        &mut self,
        states: impl ExactSizeIterator<Item = usize>,
        formula: &Formula,
        timing: &[f64],
    ) {
        let values = self.context.evaluate(formula, self.time, &self.states);
        let gradients = self.gradients_of(formula, &values, states.len(), timing);
        for (root, (state, gradient)) in states.zip(gradients).enumerate() {
            self.states[state] = values.value(root);
            self.gradients[state] = gradient;
        }
    }

    /// Adds a multiple of `f T'` to the derivatives.
    fn follow(&mut self, sign: f64, timing: &[f64]) {
        if timing.iter().any(|entry| *entry != 0.0) {
            let rates = self.rates();
            for (gradient, rate) in self.gradients.iter_mut().zip(rates) {
                add_multiple(gradient, sign * rate, timing);
            }
        }
    }

    /// Carries out a change, and all that it sets off, at a time with the derivatives `timing`.
    fn change(
        &mut self,
        timing: &[f64],
        own: Option<usize>,
        cause: impl FnOnce(&mut Self),
    ) -> Result<(), Cause> {
        let switches = 0..self.context.modes.len();
        // Switches that are due anyway only happen to coincide with this change, and have timings of their own.
        let is_separate: Vec<bool> = switches
            .clone()
            .map(|switch| Some(switch) != own && self.is_due(switch))
            .collect();
        self.follow(1.0, timing);
        cause(self);
        for _ in 0..MAX_CASCADE {
            for switch in switches.clone().filter(|&switch| !is_separate[switch]) {
                self.context.modes[switch] = self.coming_mode(switch);
            }
            if !self.fire_conditional_event(timing) {
                self.follow(-1.0, timing);
                return Ok(());
            }
        }
        Err(Cause::Chatter)
    }

    /// Fires the first event whose condition has turned true, and says whether there was one.
    fn fire_conditional_event(&mut self, timing: &[f64]) -> bool {
        for (event, (_, jump)) in self.context.dynamics.conditional.iter().enumerate() {
            let holds = self.condition_holds(event);
            let held = std::mem::replace(&mut self.conditions[event], holds);
            if holds && !held {
                self.jump(jump, timing);
                return true;
            }
        }
        false
    }

    fn jump(&mut self, jump: &Jump, timing: &[f64]) {
        self.assign(jump.states.iter().copied(), &jump.values, timing);
        self.drift = self.rates();
    }

    /// Fires an event whose time has the derivatives `timing`.
    pub(crate) fn fire(&mut self, jump: &Jump, timing: &[f64]) -> Result<(), Cause> {
        self.change(timing, None, |instant| instant.jump(jump, timing))
    }

    /// Flips each switch that is due.
    pub(crate) fn flip_switches(&mut self) -> Result<(), Cause> {
        for switch in 0..self.context.modes.len() {
            if self.is_due(switch) {
                self.change(&self.timing_of(switch), Some(switch), |_| {})?;
            }
        }
        Ok(())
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

/// Adds `factor * other`, in which a zero beats an infinite factor.
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, other: &[f64]) {
    for (sum, &other) in sum.iter_mut().zip(other) {
        *sum += knotwork_graph::Binary::Chain.apply(factor, other);
    }
}
