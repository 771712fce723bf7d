//! The check of exact equations: integrate again, more tightly, and compare the likelihood and the
//! quantities.

use std::cell::Cell;

use knotwork_integrate::Driver;
use knotwork_model::Model;
use knotwork_solver::Status;

use super::nudge::Nudges;
use super::options::OPTIONS;
use super::problems::Problems;
use super::refit::Refit;
use super::solution::Solution;
use super::workspace::Workspace;
use crate::collocate::{self, Kind, Spline};
use crate::likelihood::Fitted;
use crate::numbers::largest;
use crate::reduce::{self, Precision, Readings, Times};
use crate::results::Check;

/// A quantity may differ by this fraction of the terms that it is the difference of.
const CANCELLATION: f64 = 1e-9;
/// Numbers below this are under the deepest trough that is followed, and stand for zero.
const NEGLIGIBLE: f64 = 1e-180;
/// Besides the quantities, the states are compared at this many times over the span.
const CURVE_TIMES: usize = 16;

/// Checks a converged solution, refining it until it passes. One that never does is no longer
/// converged.
pub(super) fn verify(
    problems: &Problems,
    solution: &mut Solution,
    work: &mut Workspace<'_>,
) -> Option<Check> {
    if let Solution::Marginal(solution) = solution {
        return solution.check(work.monitor());
    }
    if !Kind::Exact.occurs_in(&problems.model) {
        return None;
    }
    let mut last = None;
    for refinements in 0.. {
        if !solution.converged() {
            break;
        }
        let (check, curves_agree) = match &*solution {
            Solution::Marginal(_) => break,
            Solution::Integrated(integrated) => check_integrated(problems, solution, integrated),
            Solution::Collocated(collocated) => {
                (check_collocated(problems, solution, collocated), true)
            }
        };
        let passed = check.passed;
        last = Some(Check {
            refinements,
            ..check
        });
        if passed && (curves_agree || refinements > 0) {
            break;
        }
        if !refine(solution) {
            solution.set_status(Status::Stalled);
            break;
        }
        work.monitor().solving("more closely, as the check differs");
        solution.solve(Refit::Answer, work);
    }
    last
}

/// Says whether there is a tighter setting.
fn refine(solution: &mut Solution) -> bool {
    match solution {
        Solution::Marginal(_) => false,
        Solution::Integrated(solution) => {
            // The tightest of all is kept for checking.
            let tighter = solution
                .precision
                .tighter()
                .filter(|next| next.tighter().is_some());
            solution.precision = tighter.unwrap_or(solution.precision);
            tighter.is_some()
        }
        Solution::Collocated(solution) => {
            let has_more = solution.targets.refinements + 1 < collocate::OPTIONS.accuracies.len();
            solution.targets.refinements += usize::from(has_more);
            has_more
        }
    }
}

/// Also says whether the states agree over the whole span.
fn check_integrated(
    problems: &Problems,
    solution: &Solution,
    integrated: &reduce::Solution,
) -> (Check, bool) {
    let model = &integrated.problem.model;
    let (from, to) = model.span;
    let states = (1..=CURVE_TIMES)
        .map(|k| from + (to - from) * k as f64 / CURVE_TIMES as f64)
        .collect();
    let times = Times {
        states,
        ..Times::fitted(model)
    };
    let precision = integrated
        .precision
        .tighter()
        .unwrap_or(integrated.precision);
    let own = integrated.read(&times);
    let depth = integrated.problem.simulator.depth(model, precision);
    let nudges = |_: usize| -> Box<dyn Driver> {
        Box::new(Nudges::new(model.span, &problems.sizes.states, depth))
    };
    let tight = integrated.problem.simulator.read(
        model,
        &integrated.values(),
        &times,
        precision,
        Some(&nudges),
    );
    let agree = |(own, tight): (&Vec<f64>, &Vec<f64>)| {
        let allowed = OPTIONS.collocated_check.1
            * largest(tight.iter().copied()).max(1e-9 * largest(own.iter().copied()));
        own.iter().zip(tight).all(|(own, tight)| {
            (own - tight).abs() <= allowed + NEGLIGIBLE || (own.is_nan() && tight.is_nan())
        })
    };
    let check = compare(
        solution,
        &own.columns,
        &own.estimates,
        &tight,
        precision,
        OPTIONS.integrated_check,
    );
    (check, own.states.iter().zip(&tight.states).all(agree))
}

/// Integrates over the whole span; and if that differs, as it must where errors grow, from each
/// knot to the next.
fn check_collocated(
    problems: &Problems,
    solution: &Solution,
    collocated: &collocate::Solution,
) -> Check {
    let (model, values, estimates) = (&problems.model, collocated.values(), collocated.estimates());
    let precision = Precision::FINE.tighter().unwrap_or(Precision::FINE);
    let against = |gap: Option<&Cell<f64>>| {
        let drivers = |experiment: usize| -> Box<dyn Driver> {
            Box::new(Spline::new(collocated, experiment, gap))
        };
        let readings = problems.driven().read(
            model,
            &values,
            &Times::fitted(model),
            precision,
            Some(&drivers),
        );
        compare(
            solution,
            &collocated.ending.fitted,
            &estimates,
            &readings,
            precision,
            OPTIONS.collocated_check,
        )
    };
    let whole = against(None);
    if whole.passed {
        return whole;
    }
    let gap = Cell::new(0.0);
    let pieces = against(Some(&gap));
    if pieces.passed && gap.get() <= OPTIONS.collocated_check.1 {
        Check {
            piecewise: true,
            ..pieces
        }
    } else {
        whole
    }
}

fn compare(
    solution: &Solution,
    fitted: &Fitted,
    estimates: &[f64],
    tight: &Readings,
    precision: Precision,
    allowed: (f64, f64),
) -> Check {
    let (model, data, sds): (&Model, _, _) = (solution.model(), solution.data(), solution.sds());
    let deviance = |fitted: &Fitted| {
        fitted.total(model, data, sds, |cell| cell.misfit()) + fitted.scale_parts(model, data, sds)
    };
    let deviance_error = (deviance(fitted) - deviance(&tight.columns)).abs();
    let mut quantity_error: f64 = 0.0;
    for ((own, tight), magnitude) in estimates
        .iter()
        .zip(&tight.estimates)
        .zip(&tight.magnitudes)
    {
        if own != tight && (own.is_finite() || tight.is_finite()) {
            let size = tight.abs() + (CANCELLATION * magnitude + NEGLIGIBLE) / allowed.1;
            let error = (own - tight).abs() / size;
            quantity_error = quantity_error.max(if error.is_nan() { f64::INFINITY } else { error });
        }
    }
    let objective = solution.objective();
    let unit = objective.max(10.0 * solution.noise() / allowed.0).min(1.0) + 1e-4 * objective;
    Check {
        passed: deviance_error <= allowed.0 * unit && quantity_error <= allowed.1,
        piecewise: false,
        tolerance: precision.accuracy(model, 1.0).tolerance,
        deviance_error,
        quantity_error,
        refinements: 0,
    }
}
