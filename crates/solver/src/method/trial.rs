//! Trial points, and how good they are.

use super::filter::Score;
use super::{Primal, Run, Solver};

impl Run<'_> {
    pub(super) fn score(&self, point: &Primal) -> Score {
        let Solver { frame, course, .. } = &*self.state;
        let mut gap = 0.0;
        for term in self.goal.terms.iter().filter(|_| course.is_lifted) {
            term.for_each(
                #[inline(always)]
                |_, row, _, weight| gap += (weight * (point.values[row] - point.lifted[row])).abs(),
            );
        }
        let pull: f64 = frame
            .sides
            .iter()
            .zip(&point.slacks)
            .map(|(side, slack)| side.pull * slack)
            .sum();
        let merit = if course.is_lifted {
            self.goal.objective(&point.lifted)
        } else {
            point.objective
        } + course.barrier * (pull - log_sum(&point.slacks));
        let violation = gap
            + self.misses(point).sum::<f64>()
                * if frame.is_misfit {
                    frame.unit.sqrt()
                } else {
                    1.0
                };
        if merit.is_finite() && violation.is_finite() && point.objective.is_finite() {
            Score { violation, merit }
        } else {
            Score::WORST
        }
    }

    /// How far each row's side is from its slack, and each equality from its target, in scaled terms.
    pub(super) fn misses<'a>(&'a self, point: &'a Primal) -> impl Iterator<Item = f64> + 'a {
        let frame = &self.state.frame;
        let sides = frame
            .row_sides()
            .iter()
            .zip(&point.slacks[frame.bound_sides..]);
        let sides =
            sides.map(|(side, slack)| side.scale * (side.distance(&point.values) - slack).abs());
        sides.chain(
            frame.equalities.iter().map(|equality| {
                equality.scale * (point.values[equality.row] - equality.target).abs()
            }),
        )
    }

    pub(super) fn try_share(&mut self, share: f64) -> Score {
        let Solver {
            course,
            current,
            trial,
            step,
            ..
        } = &mut *self.state;
        advance(&mut trial.x, &current.x, share, &step.solution);
        advance(&mut trial.slacks, &current.slacks, share, &step.slacks);
        if course.is_lifted {
            for (((trial, lifted), value), change) in trial
                .lifted
                .iter_mut()
                .zip(&current.lifted)
                .zip(&current.values)
                .zip(&step.values)
            {
                *trial = lifted + share * (value + change - lifted);
            }
        }
        self.evaluate_trial()
    }

    /// Evaluates the trial point. A slack never stays below its row's distance: raising it helps on both counts.
    pub(super) fn evaluate_trial(&mut self) -> Score {
        let Solver {
            frame,
            course,
            work,
            trial,
            ..
        } = &mut *self.state;
        for side in &frame.sides[..frame.bound_sides] {
            if side.distance(&trial.x) < 0.0 {
                trial.x[side.index as usize] = side.end;
            }
        }
        self.structure
            .functions
            .values(work, &trial.x, &mut trial.values);
        trial.objective = self.goal.objective(&trial.values);
        if !course.is_lifted {
            trial.lifted.copy_from_slice(&trial.values);
        }
        for (side, slack) in frame
            .row_sides()
            .iter()
            .zip(&mut trial.slacks[frame.bound_sides..])
        {
            *slack = slack.max(side.distance(&trial.values));
        }
        self.score(&self.state.trial)
    }
}

fn advance(result: &mut [f64], from: &[f64], share: f64, change: &[f64]) {
    result
        .iter_mut()
        .zip(from)
        .zip(change)
        .for_each(|((result, from), change)| *result = from + share * change);
}

/// `Σ log(value)`, with one logarithm for eight values wherever their product stays in range.
fn log_sum(values: &[f64]) -> f64 {
    let log_of_chunk = |chunk: &[f64]| match chunk.iter().product::<f64>() {
        product if product.is_normal() => product.ln(),
        _ => chunk.iter().map(|value| value.ln()).sum(),
    };
    values.chunks(8).map(log_of_chunk).sum()
}
