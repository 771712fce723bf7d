//! Why the answer of a converged fit deserves doubt.

use knotwork_model::{Family, Model, Rule, Scale, Symbol};
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::options::{OPTIONS, normal_reach};
use super::problems::Problems;
use super::runaway::{Runaway, runaways};
use super::solution::Solution;
use crate::collocate::states_that_hide_the_data;
use crate::likelihood::{Cell, Fitted};
use crate::numbers::{about_names, listed};
use crate::reduce::{self, Times};

/// What a fit is wanted for, which decides what is worth a warning.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Its own estimates and intervals.
    Estimates,
    /// A forecast, whose draws allow for the doubt about the noise levels.
    Forecast,
}

/// Whether another strategy may well find a better optimum.
pub(super) fn is_doubtful(solution: &Solution) -> bool {
    if !solution.converged() {
        return true;
    }
    let fitted = solution.fitted();
    excess_over_fixed_noise(solution, &fitted).is_some()
        || (solution.model().is_exact() && has_pattern(solution, &fitted))
}

/// Whether the residuals of any series run on one side for long, by more than our own errors.
fn has_pattern(solution: &Solution, fitted: &Fitted) -> bool {
    (0..fitted.means.len()).any(|series| {
        let cells = fitted.cells(solution.model(), solution.data(), solution.sds(), series);
        let residuals: Vec<f64> = cells
            .clone()
            .map(|cell| cell.misfit().abs().sqrt().copysign(cell.value - cell.mean))
            .collect();
        let neighbours: f64 = residuals.windows(2).map(|pair| pair[0] * pair[1]).sum();
        let is_real = cells
            .clone()
            .map(|cell| (cell.value - cell.mean).abs())
            .sum::<f64>()
            > 1e-5 * cells.map(|cell| cell.value.abs()).sum::<f64>();
        is_real
            && neighbours
                > OPTIONS.pattern
                    * residuals
                        .iter()
                        .map(|residual| residual * residual)
                        .sum::<f64>()
    })
}

/// How many times too large the residuals are, if clearly so, in the columns whose noise is not
/// estimated.
fn excess_over_fixed_noise(solution: &Solution, fitted: &Fitted) -> Option<f64> {
    let pools = &solution.model().pools;
    excess(solution, fitted, 2.0, |pool| {
        pool.is_none_or(|pool| pools[pool].rule == Rule::Fixed)
    })
}

/// The root mean square of the chosen columns' weighted residuals, if it passes `allowed` by more
/// than chance.
fn excess(
    solution: &Solution,
    fitted: &Fitted,
    allowed: f64,
    is_chosen: impl Fn(Option<usize>) -> bool,
) -> Option<f64> {
    let model = solution.model();
    let columns =
        (0..model.observations.len()).filter(|&column| is_chosen(model.observations[column].pool));
    let (mut count, mut total) = (0.0, 0.0);
    for cell in
        columns.flat_map(|column| fitted.column(model, solution.data(), solution.sds(), column))
    {
        count += 1.0;
        total += cell.misfit();
    }
    Some(f64::sqrt(total / count)).filter(|ratio| *ratio > allowed + 2.0 / f64::sqrt(count))
}

/// Warnings about how well a converged fit meets its data.
pub(super) fn of_residuals(solution: &Solution, fitted: &Fitted) -> Vec<String> {
    let (model, mut warnings) = (solution.model(), Vec::new());
    // An upper limit on an estimated sd is a looser statement than a fixed sd, so it gets more
    // leeway.
    let is_at_max = |pool: Option<usize>| {
        pool.is_some_and(|pool| solution.sds()[pool] >= model.pools[pool].max)
    };
    if let Some(ratio) = excess_over_fixed_noise(solution, fitted) {
        warnings.push(format!(
            "the residuals are {ratio:.1} times as large as the stated noise allows, so the \
             intervals are too narrow; this may be a local optimum (try other starts), or the \
             model or its noise may be wrong"
        ));
    } else if let Some(ratio) = excess(solution, fitted, 4.0, is_at_max) {
        warnings.push(format!(
            "an sd is held at its `max` while the residuals are {ratio:.1} times \
            as large, so the intervals are too narrow; raise that `max`"
        ));
    }
    let flat = (0..model.observations.len())
        .filter(|&column| is_no_better_than_a_constant(solution, fitted, column));
    let flat: Vec<&str> = flat
        .map(|column| model.observations[column].column.as_str())
        .collect();
    if !flat.is_empty() {
        warnings.push(format!(
            "the fit of {} is no better than a constant; it may be a poor local optimum (try \
             `start` values, or `--starts 30`), or the model may not suit these data",
            listed(&flat)
        ));
    }
    warnings
}

fn is_no_better_than_a_constant(solution: &Solution, fitted: &Fitted, column: usize) -> bool {
    let (model, observation) = (solution.model(), &solution.model().observations[column]);
    let cells = fitted.column(model, solution.data(), solution.sds(), column);
    let scale = if observation.family.is_on_logs() {
        Scale::Log
    } else {
        Scale::Linear
    };
    let weight = |cell: &Cell| match cell.family {
        Family::Binomial => cell.scale,
        family if family.is_count() => 1.0,
        _ => cell.scale.powi(-2),
    };
    let total: f64 = cells.clone().map(|cell| weight(&cell)).sum();
    let level = scale.invert(
        cells
            .clone()
            .map(|cell| weight(&cell) * scale.apply(cell.value))
            .sum::<f64>()
            / total,
    );
    let constant: f64 = cells
        .clone()
        .map(|cell| {
            Cell {
                mean: level,
                ..cell
            }
            .misfit()
        })
        .sum();
    let is_meant_to_vary = model
        .equations
        .used(&[observation.equals])
        .iter()
        .any(|symbol| !matches!(symbol, Symbol::Parameter(_)));
    let has_variation = cells
        .clone()
        .any(|cell| (cell.value - level).abs() > 1e-9 * level.abs());
    is_meant_to_vary && has_variation && cells.map(Cell::misfit).sum::<f64>() >= 0.999 * constant
}

/// Warnings about the estimates of a converged fit, given their standard errors.
pub(super) fn of_estimates(
    problems: &Problems,
    solution: &Solution,
    errors: &[Option<f64>],
) -> Vec<String> {
    let mut warnings = Vec::new();
    if matches!(solution, Solution::Integrated(integrated) if integrated.is_costly()) {
        warnings.push(
            "the model is large, so its standard errors come from the expected curvature \
            and not the exact one; profile the names that matter"
                .to_owned(),
        );
    }
    let (mut on_bound, mut singular, mut undefined) = (Vec::new(), Vec::new(), Vec::new());
    for (k, (estimand, value)) in solution
        .estimands()
        .iter()
        .zip(solution.estimates())
        .enumerate()
    {
        if solution.is_on_bound(k, value, errors[k]) {
            on_bound.push(estimand.name.as_str());
        }
        if !value.is_finite() {
            undefined.push(estimand.name.as_str());
        } else if errors[k].is_none() {
            singular.push(estimand.name.as_str());
        }
    }
    let hiding = match solution {
        Solution::Collocated(own) if !singular.is_empty() => states_that_hide_the_data(own),
        _ => Vec::new(),
    };
    if !hiding.is_empty() {
        singular.clear();
    }
    let kinds = [
        (
            hiding,
            "the discrepancy is so small that rounding hides the data, so the estimates may be \
             wrong, and some have no Wald interval; write `discrepancy: Exact`",
        ),
        (
            on_bound,
            "on a bound, where a Wald interval misleads; use a profile, or widen the bound if it \
             is no real limit",
        ),
        (
            singular,
            "not determined by the data (the curvature is singular), so there is no Wald interval; \
             fix some as constants or give them priors, and profile the other names before you \
             trust theirs",
        ),
        (
            undefined,
            "not a finite number at the estimate; check its expression, and keep what it divides \
             by away from zero",
        ),
    ];
    warnings.extend(about_names(kinds));
    for Runaway { phrase, .. } in runaways(problems, solution)
        .into_iter()
        .filter(|found| found.is_to_zero && errors[found.estimand].is_none())
    {
        warnings.push(format!(
            "{phrase}, where the likelihood is level; profile it for an upper limit"
        ));
    }
    if let Solution::Integrated(integrated) = solution
        && !problems.model.states.is_empty()
        && let Some(failure) = integrated
            .read(&Times {
                columns: Vec::new(),
                states: vec![problems.model.span.1],
            })
            .failure
    {
        warnings.push(format!(
            "the states cannot be followed past {}: {}; end the span sooner, or check the rates",
            problems.model.format_computed_time(failure.time),
            failure.cause
        ));
    }
    warnings
}

/// A warning, if sds are estimated from so few values that large-sample intervals are clearly too
/// narrow.
pub(super) fn small_sample(model: &Model) -> Option<String> {
    /// Intervals under this fraction of their small-sample width are worth a warning.
    const NARROW: f64 = 0.85;
    let has_estimated_sd = model
        .observations
        .iter()
        .filter_map(|each| each.pool)
        .any(|pool| model.pools[pool].rule == Rule::Estimate);
    // A discrepancy uses up an unknown number of degrees of freedom, so no figure can be given
    // then.
    if !has_estimated_sd || !model.is_exact() {
        return None;
    }
    let cells: usize = model
        .experiments
        .iter()
        .flat_map(|each| &each.series)
        .map(|series| series.fitted.len())
        .sum();
    let (level, fitted) = (model.uncertainty.level, reduce::Problem::size(model));
    let freedom = cells as f64 - fitted as f64;
    let opening = format!("the sds rest on few values ({cells}, for {fitted} to estimate)");
    let Ok(student) = StudentsT::new(0.0, 1.0, freedom) else {
        return Some(format!(
            "{opening}, so they and the intervals mean nothing; state the sds, or add rows"
        ));
    };
    let width = normal_reach(level) * (freedom / cells as f64).sqrt()
        / student.inverse_cdf(0.5 * (1.0 + level));
    let shortfall = 100.0 * (1.0 - width);
    (width < NARROW).then(|| {
        format!(
            "{opening}, so Wald and bootstrap intervals are about \
        {shortfall:.0}% too narrow, and profiles somewhat less; state the sds if you know them, or \
        use `knotwork forecast`, which allows for that"
        )
    })
}
