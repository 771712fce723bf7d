//! The time axis: the calendar, the span, and the window of rows that are fitted.

use jiff::civil::DateTime;
use knotwork_graph::print::number;

use super::names::Names;
use crate::declaration::{DataEntry, EventTime, Moment, TimeEntry};
use crate::error::Result;
use crate::table::Times;
use crate::{Calendar, InputError, Source};

pub(super) struct Timeline {
    pub(super) calendar: Option<Calendar>,
    pub(super) span: (f64, f64),
    /// The first and last time that may be fitted.
    pub(super) window: (f64, f64),
}

/// The ends of the span, as far as the file gives them.
pub(super) struct Ends {
    from: Option<Moment>,
    to: Option<Moment>,
}

impl Ends {
    pub(super) fn new<'a>(names: &mut Names<'a>, entry: &'a TimeEntry) -> Result<Self> {
        let [from, to] = [&entry.from, &entry.to].map(|written| match written {
            Some(EventTime::Formula(text)) => {
                names.evaluate(text, &[]).map(Moment::Number).map(Some)
            }
            Some(EventTime::Known(moment)) => Ok(Some(moment.clone())),
            None => Ok(None),
        });
        Ok(Self {
            from: from?,
            to: to?,
        })
    }
}

fn date(moment: &Option<Moment>) -> Option<DateTime> {
    match moment {
        Some(Moment::Date(date)) => Some(*date),
        _ => None,
    }
}

/// Any date that the file gives for its span or window.
pub(super) fn some_date(ends: &Ends, data: &DataEntry) -> Option<DateTime> {
    [&ends.from, &ends.to, &data.from, &data.until]
        .into_iter()
        .find_map(date)
}

impl Timeline {
    /// Lays out the axis, and gives each row's time on it. Rows without `has_data` do not set the
    /// span.
    pub(super) fn new(
        source: &Source,
        ends: &Ends,
        data: &DataEntry,
        times: Times,
        has_data: &[bool],
    ) -> Result<(Self, Vec<f64>)> {
        let calendar = date(&ends.from).or_else(|| match &times {
            Times::Dates(dates, _) => {
                let fitted = dates
                    .iter()
                    .zip(has_data)
                    .filter_map(|(date, &has_data)| date.filter(|_| has_data));
                let is_early = |row: &DateTime| {
                    ends.from.is_none() && date(&data.from).is_some_and(|from| *row < from)
                };
                fitted
                    .filter(|row| !is_early(row))
                    .min()
                    .or(date(&data.from))
            }
            Times::Numbers(_) => None,
        });
        let mut timeline = Self {
            calendar: calendar.map(Calendar),
            span: (0.0, 0.0),
            window: (0.0, 0.0),
        };
        let times = timeline.place(times);
        let given = |field: &str, moment: &Option<Moment>| {
            moment
                .as_ref()
                .map(|moment| timeline.time(source, field, moment))
                .transpose()
        };
        // A date without a time of day takes in that whole day.
        let rest_of_day = if date(&data.until).is_some_and(|until| until == until.start_of_day()) {
            1.0 - 1e-9
        } else {
            0.0
        };
        let window = (
            given("from", &data.from)?.unwrap_or(f64::NEG_INFINITY),
            given("until", &data.until)?.unwrap_or(f64::INFINITY) + rest_of_day,
        );
        let fitted = times
            .iter()
            .zip(has_data)
            .filter(|&(time, &has_data)| has_data && (window.0..=window.1).contains(time));
        let (first, last) = fitted.fold(
            (f64::INFINITY, f64::NEG_INFINITY),
            |(first, last), (&time, _)| (first.min(time), last.max(time)),
        );
        if first > last {
            return Err(source.blame_field("data",
                InputError::new("no row has a value to fit")
                    .help("check `from` and `until` under `data`, and that the observed columns are filled"),
            ));
        }
        let span = (
            given("from", &ends.from)?.unwrap_or(first),
            given("to", &ends.to)?.unwrap_or(last),
        );
        (timeline.span, timeline.window) = (span, window);
        timeline
            .check_span(first, last)
            .map_err(|error| source.blame_field("time", error))?;
        Ok((timeline, times))
    }

    /// A column's times on this axis. Dates are NaN where there is no calendar.
    pub(super) fn place(&self, times: Times) -> Vec<f64> {
        let time = |date: Option<DateTime>| Some(self.calendar?.time(date?));
        match times {
            Times::Numbers(numbers) => numbers,
            Times::Dates(dates, _) => {
                let times = dates.into_iter().map(time);
                times.map(|time| time.unwrap_or(f64::NAN)).collect()
            }
        }
    }

    fn check_span(&self, first: f64, last: f64) -> Result<()> {
        let (from, to) = self.span;
        if first < from || last > to {
            let message = format!(
                "the fitted rows run from {} to {}, outside the span from {} to {}",
                self.show(first),
                self.show(last),
                self.show(from),
                self.show(to)
            );
            return Err(InputError::new(message)
                .help("widen `time`, or leave rows out with `from` and `until` under `data`"));
        }
        Ok(())
    }

    /// States need a span that has a length.
    pub(super) fn check_length(&self) -> Result<()> {
        let (from, to) = self.span;
        if !(to - from > 1e-9 * from.abs().max(to.abs()) && (1e-100..1e100).contains(&(to - from)))
        {
            return Err(InputError::new(format!(
                "the span from {} to {} has no usable length",
                self.show(from),
                self.show(to)
            ))
            .help("give `time: (from: ..., to: ...)`, or count time from nearer the data"));
        }
        Ok(())
    }

    pub(super) fn show(&self, time: f64) -> String {
        self.calendar
            .map_or_else(|| number(time), |calendar| calendar.format(time))
    }

    pub(super) fn time(&self, source: &Source, field: &str, moment: &Moment) -> Result<f64> {
        match (moment, self.calendar) {
            (Moment::Number(time), _) if time.is_finite() => Ok(*time),
            (Moment::Number(time), _) => {
                let error = InputError::new(format!("`{field}` is {time}, which is not a time"));
                Err(source.blame_field(field, error))
            }
            (Moment::Date(date), Some(calendar)) => Ok(calendar.time(*date)),
            (Moment::Date(date), None) => {
                let error = InputError::new(format!(
                    "`{field}` is the date {}, but the table's times are numbers",
                    date.date()
                ));
                Err(source.blame_field(
                    field,
                    error.help(
                        "write a number, or give the date of t = 0 with `time: (from: \"...\")`",
                    ),
                ))
            }
        }
    }
}
