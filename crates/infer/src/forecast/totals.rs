//! The rows to come of a running total, and their noise.
//!
//! Each filled row brings one draw of noise, however long its gap. So the doubt about a later total
//! depends on how many rows lead up to it, and those are the table's and not the times that are
//! asked for. A time between two rows counts as a shorter row.

use knotwork_model::{Family, InputError, Model, Series, Stride, limits};
use rand::rngs::ChaCha8Rng;

use crate::likelihood::family;

/// The time and the total of the last fitted row before `time`, or else of the base. Any other kind
/// of column has none.
pub(crate) fn last_total(series: &Series, time: f64) -> Option<(f64, f64)> {
    let base = series.base?;
    let rows = series.times[..series.fitted.end].partition_point(|&row| row < time);
    let last = rows.checked_sub(1);
    Some(last.map_or(base, |row| (series.times[row], series.totals[row])))
}

/// The times of the rows that follow the fitted ones of a series, each with noise of its own.
#[derive(Default)]
pub(crate) struct RowsToCome {
    /// The time from which they count.
    start: f64,
    pub(crate) times: Vec<f64>,
}

impl RowsToCome {
    /// Those up to `end`: the table's own, and then one for each median gap between fitted rows.
    ///
    /// Only a running total has any, and one with Poisson noise needs none, since a sum of such
    /// counts is the same however it is cut.
    pub(crate) fn new(
        model: &Model,
        (column, experiment): (usize, usize),
        end: f64,
        draws: usize,
    ) -> Result<Self, InputError> {
        let (observation, series) = (
            &model.observations[column],
            &model.experiments[experiment].series[column],
        );
        let known = last_total(series, f64::INFINITY);
        let Some((start, _)) = known.filter(|_| observation.family != Family::Poisson) else {
            return Ok(Self::default());
        };
        let last = series.times.last().copied().unwrap_or(start);
        let gap = Series::median_gap([series]).unwrap_or(f64::INFINITY);
        let stride = Stride::following([series], model.calendar, gap);
        let own = series.times[series.fitted.end..].iter().copied();
        let all = own.chain((1_u64..).map(|row| stride.after(last, row as f64)));
        let most = limits::FORECAST_VALUES / draws.max(limits::FORECAST_DRAWS);
        let reach = end + slack(start, end);
        let times = Vec::from_iter(all.take_while(|&time| time <= reach).take(most + 1));
        if times.len() > most {
            let (name, end) = (&observation.column, model.format_time(end));
            let problem = format!(
                "the running total `{name}` would pass the limit of {most} more rows by {end}"
            );
            return Err(InputError::new(problem).help("predict it less far ahead"));
        }
        Ok(Self { start, times })
    }

    /// How many lie before `time`, and are not at it.
    pub(crate) fn before(&self, time: f64) -> usize {
        let limit = time - slack(self.start, time);
        self.times.partition_point(|&row| row < limit)
    }

    /// Increasing times that are asked for, with the rows that lie between them.
    pub(super) fn steps(&self, cells: &[f64]) -> Vec<Step> {
        let (mut steps, mut done) = (Vec::new(), 0);
        for &time in cells {
            let before = self.before(time).max(done);
            steps.extend(self.times[done..before].iter().map(|&time| Step {
                time,
                is_shown: false,
                ends_row: true,
            }));
            let limit = time + slack(self.start, time);
            done = self.times.partition_point(|&row| row <= limit);
            steps.push(Step {
                time,
                is_shown: true,
                ends_row: done > before,
            });
        }
        steps
    }
}

/// How far from a row a time may be and still be that row's. Steps such as 0.0833333 are written to
/// a few digits, so this is far wider than the rounding of arithmetic.
fn slack(start: f64, time: f64) -> f64 {
    1e-6 * (time - start).abs()
}

/// A time at which a series is drawn.
pub(super) struct Step {
    pub(super) time: f64,
    /// Whether it was asked for.
    pub(super) is_shown: bool,
    pub(super) ends_row: bool,
}

/// One draw of a row's increase, as far as the row has gone. At each time it has the distribution
/// that a row which ended there would have.
#[derive(Default)]
pub(super) struct Increase {
    mean: f64,
    pub(super) value: f64,
    /// The row's noise at a scale of one, if that is not for counts.
    shock: Option<f64>,
}

impl Increase {
    /// Goes on by a part of the row that has this mean.
    pub(super) fn extend(&mut self, family: Family, scale: f64, part: f64, rng: &mut ChaCha8Rng) {
        let so_far = self.mean.max(0.0);
        self.mean += part;
        self.value = match family {
            // The parts share one gamma factor, which the count so far updates by conjugacy.
            Family::NegativeBinomial => {
                let shape = scale + self.value;
                self.value + family::draw(family, shape, part * (shape / (scale + so_far)), rng)
            }
            _ if family.is_count() => self.value + family::draw(family, scale, part, rng),
            _ => {
                let shock = *self.shock.get_or_insert_with(|| shock(family, rng));
                shocked(family, scale, self.mean, shock)
            }
        };
    }
}

/// A draw of noise at a scale of one: a factor if it is on logarithms, and else a term.
pub(crate) fn shock(family: Family, rng: &mut ChaCha8Rng) -> f64 {
    family::draw(family, 1.0, f64::from(family.is_on_logs()), rng)
}

/// A mean with that noise at another scale. Counts have no such form.
pub(crate) fn shocked(family: Family, scale: f64, mean: f64, shock: f64) -> f64 {
    if family.is_on_logs() {
        mean * shock.powf(scale)
    } else {
        mean + scale * shock
    }
}
