//! Model time as dates.

use jiff::civil::{DateTime, Time};
use jiff::{SignedDuration, Span};
use knotwork_graph::print::number;

const SECONDS_PER_DAY: f64 = 86_400.0;

/// The date at which `t` is zero; `t` counts days from it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Calendar(pub(crate) DateTime);

impl Calendar {
    /// The calendar that starts with 1970.
    pub const UNIX: Self = Self(DateTime::constant(1970, 1, 1, 0, 0, 0, 0));

    /// The calendar that starts at a date.
    pub const fn new(origin: DateTime) -> Self {
        Self(origin)
    }

    /// The calendar that starts at an ISO date.
    pub fn starting(date: &str) -> Option<Self> {
        date.trim().parse().ok().map(Self)
    }

    /// The time of a date.
    pub fn time(self, date: DateTime) -> f64 {
        date.duration_since(self.0).as_secs_f64() / SECONDS_PER_DAY
    }

    /// The date at a time, to the second.
    pub fn date(self, time: f64) -> Option<DateTime> {
        self.0
            .checked_add(SignedDuration::try_from_secs_f64((time * SECONDS_PER_DAY).round()).ok()?)
            .ok()
    }

    /// The time that is a span later.
    pub fn after(self, time: f64, span: Span) -> Option<f64> {
        Some(self.time(self.date(time)?.checked_add(span).ok()?))
    }

    /// A time as an ISO date, with the time of day unless it is midnight.
    pub fn format(self, time: f64) -> String {
        match self.date(time) {
            Some(date) if date.time() == Time::midnight() => date.date().to_string(),
            Some(date) => date.to_string(),
            None => String::new(),
        }
    }
}

/// A time as users know it: a date where there is a calendar.
pub(crate) fn format_time(calendar: Option<Calendar>, time: f64) -> String {
    calendar.map_or_else(|| number(time), |calendar| calendar.format(time))
}
