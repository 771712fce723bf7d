//! The first time at which a guard leaves its region, however briefly.

use knotwork_graph::Interval;

/// The ranges that a search may examine in one part of the time. A guard that hugs its region's edge
/// needs more, and the rest of that part is judged by the ends of each range.
const MAX_RANGES: usize = 2000;
/// The parts in a span. Each has ranges of its own, since a periodic guard may spend them on near
/// misses long before it first leaves.
pub(crate) const PARTS: f64 = 128.0;

/// A bisection that discards each range of time over which bounds on the guard prove it inside.
pub(crate) struct Search<F> {
    /// Gives bounds on the guard over a range of time.
    guard: F,
    region: Interval,
    resolution: f64,
    /// The length of a part, and the ranges that have been examined in the present one.
    part: f64,
    ranges: usize,
}

impl<F: FnMut(Interval) -> Interval> Search<F> {
    pub(crate) fn new(guard: F, region: Interval, resolution: f64, part: f64) -> Self {
        Self {
            guard,
            region,
            resolution,
            part,
            ranges: 0,
        }
    }

    /// The first time after `from`, and up to `to`, at which the guard is outside.
    pub(crate) fn first_exit(&mut self, from: f64, to: f64) -> Option<f64> {
        let middle = from.midpoint(to);
        let is_last = to - from <= self.resolution || middle <= from || middle >= to;
        self.ranges = if 2.0 * (to - from) > self.part {
            1
        } else {
            self.ranges + 1
        };
        let range = if is_last || self.ranges > MAX_RANGES {
            Interval::point(to)
        } else {
            Interval::new(from, to)
        };
        let bounds = (self.guard)(range);
        let may_leave = bounds.lower < self.region.lower || bounds.upper > self.region.upper;
        if !may_leave {
            None
        } else if is_last {
            Some(to)
        } else {
            self.first_exit(from, middle)
                .or_else(|| self.first_exit(middle, to))
        }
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
