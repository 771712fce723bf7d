//! How much of the past a chart of a forecast shows.

use knotwork_infer::results::{Fan, Rows};

/// The past is at most this many times as long as the forecast.
const PAST: f64 = 3.0;
/// It begins after any row that is this many times the size of the forecast, which would flatten
/// it.
const DWARFS: f64 = 10.0;
/// Whatever those say, it has this many rows.
const LEAST_ROWS: usize = 4;

/// The rows that are known only by a limit, as far back from `start` as a chart may go.
pub(crate) fn recent_limits<'a>(rows: &'a Rows, fan: &Fan, start: f64) -> &'a [(f64, f64)] {
    let earliest = fan
        .times
        .last()
        .map_or(start, |end| start - PAST * (end - start));
    &rows.censored[rows.censored.partition_point(|row| row.0 < earliest)..]
}

pub(crate) fn recent_rows<'a>(rows: &'a Rows, fan: &Fan) -> &'a [(f64, f64)] {
    let (Some(&(start, last)), Some(end)) = (rows.fitted.last(), fan.times.last()) else {
        return &rows.fitted;
    };
    let ends = fan.summaries.iter();
    let ends = ends.flat_map(|own| [own.interval.lower, own.interval.upper]);
    let size = ends.fold(last.abs(), |size, end| size.max(end.abs()));
    let is_shown = |&&(time, value): &&(f64, f64)| {
        time >= start - PAST * (end - start) && value.abs() <= DWARFS * size
    };
    let count = rows.fitted.iter().rev().take_while(is_shown).count();
    &rows.fitted[rows.fitted.len().saturating_sub(count.max(LEAST_ROWS))..]
}
