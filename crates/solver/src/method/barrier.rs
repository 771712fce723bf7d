//! The choice of barrier weight.

use super::direction::share_to_boundary;
use super::{Run, Solver, Start};

/// All barriers together weigh at most this share of a misfit, as if there were at least this many of them.
const MISFIT_SHARE: (f64, usize) = (0.1, 1000);
/// A misfit's barrier falls by this factor each time that its problem is solved.
const MISFIT_CUT: f64 = 0.02;
/// A linear solve with a larger relative residual than this points to dependent equalities.
const POOR_SOLVE: f64 = 1e-6;
/// A step that gets this far before it meets a bound needs no centring.
const UNBLOCKED: f64 = 0.9;

impl Run<'_> {
    pub(super) fn first_barrier(&self, start: Start) -> f64 {
        let Solver { frame, course, .. } = &*self.state;
        let barrier = match start {
            _ if frame.is_misfit => self.misfit_barrier(),
            Start::Cautious => 1e-4,
            _ => 0.1 * frame.unit,
        };
        barrier.max(course.tolerance)
    }

    fn misfit_barrier(&self) -> f64 {
        MISFIT_SHARE.0 * self.state.current.objective
            / self.state.frame.sides.len().max(MISFIT_SHARE.1) as f64
    }

    pub(super) fn choose_barrier_and_direction(&mut self) {
        if self.state.frame.sides.is_empty() {
            self.state.course.barrier = self.state.course.tolerance;
            self.find_direction(0.0);
        } else if self.state.course.is_warm {
            self.probe();
        } else {
            self.follow_path();
        }
        if self.state.step.error > POOR_SOLVE
            && self.soften_rows()
            && self.try_shift(self.state.course.shift)
        {
            self.find_direction(self.state.course.barrier);
        }
    }

    /// A new weight makes a new merit and so empties the filter, which a small change is not worth.
    fn set_barrier(&mut self, barrier: f64) {
        let Solver { course, filter, .. } = &mut *self.state;
        let barrier = barrier.max(course.tolerance);
        if barrier < 0.7 * course.barrier || barrier > 1.4 * course.barrier {
            course.barrier = barrier;
            filter.clear();
        }
    }

    /// Fiacco and McCormick's way: lower the weight each time its own problem is nearly solved.
    fn follow_path(&mut self) {
        if self.state.frame.is_misfit && self.misfit_barrier() < 0.2 * self.state.course.barrier {
            self.set_barrier(self.misfit_barrier());
        }
        self.find_direction(self.state.course.barrier);
        while self.state.course.barrier > 1.5 * self.state.course.tolerance && self.is_centred() {
            let Solver { frame, course, .. } = &*self.state;
            let factor = if frame.is_misfit {
                MISFIT_CUT
            } else {
                (course.barrier / frame.unit).sqrt().clamp(1e-3, 0.2)
            };
            self.set_barrier(course.barrier * factor);
            self.find_direction(self.state.course.barrier);
        }
    }

    fn is_centred(&self) -> bool {
        let Solver {
            frame,
            course,
            step,
            current,
            duals,
            ..
        } = &*self.state;
        let barrier = course.barrier;
        let allowed_miss = if frame.is_misfit {
            1e-3
        } else {
            10.0 * barrier / frame.unit
        };
        step.decrement <= (barrier * frame.sides.len() as f64).max(frame.noise)
            && current
                .slacks
                .iter()
                .zip(duals)
                .all(|(slack, dual)| slack * dual <= 11.0 * barrier)
            && (self.largest_miss() <= allowed_miss || self.is_feasible())
            && (frame.is_misfit || self.is_undamped(10.0 * barrier + 1e3 * course.tolerance))
    }

    /// Mehrotra's way (1992): see how far a step to the least weight could go, and aim and correct accordingly.
    fn probe(&mut self) {
        self.state.step.corrections.fill(0.0);
        let least = self.state.course.tolerance;
        self.find_direction(least);
        let Solver {
            step,
            current,
            duals,
            ..
        } = &mut *self.state;
        let (primal, dual) = (
            share_to_boundary(&current.slacks, &step.slacks, 0.0),
            share_to_boundary(duals, &step.duals, 0.0),
        );
        if primal.min(dual) >= UNBLOCKED {
            return self.set_barrier(least);
        }
        let (mut now, mut then) = (0.0, 0.0);
        for (k, correction) in step.corrections.iter_mut().enumerate() {
            now += current.slacks[k] * duals[k];
            then +=
                (current.slacks[k] + primal * step.slacks[k]) * (duals[k] + dual * step.duals[k]);
            *correction = -step.slacks[k] * step.duals[k] * primal.min(dual);
        }
        let mean = now / duals.len() as f64;
        self.set_barrier((then / now).min(1.0).powi(3) * mean);
        self.find_direction(self.state.course.barrier);
    }
}
