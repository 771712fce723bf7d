//! Second-order corrections, which let a step follow a curved valley or a curved constraint.

use super::filter::Score;
use super::frame::Role;
use super::search::Origin;
use super::{Run, Solver};
use crate::Loss;

const MAX_CORRECTIONS: usize = 4;

impl Run<'_> {
    /// Bends a poor trial point back towards the path that the linear model predicted.
    pub(super) fn correct(&mut self, origin: Origin, share: f64, mut score: Score) -> Score {
        let uncorrected = score;
        let is_descent = self.is_descent();
        let is_good = |run: &Self, score: Score| {
            run.accepts(origin, share, score)
                && !(is_descent
                    && score.merit > origin.expected_merit(share, 0.75) + run.state.frame.noise)
        };
        if is_good(self, score)
            || !score.merit.is_finite()
            || !(is_descent || score.violation > origin.score.violation)
        {
            return score;
        }
        let mut best = 0;
        for count in 1..=MAX_CORRECTIONS {
            let next = self.correct_once(share);
            let improves = if is_descent {
                next.merit < score.merit
            } else {
                next.violation < 0.99 * score.violation
            };
            if is_good(self, next) {
                return next;
            }
            if !improves {
                if !(is_descent && self.accepts(origin, share, score)) {
                    return Score::WORST;
                }
                self.try_share(share);
                return (0..best).fold(uncorrected, |_, _| self.correct_once(share));
            }
            (score, best) = (next, count);
        }
        score
    }

    /// Solves, with the same factor, for the change that cancels what the rows did beyond their linear prediction.
    fn correct_once(&mut self, share: f64) -> Score {
        let Solver {
            frame,
            course,
            work,
            current,
            trial,
            step,
            weights,
            by_row,
            by_index: correction,
            matrix,
            ..
        } = &mut *self.state;
        let excess =
            |row: usize| trial.values[row] - current.values[row] - share * step.values[row];
        let (gradient, kept) = correction.split_at_mut(self.structure.unknowns);
        by_row
            .iter_mut()
            .zip(&*weights)
            .enumerate()
            .for_each(|(row, (slope, &weight))| {
                *slope = if weight == 0.0 {
                    0.0
                } else {
                    -weight * excess(row)
                }
            });
        for ((role, &row), right) in frame.roles.iter().zip(&self.structure.kept).zip(kept) {
            *right = if *role == Role::Absent {
                0.0
            } else {
                -excess(row as usize)
            };
            if *role == Role::Weighted {
                by_row[row as usize] = 0.0;
            }
        }
        self.structure
            .functions
            .transposed_product(work, &current.x, by_row, gradient);
        frame.fixed.iter().for_each(|&index| gradient[index] = 0.0);
        matrix.solve(correction);
        self.structure.functions.product(
            work,
            &current.x,
            &correction[..self.structure.unknowns],
            by_row,
        );
        by_row
            .iter_mut()
            .enumerate()
            .for_each(|(row, change)| *change += excess(row));
        for (k, side) in frame.sides.iter().enumerate() {
            let predicted = if k < frame.bound_sides {
                trial.slacks[k]
            } else {
                current.slacks[k] + share * step.slacks[k]
            };
            let change = side.change(if k < frame.bound_sides {
                correction
            } else {
                by_row
            });
            trial.slacks[k] = if predicted + change > 0.0 || k < frame.bound_sides {
                predicted + change
            } else {
                predicted
            };
        }
        for term in self
            .goal
            .terms
            .iter()
            .filter(|term| course.is_lifted && term.loss != Loss::Linear)
        {
            for row in term.rows.clone() {
                trial.lifted[row] = current.lifted[row]
                    + share * (current.values[row] + step.values[row] - current.lifted[row])
                    + by_row[row];
            }
        }
        trial
            .x
            .iter_mut()
            .zip(&*correction)
            .for_each(|(x, change)| *x += change);
        if trial.slacks.iter().all(|&slack| slack > 0.0) {
            self.evaluate_trial()
        } else {
            Score::WORST
        }
    }
}
