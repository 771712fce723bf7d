//! Refitting at a series of cut-offs, and scoring each forecast against what came later.

use std::sync::Arc;

use indexmap::IndexMap;
use knotwork_model::{InputError, Method, Model};

use super::scores::{scores, weighted_interval_score};
use crate::analysis::context::Context;
use crate::analysis::curves::{Sampler, cells, names};
use crate::analysis::describe::describe;
use crate::analysis::finding::Finding;
use crate::analysis::intervals::{Replicate, replicate};
use crate::analysis::piece::Piece;
use crate::analysis::work::Work;
use crate::error::Error;
use crate::estimate::{Fit, Solution};
use crate::monitor::{Monitor, Muted};
use crate::numbers::{distinct, sorted};
use crate::results::{Backtest, Forecast, Heading, Interval, Origin, Status};

/// What to forecast.
#[derive(Clone, Debug)]
pub struct BacktestPlan {
    /// The last time that each fit sees.
    pub cutoffs: Vec<f64>,
    /// How far past its cut-off each forecast is scored.
    pub horizon: f64,
    /// The bootstrap replicates behind each forecast's intervals.
    pub replicates: usize,
}

/// Fits up to each cut-off.
pub fn backtest(model: &Model, plan: &BacktestPlan, context: Context<'_>) -> Result<Work, Error> {
    if model.fit.method != Method::Joint {
        return Err(
            InputError::new("the cascade has no bootstrap to forecast with")
                .help("remove `method` under `fit`")
                .into(),
        );
    }
    let all = || {
        model
            .experiments
            .iter()
            .flat_map(|experiment| &experiment.series)
    };
    for &cutoff in &plan.cutoffs {
        let has_earlier = all().any(|series| {
            series
                .times
                .get(series.fitted.start)
                .is_some_and(|&first| first <= cutoff)
        });
        let has_later = all().any(|series| {
            !series
                .between(
                    cutoff.next_up(),
                    (cutoff + plan.horizon).min(if model.states.is_empty() {
                        f64::INFINITY
                    } else {
                        model.span.1
                    }),
                )
                .is_empty()
        });
        if !has_earlier || !has_later {
            let error = InputError::new(format!(
                "the cut-off {} needs rows up to it, and rows after it within the horizon and the span",
                model.format_time(cutoff)
            ));
            return Err(error
                .help("choose other cut-offs, or run `time` on to the last row")
                .into());
        }
    }
    let draft = Backtest {
        heading: Heading::of_model(model),
        origin: model.calendar.map(|calendar| calendar.format(0.0)),
        cutoffs: Vec::new(),
        scores: IndexMap::new(),
    };
    let pieces = context.run("backtest", plan.cutoffs.len(), |index| {
        Piece::Origin(Box::new(origin(
            model,
            plan,
            plan.cutoffs[index],
            &Muted(context.monitor),
        )))
    });
    Ok(Work::new(
        Finding::Backtest(draft),
        plan.cutoffs.len(),
        pieces,
    ))
}

fn origin(model: &Model, plan: &BacktestPlan, time: f64, monitor: &dyn Monitor) -> Origin {
    let mut known = model.clone();
    for series in known
        .experiments
        .iter_mut()
        .flat_map(|experiment| &mut experiment.series)
    {
        series.fitted.end = series
            .between(f64::NEG_INFINITY, time)
            .end
            .max(series.fitted.start);
    }
    let (estimates, intervals, scores) = Default::default();
    let mut origin = Origin {
        time,
        label: model.format_time(time),
        status: Status::Stalled,
        estimates,
        intervals,
        replicates: 0,
        forecasts: Vec::new(),
        warnings: Vec::new(),
        scores,
    };
    let Ok(fit) = Fit::new(Arc::new(known), monitor) else {
        return origin;
    };
    origin.status = fit.solution.status();
    if fit.solution.converged() {
        let analysis = describe(&fit);
        (origin.estimates, origin.warnings) = (analysis.estimates, analysis.heading.warnings);
        forecast(&fit.solution, plan, &mut origin, monitor);
    }
    origin
}

fn forecast(solution: &Solution, plan: &BacktestPlan, origin: &mut Origin, monitor: &dyn Monitor) {
    let level = solution.model().uncertainty.level;
    let later = cells(solution, |series, k| {
        origin.time < series.times[k] && series.times[k] <= origin.time + plan.horizon
    });
    let times = distinct(later.iter().flatten().map(|cell| cell.time));
    let sampler = Sampler::new(solution, times);
    let start = solution.warm_start(monitor);
    let replicates: Vec<Replicate> = (0..plan.replicates)
        .filter_map(|index| replicate(&start, index, Some(&sampler), monitor))
        .collect();
    origin.replicates = replicates.len();
    origin.intervals = origin
        .estimates
        .keys()
        .enumerate()
        .map(|(k, name)| {
            (
                name.clone(),
                Interval::of_sample(
                    replicates.iter().map(|replicate| replicate.estimates[k]),
                    level,
                ),
            )
        })
        .collect();
    for (curve, (column, cells)) in names(solution.model()).0.into_iter().zip(later).enumerate() {
        for cell in cells.into_iter().filter(|cell| cell.fitted.is_finite()) {
            let place = sampler.times().partition_point(|&time| time < cell.time);
            let draws = sorted(
                replicates
                    .iter()
                    .map(|replicate| replicate.predictions[curve][place]),
            );
            let (interval, wis) = (
                Interval::of_sorted(&draws, level),
                weighted_interval_score(&draws, cell.value),
            );
            origin.forecasts.push(Forecast {
                column: column.clone(),
                time: cell.time,
                observed: cell.value,
                predicted: cell.fitted,
                interval,
                wis,
            });
        }
    }
    origin.scores = scores(origin.forecasts.iter());
}
