//! A fit's own part of a result, and what a fit would begin with.

use std::sync::Arc;

use knotwork_model::{Method, Model, Scale, Subject};
use knotwork_solver::Outcome;

use super::curves::score_unseen;
use crate::collocate;
use crate::error::Error;
use crate::estimate::{Aim, Fit, Optima, Problems, Solution, normal_reach, prepared};
use crate::reduce::{Precision, Simulator, Times};
use crate::results::{Analysis, Heading, Numbers, Wald};

/// What a fit would begin with.
#[derive(Clone, Debug)]
pub struct Outline {
    /// The number of unknowns; with splines, on the first mesh.
    pub unknowns: usize,
    /// The first guess at each parameter, and at each state in the first experiment: at its start
    /// if the states are integrated, and else in its middle.
    pub starts: Numbers,
}

/// Sets a model up without solving it.
pub fn outline(model: &Model) -> Result<Outline, Error> {
    let problems = Problems::new(prepared(Arc::new(model.clone())));
    let model = &*problems.model;
    let first_values = || -> Vec<f64> {
        let times = Times {
            columns: Vec::new(),
            states: vec![model.span.0],
        };
        let (simulator, values) = (
            Simulator::exact(model, &problems.sizes),
            problems.guess.values(model),
        );
        let readings = simulator.read(model, &values, &times, Precision::ROUGH, None);
        let first_experiment = readings.states.iter().step_by(model.experiments.len());
        first_experiment.map(|values| values[0]).collect()
    };
    let (unknowns, states) = if model.fit.method == Method::Marginal {
        (problems.marginal()?.size(), first_values())
    } else if problems.is_reduced() {
        (problems.reduced().variables.len(), first_values())
    } else {
        collocate::Problem::check_noise(model)?;
        let layout = &problems.collocated()?.first.layout;
        let (x, middle) = (
            collocate::along_data(model, layout, &problems.guess),
            model.span.0.midpoint(model.span.1),
        );
        let states = model.states.iter().enumerate();
        (
            layout.unknowns,
            states
                .map(|(index, state)| state.scale.invert(layout.value(&x, 0, index, middle)))
                .collect(),
        )
    };
    let names = model
        .parameters
        .iter()
        .map(|parameter| &parameter.name)
        .chain(model.states.iter().map(|state| &state.name));
    Ok(Outline {
        unknowns,
        starts: names
            .cloned()
            .zip(problems.guess.parameters.iter().copied().chain(states))
            .collect(),
    })
}

/// The estimates with their Wald intervals and warnings, or why there are none.
pub(super) fn describe(fit: &Fit, aim: Aim) -> Analysis {
    let mut analysis = describe_alone(fit, aim);
    add_optima(&mut analysis, &fit.optima);
    analysis
}

/// Lists the optima beside a converged fit, and warns of a rival.
pub(super) fn add_optima(analysis: &mut Analysis, optima: &Optima) {
    if !analysis.estimates.is_empty() {
        let (optima, warning) = optima.finish(&analysis.estimates, analysis.heading.level);
        analysis.optima = optima;
        analysis.heading.add_warnings(Vec::from_iter(warning));
    }
}

/// A fit's description without the other optima, which a shard leaves to the merge.
pub(super) fn describe_alone(fit: &Fit, aim: Aim) -> Analysis {
    let (model, solution) = (fit.model(), &fit.solution);
    let solver = match (solution, model.fit.method) {
        (_, Method::Cascade { .. }) => "cascade",
        (Solution::Integrated(_), _) => "trust-region",
        (Solution::Marginal(_), _) => "smoother",
        (Solution::Collocated(_), _) => "interior-point",
    };
    let outcome = Outcome {
        status: solution.status(),
        objective: solution.objective(),
        infeasibility: solution.infeasibility(),
        iterations: solution.iterations(),
        gain_left: None,
    };
    let mut analysis = Analysis::new(
        Heading::of_model(model),
        solver,
        outcome,
        solution.unknowns(),
        solution.named(solution.estimates()),
    );
    analysis.sd = fit.named_sds();
    analysis.attempts.clone_from(&fit.attempts);
    analysis.check.clone_from(&fit.check);
    if !solution.converged() {
        analysis.heading.message = Some(fit.failure());
        return analysis;
    }
    let (log_likelihood, log_prior, warnings) = fit.assess(aim);
    (analysis.log_likelihood, analysis.log_prior) = (Some(log_likelihood), Some(log_prior));
    analysis.heading.warnings.extend(warnings);
    analysis.rounds.clone_from(&fit.rounds);
    let estimands = solution.estimands().iter();
    let quantities = estimands.filter(|own| matches!(own.subject, Subject::Quantity(_)));
    analysis.quantities = quantities.map(|own| own.name.clone()).collect();
    analysis.unseen = score_unseen(solution);
    let reach = normal_reach(model.uncertainty.level);
    for (estimand, ((name, &value), error)) in analysis
        .estimates
        .iter()
        .zip(&fit.standard_errors)
        .enumerate()
    {
        let scale = solution
            .parameter(estimand)
            .map_or(Scale::Linear, |(parameter, _)| parameter.scale);
        analysis.wald.insert(
            name.clone(),
            wald(value, error.filter(|_| value.is_finite()), reach, scale),
        );
    }
    analysis
}

/// The standard error is in the name's own units, and the interval is symmetric on its scale.
fn wald(value: f64, se: Option<f64>, reach: f64, scale: Scale) -> Wald {
    let end = |sign: f64| {
        let end = match scale {
            Scale::Linear => value + sign * reach * se?,
            Scale::Log => value * (sign * reach * se? / value).exp(),
        };
        Some(end).filter(|end| end.is_finite())
    };
    Wald {
        se,
        lower: end(-1.0),
        upper: end(1.0),
    }
}
