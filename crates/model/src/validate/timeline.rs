//! The time axis: the calendar, the span, and the window of rows that are fitted.

use jiff::civil::DateTime;

use super::names::Names;
use crate::dates::{Dating, format_time};
use crate::declaration::{DataEntry, EventTime, ModelDeclaration, Moment, Text, TimeEntry};
use crate::error::Result;
use crate::table::Times;
use crate::{Calendar, DateStyle, InputError, Source};

pub(super) struct Timeline {
    pub(super) dating: Dating,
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

fn date_of_end(end: &Option<EventTime>) -> Option<&Text> {
    match end {
        Some(EventTime::Known(moment)) => moment.date(),
        _ => None,
    }
}

/// Any date that the file gives for its span or window.
pub(super) fn some_date(declared: &ModelDeclaration, data: &DataEntry) -> Option<DateTime> {
    let ends = [&declared.time.from, &declared.time.to].map(date_of_end);
    let window = [&data.from, &data.until].map(|moment| moment.as_ref()?.date());
    let mut dates = ends.into_iter().chain(window).flatten();
    let period = dates.find_map(|date| DateStyle::default().mention(date).ok())?;
    Some(period.start)
}

/// `t` counts from the date of `time.from`, or else from the first fitted row. `is_filled` says
/// which of `times` have data.
pub(super) fn dating(
    source: &Source,
    declared: &ModelDeclaration,
    data: &DataEntry,
    times: &Times,
    is_filled: impl Iterator<Item = bool>,
) -> Result<Dating> {
    let (dates, style) = match times {
        Times::Dates(dates, style) => (&dates[..], style.clone()),
        Times::Numbers(_) => (&[][..], DateStyle::default()),
    };
    let start = |date: Option<&Text>| -> Result<Option<DateTime>> {
        let read = |text: &Text| {
            style
                .mention(text)
                .map_err(|error| text.blame(source, error))
        };
        Ok(date.map(read).transpose()?.map(|period| period.start))
    };
    let from = start(data.from.as_ref().and_then(Moment::date))?.filter(|_| !dates.is_empty());
    let earliest = from.filter(|_| declared.time.from.is_none());
    let filled = dates.iter().zip(is_filled);
    let filled = filled.filter_map(|(date, is_filled)| date.filter(|_| is_filled));
    let first = filled.filter(|date| Some(*date) >= earliest).min();
    let origin = start(date_of_end(&declared.time.from))?.or(first).or(from);
    Ok(Dating {
        calendar: origin.map(Calendar),
        style,
    })
}

impl Timeline {
    /// Lays out the axis, given each row's time on it. Rows without `has_data` do not set the span.
    pub(super) fn new(
        source: &Source,
        ends: &Ends,
        data: &DataEntry,
        dating: &Dating,
        times: &[f64],
        has_data: &[bool],
    ) -> Result<Self> {
        let mut timeline = Self {
            dating: dating.clone(),
            span: (0.0, 0.0),
            window: (0.0, 0.0),
        };
        let given = |field: &str, moment: &Option<Moment>, default: f64| match moment {
            Some(moment) => timeline.period(source, field, moment),
            None => Ok((default, default)),
        };
        let window = (
            given("from", &data.from, f64::NEG_INFINITY)?.0,
            given("until", &data.until, f64::INFINITY)?.1,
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
            let error = InputError::new("no row has a value to fit").help(
                "check `from` and `until` under `data`, and that the observed columns are filled",
            );
            return Err(source.blame_field("data", error));
        }
        // A date at the end of the span stretches to any fitted rows that lie within it.
        let (to, latest) = given("to", &ends.to, last)?;
        let span = (given("from", &ends.from, first)?.0, last.clamp(to, latest));
        (timeline.span, timeline.window) = (span, window);
        timeline
            .check_span(first, last)
            .map_err(|error| source.blame_field("time", error))?;
        Ok(timeline)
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
        format_time(self.dating.calendar, time)
    }

    /// The time that a field names. A date stands for its start.
    pub(super) fn time(&self, source: &Source, field: &str, moment: &Moment) -> Result<f64> {
        Ok(self.period(source, field, moment)?.0)
    }

    /// The first and the last time that a field takes in.
    pub(super) fn period(
        &self,
        source: &Source,
        field: &str,
        moment: &Moment,
    ) -> Result<(f64, f64)> {
        match moment {
            Moment::Number(time) if time.is_finite() => Ok(self.dating.of_number(*time)),
            Moment::Number(time) => {
                let error = InputError::new(format!("`{field}` is {time}, which is not a time"));
                Err(source.blame_field(field, error))
            }
            Moment::Date(text) => {
                let period = self.dating.of_date(text);
                period.map_err(|error| text.blame(source, error))
            }
        }
    }
}
