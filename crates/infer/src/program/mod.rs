//! Solving a general nonlinear program.

mod compile;
mod quadratic;

use std::sync::Arc;

use knotwork_model::Program;
use knotwork_solver::{Nlp, Ordering, Outcome, Point, Settings, Solver, Start, Status, Structure};
use rand::RngExt;

pub(crate) use compile::Compiled;

use crate::Monitor;
use crate::monitor::relay;
use crate::random::{Purpose, stream};
use crate::results::{Analysis, Heading, Multiplier, Multipliers, Numbers};

/// How many other starts are tried when the file's own fails.
const RESCUES: usize = 6;

struct Attempt {
    outcome: Outcome,
    point: Point,
    solver: &'static str,
}

impl Attempt {
    /// This one, unless the other is clearly better.
    fn or_better(self, other: Self) -> Self {
        let (own, next) = (self.outcome, other.outcome);
        let is_better = !own.converged()
            || next.objective < own.objective - 1e-6 * own.objective.abs().max(1e-3);
        if next.converged() && is_better && own.status != Status::Unbounded {
            other
        } else {
            self
        }
    }
}

struct Search<'a> {
    program: &'a Program,
    compiled: &'a Compiled,
    goal: &'a Nlp,
    solver: Solver,
    settings: Settings,
    seed: u64,
    monitor: &'a dyn Monitor,
}

/// Solves from the program's own start and `starts - 1` random ones.
pub fn solve_program(
    program: &Program,
    settings: Settings,
    starts: usize,
    seed: u64,
    monitor: &dyn Monitor,
) -> Analysis {
    let compiled = Compiled::new(program);
    let solver = Solver::new(Structure::analyse(
        Arc::clone(&compiled.system) as _,
        &Ordering::Automatic,
    ));
    let mut search = Search {
        program,
        compiled: &compiled,
        goal: &compiled.relaxed_goal(program),
        solver,
        settings,
        seed,
        monitor,
    };
    let best = search.convex().unwrap_or_else(|| {
        let own = search.with_rescues();
        (1..starts).fold(own, |best, index| {
            best.or_better(search.newton(
                search.goal,
                search.scattered(RESCUES + index),
                Start::Cold,
            ))
        })
    });
    describe(program, &compiled, best, seed)
}

impl Search<'_> {
    fn newton(&mut self, goal: &Nlp, mut point: Point, start: Start) -> Attempt {
        self.monitor.solving("by the interior-point method");
        let outcome = self
            .solver
            .solve(goal, &mut point, start, self.settings, &mut |progress| {
                relay(self.monitor, progress)
            });
        // The point goes back inside the stated bounds, unless steep constraints would make that the greater violation.
        let violation = |x: &[f64]| {
            self.compiled
                .goal
                .infeasibility(x, &self.compiled.system.evaluate(x))
        };
        let inside: Vec<f64> = point
            .x
            .iter()
            .zip(&self.program.variables)
            .map(|(x, variable)| x.max(variable.min).min(variable.max))
            .collect();
        if violation(&inside) <= 10.0 * violation(&point.x) {
            point.x = inside;
        }
        let infeasibility = violation(&point.x);
        Attempt {
            outcome: Outcome {
                infeasibility,
                ..outcome
            },
            point,
            solver: "interior-point",
        }
    }

    /// Clarabel's answer, if the graph proves the program convex and quadratic and the answer stands up.
    fn convex(&mut self) -> Option<Attempt> {
        let compiled = self.compiled;
        let (status, point, iterations) = quadratic::solve(self.program, compiled, self.settings)?;
        let values = compiled.system.evaluate(&point.x);
        let outcome = Outcome {
            status,
            objective: compiled.goal.objective(&values),
            infeasibility: compiled.goal.infeasibility(&point.x, &values),
            iterations,
            is_strict: true,
        };
        if status != Status::Converged {
            return matches!(status, Status::Infeasible | Status::Unbounded).then_some(Attempt {
                outcome,
                point,
                solver: "clarabel",
            });
        }
        // Clarabel's tolerances are relative to the coefficients, which bad scaling can fool. Ours must agree.
        let checked = Some(self.newton(self.goal, point.clone(), Start::Warm))
            .filter(|checked| checked.outcome.converged())?;
        let has_moved = (checked.outcome.objective - outcome.objective).abs()
            > 1e-6 * outcome.objective.abs().max(1.0);
        Some(Attempt {
            outcome: Outcome {
                iterations: iterations + checked.outcome.iterations,
                ..checked.outcome
            },
            solver: if has_moved {
                checked.solver
            } else {
                "clarabel"
            },
            ..checked
        })
    }

    /// The program's own start; and if that fails, the same moved onto the linear constraints, then others nearby.
    fn with_rescues(&mut self) -> Attempt {
        let (compiled, most) = (self.compiled, self.settings.max_iterations);
        let mut best = self.newton(self.goal, Point::new(compiled.start.clone()), Start::Cold);
        let mut iterations = best.outcome.iterations;
        // An optimum that is not isolated may be a plateau that the first, heavy barrier pushed the point onto.
        if best.outcome.converged() && !best.outcome.is_strict {
            let next = self.newton(
                self.goal,
                Point::new(compiled.start.clone()),
                Start::Cautious,
            );
            iterations += next.outcome.iterations;
            best = best.or_better(next);
        }
        for rescue in 0..RESCUES {
            // A limit that the caller lowered is a request to stop, not a failure to mend.
            let is_out_of_steps = iterations >= most && most < Settings::default().max_iterations;
            if matches!(
                best.outcome.status,
                Status::Converged | Status::Unbounded | Status::Interrupted
            ) || is_out_of_steps
            {
                break;
            }
            let start = if rescue < 2 {
                compiled.start.clone()
            } else {
                self.scattered(rescue).x
            };
            let Some(start) = quadratic::project(self.program, compiled, start) else {
                best.outcome.status = Status::Infeasible;
                break;
            };
            let sizes = start
                .iter()
                .zip(&best.point.x)
                .map(|(start, last)| start.abs().max(last.abs().min(1e6)).max(1e-2))
                .collect();
            let next = self.newton(
                &Nlp {
                    scale: (rescue % 2 == 1).then_some(sizes),
                    ..self.goal.clone()
                },
                Point::new(start),
                if rescue == 0 {
                    Start::Cautious
                } else {
                    Start::Cold
                },
            );
            iterations += next.outcome.iterations;
            let is_nearer = best.outcome.status != Status::IterationLimit
                && next.outcome.infeasibility < 0.5 * best.outcome.infeasibility;
            if matches!(
                next.outcome.status,
                Status::Converged | Status::Unbounded | Status::Interrupted
            ) || is_nearer
                || !best.outcome.objective.is_finite()
            {
                best = next;
            }
        }
        best.outcome.iterations = iterations;
        best
    }

    fn scattered(&self, index: usize) -> Point {
        let mut rng = stream(self.seed, Purpose::Start, index);
        let scatter = |(&start, variable): (&f64, &knotwork_model::Parameter)| {
            let reach = start.abs().max(1.0);
            // Logarithms and roots are the usual reason for a start to be undefined, so every other one is positive.
            let lowest = if index.is_multiple_of(2) && start >= 0.0 {
                0.0
            } else {
                start - reach
            };
            let (lower, upper) = (lowest.max(variable.min), (start + reach).min(variable.max));
            lower + (upper - lower) * rng.random::<f64>()
        };
        Point::new(
            self.compiled
                .start
                .iter()
                .zip(&self.program.variables)
                .map(scatter)
                .collect(),
        )
    }
}

fn describe(
    program: &Program,
    compiled: &Compiled,
    Attempt {
        outcome,
        point,
        solver,
    }: Attempt,
    seed: u64,
) -> Analysis {
    let sign = if program.maximise { -1.0 } else { 1.0 };
    let roots: Vec<_> = [program.objective]
        .into_iter()
        .chain(program.constraints.iter().map(|constraint| constraint.body))
        .chain(program.quantities.iter().map(|quantity| quantity.value))
        .collect();
    let values = program.graph.evaluate(&roots, |variable| point.x[variable]);
    let (bodies, quantities) = values[1..].split_at(program.constraints.len());
    let names = program.names().into_iter().chain(
        program
            .quantities
            .iter()
            .map(|quantity| quantity.name.clone()),
    );
    let estimates: Numbers = names
        .zip(point.x.iter().chain(quantities).copied())
        .collect();
    let heading = Heading {
        seed,
        message: explain(outcome),
        ..Heading::new(&program.title, &program.sources)
    };
    let mut analysis = Analysis::new(
        heading,
        solver,
        Outcome {
            objective: values[0],
            ..outcome
        },
        point.x.len(),
        estimates,
    );
    if outcome.converged() {
        let constraints = program
            .constraints
            .iter()
            .zip(bodies)
            .zip(&point.row_multipliers);
        let constraints = constraints.map(|((constraint, &value), y)| Multiplier {
            constraint: constraint.label.clone(),
            value,
            multiplier: 0.0 - sign * y,
        });
        // What the rows' gradients leave over is the bounds' share, which covers fixed variables too.
        let mut leftover = vec![0.0; point.x.len()];
        compiled.system.transposed_product(
            &mut Default::default(),
            &point.x,
            &point.row_multipliers,
            &mut leftover,
        );
        let bounds = program
            .variables
            .iter()
            .zip(leftover)
            .zip(&point.bound_multipliers)
            .filter(|((variable, _), _)| variable.min.is_finite() || variable.max.is_finite());
        let bounds = bounds.map(|((variable, leftover), own)| {
            (
                variable.name.clone(),
                sign * if variable.min == variable.max {
                    leftover
                } else {
                    0.0 - own
                },
            )
        });
        analysis.multipliers = Some(Multipliers {
            constraints: constraints.collect(),
            bounds: bounds.filter(|(_, value)| value.is_finite()).collect(),
        });
    }
    analysis
}

fn explain(outcome: Outcome) -> Option<String> {
    let message = match outcome.status {
        Status::Converged => return None,
        Status::Infeasible => {
            "no point was found that satisfies all constraints and bounds; check them, or if they are not convex try \
             another start"
        }
        Status::Unbounded => {
            "the objective improves without end; add the missing bound or constraint"
        }
        Status::IterationLimit => {
            "the iterations ran out; try a better start, or rescale the variables to be near one"
        }
        Status::Interrupted => "interrupted before a solution was found",
        _ if !outcome.objective.is_finite() => {
            "the functions cannot be evaluated at the start; give `start` values or bounds that keep them defined"
        }
        _ => {
            "no step makes progress, yet this is not an optimum; the functions may not be smooth here, or need another \
             start or scaling"
        }
    };
    Some(message.to_owned())
}
