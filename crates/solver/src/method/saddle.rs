//! Telling a saddle from a minimum, and leaving it.

use super::direction::share_to_boundary;
use super::{Run, Solver};

const INVERSE_ITERATIONS: usize = 12;

impl Run<'_> {
    /// At a stationary point that curves downward somewhere, steps that way. Says whether it moved.
    pub(super) fn leave_saddle(&mut self) -> bool {
        let course = &self.state.course;
        if !course.is_gauss_newton && course.shift == 0.0 {
            return false;
        }
        self.state.course.damping = 0.0;
        self.assemble(false);
        self.state.course.last_shift = 0.0;
        let has_moved =
            !self.try_shift(0.0) && self.find_least_shift() && self.descend_along_curvature();
        if !has_moved {
            self.factor();
            self.find_direction(if self.state.frame.sides.is_empty() {
                0.0
            } else {
                self.state.course.barrier
            });
        }
        has_moved
    }

    /// Finds a shift within a factor of two of the least that works, so that inverse iteration converges fast.
    fn find_least_shift(&mut self) -> bool {
        const NEGLIGIBLE: f64 = 1e-11;
        if !self.find_shift() {
            return false;
        }
        let mut shift = self.state.course.shift;
        while shift > NEGLIGIBLE && self.try_shift(0.5 * shift) {
            shift *= 0.5;
        }
        shift > NEGLIGIBLE && self.try_shift(shift)
    }

    fn descend_along_curvature(&mut self) -> bool {
        self.find_lowest_mode();
        let origin = self.score(&self.state.current);
        let needed = 100.0 * self.state.course.tolerance;
        let before = self.lagrangian(false);
        for sign in [1.0, -1.0] {
            let Solver {
                frame,
                current,
                step,
                ..
            } = &mut *self.state;
            step.solution
                .iter_mut()
                .chain(&mut step.values)
                .for_each(|change| *change *= sign);
            for (k, side) in frame.sides.iter().enumerate() {
                step.slacks[k] = side.change(if k < frame.bound_sides {
                    &step.solution
                } else {
                    &step.values
                });
            }
            let longest = share_to_boundary(&current.slacks, &step.slacks, 0.01);
            for share in (0..8).map(|halvings| longest * 0.25f64.powi(halvings)) {
                let score = self.try_share(share);
                if score.violation <= origin.violation + self.state.filter.floor.max(0.01)
                    && self.lagrangian(true) < before - needed
                {
                    let Solver {
                        course,
                        current,
                        trial,
                        filter,
                        ..
                    } = &mut *self.state;
                    std::mem::swap(current, trial);
                    current.lifted.copy_from_slice(&current.values);
                    course.last_step = share;
                    course.restorations += 1;
                    filter.clear();
                    return true;
                }
            }
        }
        false
    }

    /// The objective plus the constraints at their prices, which falls along a feasible path of negative curvature.
    fn lagrangian(&self, at_trial: bool) -> f64 {
        let Solver {
            current,
            trial,
            multipliers,
            ..
        } = &*self.state;
        let values = if at_trial {
            &trial.values
        } else {
            &current.values
        };
        let limited = self
            .goal
            .constraints
            .iter()
            .flat_map(|limit| limit.rows.clone());
        (if at_trial {
            trial.objective
        } else {
            current.objective
        }) + limited
            .map(|row| multipliers[row] * (values[row] - current.values[row]))
            .sum::<f64>()
    }

    /// Puts the direction of least curvature in the step, scaled to the size of the unknowns.
    fn find_lowest_mode(&mut self) {
        let Solver {
            frame,
            work,
            current,
            step,
            metric,
            matrix,
            ..
        } = &mut *self.state;
        let unknowns = self.structure.unknowns;
        for (index, change) in step.solution[..unknowns].iter_mut().enumerate() {
            // Any start will do that shares no symmetry with the problem.
            *change = ((index as f64 + 1.0).powi(2).sin() + 0.1) / metric[index].sqrt();
        }
        for _ in 0..INVERSE_ITERATIONS {
            step.solution[unknowns..].fill(0.0);
            step.solution
                .iter_mut()
                .zip(&*metric)
                .for_each(|(change, metric)| *change *= metric);
            frame
                .fixed
                .iter()
                .for_each(|&index| step.solution[index] = 0.0);
            matrix.solve(&mut step.solution);
            let size = (0..unknowns)
                .map(|index| {
                    step.solution[index].abs() / (self.goal.size(index) + current.x[index].abs())
                })
                .fold(0.0, f64::max);
            step.solution.iter_mut().for_each(|change| *change /= size);
        }
        self.structure.functions.product(
            work,
            &current.x,
            &step.solution[..unknowns],
            &mut step.values,
        );
    }
}
