//! Which solver a program goes to, and from which starts.

use std::sync::Arc;
use std::time::{Duration, Instant};

use knotwork_model::Program;
use knotwork_solver::{Nlp, Outcome, Point, Settings, Solver, Start, Status};
use rand::RngExt;

use super::attempt::{Attempt, CLARABEL, INTERIOR_POINT};
use super::compile::Compiled;
use super::describe::describe;
use super::options::SearchOptions;
use super::quadratic;
use super::relax::relax_bounds;
use crate::error::Error;
use crate::monitor::{Monitor, Timed, relay};
use crate::random::{Purpose, stream};
use crate::results::Analysis;

/// How hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Of each solve.
    pub settings: Settings,
    /// The program's own start, and then random ones.
    pub starts: usize,
    /// Of those.
    pub seed: u64,
    /// For all of them together.
    pub time_limit: Option<Duration>,
}

impl Default for Effort {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            starts: 1,
            seed: 1,
            time_limit: None,
        }
    }
}

/// Finds a local optimum, unless the program is too large.
pub fn solve_program(
    program: &Program,
    effort: Effort,
    monitor: &dyn Monitor,
) -> Result<Analysis, Error> {
    let timed = Timed {
        monitor,
        deadline: effort
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit)),
    };
    let options = SearchOptions::default();
    let compiled = Compiled::new(program)?;
    let mut search = Search {
        program,
        compiled: &compiled,
        relaxed: &relax_bounds(program, &compiled.goal, &options),
        solver: Solver::new(Arc::clone(&compiled.structure)),
        settings: effort.settings,
        options,
        seed: effort.seed,
        monitor: &timed,
    };
    let best = search.run(effort.starts);
    let is_late = !monitor.is_interrupted();
    Ok(describe(program, &compiled, &best, effort.seed, is_late))
}

struct Search<'a> {
    program: &'a Program,
    compiled: &'a Compiled,
    /// The problem with its bounds relaxed, which is what the interior-point method is given.
    relaxed: &'a Nlp,
    solver: Solver,
    settings: Settings,
    options: SearchOptions,
    seed: u64,
    monitor: &'a dyn Monitor,
}

impl Search<'_> {
    fn run(&mut self, starts: usize) -> Attempt {
        let is_small = self.program.variables.len() <= self.options.small_quadratic;
        if is_small && let Some(convex) = self.solve_convex() {
            return convex;
        }
        let own = self.solve(
            self.relaxed,
            Point::new(self.compiled.start.clone()),
            Start::Cold,
        );
        if !is_small
            && self.wants_rescue(&own)
            && let Some(mut convex) = self.solve_convex()
        {
            convex.outcome.iterations += own.outcome.iterations;
            return convex;
        }
        let mut best = self.rescue(own);
        for index in (1..starts).take_while(|_| !self.monitor.is_interrupted()) {
            let start = self.random_start(self.options.rescues + index);
            let next = self.solve(self.relaxed, Point::new(start), Start::Cold);
            if next.beats(&best, &self.options) {
                best = next;
            }
        }
        best
    }

    /// A limit that the caller lowered is a request to stop, not a failure to mend.
    fn wants_rescue(&self, attempt: &Attempt) -> bool {
        let limit = self.settings.max_iterations;
        let is_limit_lowered = limit < Settings::default().max_iterations;
        let is_spent = is_limit_lowered && attempt.outcome.iterations >= limit;
        !attempt.is_final() && !is_spent
    }

    /// Clarabel's answer, if the graph proves the program convex and quadratic and the answer
    /// stands up.
    fn solve_convex(&mut self) -> Option<Attempt> {
        let compiled = self.compiled;
        let solution = quadratic::solve(self.program, compiled, &self.settings, &self.options)?;
        let values = compiled.system.evaluate(&solution.point.x);
        let outcome = Outcome {
            status: solution.status,
            objective: compiled.goal.objective(&values),
            infeasibility: compiled.goal.infeasibility(&solution.point.x, &values),
            iterations: solution.iterations,
            gain_left: None,
        };
        let attempt = Attempt {
            outcome,
            point: solution.point,
            solver: CLARABEL,
        };
        match outcome.status {
            Status::Converged => self.verify(attempt),
            Status::Infeasible | Status::Unbounded => Some(attempt),
            _ => None,
        }
    }

    /// Clarabel's tolerances are relative to the coefficients, which bad scaling can fool. So the
    /// interior-point method must converge from its answer too.
    fn verify(&mut self, convex: Attempt) -> Option<Attempt> {
        let mut checked = self.solve(self.relaxed, convex.point, Start::Warm);
        if !checked.outcome.converged() {
            return None;
        }
        checked.outcome.iterations += convex.outcome.iterations;
        let claimed = convex.outcome.objective;
        let margin = self.options.same_objective * claimed.abs().max(1.0);
        if (checked.outcome.objective - claimed).abs() <= margin {
            checked.solver = convex.solver;
        }
        Some(checked)
    }

    /// Tries other starts for as long as the best attempt is a failure.
    fn rescue(&mut self, mut best: Attempt) -> Attempt {
        for index in 0..self.options.rescues {
            if !self.wants_rescue(&best) {
                break;
            }
            let Some(next) = self.try_rescue(index, &best.point.x) else {
                best.outcome.status = Status::Infeasible;
                break;
            };
            let iterations = best.outcome.iterations + next.outcome.iterations;
            if next.supersedes(&best, &self.options) {
                best = next;
            }
            best.outcome.iterations = iterations;
        }
        best
    }

    /// The first two rescues start from the program's own point and the others at random, each
    /// moved onto the linear constraints. Every other one is rescaled by where the best attempt
    /// ended. Gives `None` if the linear constraints cannot be met.
    fn try_rescue(&mut self, index: usize, ended: &[f64]) -> Option<Attempt> {
        let guess = if index < 2 {
            self.compiled.start.clone()
        } else {
            self.random_start(index)
        };
        let x = quadratic::project(self.program, self.compiled, guess, &self.options)?;
        let mut nlp = self.relaxed.clone();
        if index % 2 == 1 {
            let [least, most] = self.options.typical_sizes;
            let size =
                |(first, last): (&f64, &f64)| first.abs().max(last.abs().min(most)).max(least);
            nlp.scale = Some(x.iter().zip(ended).map(size).collect());
        }
        let start = if index == 0 {
            Start::Cautious
        } else {
            Start::Cold
        };
        Some(self.solve(&nlp, Point::new(x), start))
    }

    /// One solve by the interior-point method.
    fn solve(&mut self, nlp: &Nlp, mut point: Point, start: Start) -> Attempt {
        self.monitor.solving("by the interior-point method");
        let mut outcome =
            self.solver
                .solve(nlp, &mut point, start, self.settings, &mut |progress| {
                    relay(self.monitor, progress)
                });
        outcome.infeasibility = self.honour_bounds(&mut point.x);
        Attempt {
            outcome,
            point,
            solver: INTERIOR_POINT,
        }
    }

    /// Moves `x` back inside the stated bounds if that does little harm, and gives its violation.
    fn honour_bounds(&self, x: &mut Vec<f64>) -> f64 {
        let mut inside = x.clone();
        for (value, variable) in inside.iter_mut().zip(&self.program.variables) {
            *value = value.max(variable.min).min(variable.max);
        }
        let before = self.compiled.goal.infeasibility(x, self.solver.values());
        if inside == *x {
            return before;
        }
        let after = self.compiled.infeasibility(&inside);
        if after > self.options.max_violation_growth * before {
            return before;
        }
        *x = inside;
        after
    }

    /// A point drawn uniformly around the program's own start.
    fn random_start(&self, index: usize) -> Vec<f64> {
        let mut rng = stream(self.seed, Purpose::Start, index);
        // Logarithms and roots are the usual reason for a start to be undefined, so every other one
        // is positive.
        let is_positive = index.is_multiple_of(2);
        let mut x = self.compiled.start.clone();
        for (value, variable) in x.iter_mut().zip(&self.program.variables) {
            let reach = value.abs().max(1.0);
            let lowest = if is_positive && *value >= 0.0 {
                0.0
            } else {
                *value - reach
            };
            let lower = lowest.max(variable.min);
            let upper = (*value + reach).min(variable.max);
            *value = lower + (upper - lower) * rng.random::<f64>();
        }
        x
    }
}
