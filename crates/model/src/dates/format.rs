//! One date, in any usual spelling.

use jiff::civil::{Date, DateTime, ISOWeekDate, Weekday};
use jiff::fmt::strtime;
use jiff::{SignedDuration, ToSpan};

use super::period::{Period, Unit};
use super::words::{Marker, Parts, Words};
use super::zone::Zone;

/// The day on which spreadsheets put a time that has none.
const NO_DAY: Date = Date::constant(1899, 12, 31);

/// How to read the dates that could be read in several ways. One such as `2020-03-01`, `1 Mar 2020`
/// or `2020-Q1` means the same under all but a pattern.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum DateFormat {
    /// `20-03-01`
    #[default]
    YearFirst,
    /// `01/03/2020`
    DayFirst,
    /// `03/01/2020`
    MonthFirst,
    /// `202049` or `2020-49`
    IsoWeek,
    /// The same, and `2020-W49` too.
    EpiWeek,
    /// `202003` or `Mar-20`
    Month,
    /// `20201` or `2020-1`
    Quarter,
    /// Days as a spreadsheet counts them.
    Spreadsheet,
    /// Plain numbers, however much they look like dates.
    Number,
    /// In the notation of `strptime`.
    Pattern(String),
}

impl DateFormat {
    /// The orders that a day, a month and a year may have.
    pub const ORDERS: [Self; 3] = [Self::YearFirst, Self::DayFirst, Self::MonthFirst];

    /// Reads `day-first`, `epi-week`, `DD/MM/YYYY`, `%d/%m/%Y` and their kin.
    pub fn named(name: &str) -> Option<Self> {
        let lower = name.trim().to_lowercase();
        let is_order = lower.ends_with("first") || "dmy".chars().all(|part| lower.contains(part));
        Some(match lower.replace(['-', '_', ' '], "").as_str() {
            _ if name.contains('%') => Self::Pattern(name.to_owned()),
            "spreadsheet" | "excel" | "serial" => Self::Spreadsheet,
            "iso" => Self::YearFirst,
            "isoweek" => Self::IsoWeek,
            "epiweek" | "mmwr" | "mmwrweek" => Self::EpiWeek,
            "month" => Self::Month,
            "quarter" => Self::Quarter,
            "number" => Self::Number,
            _ if is_order && lower.starts_with('d') => Self::DayFirst,
            _ if is_order && lower.starts_with('m') => Self::MonthFirst,
            _ if is_order && lower.starts_with('y') => Self::YearFirst,
            _ => return None,
        })
    }

    /// The name by which it is written.
    pub fn name(&self) -> &str {
        match self {
            Self::YearFirst => "year-first",
            Self::DayFirst => "day-first",
            Self::MonthFirst => "month-first",
            Self::IsoWeek => "iso-week",
            Self::EpiWeek => "epi-week",
            Self::Month => "month",
            Self::Quarter => "quarter",
            Self::Spreadsheet => "spreadsheet",
            Self::Number => "number",
            Self::Pattern(pattern) => pattern,
        }
    }

    /// What the text names, if it is a date in this format.
    pub fn unit_of(&self, text: &str) -> Option<Unit> {
        self.parse(text).map(|(period, _)| period.unit)
    }

    /// Whether the text is a date with its day, month and year in any order.
    pub fn is_date(text: &str) -> bool {
        Self::ORDERS.iter().any(|order| order.parse(text).is_some())
    }

    /// Whether the text is like `01-Mar-20`, whose year every order takes to come last.
    pub fn ends_in_short_year(text: &str) -> bool {
        let mut words = Words::default();
        let is_read = Parts::of(text)
            .and_then(|parts| words.add(parts.before))
            .is_some();
        let are_short = matches!(words.numbers[..], [day, year] if day.len().max(year.len()) <= 2);
        is_read && words.month.is_some() && are_short
    }

    /// The date as its clock showed it, and that clock's zone if one is written.
    pub(super) fn parse(&self, text: &str) -> Option<(Period, Option<Zone>)> {
        if let Self::Pattern(pattern) = self {
            return by_pattern(pattern, text);
        }
        if let Some(found) = without_colons(text) {
            return Some(found);
        }
        // pandas writes `202049.0` in a column of whole numbers that has gaps.
        let is_whole = |own: &&str| own.bytes().all(|digit| digit.is_ascii_digit());
        let parts = Parts::of(text.strip_suffix(".0").filter(is_whole).unwrap_or(text))?;
        let (mut words, mut zone) = (Words::default(), None);
        words.add(parts.before)?;
        for word in Zone::words(parts.after) {
            if Zone::parse(word, DateTime::ZERO).is_some() {
                zone = zone.or(Some(word));
            } else if zone.is_none() || word.starts_with(|c: char| c.is_ascii_digit()) {
                words.add(word)?;
            }
        }
        let period = self.period(&words, parts.clock)?;
        match (zone, period.unit) {
            // A zone moves a time of day, but a day stays that day.
            (None, _) | (_, Unit::Day) => Some((period, None)),
            (Some(word), Unit::Instant | Unit::Clock) => {
                Some((period, Some(Zone::parse(word, period.start)?)))
            }
            _ => None,
        }
    }

    fn period(&self, words: &Words<'_>, clock: Option<SignedDuration>) -> Option<Period> {
        let is_only_clock = words.numbers.is_empty() && words.month.is_none();
        let (day, unit) = match clock {
            Some(_) if is_only_clock => (NO_DAY, Unit::Clock),
            Some(clock) => match self.first_day(words)? {
                (day, Unit::Day) if clock <= SignedDuration::from_hours(24) => (day, Unit::Instant),
                _ => return None,
            },
            None => self.first_day(words)?,
        };
        let start = DateTime::from(day).checked_add(clock.unwrap_or_default());
        start.ok().map(|start| Period { start, unit })
    }

    fn first_day(&self, words: &Words<'_>) -> Option<(Date, Unit)> {
        let unit = match (words.marker, self) {
            (Some(Marker::EpiWeek), _) | (Some(Marker::Week), Self::EpiWeek) => Unit::EpiWeek,
            (Some(Marker::Week), _) => Unit::IsoWeek,
            (Some(Marker::Quarter), _) => Unit::Quarter,
            (Some(Marker::Month), _) => Unit::Month,
            (None, _) if let Some(day) = self.day(words) => return Some((day, Unit::Day)),
            (None, _) if words.month.is_some() => Unit::Month,
            (None, Self::IsoWeek) => Unit::IsoWeek,
            (None, Self::EpiWeek) => Unit::EpiWeek,
            (None, Self::Quarter) => Unit::Quarter,
            (None, _) => Unit::Month,
        };
        if let (Unit::IsoWeek, Some(_), &[year, week, day]) = (unit, words.marker, &*words.numbers)
        {
            let day = Weekday::from_monday_one_offset(small(day)?).ok()?;
            let date = ISOWeekDate::new(full_year(year)?, small(week)?, day).ok()?;
            return Some((date.date(), Unit::Day));
        }
        let (year, number) = self.year_and_number(words)?;
        let day = match unit {
            Unit::IsoWeek => week_start(year, number, Weekday::Monday)?,
            Unit::EpiWeek => week_start(year, number, Weekday::Sunday)?,
            Unit::Quarter => Date::new(year, number.checked_mul(3)? - 2, 1).ok()?,
            _ => Date::new(year, number, 1).ok()?,
        };
        Some((day, unit))
    }

    fn day(&self, words: &Words<'_>) -> Option<Date> {
        let (year, month, day) = match (words.month, &words.numbers[..], self) {
            (Some(month), &[year, day], _) if year.len() == 4 => (year, month, day),
            (Some(month), &[day, year], _) => (year, month, day),
            (Some(_), ..) => return None,
            (_, &[all], _) if all.len() == 8 => (&all[..4], small(&all[4..6])?, &all[6..]),
            (_, &[year, month, day], _) if year.len() == 4 => (year, small(month)?, day),
            (_, &[year, month, day], Self::YearFirst)
            | (_, &[day, month, year], Self::DayFirst)
            | (_, &[month, day, year], Self::MonthFirst) => (year, small(month)?, day),
            _ => return None,
        };
        Date::new(any_year(year)?, month, small(day)?).ok()
    }

    /// A year, and the number of a week, a month or a quarter in it.
    fn year_and_number(&self, words: &Words<'_>) -> Option<(i16, i8)> {
        let has_periods = matches!(
            self,
            Self::IsoWeek | Self::EpiWeek | Self::Month | Self::Quarter
        );
        match (words.month, &words.numbers[..]) {
            (Some(_), _) if words.marker.is_some() => None,
            (Some(month), &[year]) if *self == Self::Month => Some((any_year(year)?, month)),
            (Some(month), &[year]) => Some((full_year(year)?, month)),
            (None, &[year, number] | &[number, year]) if year.len() == 4 => {
                Some((full_year(year)?, small(number)?))
            }
            (None, &[both]) if has_periods || words.marker.is_some() => {
                let (year, number) = both.split_at_checked(4)?;
                Some((full_year(year)?, small(number)?))
            }
            _ => None,
        }
    }
}

fn small(digits: &str) -> Option<i8> {
    digits.parse().ok().filter(|_| digits.len() <= 2)
}

fn full_year(digits: &str) -> Option<i16> {
    digits.parse().ok().filter(|_| digits.len() == 4)
}

fn any_year(digits: &str) -> Option<i16> {
    match digits.len() {
        2 => digits.parse().ok().map(with_century),
        _ => full_year(digits),
    }
}

/// Two digits stand for a year from 1969 to 2068, as in POSIX.
fn with_century(year: i16) -> i16 {
    year + if year < 69 { 2000 } else { 1900 }
}

/// In both systems of weeks, the first is the one that holds the 4th of January.
fn week_start(year: i16, week: i8, first_day: Weekday) -> Option<Date> {
    let first = |year: i16| {
        let fifth = Date::new(year, 1, 5).ok()?;
        fifth.nth_weekday(-1, first_day).ok()
    };
    let start = first(year)?.checked_add((week - 1).weeks()).ok()?;
    (week >= 1 && start < first(year + 1)?).then_some(start)
}

/// ISO 8601 also has `2020-03-01T12`, `20200301T1200Z` and `20200301T1200+0100`.
fn without_colons(text: &str) -> Option<(Period, Option<Zone>)> {
    let clock = text.find('T').filter(|_| !text.contains(':'))?;
    let length = text[clock..].find(['Z', '+', '-', '[']);
    let (wall, zone) = text.split_at(length.map_or(text.len(), |length| clock + length));
    let (start, unit) = (wall.parse().ok()?, Unit::Instant);
    let zone = match zone.split(['[', ']']).find(|word| !word.is_empty()) {
        Some(word) => Some(Zone::parse(word, start)?),
        None => None,
    };
    Some((Period { start, unit }, zone))
}

fn by_pattern(pattern: &str, text: &str) -> Option<(Period, Option<Zone>)> {
    let mut parts = strtime::parse(pattern, text).ok()?;
    // `%Y` and `%G` also take a year of two digits, which they would put in the first century.
    let is_short = || strtime::parse(pattern.replace("%Y", "%y").replace("%G", "%g"), text).is_ok();
    let in_full = |year: i16| match (0..100).contains(&year) && is_short() {
        true => with_century(year),
        false => year,
    };
    parts.set_year(parts.year().map(in_full)).ok()?;
    parts
        .set_iso_week_year(parts.iso_week_year().map(in_full))
        .ok()?;
    let unit = if parts.to_date().is_ok() {
        parts.hour().map_or(Unit::Day, |_| Unit::Instant)
    } else if parts.iso_week().is_some() && parts.weekday().is_none() {
        parts.set_weekday(Some(Weekday::Monday));
        Unit::IsoWeek
    } else if parts.day().is_none() {
        parts.set_day(Some(1)).ok()?;
        Unit::Month
    } else {
        return None;
    };
    let start = parts.to_datetime().ok()?;
    let zone = match (parts.offset(), parts.iana_time_zone()) {
        (Some(offset), _) => Some(Zone::Offset(offset.seconds())),
        (None, Some(name)) => Some(Zone::parse(name, start)?),
        (None, None) => None,
    };
    Some((Period { start, unit }, zone))
}
