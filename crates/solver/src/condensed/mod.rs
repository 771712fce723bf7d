//! A short cut for misfits whose equalities fix all unknowns but a few, as exact equations do.
//!
//! The equalities are eliminated from each Newton step, which leaves a dense system in the free unknowns alone: the
//! condensing of Bock (1981). It costs a fraction of a sparse factor, and needs no analysis of one.
//!
//! There is no barrier and no line search. Whole steps either settle on a strict minimum at which no inequality binds,
//! or the attempt is given up and left to [`Solver`](crate::Solver).

mod quadratic;
mod stairs;
mod sweep;

use std::ops::ControlFlow;
use std::sync::Arc;

use knotwork_diff::{Coupling, Directions, Simd, System, Workspace, vectorised};

pub use stairs::Stairs;

use crate::loss::Shape;
use crate::{Loss, Nlp, Outcome, Point, Progress, Settings, Status};
use quadratic::Quadratic;
use sweep::{Sweep, subtract};

const MAX_ITERATIONS: usize = 30;
/// From a guess, so many steps may fail to lessen the decrement. From a nearby answer, none may.
const COLD_SETBACKS: usize = 3;
/// Second derivatives are used once the decrement is under this share of the objective. Before, they mostly mislead.
const NEAR: f64 = 0.1;
/// How far an equality may be off at an answer, relative to its magnitude.
const FEASIBILITY: f64 = 1e-10;
/// A step keeps this share of each free unknown's distance from its bounds.
const KEEP: f64 = 0.1;

/// The storage for solving goals on one [`Stairs`]. After its first solve, an iteration allocates nothing.
pub struct Condensed {
    sweep: Sweep,
    work: Workspace,
    model: Quadratic,
    x: Vec<f64>,
    values: Vec<f64>,
    /// How far each equality is from its target.
    misses: Vec<f64>,
    multipliers: Vec<f64>,
    gradient: Vec<f64>,
    /// For each direction: how far to go, and how far one row falls along it.
    step: Vec<f64>,
    falls: Vec<f64>,
    /// The objective's change if every row changed by its own size.
    unit: f64,
    /// The rounding error in the objective.
    noise: f64,
    /// The objective, if the last solve converged.
    optimum: Option<f64>,
}

/// An attempt that was given up. It has left the point as it was.
#[derive(Clone, Copy, Debug)]
pub struct GivenUp {
    /// How many steps it took.
    pub iterations: usize,
}

impl Condensed {
    /// Storage for these stairs.
    pub fn new(stairs: Arc<Stairs>) -> Self {
        let (unknowns, rows) = (stairs.system.unknowns(), stairs.system.rows());
        let (model, sweep) = (Quadratic::new(stairs.directions()), Sweep::new(stairs));
        Self {
            step: vec![0.0; sweep.width],
            falls: vec![0.0; sweep.width],
            sweep,
            work: Workspace::default(),
            model,
            x: vec![0.0; unknowns],
            values: vec![0.0; rows],
            misses: vec![0.0; rows],
            multipliers: vec![0.0; rows],
            gradient: vec![0.0; unknowns],
            unit: 0.0,
            noise: 0.0,
            optimum: None,
        }
    }

    /// The value of each row where the last solve ended.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Moves `point` to a local optimum of `goal`, unless it is interrupted or gives up.
    pub fn solve(
        &mut self,
        goal: &Nlp,
        point: &mut Point,
        settings: Settings,
        observer: &mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Outcome, GivenUp> {
        self.optimum = None;
        let is_warm = point.barrier > 0.0;
        let mut objective = self
            .begin(goal, &point.x)
            .ok_or(GivenUp { iterations: 0 })?;
        let (mut last, mut setbacks) = (f64::INFINITY, if is_warm { 0 } else { COLD_SETBACKS });
        let limit = settings.max_iterations.min(MAX_ITERATIONS);
        for iterations in 1..=limit {
            let given_up = GivenUp { iterations };
            let (decrement, is_exact) = self.find_step(goal, objective, is_warm).ok_or(given_up)?;
            setbacks = setbacks
                .checked_sub(usize::from(decrement >= last))
                .ok_or(given_up)?;
            last = decrement;
            let tolerance = (settings.tolerance * objective).max(self.noise);
            let is_whole = self.take_step(goal);
            objective = self.evaluate(goal).ok_or(given_up)?;
            let status = if observer(&self.progress(goal, iterations, objective, decrement))
                .is_break()
            {
                Status::Interrupted
            } else if is_exact && is_whole && decrement <= tolerance && self.is_feasible(settings) {
                self.is_inside(goal)
                    .then_some(Status::Converged)
                    .ok_or(given_up)?
            } else {
                continue;
            };
            self.optimum = (status == Status::Converged).then_some(objective);
            self.store(point, tolerance);
            let infeasibility = goal.infeasibility(&self.x, &self.values);
            return Ok(Outcome {
                status,
                objective,
                infeasibility,
                iterations,
                is_strict: is_exact,
            });
        }
        Err(GivenUp { iterations: limit })
    }

    /// `g' H^-1 g` for the gradient `g` of each row of `readout`, if the last solve converged to `x` for this goal.
    ///
    /// The curvature is that of the last step, whose gain was within the tolerance.
    pub fn variances(&mut self, goal: &Nlp, x: &[f64], readout: &System) -> Option<Vec<f64>> {
        (self.optimum == Some(goal.objective(&self.values)) && self.x == x).then_some(())?;
        let width = self.sweep.width;
        let mut gradients = vec![0.0; readout.rows() * width];
        readout.emit_jacobian(&mut self.work, x, |row, column, value| {
            subtract(
                Simd::PORTABLE,
                &mut gradients[row * width..][..width],
                value,
                self.sweep.change(column),
            );
        });
        // An infinite slope spoils every direction here, even if its unknown is held.
        let variances = gradients
            .chunks_mut(width)
            .map(|gradient| self.model.inverse_form(gradient));
        variances
            .map(|variance| variance.is_finite().then_some(variance))
            .collect()
    }

    fn progress<'a>(
        &'a self,
        goal: &'a Nlp,
        iteration: usize,
        objective: f64,
        decrement: f64,
    ) -> Progress<'a> {
        let (x, values, restoring) = (&self.x, &self.values, false);
        Progress {
            iteration,
            restoring,
            objective,
            decrement,
            barrier: 0.0,
            damping: 0.0,
            step: 1.0,
            goal,
            x,
            values,
        }
    }

    /// Gives the objective at `x`, if this is a goal for the stairs and all its rows are numbers there.
    fn begin(&mut self, goal: &Nlp, x: &[f64]) -> Option<f64> {
        let stairs = &self.sweep.stairs;
        let equalities = goal
            .constraints
            .iter()
            .filter(|limit| limit.lower == limit.upper)
            .flat_map(|limit| limit.rows.clone());
        let is_on_stairs = |row: usize| stairs.system.couplings()[row] == Coupling::FoldedAndKept;
        (goal.is_misfit()
            && equalities.clone().count() == stairs.rows.len()
            && equalities.clone().all(is_on_stairs))
        .then_some(())?;
        self.x.copy_from_slice(x);
        self.evaluate(goal)
    }

    fn evaluate(&mut self, goal: &Nlp) -> Option<f64> {
        self.sweep
            .stairs
            .system
            .values(&mut self.work, &self.x, &mut self.values);
        for limit in goal
            .constraints
            .iter()
            .filter(|limit| limit.lower == limit.upper)
        {
            limit
                .rows
                .clone()
                .for_each(|row| self.misses[row] = self.values[row] - limit.lower);
        }
        Some(goal.objective(&self.values)).filter(|objective| objective.is_finite())
    }

    /// Gives the step's decrement, and whether it rests on the exact Hessian.
    fn find_step(&mut self, goal: &Nlp, objective: f64, is_warm: bool) -> Option<(f64, bool)> {
        self.linearise(goal);
        self.factor(goal).then_some(())?;
        let rough = self.model.minimise(&mut self.step);
        let is_exact = (is_warm || rough < (NEAR * objective).max(self.noise))
            && self.add_second_derivatives(goal);
        let decrement = if is_exact {
            self.model.minimise(&mut self.step)
        } else {
            rough
        };
        decrement.is_finite().then_some((decrement, is_exact))
    }

    /// Makes the Gauss-Newton model.
    fn linearise(&mut self, goal: &Nlp) {
        const ROUNDING: f64 = 16.0 * f64::EPSILON;
        self.sweep
            .climb(&mut self.work, goal, &self.x, &self.misses);
        self.model.clear();
        self.multipliers.fill(0.0);
        let (mut unit, mut spread) = (0.0, 0.0);
        self.add_rows(goal, |value, shape| {
            unit += shape.safe_curvature * value * value;
            spread += (shape.slope * value).abs();
            (shape.slope, shape.safe_curvature)
        });
        (self.unit, self.noise) = (
            unit,
            f64::MIN_POSITIVE + ROUNDING * (spread + ROUNDING * unit),
        );
    }

    /// Adds to the model the slope and the curvature that `share` gives for each row with a loss.
    fn add_rows(&mut self, goal: &Nlp, mut share: impl FnMut(f64, Shape) -> (f64, f64)) {
        let Self {
            sweep,
            model,
            values,
            multipliers,
            falls,
            ..
        } = self;
        vectorised(
            #[inline(always)]
            |simd| {
                for term in &goal.terms {
                    term.for_each(
                        #[inline(always)]
                        |loss, row, target, weight| {
                            let (slope, curvature) =
                                share(values[row], loss.shape(values[row], target, weight));
                            multipliers[row] += slope;
                            falls.fill(0.0);
                            sweep.subtract_outer(simd, row, falls);
                            model.add(-slope, curvature, falls);
                        },
                    );
                }
            },
        );
    }

    /// Turns the Gauss-Newton model into the exact one, and says whether that curves upward.
    fn add_second_derivatives(&mut self, goal: &Nlp) -> bool {
        if goal.terms.iter().any(|term| term.loss != Loss::Square) {
            self.add_rows(goal, |_, shape| {
                (0.0, shape.curvature - shape.safe_curvature)
            });
        }
        self.sweep
            .descend(goal, &mut self.multipliers, &mut self.gradient);
        let Sweep {
            stairs,
            changes,
            width,
            ..
        } = &self.sweep;
        let directions = Directions {
            changes,
            width: *width,
            count: stairs.directions(),
        };
        stairs.system.add_projected_hessian(
            &mut self.work,
            &self.x,
            &self.multipliers,
            directions,
            &mut self.model.hessian,
        );
        self.factor(goal)
    }

    fn factor(&mut self, goal: &Nlp) -> bool {
        let free = &self.sweep.stairs.free;
        self.model.factor(|k| {
            (goal.lower[free[k]] < goal.upper[free[k]])
                .then(|| self.unit / goal.size(free[k]).powi(2))
        })
    }

    /// Takes the step, less what would carry a free unknown too near a bound. Says whether that was all of it.
    fn take_step(&mut self, goal: &Nlp) -> bool {
        let mut is_whole = true;
        for (change, &column) in self.step.iter_mut().zip(&self.sweep.stairs.free) {
            let room = |bound: f64| (1.0 - KEEP) * (bound - self.x[column]);
            let kept = change
                .max(room(goal.lower[column]))
                .min(room(goal.upper[column]));
            is_whole &= std::mem::replace(change, kept) == kept;
        }
        let step = &self.step[..self.sweep.stairs.directions()];
        for (x, changes) in self
            .x
            .iter_mut()
            .zip(self.sweep.changes.chunks_exact(self.sweep.width))
        {
            *x += step
                .iter()
                .zip(changes)
                .map(|(step, change)| step * change)
                .sum::<f64>();
        }
        is_whole
    }

    /// A rough solve may leave about the error that one more step would.
    fn is_feasible(&self, settings: Settings) -> bool {
        let allowed = FEASIBILITY.max(settings.tolerance.powi(2));
        self.sweep
            .stairs
            .rows
            .iter()
            .all(|&row| self.misses[row].abs() <= allowed * self.sweep.magnitudes[row])
    }

    /// Whether every inequality holds strictly, and so can have played no part.
    fn is_inside(&self, goal: &Nlp) -> bool {
        let holds =
            |lower: f64, value: f64, upper: f64| lower == upper || (lower < value && value < upper);
        (0..self.x.len()).all(|k| holds(goal.lower[k], self.x[k], goal.upper[k]))
            && goal.constraints.iter().all(|limit| {
                self.values[limit.rows.clone()]
                    .iter()
                    .all(|&value| holds(limit.lower, value, limit.upper))
            })
    }

    /// Leaves the point as the interior-point method would, so that either can start warm from it.
    fn store(&self, point: &mut Point, tolerance: f64) {
        point.x.copy_from_slice(&self.x);
        point.row_multipliers.clone_from(&self.multipliers);
        point.bound_multipliers.clear();
        point.bound_multipliers.resize(self.x.len(), 0.0);
        point.barrier = tolerance;
    }
}
