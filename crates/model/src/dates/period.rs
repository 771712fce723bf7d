//! The stretch of time that a date names.

use jiff::civil::DateTime;
use jiff::{Span, ToSpan};

/// What a date names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unit {
    /// A day with a time of day.
    Instant,
    /// A time of day with no day.
    Clock,
    /// A day.
    #[default]
    Day,
    /// A week from Monday to Sunday (ISO 8601).
    IsoWeek,
    /// A week from Sunday to Saturday, as the US CDC's MMWR counts them.
    EpiWeek,
    /// A month.
    Month,
    /// Three months, from January, April, July or October.
    Quarter,
}

impl Unit {
    /// Its name, in the plural.
    pub fn plural(self) -> &'static str {
        match self {
            Self::Instant | Self::Day => "dates",
            Self::Clock => "clock times",
            Self::IsoWeek => "ISO weeks",
            Self::EpiWeek => "epidemiological weeks",
            Self::Month => "months",
            Self::Quarter => "quarters",
        }
    }

    /// The name of the week, month or quarter that begins on a day.
    pub fn name_of(self, start: DateTime) -> Option<String> {
        // A week belongs to the year of its fourth day.
        let middle = start.saturating_add(3.days());
        let (year, week) = (middle.year(), (middle.day_of_year() + 6) / 7);
        match self {
            Self::Instant | Self::Clock | Self::Day => None,
            Self::IsoWeek => Some(format!("{year}-W{week:02}")),
            Self::EpiWeek => Some(format!("{year}-EW{week:02}")),
            Self::Month => Some(start.strftime("%b %Y").to_string()),
            Self::Quarter => Some(format!("{year}-Q{}", (start.month() + 2) / 3)),
        }
    }

    /// How long it is, if it is longer than a day.
    pub fn span(self) -> Option<Span> {
        match self {
            Self::Instant | Self::Clock | Self::Day => None,
            Self::IsoWeek | Self::EpiWeek => Some(1.week()),
            Self::Month => Some(1.month()),
            Self::Quarter => Some(3.months()),
        }
    }
}

/// A date. As a point in time it stands for its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    /// Its first instant.
    pub start: DateTime,
    /// What it names.
    pub unit: Unit,
}

impl Period {
    /// The first instant after it, unless it is only an instant itself.
    pub(super) fn end(self) -> Option<DateTime> {
        let length = match self.unit {
            Unit::Day => 1.day(),
            unit => unit.span()?,
        };
        Some(self.start.saturating_add(length))
    }
}
