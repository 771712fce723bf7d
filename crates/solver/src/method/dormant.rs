//! Leaving out the sides that are far from binding.
//!
//! State bounds make thousands of sides, and near a known answer most of them cannot matter. They stay out of the
//! Newton system until a step heads for them.

use super::{Run, Solver};

/// In a warm start, a row's side that is more than this share of its scale away is left out.
pub(super) const FAR: f64 = 0.04;

impl Run<'_> {
    /// Brings back the sides that the step would go most of the way to, and says whether there were any.
    pub(super) fn wake_sides(&mut self) -> bool {
        let Solver {
            frame,
            course,
            current,
            step,
            duals,
            filter,
            ..
        } = &mut *self.state;
        let reach = |side: &super::frame::Side, share: f64| {
            share * side.distance(&current.values) + side.change(&step.values).min(0.0) <= 0.0
        };
        if !frame.dormant.iter().any(|side| reach(side, 0.9)) {
            return false;
        }
        for side in frame.dormant.extract_if(.., |side| reach(side, 0.3)) {
            let slack = side.distance(&current.values).abs().max(1e-6 / side.scale);
            frame.sides.push(side);
            current.slacks.push(slack);
            duals.push(course.barrier / slack);
        }
        filter.clear();
        self.resize_sides();
        true
    }
}
