//! The first time at which a guard leaves its region, however briefly.

use knotwork_graph::{Interval, IntervalExtension};
use knotwork_model::time_resolution;

use crate::switches::Switch;

/// The ranges that a search may examine in a row while a guard hugs its region's edge, as the
/// difference of two equal states does. No bounds can settle that, so the rest of that part of the
/// time is judged by the ends of each range. It is also the number of near misses after which a
/// search pauses.
const MAX_RANGES: usize = 2000;
/// The parts in a span. Each has ranges of its own, since a guard may hug its edge only for a while.
const PARTS: f64 = 128.0;

/// The variable that a search runs over: the time, or the fraction of a step.
#[derive(Clone, Copy)]
pub(crate) struct Axis {
    /// The time that one unit of it takes.
    unit: f64,
    resolution: f64,
    /// The length of a part.
    part: f64,
}

impl Axis {
    /// The time itself, for a search from `from` to `to` in a model with this span.
    pub(crate) fn of_time(span: (f64, f64), from: f64, to: f64) -> Self {
        Self {
            unit: 1.0,
            resolution: 1e-4 * time_resolution(to, span.0),
            part: (span.1 - span.0).max(to - from) / PARTS,
        }
    }

    /// The fraction of a step of this length.
    pub(crate) fn of_step(span: (f64, f64), length: f64) -> Self {
        Self {
            unit: length,
            resolution: 1e-14,
            part: ((span.1 - span.0) / length).max(1.0) / PARTS,
        }
    }
}

/// What bounds show of a guard over a range.
enum Finding {
    /// It is inside, and well away from the edge for so long a range.
    Clear,
    /// It is inside, but may be hugging the edge.
    Inside,
    /// It moves one way only, so the ends decide.
    Monotone,
    Unknown,
}

/// A bisection that discards each range of time over which bounds on the guard prove it inside.
pub(crate) struct Search<'a, F> {
    switch: &'a Switch,
    /// Gives bounds on an expression over a range.
    bound: F,
    region: Interval,
    axis: Axis,
    /// The ranges that have been examined since the guard was last seen not to hug its edge.
    ranges: usize,
    /// How often it has been seen so.
    clearances: usize,
}

impl<'a, F: FnMut(&IntervalExtension, Interval) -> Interval> Search<'a, F> {
    pub(crate) fn new(switch: &'a Switch, bound: F, region: Interval, axis: Axis) -> Self {
        Self {
            switch,
            bound,
            region,
            axis,
            ranges: 0,
            clearances: 0,
        }
    }

    /// The first time after `from`, and up to `to`, at which the guard is outside.
    ///
    /// Near misses may have no end, so after many it gives the time that it has reached. Nothing
    /// flips there, and the caller's own limits decide whether to search on.
    pub(crate) fn first_exit(&mut self, from: f64, to: f64) -> Option<f64> {
        let Some(middle) = self.middle(from, to) else {
            return self.is_outside(to).then_some(to);
        };
        if 2.0 * (to - from) > self.axis.part {
            self.ranges = 0;
        }
        self.ranges += 1;
        match self.examine(from, to) {
            Finding::Inside => return None,
            Finding::Clear => {}
            Finding::Monotone if self.is_outside(from) => return Some(self.bisect(from, to, true)),
            Finding::Monotone if self.is_outside(to) => return Some(self.bisect(from, to, false)),
            Finding::Monotone => {}
            Finding::Unknown => {
                return self
                    .first_exit(from, middle)
                    .or_else(|| self.first_exit(middle, to));
            }
        }
        (self.ranges, self.clearances) = (0, self.clearances + 1);
        (self.clearances > MAX_RANGES).then_some(to)
    }

    fn middle(&self, from: f64, to: f64) -> Option<f64> {
        let middle = from.midpoint(to);
        (to - from > self.axis.resolution && from < middle && middle < to).then_some(middle)
    }

    fn guard(&mut self, range: Interval) -> Interval {
        (self.bound)(&self.switch.bounds, range)
    }

    fn may_leave(&self, bounds: Interval) -> bool {
        bounds.lower < self.region.lower || bounds.upper > self.region.upper
    }

    fn is_outside(&mut self, time: f64) -> bool {
        let value = self.guard(Interval::point(time));
        self.may_leave(value)
    }

    fn examine(&mut self, from: f64, to: f64) -> Finding {
        let bounds = self.guard(Interval::new(from, to));
        if self.region.lower < bounds.lower && bounds.upper < self.region.upper {
            Finding::Clear
        } else if !self.may_leave(bounds) || (self.ranges > MAX_RANGES && !self.is_outside(to)) {
            Finding::Inside
        } else if bounds.magnitude().is_finite() {
            self.examine_speed(from, to)
        } else {
            // A slope says nothing across a pole.
            Finding::Unknown
        }
    }

    /// Plain bounds are too wide in proportion to the range, so one near miss could take thousands
    /// of ranges. Those of the mean value theorem are too wide only by its square (Moore, 1966).
    fn examine_speed(&mut self, from: f64, to: f64) -> Finding {
        let Some(speed) = &self.switch.speed else {
            return Finding::Unknown;
        };
        let speed = (self.bound)(speed, Interval::new(from, to));
        let [first, last] = [from, to].map(|time| self.guard(Interval::point(time)).lower);
        if [first, last, speed.lower, speed.upper]
            .iter()
            .any(|own| own.is_nan())
        {
            return Finding::Unknown;
        }
        if !speed.contains(0.0) {
            return Finding::Monotone;
        }
        // Every time is within half the range of one end.
        let reach = 0.5 * (to - from) * self.axis.unit * speed.magnitude();
        if self.may_leave(Interval::new(
            first.min(last) - reach,
            first.max(last) + reach,
        )) {
            Finding::Unknown
        } else {
            Finding::Inside
        }
    }

    /// The exit of a monotone guard.
    fn bisect(&mut self, mut from: f64, mut to: f64, begins_outside: bool) -> f64 {
        while let Some(middle) = self.middle(from, to) {
            if begins_outside || self.is_outside(middle) {
                to = middle;
            } else {
                from = middle;
            }
        }
        to
    }
}

/// Where a guard that is a straight line in time leaves its region, if it does so by `to`.
pub(crate) fn affine_exit(
    mut guard: impl FnMut(f64) -> f64,
    region: Interval,
    from: f64,
    to: f64,
) -> Option<f64> {
    let (first, last) = (guard(from), guard(to));
    if region.contains(last) || last.is_nan() {
        return None;
    }
    let edge = last.clamp(region.lower, region.upper);
    let slope = (last - first) / (to - from);
    let rough = from + (edge - first) / slope;
    // Once more from close by, which leaves only the rounding of the root itself.
    let exit = rough + (edge - guard(rough)) / slope;
    Some(if exit > from { exit.min(to) } else { from })
}
