//! The iteration. It follows Wächter and Biegler (2006), with the value of each loss lifted into a variable.
//!
//! Each row with a loss has a stand-in `r`, tied to it by the equality `v(x) = r`, and each side of an inequality has
//! a slack. Both are eliminated from the Newton system, which therefore holds only the unknowns and the kept rows.
//! Lifting lets the filter take steps that raise the true misfit for a while, and puts predicted residuals in the
//! Hessian in place of actual ones; on long curved valleys that saves most of the iterations.

mod barrier;
mod correct;
mod curvature;
mod direction;
mod dormant;
mod factor;
mod filter;
mod frame;
mod restore;
mod saddle;
mod search;
mod start;
mod stop;
mod trial;

use std::ops::ControlFlow;
use std::sync::Arc;

use knotwork_diff::Workspace;

use crate::linear::Matrix;
use crate::{Nlp, Outcome, Point, Progress, Status, Structure};
pub use curvature::{Curvature, Ridge};
use filter::Filter;
use frame::Frame;

/// How far to trust the starting point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// It is a guess: move it off its bounds and ignore its multipliers.
    Cold,
    /// As `Cold`, but let no step raise the misfit. This is slower, and surer when the guess is wild.
    Cautious,
    /// It solves a nearby problem: keep it, with its multipliers.
    Warm,
}

/// When to stop.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// The gain that may be left, relative to the objective's scale.
    pub tolerance: f64,
    /// The most Newton steps to take.
    pub max_iterations: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: 1e-10,
            max_iterations: 3000,
        }
    }
}

/// Sees each iteration, and may stop the solve.
type Observer<'a> = &'a mut dyn FnMut(&Progress<'_>) -> ControlFlow<()>;

/// The primal variables.
#[derive(Default)]
struct Primal {
    x: Vec<f64>,
    /// `v(x)`
    values: Vec<f64>,
    /// The stand-in of each row with a loss.
    lifted: Vec<f64>,
    /// The slack of each side.
    slacks: Vec<f64>,
    /// The objective at `values`.
    objective: f64,
}

/// A Newton step.
#[derive(Default)]
struct Step {
    /// The change in the unknowns, then in the multipliers of the kept rows.
    solution: Vec<f64>,
    /// `J dx`
    values: Vec<f64>,
    slacks: Vec<f64>,
    duals: Vec<f64>,
    /// What each product of slack and dual aims at, beyond the barrier weight.
    corrections: Vec<f64>,
    decrement: f64,
    /// The relative residual of the linear solve.
    error: f64,
}

/// What changes from one iteration to the next, besides vectors.
#[derive(Default)]
struct Course {
    iterations: usize,
    barrier: f64,
    is_warm: bool,
    is_lifted: bool,
    /// Whether the factor leaves the second derivatives out.
    is_gauss_newton: bool,
    /// The Levenberg-Marquardt damping that the last steps called for.
    damping: f64,
    /// What the factor has on its diagonal, and the last nonzero amount that inertia called for.
    shift: f64,
    last_shift: f64,
    last_step: f64,
    last_gain: f64,
    last_decrement: f64,
    /// Whether the factor was made at an earlier point.
    is_stale: bool,
    /// The largest change of the objective so far, or its first variation.
    variation: f64,
    /// The least barrier weight, and the gain that may be left at an optimum.
    tolerance: f64,
    restorations: usize,
}

/// The storage for solving goals on one [`Structure`]. After its first solve, an iteration allocates nothing.
pub struct Solver {
    matrix: Matrix,
    work: Workspace,
    frame: Frame,
    course: Course,
    filter: Filter,
    current: Primal,
    trial: Primal,
    step: Step,
    /// The multiplier of each row, and the dual of each side.
    multipliers: Vec<f64>,
    duals: Vec<f64>,
    /// The curvature of each side's barrier in the factor.
    side_weights: Vec<f64>,
    /// The curvature that losses and barriers put on each row.
    weights: Vec<f64>,
    /// The assembled diagonal, and the metric in which steps are damped.
    diagonal: Vec<f64>,
    metric: Vec<f64>,
    by_row: Vec<f64>,
    by_index: Vec<f64>,
}

impl Clone for Solver {
    /// No solve depends on an earlier one, so fresh storage is as good as a copy.
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.matrix.structure))
    }
}

/// A solver at work on a goal.
struct Run<'a> {
    goal: &'a Nlp,
    settings: Settings,
    structure: &'a Structure,
    state: &'a mut Solver,
}

impl Solver {
    /// Storage for this structure.
    pub fn new(structure: Arc<Structure>) -> Self {
        let (unknowns, rows, size) = (
            structure.unknowns,
            structure.functions.couplings().len(),
            structure.size(),
        );
        let primal = || Primal {
            x: vec![0.0; unknowns],
            values: vec![0.0; rows],
            lifted: vec![0.0; rows],
            ..Primal::default()
        };
        Self {
            matrix: Matrix::new(structure),
            work: Workspace::default(),
            frame: Frame::default(),
            course: Course::default(),
            filter: Filter::default(),
            current: primal(),
            trial: primal(),
            step: Step {
                solution: vec![0.0; size],
                values: vec![0.0; rows],
                ..Step::default()
            },
            multipliers: vec![0.0; rows],
            duals: Vec::new(),
            side_weights: Vec::new(),
            weights: vec![0.0; rows],
            diagonal: vec![0.0; unknowns],
            metric: vec![0.0; unknowns],
            by_row: vec![0.0; rows],
            by_index: vec![0.0; size],
        }
    }

    /// The value of each row where the last solve ended.
    pub fn values(&self) -> &[f64] {
        &self.current.values
    }

    /// Moves `point` to a local optimum of `goal`, or says why it could not.
    pub fn solve(
        &mut self,
        goal: &Nlp,
        point: &mut Point,
        start: Start,
        settings: Settings,
        observer: Observer<'_>,
    ) -> Outcome {
        let structure = Arc::clone(&self.matrix.structure);
        let mut run = Run {
            goal,
            settings,
            structure: &structure,
            state: self,
        };
        let status = match run.begin(point, start) {
            Ok(()) => loop {
                if let Err(status) = run.iterate(observer) {
                    break status;
                }
            },
            Err(status) => status,
        };
        run.store(point);
        let Primal { x, values, .. } = &self.current;
        Outcome {
            status,
            objective: goal.objective(values),
            infeasibility: goal.infeasibility(x, values),
            iterations: self.course.iterations,
            is_strict: self.course.shift == 0.0 && !self.course.is_gauss_newton,
        }
    }
}

impl Run<'_> {
    /// One Newton iteration. An error is the status on which the solve ends, good or bad.
    fn iterate(&mut self, observer: Observer<'_>) -> Result<(), Status> {
        self.check_limits()?;
        if !self.reuse_factor() && !self.find_fresh_direction() {
            self.state.step.decrement = f64::NAN;
            return self.recover(observer);
        }
        if self.is_stationary() {
            if self.leave_saddle() {
                return self.report(observer);
            }
            self.polish();
            self.report(observer)?;
            return Err(Status::Converged);
        }
        if self.is_jammed() && self.cannot_be_feasible() {
            return Err(Status::Infeasible);
        }
        if !self.search() {
            self.recover(observer)?;
        }
        self.report(observer)
    }

    /// Factors and solves, and again whenever the step runs into sides that had been left out.
    fn find_fresh_direction(&mut self) -> bool {
        while self.factor() {
            self.choose_barrier_and_direction();
            if !self.wake_sides() {
                return true;
            }
        }
        false
    }

    fn report(&mut self, observer: Observer<'_>) -> Result<(), Status> {
        let Solver {
            course,
            current,
            step,
            ..
        } = &mut *self.state;
        course.iterations += 1;
        course.last_decrement = step.decrement;
        let progress = Progress {
            iteration: course.iterations,
            restoring: false,
            objective: current.objective,
            decrement: step.decrement,
            barrier: course.barrier,
            damping: course.shift,
            step: course.last_step,
            goal: self.goal,
            x: &current.x,
            values: &current.values,
        };
        if observer(&progress).is_break() {
            Err(Status::Interrupted)
        } else {
            Ok(())
        }
    }
}
