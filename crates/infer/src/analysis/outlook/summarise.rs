//! From an ensemble to the numbers of a result.

use indexmap::IndexMap;
use knotwork_model::{ForecastPlan, Model};

use super::peak::Peaks;
use crate::analysis::curves::names;
use crate::analysis::held_out;
use crate::analysis::record::Record;
use crate::analysis::sample::Sample;
use crate::forecast::{Draws, Ensemble};
use crate::results::{
    Difference, Fan, HeldOut, Hub, Outlook, Peak, Rows, Scenario, SdSummaries, Summary,
};

/// A result keeps at most this many of a column's fitted rows, and as many of its unseen ones.
const MAX_ROWS: usize = 200;

/// Reduces draws at the times of one forecast.
pub(super) struct Summariser<'a> {
    model: &'a Model,
    plan: &'a ForecastPlan,
    times: &'a [f64],
    columns: Vec<String>,
    records: Vec<Record>,
}

impl<'a> Summariser<'a> {
    pub(super) fn new(model: &'a Model, plan: &'a ForecastPlan, times: &'a [f64]) -> Self {
        Self {
            model,
            plan,
            times,
            columns: names(model).0,
            records: Record::all(model),
        }
    }

    pub(super) fn fans(&self, cells: &[Vec<Vec<f64>>]) -> IndexMap<String, Fan> {
        self.by_column(cells.iter().map(|cells| self.fan(cells)))
    }

    /// Of all the later rows, and not only those that a result keeps for its charts.
    pub(super) fn held_out(&self, fans: &IndexMap<String, Fan>) -> Option<HeldOut> {
        let later = self.records.iter().map(|record| &record.later[..]);
        held_out::of_forecast(fans.values().zip(later), self.plan.every.length)
    }

    pub(super) fn outlook(&self, ensemble: &Ensemble, hub: Hub) -> Outlook {
        let (model, base) = (self.model, &ensemble.base);
        let peaks = self.peaks(base);
        let scenarios = model.scenarios.iter().zip(&ensemble.scenarios);
        let records = self.records.iter().zip(Record::of_limits(model));
        Outlook {
            origin: model.calendar.map(|calendar| calendar.format(0.0)),
            start: model.last_fitted_time(),
            every: self.plan.every.length,
            draws: self.plan.draws,
            effective_size: ensemble.effective_size,
            estimates: self.estimates(&base.estimates),
            sd: self.sds(&ensemble.sds),
            peaks: self.peak_summaries(&peaks),
            scenarios: scenarios
                .map(|(named, draws)| (named.name.clone(), self.scenario(draws, base, &peaks)))
                .collect(),
            rows: self.by_column(records.map(|(record, limits)| self.rows(record, &limits))),
            hub,
        }
    }

    fn scenario(&self, draws: &Draws, base: &Draws, base_peaks: &[Peaks]) -> Scenario {
        let peaks = self.peaks(draws);
        let pairs = || peaks.iter().zip(base_peaks);
        let sizes = pairs().map(|(own, base)| Sample::new(less(&own.sizes, &base.sizes)));
        let times = pairs().map(|(own, base)| Sample::discrete(less(&own.times, &base.times)));
        let cells = draws.cells.iter().zip(&base.cells);
        let fans = cells.map(|(own, base)| self.fan(&each_less(own, base)));
        Scenario {
            forecast: self.fans(&draws.cells),
            estimates: self.estimates(&draws.estimates),
            peaks: self.peak_summaries(&peaks),
            difference: Difference {
                forecast: self.by_column(fans),
                estimates: self.estimates(&each_less(&draws.estimates, &base.estimates)),
                peak_sizes: self.by_column(sizes.map(|sample| sample.summary(self.level()))),
                peak_times: self.by_column(times.map(|sample| sample.summary(self.level()))),
            },
        }
    }

    fn fan(&self, cells: &[Vec<f64>]) -> Fan {
        let levels = &self.plan.levels;
        let reduce = |draws: &Vec<f64>| {
            let sample = Sample::new(draws.iter().copied());
            (sample.quantiles(levels), sample.summary(self.level()))
        };
        let (quantiles, summaries) = cells.iter().map(reduce).unzip();
        Fan {
            times: self.times.to_vec(),
            levels: levels.clone(),
            quantiles,
            summaries,
        }
    }

    fn peaks(&self, draws: &Draws) -> Vec<Peaks> {
        let series = self.records.iter().zip(&draws.cells);
        series
            .map(|(record, cells)| Peaks::new(record, self.times, self.plan.every, cells))
            .collect()
    }

    fn peak_summaries(&self, peaks: &[Peaks]) -> IndexMap<String, Peak> {
        let summary = |peaks: &Peaks| peaks.summary(self.times, self.level());
        self.by_column(peaks.iter().map(summary))
    }

    fn estimates(&self, draws: &[Vec<f64>]) -> IndexMap<String, Summary> {
        let named = self.model.estimands().into_iter().zip(draws);
        named
            .map(|(estimand, draws)| (estimand.name, self.summary(draws)))
            .collect()
    }

    fn sds(&self, pools: &[Vec<f64>]) -> SdSummaries {
        let entry = |name: &String, pool: Option<usize>| {
            Some((name.clone(), self.summary(pools.get(pool?)?)))
        };
        let (columns, states) = (self.model.observations.iter(), self.model.states.iter());
        SdSummaries {
            observe: columns
                .filter_map(|each| entry(&each.column, each.pool))
                .collect(),
            discrepancy: states
                .filter_map(|each| entry(&each.name, each.discrepancy))
                .collect(),
        }
    }

    fn rows(&self, record: &Record, limits: &Record) -> Rows {
        let last = |rows: &[(f64, f64)]| rows[rows.len().saturating_sub(MAX_ROWS)..].to_vec();
        let end = self.times.last().copied().unwrap_or(f64::NEG_INFINITY);
        let unseen = &record.later[..record.later.partition_point(|row| row.0 <= end)];
        let stride = unseen.len().div_ceil(MAX_ROWS).max(1);
        Rows {
            fitted: last(&record.known),
            // The record of a running total has its base, and no limits.
            censored: last(if limits.is_cumulative {
                &[]
            } else {
                &limits.known
            }),
            unseen: unseen.iter().step_by(stride).copied().collect(),
            cumulative: record.is_cumulative,
        }
    }

    fn summary(&self, draws: &[f64]) -> Summary {
        Sample::new(draws.iter().copied()).summary(self.level())
    }

    fn level(&self) -> f64 {
        self.model.uncertainty.level
    }

    fn by_column<T>(&self, items: impl Iterator<Item = T>) -> IndexMap<String, T> {
        self.columns.iter().cloned().zip(items).collect()
    }
}

fn less(own: &[f64], base: &[f64]) -> Vec<f64> {
    own.iter().zip(base).map(|(own, base)| own - base).collect()
}

fn each_less(own: &[Vec<f64>], base: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let pairs = own.iter().zip(base);
    pairs.map(|(own, base)| less(own, base)).collect()
}
