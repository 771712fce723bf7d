//! Refitting at a series of cut-offs, and scoring each forecast against what came later.

use std::sync::Arc;

use indexmap::IndexMap;
use knotwork_model::{InputError, Method, Model};

use super::{note_failures, note_warnings};
use crate::curves::{Sampler, cells, names};
use crate::fit::{Fit, Session};
use crate::monitor::Muted;
use crate::results::{Backtest, Forecast, Heading, Interval, Origin, Score, Status};
use crate::uncertainty::{Replicate, replicate, springboard};
use crate::work::Piece;
use crate::{Context, Error, Finding, Monitor, Work};

/// The tail probabilities of the intervals in the weighted interval score (Bracher, Ray, Gneiting and Reich, 2021).
const TAILS: [f64; 11] = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];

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
    let Ok(mut fit) = Fit::new(Arc::new(known), monitor) else {
        return origin;
    };
    origin.status = fit.outcome.status;
    if fit.outcome.converged() {
        let analysis = crate::analysis::describe(&mut fit);
        (origin.estimates, origin.warnings) = (analysis.estimates, analysis.heading.warnings);
        forecast(&fit.session, plan, &mut origin, monitor);
    }
    origin
}

fn forecast(session: &Session, plan: &BacktestPlan, origin: &mut Origin, monitor: &dyn Monitor) {
    let level = session.model.uncertainty.level;
    let later = cells(session, |series, k| {
        origin.time < series.times[k] && series.times[k] <= origin.time + plan.horizon
    });
    let mut times = Interval::sort(later.iter().flatten().map(|cell| cell.time));
    times.dedup();
    let sampler = Sampler::new(session, times);
    let start = springboard(session, monitor);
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
    for (curve, (column, cells)) in names(&session.model).0.into_iter().zip(later).enumerate() {
        for cell in cells.into_iter().filter(|cell| cell.fitted.is_finite()) {
            let place = sampler.times.partition_point(|&time| time < cell.time);
            let draws = Interval::sort(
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

fn weighted_interval_score(sorted: &[f64], observed: f64) -> f64 {
    let weighted = |tail: f64| {
        let Interval { lower, upper } = Interval::of_sorted(sorted, 1.0 - tail);
        0.5 * tail * (upper - lower) + (lower - observed).max(0.0) + (observed - upper).max(0.0)
    };
    (0.5 * (observed - Interval::of_sorted(sorted, 0.0).lower).abs()
        + TAILS.into_iter().map(weighted).sum::<f64>())
        / (TAILS.len() as f64 + 0.5)
}

fn scores<'a>(forecasts: impl Iterator<Item = &'a Forecast>) -> IndexMap<String, Score> {
    let mut columns = IndexMap::<&str, Vec<&Forecast>>::new();
    forecasts.for_each(|forecast| columns.entry(&forecast.column).or_default().push(forecast));
    let score = |own: &[&Forecast]| {
        let mean = |of: fn(&Forecast) -> f64| {
            own.iter().map(|forecast| of(forecast)).sum::<f64>() / own.len() as f64
        };
        Score {
            forecasts: own.len(),
            mae: mean(|forecast| (forecast.predicted - forecast.observed).abs()),
            coverage: mean(|forecast| f64::from(forecast.interval.holds(forecast.observed))),
            wis: mean(|forecast| forecast.wis),
        }
    };
    columns
        .into_iter()
        .map(|(column, own)| (column.to_owned(), score(&own)))
        .collect()
}

pub(crate) fn gather(backtest: &mut Backtest, pieces: impl Iterator<Item = Piece>) {
    backtest.cutoffs.extend(pieces.filter_map(|piece| {
        if let Piece::Origin(origin) = piece {
            Some(*origin)
        } else {
            None
        }
    }));
    backtest.scores = scores(backtest.cutoffs.iter().flat_map(|origin| &origin.forecasts));
    note_warnings(
        &mut backtest.heading,
        backtest
            .cutoffs
            .iter()
            .map(|origin| (origin.label.clone(), &origin.warnings[..])),
    );
    note_failures(
        &mut backtest.heading,
        backtest
            .cutoffs
            .iter()
            .filter(|origin| origin.status != Status::Converged)
            .count(),
        backtest.cutoffs.len(),
    );
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::weighted_interval_score;

    #[test]
    fn the_score_of_a_point_forecast_is_its_error() {
        assert!((weighted_interval_score(&[3.0; 50], 5.5) - 2.5).abs() < 1e-12);
    }

    #[test]
    fn the_score_is_twice_the_mean_pinball_loss_of_its_quantiles() {
        let normal = Normal::standard();
        let draws: Vec<f64> = (1..1000)
            .map(|k| normal.inverse_cdf(f64::from(k) / 1000.0))
            .collect();
        let levels: Vec<f64> = super::TAILS
            .iter()
            .flat_map(|tail| [tail / 2.0, 1.0 - tail / 2.0])
            .chain([0.5])
            .collect();
        let pinball = |level: &f64| {
            (0.8 - normal.inverse_cdf(*level))
                * (level - f64::from(0.8 < normal.inverse_cdf(*level)))
        };
        let expected = 2.0 * levels.iter().map(pinball).sum::<f64>() / levels.len() as f64;
        assert!((weighted_interval_score(&draws, 0.8) - expected).abs() < 1e-9);
    }
}
