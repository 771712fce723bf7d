//! What to do when no step is acceptable.

use std::ops::ControlFlow;

use super::{Observer, Run, Settings, Solver, Start};
use crate::{Loss, Nlp, Point, Progress, Status, Term};

const MAX_RESTORATIONS: usize = 60;
/// Restoration ends when this share of the squared violation is left.
const ENOUGH: f64 = 0.01;
/// A jam is looked for once in this many steps, and shows as a decrement of this many times the first objective.
const PATIENCE: usize = 10;
const JAMMED: f64 = 1e9;

impl Run<'_> {
    /// Whether a fit's inequalities seem to contradict its other limits. The multipliers then grow without end, while
    /// the filter goes on accepting steps that lead nowhere.
    pub(super) fn is_jammed(&self) -> bool {
        let Solver {
            frame,
            course,
            step,
            ..
        } = &*self.state;
        frame.is_misfit
            && !frame.row_sides().is_empty()
            && (course.iterations + 1).is_multiple_of(PATIENCE)
            && step.decrement.min(course.last_decrement)
                > JAMMED * (frame.first_objective + frame.unit)
            && !self.is_feasible()
    }

    /// Whether the least violation near here is far from zero. The solve itself is left as it is, since a jam may clear.
    pub(super) fn cannot_be_feasible(&self) -> bool {
        let (goal, mut point) = (
            self.feasibility_goal(),
            Point::new(self.state.current.x.clone()),
        );
        let settings = Settings {
            tolerance: 1e-8,
            max_iterations: 5 * PATIENCE,
        };
        let least =
            self.state
                .clone()
                .solve(&goal, &mut point, Start::Cautious, settings, &mut |_| {
                    ControlFlow::Continue(())
                });
        least.converged()
            && least.objective > (ENOUGH * goal.objective(&self.state.current.values)).max(1e-8)
    }

    /// Tries ever more drastic remedies: dropping the shortcuts, damping, then seeking feasibility alone.
    pub(super) fn recover(&mut self, observer: Observer<'_>) -> Result<(), Status> {
        self.measure_noise();
        self.update_tolerance();
        let (is_feasible, is_optimal) = (self.is_feasible(), self.is_at_rounding_floor());
        let Solver {
            frame,
            course,
            step,
            filter,
            current,
            ..
        } = &mut *self.state;
        course.last_step = 0.0;
        if course.is_stale {
            return Ok(());
        }
        if course.is_warm {
            course.is_warm = false;
            step.corrections.fill(0.0);
            filter.clear();
            return Ok(());
        }
        if course.is_lifted {
            course.is_lifted = false;
            course.last_gain = 1.0;
            current.lifted.copy_from_slice(&current.values);
            filter.clear();
            return Ok(());
        }
        if is_optimal && step.decrement.is_finite() {
            self.settle_multipliers();
            return Err(Status::Converged);
        }
        let most_damping = if is_feasible {
            1e12
        } else if frame.is_misfit {
            1e-4
        } else {
            0.0
        };
        if course.damping < most_damping {
            course.damping = (100.0 * course.shift).max(1e-8);
            filter.clear();
            return Ok(());
        }
        course.restorations += 1;
        if is_feasible || course.restorations > MAX_RESTORATIONS {
            return Err(Status::Stalled);
        }
        self.restore(observer)
    }

    /// Minimises the constraints' squared violation, with this same method, until it has fallen well.
    fn restore(&mut self, observer: Observer<'_>) -> Result<(), Status> {
        let goal = self.feasibility_goal();
        let origin = self.score(&self.state.current);
        self.state.filter.insert(origin);
        let before = goal.objective(&self.state.current.values);
        let (done, enough) = (self.state.course.iterations, before * ENOUGH);
        let mut interrupted = false;
        let mut watch = |progress: &Progress<'_>| {
            interrupted = observer(&Progress {
                iteration: done + progress.iteration,
                restoring: true,
                ..*progress
            })
            .is_break();
            if interrupted || progress.objective <= enough {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let mut point = Point::new(self.state.current.x.clone());
        let settings = Settings {
            tolerance: 1e-8,
            max_iterations: (self.settings.max_iterations - done).min(500),
        };
        let outcome =
            self.state
                .clone()
                .solve(&goal, &mut point, Start::Cautious, settings, &mut watch);
        self.state.course.iterations += outcome.iterations;
        if interrupted {
            return Err(Status::Interrupted);
        }
        if outcome.objective < before {
            self.state.current.x.copy_from_slice(&point.x);
        }
        if !self.evaluate_current() {
            return Err(Status::Stalled);
        }
        self.measure_noise();
        if outcome.objective > 0.9 * before && !self.is_feasible() {
            return Err(if outcome.converged() {
                Status::Infeasible
            } else {
                Status::Stalled
            });
        }
        self.resume_after_restoration();
        Ok(())
    }

    fn feasibility_goal(&self) -> Nlp {
        let Solver { frame, current, .. } = &*self.state;
        let mut scales = vec![0.0; current.values.len()];
        frame
            .row_sides()
            .iter()
            .for_each(|side| scales[side.index as usize] = side.scale);
        frame
            .equalities
            .iter()
            .for_each(|equality| scales[equality.row] = equality.scale);
        let terms = self.goal.constraints.iter().map(|limit| Term {
            factors: scales[limit.rows.clone()].to_vec(),
            ..Term::new(
                limit.rows.clone(),
                Loss::Outside {
                    lower: limit.lower,
                    upper: limit.upper,
                },
                1.0,
            )
        });
        let scale = self
            .goal
            .scale
            .clone()
            .unwrap_or_else(|| current.x.iter().map(|x| x.abs().max(1.0)).collect());
        Nlp {
            lower: self.goal.lower.clone(),
            upper: self.goal.upper.clone(),
            scale: Some(scale),
            terms: terms.collect(),
            constraints: Vec::new(),
        }
    }

    fn resume_after_restoration(&mut self) {
        let Solver {
            frame,
            course,
            current,
            duals,
            multipliers,
            ..
        } = &mut *self.state;
        current.lifted.copy_from_slice(&current.values);
        for (k, side) in frame.sides.iter().enumerate() {
            current.slacks[k] = if k < frame.bound_sides {
                side.distance(&current.x).max(f64::MIN_POSITIVE)
            } else {
                side.distance(&current.values)
                    .abs()
                    .max((course.barrier / frame.unit).min(1e-2) / side.scale)
            };
            duals[k] = (course.barrier / current.slacks[k]).min(1e3 * frame.unit * side.scale);
        }
        frame
            .equalities
            .iter()
            .for_each(|equality| multipliers[equality.row] = 0.0);
        course.damping = 0.0;
        if !frame.is_misfit {
            self.estimate_multipliers();
        }
        if !self.state.filter.admits(self.score(&self.state.current)) {
            self.reset_filter();
        }
    }
}
