//! The search for a walk's next step: accurate, hiding no pulse, and ending where a state flips a
//! switch.

use knotwork_graph::{Interval, IntervalExtension};

use super::Walk;
use crate::crossing::{Axis, Search};
use crate::failure::Cause;
use crate::tableau::STAGES;

/// The least and the most by which a step's length changes at once, and the margin by which it aims
/// short.
const SHRINK: f64 = 0.1;
const GROW: f64 = 4.0;
const SAFETY: f64 = 0.8;
/// How far an exponent may move over one step, which then has nodes on any pulse that it makes.
const SWEEP: f64 = 8.0;
/// So many failed tries in a row take any step below rounding.
const MAX_FAILURES: usize = 120;

impl Walk<'_> {
    /// Tries ever shorter steps until one is good, and gives its length.
    pub(super) fn find_step(&mut self, stop: f64) -> Result<f64, Cause> {
        let mut growth = GROW;
        for _ in 0..MAX_FAILURES {
            self.count_step()?;
            let left = stop - self.time;
            let length = if left <= 1.1 * self.length {
                left
            } else {
                self.length.min(0.5 * left)
            };
            let Some(error) = self.try_step(length) else {
                self.radau.forget();
                (self.length, growth) = (0.3 * length, 1.0);
                continue;
            };
            // The error within a step goes as the seventh power of its length.
            let factor = (SAFETY * error.powf(-1.0 / (STAGES + 1) as f64)).clamp(SHRINK, growth);
            if error <= 1.0 {
                // A step that was cut short for a stop says little about the next.
                self.length = if factor >= 1.0 {
                    self.length.max(factor * length)
                } else {
                    factor * length
                };
                return Ok(length);
            }
            (self.length, growth) = (factor * length, 1.0);
        }
        Err(Cause::Undefined)
    }

    /// The error of a step, in allowed errors; `None` if it is not even solved, or may hide a
    /// pulse.
    fn try_step(&mut self, length: f64) -> Option<f64> {
        if self.hides_pulse(length, false) {
            return None;
        }
        let error = self
            .radau
            .step_states(&mut self.system, self.time, length, &self.floors)?;
        if error > 1.0 {
            return Some(error);
        }
        if self.hides_pulse(length, true) {
            return None;
        }
        Some(error.max(self.radau.step_sensitivities(&self.system)?))
    }

    /// Bounds on an expression between two fractions of the present step.
    fn bound(
        &mut self,
        expression: &IntervalExtension,
        length: f64,
        fractions: Interval,
    ) -> Interval {
        let time = Interval::new(
            self.time + fractions.lower * length,
            self.time + fractions.upper * length,
        );
        self.system.context.bound(
            expression,
            time,
            |state| self.radau.states.bound(state, fractions),
            |state| self.radau.states.slope_bound(state, fractions, length),
            &mut self.work,
        )
    }

    fn hides_pulse(&mut self, length: f64, of_states: bool) -> bool {
        // At a true singularity, no step is short enough.
        if length < 1e3 * self.resolution(self.time + length) {
            return false;
        }
        let mut watches = self
            .dynamics
            .watches
            .iter()
            .filter(|watch| watch.has_states == of_states);
        watches.any(|watch| {
            watch.hides_feature(Interval::new(0.0, 1.0), SWEEP, |range| {
                self.bound(&watch.bounds, length, range)
            })
        })
    }

    /// The fraction of the present step at which a state first flips a switch.
    pub(super) fn first_exit(&mut self, length: f64) -> Option<f64> {
        let moment = self.resolution(self.time) / length;
        let axis = Axis::of_step(self.dynamics.span, length);
        let mut first = None;
        for (k, switch) in self
            .dynamics
            .switches
            .iter()
            .enumerate()
            .filter(|(_, switch)| switch.has_states)
        {
            let (region, end) = (self.system.context.modes[k].region, first.unwrap_or(1.0));
            let bound = |of: &IntervalExtension, range| self.bound(of, length, range);
            let mut search = Search::new(switch, bound, region, axis);
            first = search.first_exit(moment.min(end), end).or(first);
        }
        first
    }
}
