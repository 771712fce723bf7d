//! The main loop.

use std::ops::ControlFlow;

use super::general::General;
use super::least_squares::LeastSquares;
use super::policy::Policy;
use super::problem::{Problem, Start};
use super::restoration::Restoration;
use super::stagnation::{self, Rest};
use super::state::State;
use super::{barrier, line_search, recovery, saddle, screening, start, termination};
use crate::outcome::{Observer, Outcome, Point, Progress, Status};

/// One iteration. It breaks with the status on which the solve ends, good or bad.
fn iterate(
    problem: &Problem,
    state: &mut State,
    policy: &mut dyn Policy,
    observer: Observer<'_>,
) -> ControlFlow<Status> {
    termination::check_limits(problem, state, policy)?;
    if !compute_direction(problem, state, policy) {
        return recovery::recover(problem, state, policy, solve_subproblem, observer);
    }
    if termination::is_stationary(problem, state) {
        if saddle::escape(problem, state, policy) {
            return report(problem, state, observer);
        }
        if state.direction.decrement < policy.limits().negligible_gain * state.tolerance {
            line_search::settle_multipliers(problem, state, policy);
        } else {
            line_search::take_final_step(problem, state, policy);
            report(problem, state, observer)?;
        }
        return ControlFlow::Break(Status::Converged);
    }
    if let Some(rest) = stagnation::detect(problem, state, policy) {
        let status = match rest {
            Rest::Acceptable => Status::Converged,
            Rest::Feasible => Status::Stalled,
            Rest::Infeasible => {
                return recovery::recover(problem, state, policy, solve_subproblem, observer);
            }
        };
        state.history.has_stagnated = true;
        return ControlFlow::Break(status);
    }
    if policy.is_jammed(state)
        && Restoration::new(problem, state, solve_subproblem).proves_infeasible(problem)
    {
        return ControlFlow::Break(Status::Infeasible);
    }
    if !line_search::search(problem, state, policy) {
        recovery::recover(problem, state, policy, solve_subproblem, observer)?;
    }
    report(problem, state, observer)
}

/// Factors the KKT matrix and solves it; and again whenever the direction runs into inequalities
/// that had been screened out. Says whether there is a direction.
fn compute_direction(problem: &Problem, state: &mut State, policy: &dyn Policy) -> bool {
    if policy.reuse_factor(problem, state) {
        return true;
    }
    while policy.factor(problem, state) {
        barrier::update_with_direction(problem, state, policy);
        if !screening::readmit(problem, state) {
            return true;
        }
    }
    state.direction.decrement = f64::NAN;
    false
}

/// Counts the iteration, and shows it to the observer.
fn report(problem: &Problem, state: &mut State, observer: Observer<'_>) -> ControlFlow<Status> {
    state.history.iterations += 1;
    state.history.last_decrement = state.direction.decrement;
    let progress = Progress {
        iteration: state.history.iterations,
        restoring: false,
        objective: state.current.objective,
        decrement: state.direction.decrement,
        barrier: state.barrier,
        damping: state.kkt.regularisation,
        step: state.history.last_step_length,
        nlp: problem.nlp,
        x: &state.current.x,
        values: &state.current.values,
    };
    observer(&progress).map_break(|()| Status::Interrupted)
}

/// Does `work` with the algorithm that suits the problem. A policy lives on the stack, so that a
/// solve need not allocate.
pub(super) fn with_policy<T>(
    problem: &Problem,
    start: Start,
    work: impl FnOnce(&mut dyn Policy) -> T,
) -> T {
    if LeastSquares::suits(problem.nlp) {
        work(&mut LeastSquares::new(
            &problem.settings.least_squares,
            start,
        ))
    } else {
        work(&mut General::new(&problem.settings.general, start))
    }
}

pub(super) fn solve(
    problem: &Problem,
    state: &mut State,
    point: &mut Point,
    start: Start,
    observer: Observer<'_>,
) -> Outcome {
    let status = with_policy(problem, start, |policy| {
        let mut flow = start::initialise(problem, state, policy, point, start);
        loop {
            match flow {
                ControlFlow::Continue(()) => flow = iterate(problem, state, policy, observer),
                ControlFlow::Break(status) => return status,
            }
        }
    });
    start::store(state, point);
    let current = &state.current;
    Outcome {
        status,
        objective: current.objective,
        infeasibility: problem.nlp.infeasibility(&current.x, &current.values),
        iterations: state.history.iterations,
        gain_left: state
            .history
            .has_stagnated
            .then_some(0.5 * state.direction.decrement),
    }
}

fn solve_subproblem(problem: &Problem, point: &mut Point, observer: Observer<'_>) -> Outcome {
    let mut state = State::new(problem.structure);
    solve(problem, &mut state, point, Start::Cautious, observer)
}
