//! One integration: steps from each switch or event to the next.

mod step;

use knotwork_graph::{Interval, IntervalExtension};
use knotwork_model::time_resolution;

use crate::crossing::{Axis, Search, affine_exit};
use crate::dynamics::{Dynamics, Timer};
use crate::failure::Cause;
use crate::radau::Radau;
use crate::settings::{Driver, Run};
use crate::steady::{self, Look, Origin};
use crate::system::System;
use crate::tableau::TABLEAU;
use crate::trajectory::Trajectory;
use crate::transition::{Instant, Scheduled};
use crate::triggers::{Triggers, add_multiple};

/// The first step, as a fraction of the span. Rejections are cheap, so it need not be right.
const FIRST_STEP: f64 = 0.01;
/// So many instants, or steps to a new peak, with next to no time between them will never end.
const MAX_STANDSTILL: usize = 100;

/// The coming occurrences of an event on a timer.
struct Alarm<'a> {
    timer: &'a Timer,
    /// The first time and the period, and the derivatives of each.
    times: [f64; 2],
    gradients: Vec<Vec<f64>>,
    fired: usize,
}

impl Alarm<'_> {
    fn next_time(&self) -> f64 {
        let time = self.times[0] + self.fired as f64 * self.times[1];
        let is_left = self.fired == 0
            || self
                .timer
                .repeats_until
                .is_some_and(|until| time <= until + time_resolution(time, self.times[0]));
        if is_left { time } else { f64::INFINITY }
    }

    fn timing(&self) -> Vec<f64> {
        let mut timing = self.gradients[0].clone();
        add_multiple(&mut timing, self.fired as f64, &self.gradients[1]);
        timing
    }
}

pub(crate) struct Walk<'a> {
    dynamics: &'a Dynamics,
    system: System<'a>,
    radau: Radau<'a>,
    pub(crate) trajectory: Trajectory,
    pub(crate) time: f64,
    /// The length to try next.
    length: f64,
    pub(crate) steps: usize,
    /// The largest size of each state so far.
    pub(crate) peaks: Vec<f64>,
    /// For each state that has yet to rise from zero: the size from which its error is relative.
    onsets: Vec<f64>,
    floors: Vec<f64>,
    next_event: usize,
    next_change: usize,
    alarms: Vec<Alarm<'a>>,
    pub(crate) triggers: Triggers,
    standstill: usize,
    work: Vec<Interval>,
}

impl<'a> Walk<'a> {
    /// `sizes` are those that the states are expected to reach.
    pub(crate) fn new(
        dynamics: &'a Dynamics,
        run: Run<'a>,
        driver: &'a mut dyn Driver,
        trajectory: Trajectory,
        sizes: &[f64],
    ) -> Self {
        let start = dynamics.courses[run.experiment].start;
        let earliest = start - time_resolution(start, dynamics.span.0);
        Self {
            dynamics,
            system: System::new(dynamics, run, driver),
            radau: Radau::new(
                dynamics,
                &dynamics.courses[run.experiment],
                run.direction_sizes,
            ),
            trajectory,
            time: start,
            length: FIRST_STEP * (dynamics.span.1 - dynamics.span.0),
            steps: 0,
            peaks: vec![0.0; sizes.len()],
            onsets: sizes.iter().map(|size| run.accuracy.onset * size).collect(),
            floors: vec![0.0; sizes.len()],
            next_event: dynamics.events.partition_point(|event| event.at < earliest),
            next_change: 0,
            alarms: Vec::new(),
            triggers: Triggers::default(),
            standstill: 0,
            work: Vec::new(),
        }
    }

    fn resolution(&self, time: f64) -> f64 {
        time_resolution(time, self.dynamics.span.0)
    }

    /// The states that began at zero and moved, but never rose to where their error is relative.
    pub(crate) fn unresolved_states(&self) -> impl Iterator<Item = usize> {
        (0..self.peaks.len()).filter(|&state| self.onsets[state] > 0.0 && self.peaks[state] > 0.0)
    }

    /// Integrates to `end`, recording the trajectory's times on the way.
    pub(crate) fn run(&mut self, origin: Option<&Origin>, end: f64) -> Result<(), Cause> {
        self.begin(origin)?;
        // Before the span, a state holds its first value.
        while self
            .trajectory
            .next_time()
            .is_some_and(|time| time < self.time - self.resolution(self.time))
        {
            self.trajectory.record(&self.radau, 0.0, |_| 0.0);
        }
        self.transition()?;
        self.go_to(end)?;
        if self.trajectory.next_time().is_some_and(f64::is_finite) {
            let states = &self.radau.states.start;
            let rates = self
                .system
                .context
                .evaluate(&self.dynamics.rates, self.time, states);
            while self.trajectory.next_time().is_some_and(f64::is_finite) {
                self.trajectory
                    .record(&self.radau, 0.0, |state| rates.value(state));
            }
        }
        if self.trajectory.next_time().is_some() {
            self.settle()?;
            self.trajectory.record(&self.radau, 0.0, |_| 0.0);
        }
        Ok(())
    }

    fn go_to(&mut self, end: f64) -> Result<(), Cause> {
        while self.time < end {
            let stop = self.next_stop(end);
            self.flow(stop)?;
            self.transition()?;
        }
        Ok(())
    }

    /// Goes on until the states are at rest, and nothing is known to lie ahead.
    fn settle(&mut self) -> Result<(), Cause> {
        let (start, (from, to)) = (self.system.context.course.start, self.dynamics.span);
        let max_steps = &mut self.system.context.run.max_steps;
        *max_steps = (*max_steps).min(self.steps + steady::MAX_STEPS);
        let mut elapsed = (to - from).max(self.time - start);
        let mut last = Look::new(&self.radau);
        for _ in 0..steady::MAX_LOOKS {
            elapsed *= steady::STRETCH;
            self.go_to(start + elapsed).map_err(|cause| match cause {
                Cause::StepLimit => Cause::NoSteadyState,
                other => other,
            })?;
            let (look, far) = (Look::new(&self.radau), start + 1e6 * elapsed);
            if look.is_at_rest(&last, &self.system.context, self.time, &self.peaks)
                && self.next_stop(far) == far
            {
                return Ok(());
            }
            last = look;
        }
        Err(Cause::NoSteadyState)
    }

    fn begin(&mut self, origin: Option<&Origin>) -> Result<(), Cause> {
        let earliest = self.time - self.resolution(self.time);
        let instant = Instant::first(&mut self.system.context, &mut self.triggers, origin);
        for timer in &self.dynamics.timers {
            let values = instant
                .context
                .evaluate(&timer.times, instant.time, &instant.states);
            let times = [
                values.value(0),
                timer.repeats_until.map_or(0.0, |_| values.value(1)),
            ];
            if !(times[0] >= earliest && (times[1] > 0.0 || timer.repeats_until.is_none())) {
                return Err(Cause::EventTime);
            }
            let gradients = instant.gradients_of(&timer.times, &values, 2, &[]);
            self.alarms.push(Alarm {
                timer,
                times,
                gradients,
                fired: 0,
            });
        }
        instant.store(&mut self.radau)?;
        for (state, value) in self.radau.states.start.iter().enumerate() {
            if *value != 0.0 && !origin.is_some_and(|origin| origin.is_extinct[state]) {
                self.onsets[state] = 0.0;
            }
        }
        Ok(())
    }

    /// Takes the events whose times have come, in the order written.
    fn take_scheduled(&mut self, due: f64) -> Vec<Scheduled<'a>> {
        let (dynamics, mut scheduled) = (self.dynamics, Vec::new());
        let coming = dynamics.events[self.next_event..].iter();
        for event in coming.take_while(|event| event.at <= due) {
            scheduled.push(Scheduled {
                order: event.order,
                jump: &dynamics.jumps[event.jump],
                timing: Vec::new(),
            });
            self.next_event += 1;
        }
        for alarm in self.alarms.iter_mut().filter(|own| own.next_time() <= due) {
            scheduled.push(Scheduled {
                order: alarm.timer.order,
                jump: &alarm.timer.jump,
                timing: alarm.timing(),
            });
            alarm.fired += 1;
        }
        scheduled.sort_by_key(|event| event.order);
        scheduled
    }

    /// Carries out all that is due now.
    fn transition(&mut self) -> Result<(), Cause> {
        let due = self.time + self.resolution(self.time);
        let has_conditions = !self.dynamics.conditional.is_empty();
        let before = self.radau.states.start.clone();
        let scheduled = self.take_scheduled(due);
        let changes = &self.system.context.course.changes;
        let mut instant = Instant::new(
            &mut self.system.context,
            &mut self.triggers,
            self.time,
            &self.radau,
        );
        while let Some((_, jump)) = changes.get(self.next_change).filter(|(at, _)| *at <= due) {
            instant.fire(jump, &[])?;
            self.next_change += 1;
        }
        instant.trigger(&[])?;
        instant.flip_switches(!has_conditions, &scheduled)?;
        if has_conditions && instant.has_due_switch() {
            // A row at this very time does not see an event that waits for `t > 1`.
            instant.store(&mut self.radau)?;
            let rates = instant.rates();
            while self.trajectory.next_time().is_some_and(|time| time <= due) {
                self.trajectory
                    .record(&self.radau, 0.0, |state| rates[state]);
            }
            instant.flip_switches(true, &[])?;
        }
        instant.drive(due, &self.radau.damping)?;
        for (state, before) in before.iter().enumerate() {
            if instant.states[state] == 0.0 && *before != 0.0 {
                self.onsets[state] = instant.context.run.accuracy.onset * self.peaks[state];
            }
        }
        instant.store(&mut self.radau)?;
        for side in instant.sides.iter().flatten() {
            self.trajectory.track_instant(side);
        }
        self.system.bind();
        self.note_sizes();
        self.count_step()
    }

    fn count_step(&mut self) -> Result<(), Cause> {
        self.steps += 1;
        if self.steps > self.system.context.run.max_steps {
            Err(Cause::StepLimit)
        } else {
            Ok(())
        }
    }

    /// Updates the peaks and the floors, and says whether any state is at a new peak.
    fn note_sizes(&mut self) -> bool {
        let depth = self.system.context.run.accuracy.depth;
        let mut has_grown = false;
        for (state, value) in self.radau.states.start.iter().enumerate() {
            has_grown |= value.abs() > 1.01 * self.peaks[state];
            self.peaks[state] = self.peaks[state].max(value.abs());
            if value.abs() > self.onsets[state] {
                self.onsets[state] = 0.0;
            }
            self.floors[state] = self.onsets[state].max(depth * self.peaks[state]);
        }
        has_grown
    }

    /// The next time at which something is known to happen.
    fn next_stop(&mut self, end: f64) -> f64 {
        let context = &self.system.context;
        let event = self
            .dynamics
            .events
            .get(self.next_event)
            .map(|event| event.at);
        let driven = context.driver.stops().get(context.next_stop).copied();
        let change = context
            .course
            .changes
            .get(self.next_change)
            .map(|(at, _)| *at);
        let mut stop = self
            .alarms
            .iter()
            .map(Alarm::next_time)
            .chain(event)
            .chain(driven)
            .chain(change)
            .chain(self.triggers.pending.iter().map(|pending| pending.time))
            .fold(end, f64::min);
        let from = self.time + self.resolution(self.time);
        for (switch, mode) in self
            .dynamics
            .switches
            .iter()
            .zip(&context.modes)
            .filter(|(switch, _)| !switch.has_states)
        {
            let unread = |_| Interval::point(f64::NAN);
            let mut bound = |of: &IntervalExtension, time| {
                context.bound(of, time, unread, unread, &mut self.work)
            };
            let exit = if stop <= from {
                None
            } else if switch.is_affine {
                affine_exit(
                    |time| bound(&switch.bounds, Interval::point(time)).lower,
                    mode.region,
                    from,
                    stop,
                )
            } else {
                let axis = Axis::of_time(self.dynamics.span, from, stop);
                Search::new(switch, bound, mode.region, axis).first_exit(from, stop)
            };
            stop = exit.unwrap_or(stop);
        }
        stop.max(self.time)
    }

    /// Steps to `stop`, or to where a state flips a switch before that.
    fn flow(&mut self, stop: f64) -> Result<(), Cause> {
        let began = self.time;
        let mut rushed = 0;
        while self.time < stop {
            let length = self.find_step(stop)?;
            let exit = self.first_exit(length);
            let fraction = exit.unwrap_or(1.0);
            let reaches_stop = exit.is_none() && length == stop - self.time;
            let next = if reaches_stop {
                stop
            } else {
                self.time + fraction * length
            };
            self.record(length, next);
            self.trajectory.track_extremes(&self.radau, fraction);
            self.radau.advance(fraction);
            self.time = next;
            if self.note_sizes() && length < self.resolution(next) {
                rushed += 1;
            }
            if rushed > MAX_STANDSTILL || self.peaks.iter().any(|peak| *peak > 1e250) {
                return Err(Cause::BlowUp);
            }
            if exit.is_some() {
                break;
            }
        }
        self.standstill = if self.time - began > 1e3 * self.resolution(self.time) {
            0
        } else {
            self.standstill + 1
        };
        if self.standstill > MAX_STANDSTILL {
            Err(Cause::Chatter)
        } else {
            Ok(())
        }
    }

    /// Records the times in the present step up to `next`. One that is `next` but for rounding
    /// waits for what happens there.
    fn record(&mut self, length: f64, next: f64) {
        let last = next - self.resolution(next);
        while let Some(time) = self.trajectory.next_time().filter(|time| *time < last) {
            let fraction = ((time - self.time) / length).max(0.0);
            let slopes = TABLEAU.slopes_at(fraction);
            self.trajectory.record(&self.radau, fraction, |state| {
                self.radau.states.change(state, &slopes) / length
            });
        }
    }
}
