//! The highest value of a column in each future.

use knotwork_model::Stride;

use crate::analysis::record::Record;
use crate::analysis::sample::Sample;
use crate::results::Peak;

/// The size and time of the peak in each draw; NaN for a draw that does not reach the horizon.
pub(super) struct Peaks {
    pub(super) sizes: Vec<f64>,
    pub(super) times: Vec<f64>,
}

impl Peaks {
    /// `cells` holds the draws at each of `times`, which lie `every` apart. Of equal values the
    /// first is the peak.
    pub(super) fn new(record: &Record, times: &[f64], every: Stride, cells: &[Vec<f64>]) -> Self {
        let seen = heights(record, every).fold((f64::NAN, f64::NEG_INFINITY), higher);
        let steps = Vec::from_iter(times.iter().map(|&time| (time, every.length_before(time))));
        let peak = |draw: usize| {
            let mut path = steps.iter().zip(cells).map(|(&step, at)| (step, at[draw]));
            let mut before = record.known.last().copied();
            let found = path.try_fold(seen, |peak, ((time, length), value)| {
                let height = match before.replace((time, value)) {
                    Some((then, total)) if record.is_cumulative => {
                        (value - total) * stretch(length, time - then)
                    }
                    _ => value,
                };
                (!height.is_nan()).then(|| higher(peak, (time, height)))
            });
            found.unwrap_or((f64::NAN, f64::NAN))
        };
        let (times, sizes) = (0..cells.first().map_or(0, Vec::len)).map(peak).unzip();
        Self { sizes, times }
    }

    /// `future` holds the forecast's times.
    pub(super) fn summary(&self, future: &[f64], level: f64) -> Peak {
        let finished = || self.times.iter().filter(|time| !time.is_nan());
        let chance_from = |first: Option<&f64>| {
            let later = finished().filter(|&time| first.is_some_and(|first| time >= first));
            later.count() as f64 / finished().count() as f64
        };
        Peak {
            size: Sample::new(self.sizes.iter().copied()).summary(level),
            time: Sample::discrete(self.times.iter().copied()).summary(level),
            to_come: chance_from(future.first()),
            at_end: chance_from(future.last()),
        }
    }
}

/// What turns an increase over `gap` into one over `every`; exactly one if only rounding parts
/// them.
fn stretch(every: f64, gap: f64) -> f64 {
    let ratio = every / gap;
    if (ratio - 1.0).abs() < 1e-9 {
        1.0
    } else {
        ratio
    }
}

fn higher(first: (f64, f64), second: (f64, f64)) -> (f64, f64) {
    if second.1 > first.1 { second } else { first }
}

/// The fitted rows. For a total, the increase over the `every` up to each, with straight lines
/// between rows.
fn heights(record: &Record, every: Stride) -> impl Iterator<Item = (f64, f64)> {
    let rows = &record.known;
    rows.iter().filter_map(move |&(time, value)| {
        if !record.is_cumulative {
            return Some((time, value));
        }
        let (from, slack) = (every.after(time, -1.0), 1e-9 * every.length);
        let next = rows.partition_point(|row| row.0 <= from + slack);
        let (before, after) = (rows[next.checked_sub(1)?], rows.get(next)?);
        let share = (from - before.0) / (after.0 - before.0);
        let share = if from - before.0 < slack { 0.0 } else { share };
        Some((time, value - before.1 - share * (after.1 - before.1)))
    })
}

#[cfg(test)]
mod tests {
    use super::{Peaks, Record, Stride};

    #[test]
    fn a_peak_may_be_past_to_come_or_at_the_end() {
        let record = Record {
            known: vec![(1.0, 4.0), (2.0, 9.0), (3.0, 8.0)],
            ..Record::default()
        };
        let cells = [
            vec![9.0, 12.0, 10.0, 7.0, 50.0],
            vec![5.0, 11.0, 14.0, 6.0, f64::NAN],
        ];
        let peaks = Peaks::new(&record, &[4.0, 5.0], Stride::even(1.0), &cells);
        assert_eq!(peaks.sizes[..4], [9.0, 12.0, 14.0, 9.0]);
        assert_eq!(peaks.times[..4], [2.0, 4.0, 5.0, 2.0]);
        let peak = peaks.summary(&[4.0, 5.0], 0.95);
        assert_eq!((peak.to_come, peak.at_end), (0.5, 0.25));
    }

    #[test]
    fn a_total_peaks_by_its_increase_over_one_step() {
        // It rises by 2, 10 and 1 a day, so by 12 in the two days up to day 5.
        let record = Record {
            known: vec![(0.0, 100.0), (4.0, 108.0), (5.0, 118.0), (8.0, 121.0)],
            is_cumulative: true,
            ..Record::default()
        };
        let cells = [vec![124.0, 142.0, 121.0], vec![125.0, 150.0, 134.0]];
        let peaks = Peaks::new(&record, &[11.0, 13.0], Stride::even(2.0), &cells);
        assert_eq!(peaks.sizes, [12.0, 14.0, 13.0]);
        assert_eq!(peaks.times, [5.0, 11.0, 13.0]);
    }
}
