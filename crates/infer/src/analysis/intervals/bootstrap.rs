//! The randomised-maximum-likelihood bootstrap: every term of the objective gets noise of its own
//! size.

use indexmap::IndexMap;
use knotwork_model::Model;
use rand::rngs::ChaCha8Rng;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::analysis::curves::{Sampler, definition_names, names};
use crate::estimate::{Solution, resample};
use crate::forecast::{shock, shocked};
use crate::likelihood::{Fitted, are_counts, cut_at_zero, family, pairs};
use crate::monitor::Monitor;
use crate::numbers::listed;
use crate::random::{Purpose, stream};
use crate::results::{Analysis, Band, Bootstrap, Interval, real};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Replicate {
    #[serde(with = "real")]
    estimates: Vec<f64>,
    was_retried: bool,
    /// The columns, states and definitions, at the sampler's times.
    #[serde(with = "real")]
    curves: Vec<Vec<f64>>,
    /// The columns again, with observation noise.
    #[serde(with = "real")]
    predictions: Vec<Vec<f64>>,
}

/// Solves one replicate from the warm start, or gives `None` if that fails twice.
pub(super) fn replicate(
    start: &Solution,
    index: usize,
    sampler: Option<&Sampler>,
    monitor: &dyn Monitor,
) -> Option<Replicate> {
    let mut rng = stream(start.model().uncertainty.seed, Purpose::Replicate, index);
    let (solution, was_retried) = resample(start, &mut rng, monitor)?;
    let Some(sampler) = sampler else {
        return Some(Replicate {
            estimates: solution.estimates(),
            was_retried,
            curves: Vec::new(),
            predictions: Vec::new(),
        });
    };
    let mut readings = sampler.read(&solution);
    let mut predictions = predictions(&solution, sampler, &readings.columns, &mut rng);
    sampler.add_totals(solution.model(), &mut predictions);
    sampler.add_totals(solution.model(), &mut readings.columns.means);
    Some(Replicate {
        predictions,
        estimates: readings.estimates,
        was_retried,
        curves: [
            readings.columns.means,
            readings.states,
            readings.definitions,
        ]
        .concat(),
    })
}

fn predictions(
    solution: &Solution,
    sampler: &Sampler,
    fitted: &Fitted,
    rng: &mut ChaCha8Rng,
) -> Vec<Vec<f64>> {
    let (model, times, mut predictions) = (solution.model(), sampler.times(), Vec::new());
    for (series, (column, experiment)) in pairs(model, model.observations.len()).enumerate() {
        let family = model.observations[column].family;
        let own = &model.experiments[experiment].series[column];
        let scale = |k, time| fitted.scale(model, solution.sds(), series, k, own.latest_cell(time));
        let means = &fitted.means[series];
        // The mean and the draw of what a running total has added, after each of its rows to come.
        let mut sums = vec![(0.0, 0.0)];
        for (k, &time) in (times.len()..).zip(&sampler.rows[series].times) {
            let (before, drawn) = sums[sums.len() - 1];
            let increase = family::draw(family, scale(k, time), means[k] - before, rng);
            sums.push((means[k], drawn + increase));
        }
        // Bands are pointwise, so one draw may serve all times where the noise allows; the band is
        // then smooth.
        let shared = shock(family, rng);
        // Counts have no such draw, but are nearly as smooth if all take the same random words.
        let words = rng.get_word_pos();
        let noisy = |(k, &time): (usize, &f64)| {
            let (before, drawn) = sums[sampler.rows[series].before(time)];
            if family.is_count() {
                rng.set_word_pos(words);
                drawn + family::draw(family, scale(k, time), means[k] - before, rng)
            } else {
                drawn + shocked(family, scale(k, time), means[k] - before, shared)
            }
        };
        predictions.push(times.iter().enumerate().map(noisy).collect());
    }
    predictions
}

/// Replicates stay near their start along a ridge, so their spread there says nothing.
fn forget_undetermined(analysis: &mut Analysis, bootstrap: &mut Bootstrap) {
    let mut names = Vec::new();
    for (name, samples) in &mut bootstrap.samples {
        if analysis
            .wald
            .get(name)
            .is_some_and(|wald| wald.se.is_none())
            && samples.iter().any(|value| value.is_finite())
        {
            samples.fill(f64::NAN);
            names.push(name.as_str());
        }
    }
    if !names.is_empty() {
        analysis.heading.warnings.push(format!(
            "{}: not determined by the data, so there is no bootstrap interval, and the bands of \
             any hidden state that depends on that are too narrow; fix it as a constant, or give \
             it a prior",
            listed(&names)
        ));
    }
}

fn cut_counts_at_zero(analysis: &Analysis, bootstrap: &mut Bootstrap) {
    for column in analysis.curves.iter().flat_map(|curves| &curves.columns) {
        let rows = column.cells.iter().map(|cell| cell.value);
        if !are_counts(rows, column.values.iter().copied()) {
            continue;
        }
        for bands in [&mut bootstrap.means, &mut bootstrap.predictions] {
            if let Some(Band { lower, upper }) = bands.get_mut(&column.name) {
                cut_at_zero(lower.iter_mut().chain(upper));
            }
        }
    }
}

pub(super) fn blank(model: &Model, requested: usize, sampler: Option<&Sampler>) -> Bootstrap {
    let ((columns, states), definitions) = if sampler.is_some() {
        (names(model), definition_names(model))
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
        requested,
        converged: 0,
        retried: 0,
        failed: 0,
        intervals: IndexMap::new(),
        samples: IndexMap::new(),
        times: sampler.map_or(Vec::new(), |sampler| sampler.times().to_vec()),
        states: bands(&states),
        definitions: bands(&definitions),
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
    bootstrap.samples =
        analysis.by_name(replicates.iter().map(|replicate| &replicate.estimates[..]));
    forget_undetermined(analysis, &mut bootstrap);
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
        .chain(bootstrap.definitions.values_mut())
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
    cut_counts_at_zero(analysis, &mut bootstrap);
    if bootstrap.failed > 0 {
        analysis.heading.warnings.push(format!(
            "{} of {attempted} bootstrap replicates failed and are left out, which may narrow the \
             intervals; compare them with a profile",
            bootstrap.failed
        ));
    }
    if ((bootstrap.converged + 1) as f64) * (1.0 - level) < 2.0 - 1e-9 {
        analysis.heading.warnings.push(format!(
            "{} bootstrap replicates are too few for intervals at this level; use at least {:.0}",
            bootstrap.converged,
            ((2.0 - 1e-9) / (1.0 - level) - 1.0).ceil()
        ));
    }
    analysis.bootstrap = Some(bootstrap);
}
