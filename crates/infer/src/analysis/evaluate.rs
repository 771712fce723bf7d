//! The likelihood at a model's start values, with no fit.

use std::sync::Arc;

use knotwork_integrate::Direction;
use knotwork_model::{Family, Model};

use crate::estimate::Problems;
use crate::likelihood::{Cell, family, log_prior, prior_family, prior_rows};
use crate::numbers::about_names;
use crate::reduce::{self, Precision, Times, Undefined};
use crate::results::{Evaluation, Heading, Sds, Status};

/// Integrates from the start values. An estimated sd takes its `start`, or else its best value for
/// these residuals.
pub fn evaluate(model: &Model) -> Evaluation {
    let mut problems = Problems::new(Arc::new(model.clone()));
    // A fit moves a start inside its bounds, but the likelihood is wanted where it was asked for.
    for (value, parameter) in problems.guess.parameters.iter_mut().zip(&model.parameters) {
        *value = parameter
            .start
            .filter(|_| parameter.min < parameter.max)
            .unwrap_or(*value);
    }
    let (simulator, data, values) = (
        &problems.reduced().simulator,
        &*problems.data,
        problems.guess.values(model),
    );
    let precision = Precision::FINE.tighter().unwrap_or(Precision::FINE);
    let readings = simulator.read(model, &values, &Times::fitted(model), precision, None);
    let fitted = &readings.columns;
    let best = fitted.best_sds(
        model,
        data,
        &problems.sds,
        reduce::OPTIONS.least_scale(model),
    );
    let sds: Vec<f64> = model
        .pools
        .iter()
        .zip(best)
        .map(|(pool, best)| pool.start.unwrap_or(best))
        .collect();
    let priors = prior_rows(model).map(|(index, experiment, prior)| {
        family::misfit(
            prior_family(prior),
            prior.sd,
            values.parameters[experiment][index],
            prior.centre,
        )
    });

    let mut evaluation = Evaluation {
        heading: Heading::of_model(model),
        log_likelihood: fitted.log_likelihood(model, data, &sds),
        log_prior: log_prior(model, &values.parameters),
        objective: fitted.total(model, data, &sds, Cell::misfit) + priors.sum::<f64>(),
        chi2: fitted.total(model, data, &sds, |cell| standardised(cell).powi(2)),
        values: simulator
            .estimands
            .iter()
            .map(|estimand| estimand.name.clone())
            .zip(readings.estimates)
            .collect(),
        sd: Sds {
            discrepancy: Default::default(),
            ..Sds::of(model, &sds)
        },
        simulations: fitted.means.concat(),
        tables: model.fill_templates(&values.parameters[0], &fitted.means),
    };
    evaluation
        .heading
        .warnings
        .extend(warnings(model, simulator));
    if !evaluation.log_likelihood.is_finite() {
        let experiments = model.experiments.len();
        let undefined_cell = (0..fitted.means.len()).find_map(|series| {
            let k = fitted
                .cells(model, data, &sds, series)
                .position(|cell| !cell.log_density().is_finite())?;
            Some(Undefined::Cell(
                series / experiments,
                model.experiments[series % experiments].series[series / experiments].fitted_times()
                    [k],
            ))
        });
        let reason = readings
            .failure
            .map(Undefined::Integration)
            .or(undefined_cell)
            .unwrap_or(Undefined::Other);
        evaluation.heading.status = Status::Stalled;
        evaluation.heading.message = Some(reason.describe(model, "at these values"));
    }
    evaluation
}

/// The residual over its sd: on logs for `LogNormal`, Pearson's for counts, and a normal score for
/// a range.
fn standardised(cell: Cell) -> f64 {
    let Cell {
        family,
        scale,
        mean,
        value,
        range,
    } = cell;
    match family {
        _ if range.is_some() => cell.residual(),
        _ if mean == value => 0.0,
        Family::Binomial => (value - mean) / (mean * (1.0 - mean) / scale).sqrt(),
        _ if family.is_on_logs() => (value / mean).ln() / scale,
        Family::Poisson => (value - mean) / mean.sqrt(),
        Family::NegativeBinomial => (value - mean) / (mean + mean * mean / scale).sqrt(),
        _ => (value - mean) / scale,
    }
}

fn warnings(model: &Model, simulator: &reduce::Simulator) -> Vec<String> {
    let (mut guessed, mut unsolved) = (Vec::new(), Vec::new());
    for direction in simulator.dynamics.directions() {
        let (name, start) = match *direction {
            Direction::Parameter(index) => {
                (&model.parameters[index].name, model.parameters[index].start)
            }
            Direction::FirstValue(index) => {
                let state = &model.states[index];
                unsolved.extend(state.initial.map(|_| state.name.as_str()));
                (&state.name, state.start)
            }
        };
        if start.is_none() {
            guessed.push(name.as_str());
        }
    }
    let free = model.parameters.iter().filter(|own| own.min < own.max);
    let outside: Vec<&str> = free
        .filter(|own| {
            own.start
                .is_some_and(|start| start < own.min || start > own.max)
        })
        .map(|own| own.name.as_str())
        .collect();
    let kinds = [
        (
            guessed,
            "no `start`, so a first guess was used; give one, or pass `--set`",
        ),
        (
            unsolved,
            "an `initial` that refers to a later time, or to itself, is met only by a fit, so the \
             state begins at its `start`; set that to a value that meets it",
        ),
        (outside, "outside the bounds, where no fit would go"),
    ];
    let mut warnings = Vec::from_iter(about_names(kinds));
    if model.states.iter().any(|state| state.discrepancy.is_some()) {
        warnings.push(
            "the discrepancies are left out, so this is the likelihood of the exact equations"
                .to_owned(),
        );
    }
    warnings
}
