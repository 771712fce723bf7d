//! The ways from a guess to an optimum. A new one is one more row of [`STRATEGIES`].

use std::sync::Arc;

use knotwork_model::{Method, Model, Parameter, Scale, State, Symbol};
use knotwork_solver::Start;

use super::problems::{Goal, Problems};
use super::rounds::settle;
use super::solution::{Reader, Solution};
use super::workspace::Workspace;
use crate::collocate::{self, homotopy};
use crate::marginal;
use crate::reduce::{self, Precision, Readings, Simulator, Times};
use crate::start::{Guess, Values};

/// When a strategy is tried from the first start.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    Always,
    /// From the first start alone, since it makes no use of the guess.
    Once,
    /// If the best answer so far has failed, or leaves much of the data unexplained.
    IfDoubtful,
    IfFailed,
}

/// What a strategy needs besides the integrator. Those are set up only where one does.
#[derive(PartialEq, Eq)]
pub(super) enum Uses {
    Splines,
    Smoother,
}

pub(super) struct Strategy {
    pub(super) name: &'static str,
    pub(super) applies: fn(&Problems) -> bool,
    pub(super) turn: Turn,
    pub(super) uses: &'static [Uses],
    /// It gives `None` if it cannot even begin.
    pub(super) run: fn(&Problems, &Guess, &mut Workspace<'_>) -> Option<Solution>,
}

/// In the order in which they are tried.
pub(super) static STRATEGIES: [Strategy; 9] = [
    // Levels that fall from very large ones find their global optimum, and lead the parameters to
    // theirs.
    Strategy {
        name: "smoothing",
        applies: |problems| problems.goal != Goal::Joint,
        turn: Turn::Always,
        uses: &[Uses::Smoother],
        run: |problems, guess, work| smoothing(problems, guess, true, work),
    },
    // The joint mode is biased against any damping of the noise, and may take a parameter too far
    // to come back.
    Strategy {
        name: "smoothing at the start",
        applies: has_parameter_that_may_stray,
        turn: Turn::Always,
        uses: &[Uses::Smoother],
        run: |problems, guess, work| smoothing(problems, guess, false, work),
    },
    // A hidden state that wanders has no data to follow, but the smoother finds its path.
    Strategy {
        name: "collocation from the smoother",
        applies: has_smoothed_start,
        turn: Turn::Always,
        uses: &[Uses::Smoother, Uses::Splines],
        run: collocation_from_smoother,
    },
    // It never ends worse than it began, and follows any switch, front or stiffness.
    Strategy {
        name: "integration",
        applies: Problems::is_reduced,
        turn: Turn::Always,
        uses: &[],
        run: integration,
    },
    // Curves that follow the data lead past the local minima of oscillations and poor starts.
    Strategy {
        name: "homotopy",
        applies: has_homotopy,
        turn: Turn::Always,
        uses: &[Uses::Splines],
        run: homotopy_then_integration,
    },
    // The way for discrepancies, for chaos, and for very many unknowns.
    Strategy {
        name: "collocation",
        applies: follows_data,
        turn: Turn::IfDoubtful,
        uses: &[Uses::Splines],
        run: |problems, guess, work| collocation_along_data(problems, guess, Start::Cold, work),
    },
    // Hidden states that start out level can lead far astray.
    Strategy {
        name: "collocation from the equations",
        applies: has_initial_values,
        turn: Turn::IfDoubtful,
        uses: &[Uses::Splines],
        run: collocation_from_equations,
    },
    // Small discrepancies make the problem as rugged as an exact one, whose search has been made.
    Strategy {
        name: "collocation from the exact fit",
        applies: |problems| problems.exact.is_some(),
        turn: Turn::Once,
        uses: &[Uses::Splines],
        run: collocation_from_exact_fit,
    },
    // No step raises the misfit, which is slower, and surer from a wild guess.
    Strategy {
        name: "cautious collocation",
        applies: has_collocation,
        turn: Turn::IfFailed,
        uses: &[Uses::Splines],
        run: |problems, guess, work| collocation_along_data(problems, guess, Start::Cautious, work),
    },
];

fn has_parameter_that_may_stray(problems: &Problems) -> bool {
    let may_stray =
        |own: &Parameter| own.min < own.max && own.prior.is_none() && !own.is_first_value;
    problems.goal != Goal::Joint && problems.model.parameters.iter().any(may_stray)
}

/// The smoother's search has done its job, where there was one.
fn has_homotopy(problems: &Problems) -> bool {
    problems.is_reduced()
        && problems.pilot.is_none()
        && !problems.model.states.is_empty()
        && problems.model.fit.collocates
        && collocate::Problem::can_represent(&problems.model)
}

/// A file that keeps splines from its exact equations has too few rows for them to start from.
fn follows_data(problems: &Problems) -> bool {
    has_collocation(problems) && (problems.model.fit.collocates || !has_initial_values(problems))
}

fn has_collocation(problems: &Problems) -> bool {
    let is_exact = || !problems.model.states.is_empty() && problems.collocation_is_exact();
    problems.goal == Goal::Joint && (!problems.is_reduced() || is_exact())
}

/// Whether the levels came from the smoother, or some state has no rate of its own to say where it
/// goes.
fn has_smoothed_start(problems: &Problems) -> bool {
    let model = &problems.model;
    let wanders = |(index, state): (usize, &State)| {
        let mut read = model
            .equations
            .used(&[state.rate])
            .into_iter()
            .filter_map(Symbol::state);
        // The smoother knows no bounds, and a path that breaks them is a poor start.
        let is_bounded =
            state.scale == Scale::Linear && (state.min.is_finite() || state.max.is_finite());
        state.discrepancy.is_some()
            && !is_bounded
            && read.all(|other| other == index)
            && !is_observed(model, index)
    };
    let is_wanted = problems.pilot.is_some() || model.states.iter().enumerate().any(wanders);
    is_wanted
        && !problems.is_reduced()
        && problems.goal == Goal::Joint
        && model.fit.method == Method::Joint
        && problems.smoothed().is_ok()
}

fn is_observed(model: &Model, state: usize) -> bool {
    let columns: Vec<_> = model.observations.iter().map(|own| own.equals).collect();
    model
        .equations
        .used(&columns)
        .iter()
        .any(|symbol| symbol.state() == Some(state))
}

fn has_initial_values(problems: &Problems) -> bool {
    let states = &problems.model.states;
    problems.goal == Goal::Joint
        && !problems.is_reduced()
        && !states.is_empty()
        && states.iter().all(|state| state.initial.is_some())
}

pub(super) fn integrated(problems: &Problems, values: &Values) -> reduce::Solution {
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

fn smoothing(
    problems: &Problems,
    guess: &Guess,
    frees_parameters: bool,
    work: &Workspace<'_>,
) -> Option<Solution> {
    let (problem, values) = (problems.smoothed().ok()?, guess.values(&problems.model));
    let mut solution = marginal::Solution::of_levels(
        problem,
        &values,
        frees_parameters,
        &work.smoothing,
        work.monitor(),
    )?;
    if problems.goal == Goal::Marginal {
        solution = solution.with_parameters_estimated(work.monitor())?;
    } else if !frees_parameters {
        solution = solution.with_parameters_integrated(work.monitor())?;
    }
    solution.charge_to(Arc::default());
    Some(Solution::Marginal(Box::new(solution)))
}

fn collocation_from_smoother(
    problems: &Problems,
    guess: &Guess,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    let smoothed = match &problems.pilot {
        Some(pilot) => Solution::Marginal(Box::new(pilot.clone())),
        None => smoothing(problems, guess, true, work)?,
    };
    let read = |times: &Times| Reader::new(&smoothed, times.clone()).read(&smoothed);
    collocation_along(problems, guess, &smoothed.values(), &read, work)
}

fn collocation_from_exact_fit(
    problems: &Problems,
    guess: &Guess,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    let exact = problems.exact.as_ref()?;
    collocation_along(
        problems,
        guess,
        &exact.solution.values(),
        &|times| exact.read(times),
        work,
    )
}

fn integration(problems: &Problems, guess: &Guess, work: &mut Workspace<'_>) -> Option<Solution> {
    let values = match &problems.pilot {
        Some(pilot) => pilot.values(),
        None => guess.values(&problems.model),
    };
    let mut solution = integrated(problems, &values);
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

fn collocation_along_data(
    problems: &Problems,
    guess: &Guess,
    start: Start,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    let solution = along_data(problems, guess)?;
    Some(collocation(problems, solution, start, work))
}

fn collocation_from_equations(
    problems: &Problems,
    guess: &Guess,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    let (model, values) = (&problems.model, guess.values(&problems.model));
    let simulator = Simulator::exact(model, &problems.sizes);
    let read = |times: &Times| simulator.read(model, &values, times, Precision::ROUGH, None);
    collocation_along(problems, guess, &values, &read, work)
}

/// Collocates from these values, and from the states that `read` gives.
fn collocation_along(
    problems: &Problems,
    guess: &Guess,
    values: &Values,
    read: &dyn Fn(&Times) -> Readings,
    work: &mut Workspace<'_>,
) -> Option<Solution> {
    let problem = problems.collocated().ok()?;
    let x = collocate::along_readings(&problems.model, &problem.first.layout, guess, values, read)?;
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
    solution.solve(&solution.options(), &mut work.integration);
    let integrated = Solution::Integrated(solution);
    let is_as_good = integrated.converged()
        && integrated.deviance() <= collocated.deviance() + 0.01 + collocated.margin();
    if is_as_good { integrated } else { collocated }
}
