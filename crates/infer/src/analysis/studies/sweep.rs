//! Refitting along a range of one number of the model file.

use std::sync::Arc;

use knotwork_model::{InputError, Method, Model};

use crate::analysis::context::{Context, Request};
use crate::analysis::finding::Finding;
use crate::analysis::piece::Piece;
use crate::analysis::work::Work;
use crate::error::Error;
use crate::estimate::{Fit, Solution};
use crate::likelihood::prior_rows;
use crate::monitor::{Monitor, Muted};
use crate::results::{Heading, Numbers, Status, Sweep, SweepPoint};

/// Fits each model, which the caller has read with the number `name` set to the value beside it.
pub fn sweep(name: &str, models: Vec<(f64, Model)>, context: Context<'_>) -> Result<Work, Error> {
    let first = models
        .first()
        .ok_or_else(|| InputError::new("a sweep needs at least one value"))?;
    let mut draft = Sweep {
        heading: Heading::of_model(&first.1),
        name: name.to_owned(),
        points: Vec::new(),
    };
    if first
        .1
        .parameters
        .iter()
        .any(|parameter| parameter.name == name)
    {
        draft
            .heading
            .warnings
            .push(format!("`{name}` is a parameter, so only its start varies; to hold it at each value, profile it"));
    }
    let pieces = context.run("sweep", models.len(), |index| {
        Piece::SweepPoint(Box::new(point(
            models[index].0,
            &models[index].1,
            &Muted(context.monitor),
        )))
    });
    Ok(Work::new(Finding::Sweep(draft), models.len(), pieces))
}

fn point(value: f64, model: &Model, monitor: &dyn Monitor) -> SweepPoint {
    let mut point = SweepPoint {
        value,
        status: Status::Stalled,
        objective: f64::NAN,
        estimates: Default::default(),
        sd: Default::default(),
        wald: Default::default(),
        profiles: Default::default(),
        unseen: Default::default(),
        misfit: Default::default(),
        warnings: Vec::new(),
    };
    let is_cascade = matches!(model.fit.method, Method::Cascade { .. });
    let request = Request {
        profile: if is_cascade {
            Vec::new()
        } else {
            model.uncertainty.profile.clone()
        },
        ..Request::default()
    };
    let Ok(fit) = Fit::new(Arc::new(model.clone()), monitor) else {
        return point;
    };
    let Some(analysis) = fit.analysed(&request, monitor) else {
        return point;
    };
    if fit.solution.converged() {
        point.misfit = misfit(&fit.solution);
    }
    SweepPoint {
        status: analysis.heading.status,
        objective: analysis.objective,
        estimates: analysis.estimates,
        sd: analysis.sd,
        wald: analysis.wald,
        profiles: analysis.profiles,
        unseen: analysis.unseen,
        warnings: analysis.heading.warnings,
        ..point
    }
}

/// The sizes of the three kinds of residual, without the weights that a sweep may be changing.
fn misfit(solution: &Solution) -> Numbers {
    let (model, parameters) = (solution.model(), solution.values().parameters);
    let data = vec![
        solution
            .fitted()
            .total(model, solution.data(), solution.sds(), |cell| {
                (cell.mean - cell.nearest()).powi(2)
            }),
    ];
    let priors = prior_rows(model)
        .map(|(index, experiment, prior)| (parameters[experiment][index] - prior.centre).powi(2))
        .collect();
    let defects = match solution {
        Solution::Collocated(solution) => solution
            .defect_squares()
            .into_iter()
            .map(|(_, square, _)| square)
            .collect(),
        Solution::Marginal(solution) => solution.defect_squares(),
        Solution::Integrated(_) => Vec::new(),
    };
    let kinds = [("data", data), ("prior", priors), ("model", defects)]
        .into_iter()
        .filter(|(_, squares)| !squares.is_empty());
    kinds
        .map(|(kind, squares)| (kind.to_owned(), squares.iter().sum::<f64>().sqrt()))
        .collect()
}
