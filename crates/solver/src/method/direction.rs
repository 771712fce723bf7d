//! The Newton step, from the factored matrix.

use super::factor::DETACHED;
use super::frame::Role;
use super::{Run, Solver};
use crate::Loss;

impl Run<'_> {
    /// Finds the step towards the optimum at this barrier weight.
    pub(super) fn find_direction(&mut self, barrier: f64) {
        self.build_right_side(barrier);
        let Solver {
            matrix,
            step,
            work,
            current,
            by_index,
            ..
        } = &mut *self.state;
        by_index.copy_from_slice(&step.solution);
        step.error = matrix.solve(&mut step.solution);
        self.structure.functions.product(
            work,
            &current.x,
            &step.solution[..self.structure.unknowns],
            &mut step.values,
        );
        self.sharpen_active_rows();
        self.step_sides(barrier);
        self.measure_decrement();
    }

    /// The multiplier of each row after a step is `slope + weight * J dx`; the slopes make the right side.
    fn build_right_side(&mut self, barrier: f64) {
        let Solver {
            frame,
            work,
            current,
            step,
            multipliers,
            side_weights,
            weights,
            by_row: slopes,
            ..
        } = &mut *self.state;
        slopes.fill(0.0);
        for term in &self.goal.terms {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    let lifted = current.lifted[row];
                    slopes[row] = loss.shape(lifted, target, weight).slope
                        + weights[row] * (current.values[row] - lifted);
                },
            );
        }
        let side_slope = |k: usize, values: &[f64]| -> f64 {
            let (side, slack) = (&frame.sides[k], current.slacks[k]);
            f64::from(side.sign)
                * (barrier * side.pull - (barrier + step.corrections[k]) / slack
                    + side_weights[k] * (side.distance(values) - slack))
        };
        for k in frame.bound_sides..frame.sides.len() {
            slopes[frame.sides[k].index as usize] += side_slope(k, &current.values);
        }
        let (gradient, kept) = step.solution.split_at_mut(self.structure.unknowns);
        for ((role, &row), right) in frame.roles.iter().zip(&self.structure.kept).zip(kept) {
            let row = row as usize;
            *right = match role {
                Role::Equality(index) => {
                    let miss = current.values[row] - frame.equalities[*index].target;
                    slopes[row] = multipliers[row] + weights[row] * miss;
                    -miss
                }
                Role::Weighted if weights[row] > 1.0 / DETACHED => {
                    (multipliers[row] - std::mem::replace(&mut slopes[row], multipliers[row]))
                        / weights[row]
                }
                _ => 0.0,
            };
        }
        self.structure
            .functions
            .transposed_product(work, &current.x, slopes, gradient);
        (0..frame.bound_sides)
            .for_each(|k| gradient[frame.sides[k].index as usize] += side_slope(k, &current.x));
        gradient.iter_mut().for_each(|slope| *slope = -*slope);
        frame.fixed.iter().for_each(|&index| gradient[index] = 0.0);
    }

    /// An active row moves by far less than the rounding error in `J dx`, so its change is read from its multiplier's.
    fn sharpen_active_rows(&mut self) {
        let Solver {
            frame,
            step,
            weights,
            by_index: right_side,
            ..
        } = &mut *self.state;
        for ((role, &row), index) in frame
            .roles
            .iter()
            .zip(&self.structure.kept)
            .zip(self.structure.unknowns..)
        {
            if *role == Role::Weighted && weights[row as usize] > frame.unit {
                step.values[row as usize] =
                    right_side[index] + step.solution[index] / weights[row as usize];
            }
        }
    }

    fn step_sides(&mut self, barrier: f64) {
        let Solver {
            frame,
            current,
            step,
            duals,
            side_weights,
            ..
        } = &mut *self.state;
        for (k, side) in frame.sides.iter().enumerate() {
            let slack = current.slacks[k];
            step.slacks[k] = if k < frame.bound_sides {
                side.change(&step.solution) + (side.distance(&current.x) - slack)
            } else {
                side.change(&step.values) + (side.distance(&current.values) - slack)
            };
            step.duals[k] = (barrier + step.corrections[k]) / slack
                - side_weights[k] * step.slacks[k]
                - duals[k];
        }
    }

    /// The decrement is `dx' K dx`, which no linear change of the unknowns can alter, plus the price of the misses.
    fn measure_decrement(&mut self) {
        let Solver {
            frame,
            current,
            step,
            multipliers,
            weights,
            by_index: right_side,
            ..
        } = &mut *self.state;
        let unknowns = self.structure.unknowns;
        let mut curvature: f64 = step.solution[..unknowns]
            .iter()
            .zip(&*right_side)
            .map(|(step, right)| step * right)
            .sum();
        let mut price = 0.0;
        for ((role, &row), index) in frame.roles.iter().zip(&self.structure.kept).zip(unknowns..) {
            let (row, change) = (row as usize, step.values[row as usize]);
            curvature -= step.solution[index] * change;
            match role {
                Role::Equality(index) => {
                    curvature -= weights[row] * change * change;
                    let miss = current.values[row] - frame.equalities[*index].target;
                    price += if miss.abs() > frame.equalities[*index].allowance.rounding {
                        multipliers[row] * miss
                    } else {
                        0.0
                    };
                }
                Role::Weighted => curvature += weights[row] * change * change,
                Role::Absent => {}
            }
        }
        step.decrement = curvature.abs() + price.abs();
    }

    /// Moves the multipliers: those of rows by `primal` of their step, and the sides' duals by `dual`.
    pub(super) fn advance_multipliers(&mut self, primal: f64, dual: f64) {
        /// How far a dual may stray from the central path, as a factor.
        const SPREAD: f64 = 1e10;
        let Solver {
            frame,
            course,
            current,
            trial,
            step,
            multipliers,
            duals,
            weights,
            ..
        } = &mut *self.state;
        for term in self
            .goal
            .terms
            .iter()
            .filter(|term| term.loss != Loss::Linear)
        {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    if course.is_lifted {
                        let change = current.values[row] + step.values[row] - current.lifted[row];
                        let predicted = loss.shape(current.lifted[row], target, weight).slope
                            + weights[row] * change;
                        multipliers[row] += primal * (predicted - multipliers[row]);
                    } else {
                        multipliers[row] = loss.shape(trial.values[row], target, weight).slope;
                    }
                },
            );
        }
        for (role, change) in frame
            .roles
            .iter()
            .zip(&step.solution[self.structure.unknowns..])
        {
            if let Role::Equality(index) = role {
                multipliers[frame.equalities[*index].row] += primal * change;
            }
        }
        for ((z, change), slack) in duals.iter_mut().zip(&step.duals).zip(&trial.slacks) {
            let central = course.barrier / slack;
            *z = (*z + dual * change)
                .max(central / SPREAD)
                .min(central * SPREAD);
        }
    }
}

/// The largest share of `changes`, up to all, that leaves `keep` of each value.
pub(super) fn share_to_boundary(values: &[f64], changes: &[f64], keep: f64) -> f64 {
    let mut share = 1.0;
    for (value, change) in values.iter().zip(changes) {
        let room = (1.0 - keep) * value;
        if room + share * change < 0.0 {
            share = -room / change;
        }
    }
    share
}
