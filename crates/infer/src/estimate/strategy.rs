//! The ways from a guess to an optimum. A new one is one more row of [`STRATEGIES`].

use std::sync::Arc;

use knotwork_solver::Start;

use super::problems::Problems;
use super::rounds::settle;
use super::solution::{Solution, Workspace};
use crate::collocate::{self, homotopy};
use crate::reduce::{self, Simulator};
use crate::start::{Guess, Values};

/// When a strategy is tried from the first start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    Always,
    /// If the best answer so far has failed, or leaves much of the data unexplained.
    IfDoubtful,
    IfFailed,
}

pub(super) struct Strategy {
    pub(super) name: &'static str,
    pub(super) applies: fn(&Problems) -> bool,
    pub(super) turn: Turn,
    /// It gives `None` if it cannot even begin.
    pub(super) run: fn(&Problems, &Guess, &mut Workspace<'_>) -> Option<Solution>,
}

/// In the order in which they are tried.
pub(super) static STRATEGIES: [Strategy; 5] = [
    // It never ends worse than it began, and follows any switch, front or stiffness.
    Strategy {
        name: "integration",
        applies: Problems::is_reduced,
        turn: Turn::Always,
        run: integration,
    },
    // Curves that follow the data lead past the local minima of oscillations and poor starts.
    Strategy {
        name: "homotopy",
        applies: has_homotopy,
        turn: Turn::Always,
        run: homotopy_then_integration,
    },
    // The way for discrepancies, for chaos, and for very many unknowns.
    Strategy {
        name: "collocation",
        applies: has_collocation,
        turn: Turn::IfDoubtful,
        run: bold_collocation,
    },
    // Hidden states that start out level can lead far astray.
    Strategy {
        name: "collocation from the equations",
        applies: has_initial_values,
        turn: Turn::IfDoubtful,
        run: collocation_from_equations,
    },
    // No step raises the misfit, which is slower, and surer from a wild guess.
    Strategy {
        name: "cautious collocation",
        applies: has_collocation,
        turn: Turn::IfFailed,
        run: cautious_collocation,
    },
];

fn has_homotopy(problems: &Problems) -> bool {
    problems.is_reduced()
        && !problems.model.states.is_empty()
        && collocate::Problem::can_represent(&problems.model)
}

fn has_collocation(problems: &Problems) -> bool {
    !problems.is_reduced() || (!problems.model.states.is_empty() && problems.collocation_is_exact())
}

fn has_initial_values(problems: &Problems) -> bool {
    let states = &problems.model.states;
    !problems.is_reduced()
        && !states.is_empty()
        && states.iter().all(|state| state.initial.is_some())
}

fn integrated(problems: &Problems, values: &Values) -> reduce::Solution {
    reduce::Solution::new(
        Arc::clone(problems.reduced()),
        Arc::clone(&problems.data),
        problems.sds.clone(),
        values,
    )
}

fn along_data(problems: &Problems, guess: &Guess) -> Option<collocate::Solution> {
    let problem = problems.collocated().ok()?;
    let x = collocate::along_data(&problems.model, &problem.first.layout, guess);
    Some(collocate::Solution::new(
        Arc::clone(problem),
        Arc::clone(&problems.data),
        problems.sds.clone(),
        x,
    ))
}

fn integration(problems: &Problems, guess: &Guess, work: &mut Workspace<'_>) -> Option<Solution> {
    let mut solution = integrated(problems, &guess.values(&problems.model));
    solution.search(&mut work.integration);
    Some(Solution::Integrated(solution))
}

fn homotopy_then_integration(
    problems: &Problems,
    guess: &Guess,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    let mut loose = along_data(problems, guess)?;
    if !homotopy::loosely(&mut loose, Start::Cold, &mut work.collocation) {
        return None;
    }
    let mut solution = integrated(problems, &loose.values());
    solution.ending.iterations = loose.ending.iterations;
    solution.search(&mut work.integration);
    Some(Solution::Integrated(solution))
}

fn bold_collocation(
    problems: &Problems,
    guess: &Guess,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    Some(collocation(
        problems,
        along_data(problems, guess)?,
        Start::Cold,
        work,
    ))
}

fn cautious_collocation(
    problems: &Problems,
    guess: &Guess,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    Some(collocation(
        problems,
        along_data(problems, guess)?,
        Start::Cautious,
        work,
    ))
}

fn collocation_from_equations(
    problems: &Problems,
    guess: &Guess,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    let (model, problem) = (&problems.model, problems.collocated().ok()?);
    let x = collocate::along_equations(
        model,
        &problem.first.layout,
        guess,
        &Simulator::exact(model, &problems.sizes),
    )?;
    let solution = collocate::Solution::new(
        Arc::clone(problem),
        Arc::clone(&problems.data),
        problems.sds.clone(),
        x,
    );
    Some(collocation(problems, solution, Start::Cautious, work))
}

/// Collocates, and hands the answer over to integration wherever that can hold it.
fn collocation(
    problems: &Problems,
    mut solution: collocate::Solution,
    start: Start,
    work: &mut Workspace<'_>,
) -> Solution {
    homotopy::solve(&mut solution, start, &mut work.collocation);
    let mut collocated = Solution::Collocated(solution);
    if problems.model.fit.rounds.is_none() {
        settle(&mut collocated, work);
    }
    if !collocated.converged() || !problems.is_reduced() {
        return collocated;
    }
    let mut solution = integrated(problems, &collocated.values());
    solution.ending.iterations = collocated.iterations();
    solution.solve(&Default::default(), &mut work.integration);
    let integrated = Solution::Integrated(solution);
    let is_as_good = integrated.converged()
        && integrated.deviance() <= collocated.deviance() + 0.01 + collocated.margin();
    if is_as_good { integrated } else { collocated }
}
