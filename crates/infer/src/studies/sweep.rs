//! Refitting along a range of one number of the model file.

use std::sync::Arc;

use knotwork_model::{InputError, Model};

use super::{analysed, note_failures, note_warnings};
use crate::fit::{Fit, Owner, Session};
use crate::monitor::Muted;
use crate::results::{Heading, Numbers, Status, Sweep, SweepPoint};
use crate::work::Piece;
use crate::{Context, Error, Finding, Monitor, Work};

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
    let mut model = model.clone();
    (model.uncertainty.bootstrap, model.uncertainty.joint) = (0, Vec::new());
    if model.fit.method != knotwork_model::Method::Joint {
        model.uncertainty.profile.clear();
    }
    let done = Fit::new(Arc::new(model), monitor)
        .ok()
        .and_then(|mut fit| Some((analysed(&mut fit, monitor)?, misfit(&fit.session))));
    let Some((analysis, misfit)) = done else {
        let (estimates, sd, wald, profiles, unseen, misfit, warnings) = Default::default();
        return SweepPoint {
            value,
            status: Status::Stalled,
            objective: f64::NAN,
            estimates,
            sd,
            wald,
            profiles,
            unseen,
            misfit,
            warnings,
        };
    };
    let crate::results::Analysis {
        heading,
        objective,
        estimates,
        sd,
        wald,
        profiles,
        unseen,
        ..
    } = analysis;
    SweepPoint {
        value,
        status: heading.status,
        warnings: heading.warnings,
        objective,
        misfit: if estimates.is_empty() {
            Numbers::new()
        } else {
            misfit
        },
        estimates,
        sd,
        wald,
        profiles,
        unseen,
    }
}

/// The sizes of the three kinds of residual, without the weights that a sweep may be changing.
fn misfit(session: &Session) -> Numbers {
    let (values, mut squares) = (session.values(), Numbers::new());
    for (owner, term) in session.owners.iter().zip(&session.goal.terms) {
        let (kind, discrepancy) = match *owner {
            Owner::Column { .. } => ("data", None),
            Owner::Defect { state, .. } => ("model", session.model.states[state].discrepancy),
            Owner::Prior => ("prior", None),
        };
        let sum = squares.entry(kind.to_owned()).or_default();
        term.for_each(|_, row, target, weight| {
            *sum += ((values[row] - target)
                * discrepancy.map_or(1.0, |pool| weight * session.sds[pool]))
            .powi(2)
        });
    }
    squares
        .into_iter()
        .map(|(kind, square)| (kind, square.sqrt()))
        .collect()
}

pub(crate) fn gather(sweep: &mut Sweep, pieces: impl Iterator<Item = Piece>) {
    sweep.points.extend(pieces.filter_map(|piece| {
        if let Piece::SweepPoint(point) = piece {
            Some(*point)
        } else {
            None
        }
    }));
    note_warnings(
        &mut sweep.heading,
        sweep
            .points
            .iter()
            .map(|point| (point.value.to_string(), &point.warnings[..])),
    );
    note_failures(
        &mut sweep.heading,
        sweep
            .points
            .iter()
            .filter(|point| point.status != Status::Converged)
            .count(),
        sweep.points.len(),
    );
}
