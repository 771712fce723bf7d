//! The result of a solve, in the program's own names and sense.

use std::cell::LazyCell;

use knotwork_diff::Workspace;
use knotwork_model::Program;
use knotwork_solver::{Outcome, Point, Status};

use super::attempt::Attempt;
use super::compile::{Compiled, sense};
use crate::results::{Analysis, Heading, Multiplier, Multipliers, Numbers};

/// `is_late` says that an interruption was the time limit's.
pub(super) fn describe(
    program: &Program,
    compiled: &Compiled,
    attempt: &Attempt,
    seed: u64,
    is_late: bool,
) -> Analysis {
    let point = &attempt.point;
    let mut bodies = compiled.system.evaluate(&point.x);
    let objective = bodies
        .pop()
        .map_or(f64::NAN, |least| sense(program) * least + 0.0);
    let roots: Vec<_> = program
        .quantities
        .iter()
        .map(|quantity| quantity.value)
        .collect();
    let quantities = program.graph.evaluate(&roots, |variable| point.x[variable]);
    let mut names = program.names();
    names.extend(
        program
            .quantities
            .iter()
            .map(|quantity| quantity.name.clone()),
    );
    let numbers = point.x.iter().chain(&quantities).copied();
    let estimates: Numbers = names.into_iter().zip(numbers).collect();
    let mut heading = Heading {
        seed,
        message: explain(attempt.outcome, is_late),
        ..Heading::new(&program.title, &program.sources)
    };
    heading.warnings.extend(shortfall(attempt.outcome));
    let outcome = Outcome {
        objective,
        ..attempt.outcome
    };
    let mut analysis = Analysis::new(heading, attempt.solver, outcome, point.x.len(), estimates);
    if outcome.converged() {
        analysis.quantities = Vec::from_iter(program.quantities.iter().map(|own| own.name.clone()));
        analysis.multipliers = Some(Multipliers {
            constraints: constraint_multipliers(program, point, &bodies),
            bounds: bound_multipliers(program, compiled, point),
        });
    }
    analysis
}

/// What a solve reached, if it ended for lack of progress.
fn shortfall(outcome: Outcome) -> Option<String> {
    let gain = outcome.gain_left?;
    Some(format!(
        "the steps stopped making progress before the tolerance was met: the constraints hold to \
         {:.1e}, and the last step promised to improve the objective by {gain:.1e}; if that is not \
         close enough, rescale the variables and constraints to be near one",
        outcome.infeasibility
    ))
}

fn constraint_multipliers(program: &Program, point: &Point, bodies: &[f64]) -> Vec<Multiplier> {
    let mut multipliers = Vec::with_capacity(bodies.len());
    for (row, constraint) in program.constraints.iter().enumerate() {
        multipliers.push(Multiplier {
            constraint: constraint.label.clone(),
            value: bodies[row],
            // Unlike negation, this never gives minus zero.
            multiplier: 0.0 - sense(program) * point.row_multipliers[row],
        });
    }
    multipliers
}

/// The solver has no multiplier for a fixed variable. It is what the rows' gradients leave over.
fn bound_multipliers(program: &Program, compiled: &Compiled, point: &Point) -> Numbers {
    let leftover = LazyCell::new(|| {
        let (mut work, mut sum) = (Workspace::default(), vec![0.0; point.x.len()]);
        let system = &compiled.system;
        system.transposed_product(&mut work, &point.x, &point.row_multipliers, &mut sum);
        sum
    });
    let mut multipliers = Vec::new();
    for (index, variable) in program.variables.iter().enumerate() {
        let is_bounded = variable.min.is_finite() || variable.max.is_finite();
        let multiplier = if variable.min == variable.max {
            leftover[index]
        } else {
            0.0 - point.bound_multipliers[index]
        };
        if is_bounded && multiplier.is_finite() {
            multipliers.push((variable.name.clone(), sense(program) * multiplier));
        }
    }
    multipliers.into_iter().collect()
}

fn explain(outcome: Outcome, is_late: bool) -> Option<String> {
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
        Status::Interrupted if is_late => "the time limit passed before a solution was found",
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
