//! The forecast from one cut-off.

use std::sync::Arc;

use knotwork_model::{Model, Series};

use super::baseline::Baseline;
use super::plan::BacktestPlan;
use super::scores::{LEVELS, log_interval_score, weighted_interval_score};
use super::tally::by_column;
use crate::analysis::curves::{cells, names};
use crate::analysis::describe::describe;
use crate::analysis::record::Record;
use crate::analysis::sample::Sample;
use crate::error::Error;
use crate::estimate::{Aim, Fit};
use crate::forecast::{Design, draw};
use crate::monitor::Monitor;
use crate::numbers::distinct;
use crate::results::{Cell, Forecast, Origin, Status};

pub(super) fn origin(
    model: &Model,
    plan: &BacktestPlan,
    time: f64,
    monitor: &dyn Monitor,
) -> Origin {
    let mut origin = Origin {
        time,
        label: model.format_time(time),
        status: Status::Stalled,
        message: None,
        estimates: Default::default(),
        intervals: Default::default(),
        replicates: 0,
        forecasts: Vec::new(),
        warnings: Vec::new(),
        scores: Default::default(),
    };
    if let Err(error) = fill(&mut origin, model, plan, monitor) {
        origin.message = Some(error.explained());
    }
    origin
}

fn fill(
    origin: &mut Origin,
    model: &Model,
    plan: &BacktestPlan,
    monitor: &dyn Monitor,
) -> Result<(), Error> {
    let fit = Fit::new(Arc::new(model.known_at(origin.time)), monitor)?;
    let analysis = describe(&fit, Aim::Forecast);
    if !fit.solution.converged() {
        (origin.status, origin.message) = (analysis.heading.status, analysis.heading.message);
        return Ok(());
    }
    (origin.estimates, origin.warnings) = (analysis.estimates, analysis.heading.warnings);
    let rows = plan.scored_rows(model, origin.time);
    let times = |rows: &Vec<(f64, f64)>| distinct(rows.iter().map(|row| row.0));
    let design = Design {
        cells: rows.iter().map(times).collect(),
        curves: Vec::new(),
        draws: plan.draws,
        with_scenarios: false,
    };
    let ensemble = draw(&fit, &design, monitor)?;
    let interval = |draws: Vec<f64>| Sample::new(draws).interval(model.uncertainty.level);
    let intervals = ensemble.base.estimates.into_iter().map(interval);
    origin.intervals = origin.estimates.keys().cloned().zip(intervals).collect();
    origin.warnings.extend(ensemble.warnings);
    origin.warnings.extend(unscored(model, plan, origin.time));
    origin.replicates = plan.draws;
    for (k, scorer) in Scorer::all(&fit, origin.time, plan.end(model, origin.time))
        .iter()
        .enumerate()
    {
        let score = |&row: &(f64, f64)| {
            let place = design.cells[k].partition_point(|&time| time < row.0);
            scorer.score(row, &ensemble.base.cells[k][place])
        };
        origin.forecasts.extend(rows[k].iter().filter_map(score));
    }
    conclude(origin, rows.iter().map(Vec::len).sum());
    Ok(())
}

fn unscored(model: &Model, plan: &BacktestPlan, cutoff: f64) -> Option<String> {
    let has_range = |series: &Series| {
        let mut later = series.between(cutoff.next_up(), plan.end(model, cutoff));
        later.any(|row| series.written_range(row).is_some())
    };
    let mut all = model.experiments.iter().flat_map(|each| &each.series);
    all.any(has_range).then(|| {
        "later rows that are known only by a limit are left out of the scores, which then judge \
         only the values that could be measured"
            .to_owned()
    })
}

fn conclude(origin: &mut Origin, rows: usize) {
    origin.scores = by_column(&Vec::from_iter(&origin.forecasts));
    if origin.forecasts.is_empty() {
        origin.message = Some("no draw could be followed to any later row".to_owned());
        return;
    }
    origin.status = Status::Converged;
    if origin.forecasts.len() < rows {
        origin.warnings.push(format!(
            "{} of {rows} later rows have no forecast, and are left out of the scores; try a \
             shorter `--horizon`",
            rows - origin.forecasts.len()
        ));
    }
}

/// Scores the rows of one series.
struct Scorer {
    column: String,
    cutoff: f64,
    level: f64,
    baseline: Option<Baseline>,
    /// The time of each later row, with the fit's value there.
    fitted: Vec<(f64, f64)>,
}

impl Scorer {
    fn all(fit: &Fit, cutoff: f64, end: f64) -> Vec<Self> {
        let model = fit.model();
        let later = cells(&fit.solution, |series, row| {
            row >= series.fitted.end && series.times[row] <= end
        });
        let series = names(model)
            .0
            .into_iter()
            .zip(Record::with_limits(model))
            .zip(later);
        let scorer = |((column, record), later): ((String, Record), Vec<Cell>)| Self {
            column,
            cutoff,
            level: model.uncertainty.level,
            baseline: Baseline::new(&record),
            fitted: later.iter().map(|cell| (cell.time, cell.fitted)).collect(),
        };
        series.map(scorer).collect()
    }

    /// Gives nothing if the draws have no value there.
    fn score(&self, (time, observed): (f64, f64), draws: &[f64]) -> Option<Forecast> {
        let sample = Sample::new(draws.iter().copied());
        let median = Some(sample.quantile(0.5)).filter(|median| median.is_finite())?;
        let fitted = self
            .fitted
            .get(self.fitted.partition_point(|row| row.0 < time));
        let fitted = fitted.filter(|row| row.0 == time && row.1.is_finite());
        let quantiles = sample.quantiles(&LEVELS);
        let baseline = self.baseline.as_ref().map(|line| line.quantiles(time));
        let baseline = baseline.as_deref();
        Some(Forecast {
            column: self.column.clone(),
            time,
            observed,
            predicted: fitted.map_or(median, |row| row.1),
            median: Some(median),
            horizon: Some(time - self.cutoff),
            interval: sample.interval(self.level),
            wis: weighted_interval_score(&quantiles, observed),
            log_wis: log_interval_score(&quantiles, observed),
            baseline_wis: baseline.map(|line| weighted_interval_score(line, observed)),
            baseline_log_wis: baseline.and_then(|line| log_interval_score(line, observed)),
            quantiles,
        })
    }
}
