//! Where the fitted rows end, and what was known by then.

use crate::corrections::drop_corrected;
use crate::dates::Dating;
use crate::{InputError, Model, Observation, Series, Stride, Version, limits};

impl Model {
    /// The time of the last row that is fitted, in any column or experiment.
    pub fn last_fitted_time(&self) -> f64 {
        let all = self.experiments.iter().flat_map(|each| &each.series);
        all.filter_map(|series| series.fitted_times().last())
            .fold(self.span.0, |last, &time| last.max(time))
    }

    /// The first and the last time that a number or a date takes in.
    pub fn period(&self, text: &str) -> Result<(f64, f64), InputError> {
        match text.trim().parse::<f64>() {
            Ok(time) if time.is_finite() => Ok(self.dating().of_number(time)),
            _ => self.dating().of_date(text),
        }
    }

    pub(crate) fn dating(&self) -> Dating {
        Dating {
            calendar: self.calendar,
            style: self.reading.dates.clone(),
        }
    }

    /// The cut-off that sees all of a period: its last row or report, or else its start.
    pub fn cutoff_for(&self, (first, last): (f64, f64)) -> f64 {
        let all = self.experiments.iter().flat_map(|each| &each.series);
        let reports = all.clone().flat_map(|series| &series.versions);
        let rows = all.flat_map(|series| series.times.iter().copied());
        let times = rows.chain(reports.map(|version| version.reported));
        times.filter(|&time| time <= last).fold(first, f64::max)
    }

    /// Steps of this length, which are calendar months if the rows go by those.
    pub fn stride(&self, length: f64) -> Stride {
        let all = self.experiments.iter().flat_map(|each| &each.series);
        Stride::following(all, self.calendar, length)
    }

    /// The cut-offs from one number or date to another. An `every` of about a month, or of about
    /// several, goes by the calendar if the rows do, or if `from` is a month or a quarter.
    pub fn cutoffs(&self, from: &str, to: &str, every: f64) -> Result<Vec<f64>, InputError> {
        let (first, last) = self.period(from)?;
        let days = (last - first).round();
        let stride = match Stride::months_in(days) {
            Some(1.0..) => Stride::on_calendar(self.calendar, every),
            _ => self.stride(every),
        };
        let length = match stride.is_months() {
            true => Stride::on_calendar(self.calendar, days),
            false => Stride::even(days),
        };
        let end = self.period(to)?.0 + 1e-9 * every;
        let starts = (0..=limits::REPEATS).map(|step| stride.after(first, step as f64));
        let starts = Vec::from_iter(starts.take_while(|&start| start <= end));
        if !(1..=limits::REPEATS).contains(&starts.len()) {
            let most = limits::REPEATS;
            let error = format!("the cut-offs must run upward, in at most {most} steps");
            return Err(InputError::new(error).help("check the first, the last and the step"));
        }
        let (is_date, margin) = (from.trim().parse() != Ok(first), first + days - last);
        let cutoff = |start: f64| match is_date {
            true => self.cutoff_for((start, length.after(start, 1.0) - margin)),
            // So that 0.1 three times is the row at 0.3.
            false => format!("{start:.13e}").parse().unwrap_or(start),
        };
        Ok(starts.into_iter().map(cutoff).collect())
    }

    /// The same model, fitted to what was known at `cutoff`. It has no scenarios.
    ///
    /// Where rows have report dates, those that are fitted have the values that were reported by
    /// then. Later rows keep their final values.
    pub fn known_at(&self, cutoff: f64) -> Model {
        let mut known = self.clone();
        known.scenarios.clear();
        for experiment in &mut known.experiments {
            let totals = self.observations.iter().filter_map(|each| each.cumulative);
            let mut input = self.inputs.len() - totals.count();
            for (series, observation) in experiment.series.iter_mut().zip(&self.observations) {
                if series.versions.is_empty() {
                    let end = series.between(f64::NEG_INFINITY, cutoff).end;
                    series.fitted.end = end.max(series.fitted.start);
                } else {
                    *series = as_reported(series, observation, cutoff);
                }
                if observation.cumulative.is_some() {
                    experiment.signals[input] = series.previous_times(self.span.0);
                    input += 1;
                }
            }
        }
        known
    }
}

/// A row that was yet to be reported is unseen, or is left out if a later row was reported first.
fn as_reported(series: &Series, observation: &Observation, cutoff: f64) -> Series {
    let rows = || series.versions.chunk_by(|a, b| a.time == b.time);
    let is_known = |cell: &&Version| cell.time <= cutoff && cell.reported <= cutoff;
    let known = rows().filter_map(|versions| versions.iter().rfind(is_known));
    let mut cells: Vec<Version> = known.copied().collect();
    let is_total = observation.cumulative.is_some();
    let first = if is_total {
        drop_corrected(&mut cells, observation.family);
        // A running total keeps no row from before those that may be fitted.
        Some(&f64::NEG_INFINITY)
    } else {
        series.times.get(series.fitted.start)
    };
    let last = cells.last().map_or(f64::NEG_INFINITY, |cell| cell.time);
    let finals = rows().filter_map(<[Version]>::last);
    cells.extend(finals.filter(|cell| cell.time > last));
    let mut known = Series::of_cells(&cells, is_total);
    known.fitted = known.between(first.copied().unwrap_or(f64::INFINITY), last);
    known.versions.clone_from(&series.versions);
    known
}
