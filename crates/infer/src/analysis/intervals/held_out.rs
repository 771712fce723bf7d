//! How often a result's prediction intervals hold the rows that were left out of its fit.

use crate::results::{Analysis, Band, HeldOut, Interval};

/// By the forecast if there is one, and else by the bootstrap's bands.
pub(super) fn tally(analysis: &Analysis) -> Option<HeldOut> {
    let held = in_forecast(analysis).or_else(|| in_bands(analysis))?;
    (!held.is_empty()).then(|| HeldOut {
        rows: held.len(),
        inside: held.iter().filter(|is_held| **is_held).count(),
    })
}

/// Only the rows that fall on one of the forecast's times have an interval.
fn in_forecast(analysis: &Analysis) -> Option<Vec<bool>> {
    let (outlook, mut held) = (analysis.outlook.as_ref()?, Vec::new());
    let rounding = 1e-6 * outlook.every;
    for (fan, rows) in analysis.forecast.values().zip(outlook.rows.values()) {
        for &(time, value) in &rows.unseen {
            let place = fan.times.partition_point(|&own| own < time - rounding);
            if fan
                .times
                .get(place)
                .is_some_and(|&own| own <= time + rounding)
            {
                held.extend(judge(fan.summaries[place].interval, value));
            }
        }
    }
    Some(held)
}

fn in_bands(analysis: &Analysis) -> Option<Vec<bool>> {
    let (bootstrap, mut held) = (analysis.bootstrap.as_ref()?, Vec::new());
    for column in &analysis.curves.as_ref()?.columns {
        let band = bootstrap.predictions.get(&column.name)?;
        // A censored cell holds only its limit, which says nothing of whether the band held it.
        let cells = column.cells.iter();
        let unseen = cells.filter(|cell| cell.is_unseen && !cell.is_censored);
        held.extend(
            unseen
                .filter_map(|cell| judge(band_at(band, &bootstrap.times, cell.time)?, cell.value)),
        );
    }
    Some(held)
}

/// The band as it is drawn: straight between its times.
fn band_at(band: &Band, times: &[f64], time: f64) -> Option<Interval> {
    let after = times.partition_point(|&own| own < time);
    let before = if *times.get(after)? == time {
        after
    } else {
        after.checked_sub(1)?
    };
    let share = if before == after {
        0.0
    } else {
        (time - times[before]) / (times[after] - times[before])
    };
    let end = |ends: &[f64]| Some(ends.get(before)? * (1.0 - share) + ends.get(after)? * share);
    Some(Interval {
        lower: end(&band.lower)?,
        upper: end(&band.upper)?,
    })
}

fn judge(interval: Interval, value: f64) -> Option<bool> {
    (interval.lower <= interval.upper).then(|| interval.holds(value))
}
