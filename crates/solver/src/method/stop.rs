//! When to stop. Optimality is judged in the objective's own terms, so no scaling of the unknowns can fake it.

use super::{Primal, Run, Solver};
use crate::Status;

/// An objective or an unknown beyond this has run off to infinity.
const DIVERGED: f64 = 1e20;
const NOISE_INTERVAL: usize = 6;

impl Run<'_> {
    pub(super) fn check_limits(&mut self) -> Result<(), Status> {
        let Solver {
            frame,
            current,
            course,
            ..
        } = &*self.state;
        if course.iterations >= self.settings.max_iterations {
            return Err(Status::IterationLimit);
        }
        let has_run_off = !frame.is_misfit
            && current.objective < frame.first_objective - 1.0
            && (current.objective < -DIVERGED * frame.first_objective.abs().max(1.0)
                || current.x.iter().any(|x| x.abs() > DIVERGED));
        if course.iterations > 0
            && (!frame.is_misfit
                || course.iterations.is_multiple_of(NOISE_INTERVAL)
                || current.objective < 1e-6 * frame.first_objective)
        {
            self.measure_noise();
        }
        self.update_tolerance();
        if has_run_off && self.is_feasible() {
            Err(Status::Unbounded)
        } else {
            Ok(())
        }
    }

    /// The gain that may be left at an optimum is a share of the objective's scale, but no less than its rounding error.
    ///
    /// A misfit has a natural zero, so its scale is its value. Any other objective may have a constant added, so its
    /// scale is how much it has been seen to vary, up to one.
    pub(super) fn update_tolerance(&mut self) {
        let Solver {
            frame,
            course,
            current,
            ..
        } = &mut *self.state;
        course.variation = course
            .variation
            .max((current.objective - frame.first_objective).abs());
        let scale = if frame.is_misfit {
            current.objective.abs()
        } else {
            course.variation.min(1.0)
        };
        course.tolerance = (self.settings.tolerance * scale).max(frame.noise);
    }

    pub(super) fn is_stationary(&self) -> bool {
        let Solver {
            course,
            frame,
            step,
            ..
        } = &*self.state;
        // Near a point of infinite slope the decrement is tiny too, but it grows from step to step.
        let is_settling = course.is_warm
            || (course.iterations > 0
                && step.decrement <= course.last_decrement.max(1e-3 * frame.noise));
        is_settling && self.is_within(course.tolerance)
    }

    /// Whether a point from which no step can be found is optimal up to the error of the linear algebra.
    pub(super) fn is_at_rounding_floor(&self) -> bool {
        self.state.course.iterations > 0 && self.is_within(1e3 * self.state.course.tolerance)
    }

    fn is_within(&self, tolerance: f64) -> bool {
        let Solver {
            frame,
            course,
            current,
            step,
            duals,
            ..
        } = &*self.state;
        // The step's duals certify the bounds only if they stay positive and complementary.
        let is_complementary = |k: usize| {
            (0.0..=100.0 * tolerance).contains(&((duals[k] + step.duals[k]) * current.slacks[k]))
        };
        step.decrement <= tolerance * (1.0 + frame.sides.len() as f64).sqrt()
            && (frame.sides.is_empty() || course.barrier <= 2.0 * tolerance)
            && (0..duals.len()).all(is_complementary)
            && self.is_feasible()
            && self.is_undamped(1e3 * tolerance)
    }

    /// Damping shrinks the decrement, so the gradient that it holds back must be negligible too.
    pub(super) fn is_undamped(&self, allowed: f64) -> bool {
        let Solver {
            frame,
            course,
            current,
            step,
            metric,
            ..
        } = &*self.state;
        let held_back = |index: usize| {
            course.shift
                * metric[index]
                * step.solution[index].abs()
                * (current.x[index].abs() + self.goal.size(index))
        };
        course.shift == 0.0
            || (frame.is_misfit && course.shift <= 1e-12)
            || (0..metric.len()).all(|index| held_back(index) <= allowed)
    }

    pub(super) fn is_feasible(&self) -> bool {
        self.is_feasible_at(&self.state.current)
    }

    pub(super) fn is_feasible_at(&self, point: &Primal) -> bool {
        let frame = &self.state.frame;
        frame.equalities.iter().all(|equality| {
            equality
                .allowance
                .covers((point.values[equality.row] - equality.target).abs())
        }) && frame
            .row_sides()
            .iter()
            .chain(&frame.dormant)
            .all(|side| side.allowance.covers(-side.distance(&point.values)))
    }

    pub(super) fn largest_miss(&self) -> f64 {
        self.misses(&self.state.current).fold(0.0, f64::max)
    }
}
