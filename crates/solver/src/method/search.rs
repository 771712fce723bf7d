//! The filter line search.

use super::direction::share_to_boundary;
use super::filter::Score;
use super::{Run, Solver};

const VIOLATION_MARGIN: f64 = 1e-5;
const MERIT_MARGIN: f64 = 1e-8;
const ARMIJO: f64 = 1e-8;
/// For a misfit, damping finds a better direction than a still shorter step along this one would be.
const SHORTEST_MISFIT_SHARE: f64 = 1e-4;

/// The point that a search leaves from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) score: Score,
    /// The merit's derivative along the step.
    slope: f64,
    /// The merit that counts as one, against a violation of one.
    unit: f64,
}

impl Origin {
    /// The merit if a share of the step gained `part` of what the quadratic model promises for it.
    pub(super) fn expected_merit(&self, share: f64, part: f64) -> f64 {
        self.score.merit + part * share * (1.0 - 0.5 * share) * self.slope
    }
}

impl Run<'_> {
    pub(super) fn reset_filter(&mut self) {
        let mut violation = self.score(&self.state.current).violation;
        if self.state.frame.is_misfit {
            violation = violation.max(self.state.frame.first_objective.abs().sqrt());
        }
        self.state.filter.reset(violation);
    }

    /// Takes as much of the step as is acceptable, and says whether any was.
    pub(super) fn search(&mut self) -> bool {
        let origin = self.origin();
        let keep = self.boundary_margin();
        let longest = share_to_boundary(&self.state.current.slacks, &self.state.step.slacks, keep);
        let shortest = self.shortest_share(origin).min(longest);
        let mut share = longest;
        while share >= shortest && origin.slope.is_finite() {
            let score = self.try_share(share);
            let corrected = if share == longest || self.is_descent() {
                self.correct(origin, share, score)
            } else {
                score
            };
            if self.accepts(origin, share, corrected) {
                self.accept(origin, share, corrected, share / longest);
                return true;
            }
            share *= 0.5;
        }
        false
    }

    /// Takes the last, tiny step if it does no harm. It squares the error for the price of one evaluation.
    pub(super) fn polish(&mut self) {
        let origin = self.origin();
        let share = share_to_boundary(
            &self.state.current.slacks,
            &self.state.step.slacks,
            self.boundary_margin(),
        );
        if self.try_share(share).merit.is_finite() {
            let Solver { current, trial, .. } = &*self.state;
            let rise = trial.objective - current.objective;
            if rise <= 2.0 * self.state.step.decrement + self.state.frame.noise
                && self.is_feasible_at(trial)
            {
                return self.accept(origin, share, origin.score, 1.0);
            }
        }
        self.settle_multipliers();
    }

    /// At an optimum that takes no step, lets the multipliers take theirs. New weights can change them all and leave
    /// the optimum where it was, and the curvature there depends on them.
    pub(super) fn settle_multipliers(&mut self) {
        self.try_share(0.0);
        self.advance_multipliers(
            1.0,
            share_to_boundary(
                &self.state.duals,
                &self.state.step.duals,
                self.boundary_margin(),
            ),
        );
    }

    fn boundary_margin(&self) -> f64 {
        let Solver { frame, course, .. } = &*self.state;
        let unit = if frame.is_misfit {
            0.1 * self.state.current.objective
        } else {
            frame.unit
        };
        (course.barrier / unit).clamp(1e-12, 0.01)
    }

    fn origin(&self) -> Origin {
        let Solver {
            frame,
            course,
            current,
            step,
            ..
        } = &*self.state;
        let mut slope = 0.0;
        for term in &self.goal.terms {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    slope += loss.shape(current.lifted[row], target, weight).slope
                        * (current.values[row] + step.values[row] - current.lifted[row]);
                },
            );
        }
        for ((side, slack), change) in frame.sides.iter().zip(&current.slacks).zip(&step.slacks) {
            slope += course.barrier * change * (side.pull - 1.0 / slack);
        }
        Origin {
            score: self.score(current),
            slope,
            unit: if frame.is_misfit { 1.0 } else { frame.unit },
        }
    }

    /// Whether the step promises enough merit to be judged by that alone.
    fn seeks_merit(&self, origin: Origin, share: f64) -> bool {
        origin.score.violation <= self.state.filter.floor
            && origin.slope < 0.0
            && share * (-origin.slope / origin.unit).powf(2.3) > origin.score.violation.powf(1.1)
    }

    pub(super) fn accepts(&self, origin: Origin, share: f64, score: Score) -> bool {
        let (from, noise) = (origin.score, self.state.frame.noise);
        let is_better = if self.seeks_merit(origin, share) || from.violation == 0.0 {
            score.merit <= from.merit + ARMIJO * share * origin.slope + noise
        } else {
            score.violation <= (1.0 - VIOLATION_MARGIN) * from.violation
                || score.merit <= from.merit - MERIT_MARGIN * origin.unit * from.violation + noise
        };
        score.merit.is_finite()
            && is_better
            && self.state.filter.admits(Score {
                merit: score.merit - noise,
                ..score
            })
    }

    fn shortest_share(&self, origin: Origin) -> f64 {
        let (violation, gain) = (origin.score.violation, -origin.slope / origin.unit);
        let mut share = VIOLATION_MARGIN;
        if gain > 0.0 {
            share = share
                .min(MERIT_MARGIN * violation / gain)
                .min(violation.powf(1.1) / gain.powf(2.3));
        }
        (0.05 * share).max(if self.state.frame.is_misfit {
            SHORTEST_MISFIT_SHARE
        } else {
            1e-16
        })
    }

    fn accept(&mut self, origin: Origin, share: f64, score: Score, kept_share: f64) {
        if !self.seeks_merit(origin, share) && origin.score.violation > 0.0 {
            let Score { violation, merit } = origin.score;
            self.state.filter.insert(Score {
                violation: (1.0 - VIOLATION_MARGIN) * violation,
                merit: merit - MERIT_MARGIN * origin.unit * violation,
            });
        }
        let dual_share = share_to_boundary(
            &self.state.duals,
            &self.state.step.duals,
            self.boundary_margin(),
        );
        self.advance_multipliers(share, dual_share);
        let Solver {
            frame,
            course,
            current,
            trial,
            ..
        } = &mut *self.state;
        std::mem::swap(current, trial);
        course.last_step = share;
        course.last_gain = (origin.score.merit - score.merit).abs() / origin.score.merit.abs();
        let is_poor = !course.is_lifted
            && frame.equalities.is_empty()
            && score.merit > origin.expected_merit(share, 0.25);
        course.damping = match kept_share {
            // Levenberg and Marquardt's remedy for a misfit whose model holds only nearby.
            ..0.3 if frame.is_misfit => (4.0 * course.shift / kept_share.sqrt()).max(1e-10),
            _ if kept_share < 1.0 || (frame.is_misfit && is_poor) => course.damping,
            _ if course.damping > if frame.is_misfit { 1e-16 } else { 1e-8 } => {
                0.2 * course.damping
            }
            _ => 0.0,
        };
    }

    /// Whether the merit alone decides, with nothing for the filter to trade it against.
    pub(super) fn is_descent(&self) -> bool {
        self.state.frame.is_misfit
            && !self.state.course.is_lifted
            && self.state.frame.equalities.is_empty()
    }
}
