//! Steps in time, which go by the calendar where the rows do.

use std::fmt;

use jiff::Span;
use knotwork_graph::print::number;

use crate::{Calendar, Series};

/// The mean number of days in a month.
const MONTH: f64 = 365.2425 / 12.0;
/// The fewest days in a month, and the most.
const MONTH_DAYS: (f64, f64) = (28.0, 31.0);

/// The step from one time to the next.
#[derive(Clone, Copy, Debug)]
pub struct Stride {
    /// Its length; for a number of months, their mean length.
    pub length: f64,
    months: Option<Months>,
}

/// A calendar on which rows keep one place in their months.
#[derive(Clone, Copy, Debug)]
struct Months {
    calendar: Calendar,
    /// Whether that place is the last day.
    at_ends: bool,
}

impl Stride {
    /// Steps that all have this length.
    pub fn even(length: f64) -> Self {
        let months = None;
        Self { length, months }
    }

    /// Steps of about this length that go on from the fitted rows of these series. They are
    /// calendar months if the rows go by those, and if some number of months can be so long.
    pub fn following<'a>(
        all: impl IntoIterator<Item = &'a Series>,
        calendar: Option<Calendar>,
        length: f64,
    ) -> Self {
        let times = all.into_iter().flat_map(Series::known_times);
        Self::of_months(length, || Months::of(calendar?, times))
    }

    /// Steps of calendar months if some number of those can be so long, whatever the rows go by.
    pub(crate) fn on_calendar(calendar: Option<Calendar>, length: f64) -> Self {
        let at_ends = false;
        Self::of_months(length, || {
            Some(Months {
                calendar: calendar?,
                at_ends,
            })
        })
    }

    fn of_months(length: f64, months: impl FnOnce() -> Option<Months>) -> Self {
        match Self::months_in(length).and_then(|count| Some((count, months()?))) {
            None => Self::even(length),
            Some((count, months)) => Self {
                length: count * MONTH,
                months: Some(months),
            },
        }
    }

    /// The number of calendar months that can be so many days long, if any can.
    pub fn months_in(days: f64) -> Option<f64> {
        let count = (days / MONTH).round();
        let fits = (MONTH_DAYS.0 * count..=MONTH_DAYS.1 * count).contains(&days);
        (fits && days.is_finite()).then_some(count)
    }

    /// The time that is a whole number of steps after `start`.
    pub fn after(self, start: f64, steps: f64) -> f64 {
        let length = steps * self.length;
        let by_calendar = self.months.and_then(|months| months.add(start, length));
        by_calendar.unwrap_or(start + length)
    }

    /// The length of the step that ends at `time`.
    pub fn length_before(self, time: f64) -> f64 {
        match self.months {
            Some(_) => time - self.after(time, -1.0),
            None => self.length,
        }
    }

    /// How many whole steps fit in a length of time. Months differ, so they are counted to the
    /// nearest.
    pub fn steps_in(self, length: f64) -> f64 {
        let length = match self.months {
            Some(_) => (length / MONTH).round() * MONTH,
            None => length,
        };
        (length / self.length + 1e-9).floor()
    }

    /// Whether its steps are calendar months.
    pub fn is_months(self) -> bool {
        self.months.is_some()
    }
}

impl fmt::Display for Stride {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.months.map(|_| (self.length / MONTH).round()) {
            None => out.write_str(&number(self.length)),
            Some(1.0) => out.write_str("1 month"),
            Some(count) => write!(out, "{} months", number(count)),
        }
    }
}

impl Months {
    /// If there are several times, all at one time of one day of their months.
    fn of(calendar: Calendar, times: impl Iterator<Item = f64>) -> Option<Self> {
        let mut dates = times.map(|time| calendar.date(time));
        let first = dates.next()??;
        let mut on_one_day = f64::from(first.day()) <= MONTH_DAYS.0;
        let (mut at_ends, mut are_several) = (first == first.last_of_month(), false);
        for date in dates {
            let date = date.filter(|date| date.time() == first.time())?;
            on_one_day &= date.day() == first.day();
            at_ends &= date == date.last_of_month();
            are_several |= date != first;
        }
        (are_several && (on_one_day || at_ends)).then_some(Self { calendar, at_ends })
    }

    /// `start` moved on by the months whose mean length this is, unless the calendar ends sooner.
    fn add(self, start: f64, length: f64) -> Option<f64> {
        let months = Span::new().try_months((length / MONTH).round() as i64);
        let start = self.calendar.date(start)?;
        let date = start.checked_add(months.ok()?).ok()?;
        let date = if self.at_ends && start == start.last_of_month() {
            date.last_of_month()
        } else {
            date
        };
        Some(self.calendar.time(date))
    }
}
