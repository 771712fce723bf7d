//! The time column: numbers, or dates in any usual spelling.

use jiff::civil::{Date, DateTime, Time, date};
use jiff::fmt::strtime;

use super::Table;
use crate::{Calendar, InputError};

/// How dates are written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum DateFormat {
    YearFirst,
    DayFirst,
    MonthFirst,
    /// Days since the end of 1899.
    Spreadsheet,
    /// In the notation of `strptime`.
    Pattern(String),
}

/// A time for each row that has one.
pub(crate) enum Times {
    Numbers(Vec<f64>),
    Dates(Vec<Option<DateTime>>, DateFormat),
}

const SPREADSHEET_EPOCH: Calendar = Calendar(date(1899, 12, 30).at(0, 0, 0, 0));

impl DateFormat {
    /// Reads `day-first`, `DD/MM/YYYY`, `%d/%m/%Y` and their kin.
    pub(crate) fn named(name: &str) -> Option<Self> {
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

    pub(crate) fn describe(&self) -> &str {
        match self {
            Self::YearFirst => "year-first",
            Self::DayFirst => "day-first",
            Self::MonthFirst => "month-first",
            Self::Spreadsheet => "spreadsheet",
            Self::Pattern(pattern) => pattern,
        }
    }

    /// The date on the wall, and the zone's offset in seconds if one is written.
    fn parse(&self, cell: &str) -> Option<(DateTime, Option<i32>)> {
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
        // A month's name or a year of four digits in front settles the order, whatever the rest of the column does.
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

impl Table {
    /// Reads the time column. `expected` is a date from the model file, if it has any: numbers near it are dates too.
    pub(crate) fn times(
        &self,
        column: usize,
        format: Option<&DateFormat>,
        expected: Option<DateTime>,
    ) -> Result<Times, InputError> {
        match format {
            // ISO dates can mean only one thing, and simulated tables have them whatever the format.
            Some(format) => self
                .declared_dates(column, format)
                .or_else(|error| self.iso_dates(column).ok_or(error)),
            None if self.starts_with_number(column) => {
                Ok(self.numbers_or_dates(column, self.numbers(column)?, expected))
            }
            None => self.detect_dates(column),
        }
    }

    fn declared_dates(&self, column: usize, format: &DateFormat) -> Result<Times, InputError> {
        match format {
            DateFormat::Spreadsheet => Ok(from_serials(&self.numbers(column)?)),
            _ => self
                .dates(column, format)
                .map_err(|row| self.not_a_date(row, column, format)),
        }
    }

    fn iso_dates(&self, column: usize) -> Option<Times> {
        self.filled(column)
            .all(|(_, cell)| cell.find('-') == Some(4))
            .then_some(())?;
        self.dates(column, &DateFormat::YearFirst).ok()
    }

    fn numbers_or_dates(
        &self,
        column: usize,
        numbers: Vec<f64>,
        expected: Option<DateTime>,
    ) -> Times {
        let all_within = |low: f64, high: f64| {
            numbers
                .iter()
                .all(|number| number.is_nan() || (low..high).contains(number))
        };
        match expected.map(|date| SPREADSHEET_EPOCH.time(date)) {
            _ if all_within(1800e4, 2200e4)
                && let Ok(dates) = self.dates(column, &DateFormat::YearFirst) =>
            {
                dates
            }
            Some(serial) if serial > 0.0 && all_within(0.5 * serial, 2.0 * serial) => {
                from_serials(&numbers)
            }
            _ => Times::Numbers(numbers),
        }
    }

    fn detect_dates(&self, column: usize) -> Result<Times, InputError> {
        // Nobody writes a two-digit year first with slashes or dots.
        let is_year_first = |(_, cell): (usize, &str)| {
            cell.contains('-')
                || !cell
                    .get(..3)
                    .is_some_and(|start| start.contains(['/', '.']))
        };
        let formats = [
            DateFormat::YearFirst,
            DateFormat::DayFirst,
            DateFormat::MonthFirst,
        ];
        let (mut found, mut furthest): (Option<Times>, _) = (None, (0, &formats[1]));
        for format in formats
            .iter()
            .skip(usize::from(!self.filled(column).all(is_year_first)))
        {
            match (self.dates(column, format), &found) {
                (Err(row), _) => {
                    furthest = std::cmp::max_by_key((row, format), furthest, |(row, _)| *row)
                }
                (Ok(Times::Dates(these, _)), Some(Times::Dates(those, other))) => {
                    if let Some(row) = these
                        .iter()
                        .zip(those)
                        .position(|(this, that)| this != that)
                    {
                        let (this, that) = (format.describe(), other.describe());
                        let message = format!(
                            "`{}` and all other dates can be read both {that} and {this}",
                            self.text(row, column)
                        );
                        return Err(self
                            .cell_error(row, column, message)
                            .help(format!("add `date_format: \"{that}\"` or `date_format: \"{this}\"` under `data`")));
                    }
                }
                (Ok(times), _) => found = Some(times),
            }
        }
        found.ok_or_else(|| self.not_a_date(furthest.0, column, furthest.1))
    }

    /// All dates, on the clock of the first row's zone; or the first row that has none in this format.
    fn dates(&self, column: usize, format: &DateFormat) -> Result<Times, usize> {
        let (mut dates, mut first_offset) = (vec![None; self.rows()], None);
        for (row, cell) in self.filled(column) {
            let (date, offset) = format.parse(cell).ok_or(row)?;
            let shift = offset.map_or(0, |offset| *first_offset.get_or_insert(offset) - offset);
            dates[row] = Some(
                date.checked_add(jiff::SignedDuration::from_secs(shift.into()))
                    .map_err(|_| row)?,
            );
        }
        Ok(Times::Dates(dates, format.clone()))
    }

    fn not_a_date(&self, row: usize, column: usize, format: &DateFormat) -> InputError {
        self.cell_error(row, column, format!("`{}` is not a {} date", self.text(row, column), format.describe())).help(
            "correct the cell, remove its row if that is a total or a note, or give the layout under `data`, as in \
             `date_format: \"%d/%m/%Y\"`",
        )
    }
}

fn from_serials(numbers: &[f64]) -> Times {
    Times::Dates(
        numbers
            .iter()
            .map(|&serial| SPREADSHEET_EPOCH.date(serial))
            .collect(),
        DateFormat::Spreadsheet,
    )
}
