//! The randomised-maximum-likelihood bootstrap: every term of the objective gets noise of its own size.
//!
//! With Gaussian terms that noise is added to the data, as in the paper. Counts and heavy tails cannot take added
//! noise, so there each term is drawn afresh around its fitted value: the parametric bootstrap.

use indexmap::IndexMap;
use knotwork_model::{Family, Model};
use knotwork_solver::{Loss, Settings, Start};
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::by_name;
use crate::curves::{Sampler, names, pairs};
use crate::fit::{Owner, Session};
use crate::random::{Purpose, stream};
use crate::results::{Analysis, Band, Bootstrap, Interval, real};
use crate::{Monitor, noise};

const WARM_ITERATIONS: usize = 200;
const SPRINGBOARD_BARRIER: f64 = 0.01;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Replicate {
    #[serde(with = "real")]
    pub(crate) estimates: Vec<f64>,
    was_retried: bool,
    /// The columns and states, at the sampler's times.
    #[serde(with = "real")]
    curves: Vec<Vec<f64>>,
    /// The columns again, with observation noise.
    #[serde(with = "real")]
    pub(crate) predictions: Vec<Vec<f64>>,
}

pub(super) fn is_gaussian(model: &Model) -> bool {
    model
        .observations
        .iter()
        .all(|observation| matches!(observation.family, Family::Normal | Family::LogNormal))
}

/// The fit, moved back up the central path: a start from which a replicate has room to change its binding bounds.
pub(crate) fn springboard(fitted: &Session, monitor: &dyn Monitor) -> Session {
    let mut session = Session {
        tolerance: super::TOLERANCE,
        ..fitted.clone()
    };
    // The parametric bootstrap draws around the point itself, so there it must stay where it is.
    if is_gaussian(&fitted.model)
        && fitted
            .goal
            .constraints
            .iter()
            .any(|limit| limit.lower < limit.upper)
    {
        let tolerance = SPRINGBOARD_BARRIER / fitted.goal.objective(&fitted.values()).max(1.0);
        if !session
            .solve_once(Start::Cold, tolerance, monitor)
            .converged()
        {
            session.point.copy_from(&fitted.point);
        }
    }
    session
}

/// The session with noise in its targets.
fn perturbed(fitted: &Session, rng: &mut ChaCha8Rng) -> Session {
    let model = &fitted.model;
    let fitted_values = if is_gaussian(model) {
        Vec::new()
    } else {
        fitted.values()
    };
    let mut session = Session {
        is_perturbed: true,
        ..fitted.clone()
    };
    for (owner, term) in fitted.owners.iter().zip(&mut session.goal.terms) {
        let family = match *owner {
            Owner::Column { column, .. } => model.observations[column].family,
            _ if term.loss == Loss::LogSquare => Family::LogNormal,
            _ => Family::Normal,
        };
        let mut targets = Vec::with_capacity(term.rows.len());
        term.for_each(|loss, row, target, weight| {
            let spread = if let Loss::NegativeBinomial { size } = loss {
                size
            } else {
                weight.recip()
            };
            targets.push(noise::draw(
                family,
                spread,
                fitted_values.get(row).copied().unwrap_or(target),
                rng,
            ));
        });
        term.targets = targets;
    }
    session
}

/// Solves one replicate, or gives `None` if every way fails.
pub(crate) fn replicate(
    fitted: &Session,
    index: usize,
    sampler: Option<&Sampler>,
    monitor: &dyn Monitor,
) -> Option<Replicate> {
    let fresh = || {
        let mut rng = stream(fitted.model.uncertainty.seed, Purpose::Replicate, index);
        (perturbed(fitted, &mut rng), rng)
    };
    let solve = |retry: Option<Start>| {
        let (mut session, rng) = fresh();
        match retry {
            None => session.max_iterations = WARM_ITERATIONS,
            Some(start) => drop(session.solve_once(start, Settings::default().tolerance, monitor)),
        }
        session
            .solve(monitor)
            .converged()
            .then_some((session, rng, retry.is_some()))
    };
    let (session, mut rng, was_retried) = [None, Some(Start::Cautious), Some(Start::Cold)]
        .into_iter()
        .find_map(solve)?;
    let curves = sampler.map_or(Vec::new(), |sampler| sampler.read(&session));
    Some(Replicate {
        estimates: session.estimates(),
        was_retried,
        predictions: predictions(&session, &curves, &mut rng),
        curves,
    })
}

fn predictions(session: &Session, means: &[Vec<f64>], rng: &mut ChaCha8Rng) -> Vec<Vec<f64>> {
    let model = &session.model;
    let predict = |((column, experiment), means): ((usize, usize), &Vec<f64>)| {
        let (family, sds) = (
            model.observations[column].family,
            &model.experiments[experiment].series[column].sds,
        );
        let spread = if sds.is_empty() {
            session.spread(column)
        } else {
            Interval::of_sample(sds.iter().copied(), 0.0).lower
        };
        // Bands are pointwise, so one draw may serve all times where the noise allows; the band is then smooth.
        let shared = noise::draw(family, spread, f64::from(family == Family::LogNormal), rng);
        let noisy = |&mean: &f64| match family {
            Family::Normal | Family::StudentT(_) => mean + shared,
            Family::LogNormal => mean * shared,
            _ => noise::draw(family, spread, mean, rng),
        };
        means.iter().map(noisy).collect()
    };
    pairs(model, model.observations.len())
        .zip(means)
        .map(predict)
        .collect()
}

pub(super) fn blank(model: &Model, sampler: Option<&Sampler>) -> Bootstrap {
    let (columns, states) = if sampler.is_some() {
        names(model)
    } else {
        Default::default()
    };
    let bands = |names: &[String]| {
        names
            .iter()
            .map(|name| (name.clone(), Band::default()))
            .collect()
    };
    Bootstrap {
        requested: model.uncertainty.bootstrap,
        converged: 0,
        retried: 0,
        failed: 0,
        intervals: IndexMap::new(),
        samples: IndexMap::new(),
        times: sampler.map_or(Vec::new(), |sampler| sampler.times.clone()),
        states: bands(&states),
        means: bands(&columns),
        predictions: bands(&columns),
    }
}

pub(super) fn gather(analysis: &mut Analysis, attempts: Vec<Option<Replicate>>) {
    let Some(mut bootstrap) = analysis.bootstrap.take() else {
        return;
    };
    let (level, attempted) = (analysis.heading.level, attempts.len());
    let replicates: Vec<Replicate> = attempts.into_iter().flatten().collect();
    (bootstrap.converged, bootstrap.failed) = (replicates.len(), attempted - replicates.len());
    bootstrap.retried = replicates
        .iter()
        .filter(|replicate| replicate.was_retried)
        .count();
    bootstrap.samples = by_name(
        analysis,
        replicates.iter().map(|replicate| &replicate.estimates[..]),
    );
    let filled = bootstrap
        .samples
        .iter()
        .filter(|(_, values)| !values.is_empty());
    bootstrap.intervals = filled
        .map(|(name, values)| {
            (
                name.clone(),
                Interval::of_sample(values.iter().copied(), level),
            )
        })
        .collect();
    let band = |curves: Vec<&Vec<f64>>| {
        let at = |time: usize| {
            Interval::of_sample(
                curves.iter().filter_map(|curve| curve.get(time)).copied(),
                level,
            )
        };
        let (lower, upper) = (0..bootstrap.times.len())
            .into_par_iter()
            .map(at)
            .map(|interval| (interval.lower, interval.upper))
            .unzip();
        Band { lower, upper }
    };
    for (k, slot) in bootstrap
        .means
        .values_mut()
        .chain(bootstrap.states.values_mut())
        .enumerate()
    {
        *slot = band(
            replicates
                .iter()
                .filter_map(|replicate| replicate.curves.get(k))
                .collect(),
        );
    }
    for (k, slot) in bootstrap.predictions.values_mut().enumerate() {
        *slot = band(
            replicates
                .iter()
                .filter_map(|replicate| replicate.predictions.get(k))
                .collect(),
        );
    }
    if bootstrap.failed > 0 {
        analysis.heading.warnings.push(format!(
            "{} of {attempted} bootstrap replicates failed after retries and are left out, which may narrow the \
             intervals",
            bootstrap.failed
        ));
    }
    if ((bootstrap.converged + 1) as f64) * (1.0 - level) < 2.0 - 1e-9 {
        analysis.heading.warnings.push(format!(
            "{} bootstrap replicates are too few for intervals at this level",
            bootstrap.converged
        ));
    }
    analysis.bootstrap = Some(bootstrap);
}
