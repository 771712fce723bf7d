//! From a caller's point to a first iterate, and back.

use super::frame::Role;
use super::{Course, Run, Solver, Start};
use crate::{Loss, Point, Status};

/// A cold start is moved this share of its scale inside its bounds.
const PUSH: f64 = 0.01;
/// The damping that a cautious descent begins with.
const FIRST_DAMPING: f64 = 1e-3;
/// Larger first multipliers than this, in scaled terms, are more likely noise than information.
const MAX_FIRST_MULTIPLIER: f64 = 1e3;

impl Run<'_> {
    pub(super) fn begin(&mut self, point: &Point, start: Start) -> Result<(), Status> {
        let is_warm = start == Start::Warm && point.barrier > 0.0;
        self.state.course = Course {
            is_warm,
            last_decrement: f64::INFINITY,
            last_gain: 1.0,
            ..Course::default()
        };
        self.state.current.x.copy_from_slice(&point.x);
        self.state.multipliers.fill(0.0);
        self.state.metric.fill(0.0);
        self.state.frame.sides.clear();
        self.state.frame.dormant.clear();
        self.state.frame.bound_sides = 0;
        let goal = self.goal;
        if goal
            .lower
            .iter()
            .zip(&goal.upper)
            .any(|(lower, upper)| lower > upper)
            || goal
                .constraints
                .iter()
                .any(|limit| limit.lower > limit.upper)
        {
            self.evaluate_current();
            return Err(Status::Infeasible);
        }
        self.move_inside(if is_warm { 0.0 } else { PUSH });
        if !self.evaluate_current() {
            return Err(Status::Stalled);
        }
        self.build_frame();
        self.update_tolerance();
        let Solver {
            course,
            frame,
            current,
            ..
        } = &mut *self.state;
        course.is_lifted = frame.is_misfit && start != Start::Cautious;
        current.lifted.copy_from_slice(&current.values);
        if is_warm {
            self.resume(point)
        } else {
            self.guess_duals(start)
        }
        self.reset_filter();
        Ok(())
    }

    fn move_inside(&mut self, push: f64) {
        for (index, x) in self.state.current.x.iter_mut().enumerate() {
            let (lower, upper) = (self.goal.lower[index], self.goal.upper[index]);
            let margin = |end: f64| match self.goal.scale {
                _ if !end.is_finite() => 0.0,
                Some(_) => push * self.goal.size(index).min(upper - lower),
                None => push * end.abs().max(1.0).min(upper - lower),
            };
            *x = x.max(lower + margin(lower)).min(upper - margin(upper));
        }
    }

    /// Evaluates the rows, and says whether all that matter are numbers.
    pub(super) fn evaluate_current(&mut self) -> bool {
        let Solver { work, current, .. } = &mut *self.state;
        self.structure
            .functions
            .values(work, &current.x, &mut current.values);
        let mut limited = self
            .goal
            .constraints
            .iter()
            .flat_map(|limit| &current.values[limit.rows.clone()]);
        current.objective = self.goal.objective(&current.values);
        current.objective.is_finite() && limited.all(|value| value.is_finite())
    }

    pub(super) fn resize_sides(&mut self) {
        let Solver {
            frame,
            current,
            trial,
            step,
            duals,
            side_weights,
            ..
        } = &mut *self.state;
        step.corrections.clear();
        for vector in [
            &mut current.slacks,
            &mut trial.slacks,
            &mut step.slacks,
            &mut step.duals,
            &mut step.corrections,
            duals,
            side_weights,
        ] {
            vector.resize(frame.sides.len(), 0.0);
        }
    }

    fn guess_duals(&mut self, start: Start) {
        self.resize_sides();
        self.state.course.barrier = self.first_barrier(start);
        let Solver {
            frame,
            course,
            current,
            duals,
            multipliers,
            ..
        } = &mut *self.state;
        for (k, side) in frame.sides.iter().enumerate() {
            current.slacks[k] = if k < frame.bound_sides {
                side.distance(&current.x).max(f64::MIN_POSITIVE)
            } else if self.goal.scale.is_some() {
                side.distance(&current.values).max(PUSH * PUSH / side.scale)
            } else {
                side.distance(&current.values)
                    .abs()
                    .max(PUSH * side.end.abs().max(1.0 / side.scale))
            };
            duals[k] = if frame.is_misfit || start == Start::Cautious {
                course.barrier / current.slacks[k]
            } else {
                frame.unit * side.scale
            };
        }
        for term in &self.goal.terms {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    multipliers[row] = if course.is_lifted {
                        0.0
                    } else {
                        loss.shape(current.values[row], target, weight).slope
                    };
                },
            );
        }
        if frame.is_misfit {
            course.damping = if course.is_lifted { 0.0 } else { FIRST_DAMPING };
        } else {
            self.estimate_multipliers();
        }
    }

    /// The multipliers of the equalities that best cancel the gradient.
    pub(super) fn estimate_multipliers(&mut self) {
        let Solver {
            frame, multipliers, ..
        } = &mut *self.state;
        frame
            .equalities
            .iter()
            .for_each(|equality| multipliers[equality.row] = 0.0);
        if frame.equalities.is_empty() || !self.factor_identity() {
            return;
        }
        self.collect_side_multipliers();
        let Solver {
            frame,
            multipliers,
            duals,
            work,
            current,
            by_index: solution,
            matrix,
            ..
        } = &mut *self.state;
        let (gradient, rows) = solution.split_at_mut(self.structure.unknowns);
        self.structure
            .functions
            .transposed_product(work, &current.x, multipliers, gradient);
        frame.sides[..frame.bound_sides]
            .iter()
            .zip(&*duals)
            .for_each(|(side, dual)| gradient[side.index as usize] -= f64::from(side.sign) * dual);
        rows.fill(0.0);
        matrix.solve(solution);
        let estimates = frame
            .roles
            .iter()
            .zip(&solution[self.structure.unknowns..])
            .filter_map(|(role, value)| match role {
                Role::Equality(index) => Some((frame.equalities[*index], -value)),
                _ => None,
            });
        if estimates.clone().all(|(equality, value)| {
            value.abs() <= MAX_FIRST_MULTIPLIER * frame.unit * equality.scale
        }) {
            estimates.for_each(|(equality, value)| multipliers[equality.row] = value);
        }
    }

    /// Takes up the multipliers of a nearby problem's answer.
    fn resume(&mut self, point: &Point) {
        self.resize_sides();
        let Solver {
            frame,
            course,
            current,
            duals,
            multipliers,
            ..
        } = &mut *self.state;
        let stored =
            |multipliers: &[f64], index: usize| multipliers.get(index).copied().unwrap_or(0.0);
        course.barrier = point.barrier;
        for (k, side) in frame.sides.iter().enumerate() {
            let (values, stored_multipliers) = if k < frame.bound_sides {
                (&current.x, &point.bound_multipliers)
            } else {
                (&current.values, &point.row_multipliers)
            };
            let dual = -f64::from(side.sign) * stored(stored_multipliers, side.index as usize);
            let distance = side.distance(values);
            let floor = (course.barrier / dual.max(0.0)).min(1e-6 / side.scale);
            current.slacks[k] = if distance > 0.0 && (k < frame.bound_sides || distance > floor) {
                distance
            } else if k < frame.bound_sides {
                floor.min(1e-14 / side.scale)
            } else {
                floor
            };
            duals[k] = dual.max(course.barrier / current.slacks[k]);
        }
        let rows = self
            .goal
            .terms
            .iter()
            .flat_map(|term| term.rows.clone())
            .chain(frame.equalities.iter().map(|equality| equality.row));
        rows.for_each(|row| multipliers[row] = stored(&point.row_multipliers, row));
        for term in self
            .goal
            .terms
            .iter()
            .filter(|term| !course.is_lifted || term.loss == Loss::Linear)
        {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    multipliers[row] = loss.shape(current.values[row], target, weight).slope
                },
            );
        }
    }

    /// Sets the multiplier of each row with sides from their duals.
    pub(super) fn collect_side_multipliers(&mut self) {
        let Solver {
            frame,
            multipliers,
            duals,
            ..
        } = &mut *self.state;
        frame
            .row_sides()
            .iter()
            .for_each(|side| multipliers[side.index as usize] = 0.0);
        for (side, dual) in frame.row_sides().iter().zip(&duals[frame.bound_sides..]) {
            multipliers[side.index as usize] -= f64::from(side.sign) * dual;
        }
    }

    pub(super) fn store(&mut self, point: &mut Point) {
        self.collect_side_multipliers();
        let Solver {
            frame,
            course,
            current,
            multipliers,
            duals,
            ..
        } = &*self.state;
        point.x.copy_from_slice(&current.x);
        point.row_multipliers.clone_from(multipliers);
        point.barrier = course.barrier;
        point.bound_multipliers.clear();
        point.bound_multipliers.resize(current.x.len(), 0.0);
        for (side, dual) in frame.sides[..frame.bound_sides].iter().zip(duals) {
            point.bound_multipliers[side.index as usize] -= f64::from(side.sign) * dual;
        }
    }
}
