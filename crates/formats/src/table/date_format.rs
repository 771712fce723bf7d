//! One date, in any usual spelling.

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime;

/// How dates are written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum DateFormat {
    YearFirst,
    DayFirst,
    MonthFirst,
    /// Days since the end of 1899.
    Spreadsheet,
    /// In the notation of `strptime`.
    Pattern(String),
}

impl DateFormat {
    /// Reads `day-first`, `DD/MM/YYYY`, `%d/%m/%Y` and their kin.
    pub(super) fn named(name: &str) -> Option<Self> {
        let lower = name.trim().to_lowercase();
        match lower.chars().next()? {
            _ if name.contains('%') => Some(Self::Pattern(name.to_owned())),
            _ if ["spreadsheet", "excel", "serial"].contains(&lower.as_str()) => {
                Some(Self::Spreadsheet)
            }
            _ if lower == "iso" => Some(Self::YearFirst),
            _ if !lower.ends_with("first")
                && !['d', 'm', 'y']
                    .into_iter()
                    .all(|letter| lower.contains(letter)) =>
            {
                None
            }
            'd' => Some(Self::DayFirst),
            'm' => Some(Self::MonthFirst),
            'y' => Some(Self::YearFirst),
            _ => None,
        }
    }

    pub(super) fn describe(&self) -> &str {
        match self {
            Self::YearFirst => "year-first",
            Self::DayFirst => "day-first",
            Self::MonthFirst => "month-first",
            Self::Spreadsheet => "spreadsheet",
            Self::Pattern(pattern) => pattern,
        }
    }

    /// The date on the wall, and the zone's offset in seconds if one is written.
    pub(super) fn parse(&self, cell: &str) -> Option<(DateTime, Option<i32>)> {
        if let Self::Pattern(pattern) = self {
            return Some((
                strtime::parse(pattern, cell).ok()?.to_datetime().ok()?,
                None,
            ));
        }
        let (day, clock) = split_clock(cell);
        let (time, offset) = if clock.is_empty() {
            (Time::midnight(), None)
        } else {
            parse_clock(clock)?
        };
        Some((self.parse_day(day)?.to_datetime(time), offset))
    }

    fn parse_day(&self, text: &str) -> Option<Date> {
        let words: Vec<&str> = text
            .split([' ', '-', '/', '.', ',', '\u{a0}'])
            .filter_map(date_word)
            .collect();
        let is_named = |word: &str| word.starts_with(char::is_alphabetic);
        let short = |year: &str| year.len() == 2;
        // A month's name or a year of four digits in front settles the order, whatever the rest of
        // the column does.
        let pattern = match (self, &words[..]) {
            (_, [compact]) if compact.len() == 8 => "%Y%m%d",
            (_, [year, month, _]) if year.len() == 4 && !is_named(year) => {
                if is_named(month) {
                    "%Y %b %d"
                } else {
                    "%Y %m %d"
                }
            }
            (_, [_, _, year]) if !short(year) && year.len() != 4 => return None,
            (_, [month, _, year]) if is_named(month) => {
                if short(year) {
                    "%b %d %y"
                } else {
                    "%b %d %Y"
                }
            }
            (_, [_, month, year]) if is_named(month) => {
                if short(year) {
                    "%d %b %y"
                } else {
                    "%d %b %Y"
                }
            }
            (Self::DayFirst, [_, _, year]) => {
                if short(year) {
                    "%d %m %y"
                } else {
                    "%d %m %Y"
                }
            }
            (Self::MonthFirst, [_, _, year]) => {
                if short(year) {
                    "%m %d %y"
                } else {
                    "%m %d %Y"
                }
            }
            (Self::YearFirst, [year, _, _]) if short(year) => "%y %m %d",
            _ => return None,
        };
        Date::strptime(pattern, words.join(" ")).ok()
    }
}

/// A word of a date in the form that `strptime` knows, or nothing for a weekday or a filler.
fn date_word(word: &str) -> Option<&str> {
    const WEEKDAYS: [&str; 7] = [
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
        "sunday",
    ];
    const MONTHS: [&str; 12] = [
        "january",
        "february",
        "march",
        "april",
        "may",
        "june",
        "july",
        "august",
        "september",
        "october",
        "november",
        "december",
    ];
    if word.starts_with(|c: char| c.is_ascii_digit()) {
        return Some(
            ["st", "nd", "rd", "th"]
                .into_iter()
                .find_map(|ending| word.strip_suffix(ending))
                .unwrap_or(word),
        );
    }
    let lower = word.to_lowercase();
    let abbreviates = |name: &&str| lower.len() >= 3 && name.starts_with(&lower);
    if word.is_empty() || lower == "of" || WEEKDAYS.iter().any(abbreviates) {
        return None;
    }
    Some(
        MONTHS
            .into_iter()
            .find(abbreviates)
            .map_or(word, |month| &month[..3]),
    )
}

fn split_clock(cell: &str) -> (&str, &str) {
    let Some(colon) = cell.find(':') else {
        return (cell, "");
    };
    let day = cell[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
    (day.trim_end_matches(['T', ' ']), &cell[day.len()..])
}

fn parse_clock(clock: &str) -> Option<(Time, Option<i32>)> {
    let clock = clock
        .replace(' ', "")
        .replace("UTC", "Z")
        .replace('Z', "+00:00");
    let patterns = [
        "%H:%M",
        "%H:%M:%S%.f",
        "%I:%M%p",
        "%I:%M:%S%p",
        "%H:%M:%S%.f%:z",
        "%H:%M%:z",
        "%H:%M:%S%.f%z",
    ];
    let parsed = patterns
        .into_iter()
        .find_map(|pattern| strtime::parse(pattern, &clock).ok())?;
    Some((
        parsed.to_time().ok()?,
        parsed.offset().map(|offset| offset.seconds()),
    ))
}
