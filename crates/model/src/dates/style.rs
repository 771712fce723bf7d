//! How one table writes its dates. A date in its model is read in the same way.

use jiff::SignedDuration;

use super::calendar::Calendar;
use super::format::DateFormat;
use super::period::{Period, Unit};
use super::zone::Zone;
use crate::InputError;

/// The last time in a day or a longer period is this many days before its end.
const MARGIN: f64 = 1e-9;

/// How a column's dates are written.
#[derive(Clone, Debug, Default)]
pub struct DateStyle {
    /// What settles those that could be read in several ways.
    pub format: DateFormat,
    /// What they name.
    pub unit: Unit,
    /// The clock that all are put on: the first that one names.
    zone: Option<Zone>,
}

/// Why some text gives no date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateFault {
    /// It is none in this format.
    Spelling,
    /// It is not known how far its zone is from that of the earlier dates.
    Zone,
}

impl DateStyle {
    /// For dates that have yet to be read.
    pub fn new(format: DateFormat) -> Self {
        Self {
            format,
            ..Self::default()
        }
    }

    /// Whether any date so far has named a zone.
    pub(crate) fn has_zone(&self) -> bool {
        self.zone.is_some()
    }

    /// Reads the next date of a column.
    pub fn read(&mut self, text: &str) -> Result<Period, DateFault> {
        let (mut period, zone) = self.format.parse(text).ok_or(DateFault::Spelling)?;
        if let Some(zone) = zone {
            let first = self.zone.get_or_insert_with(|| zone.clone());
            let seconds = first.ahead_of(&zone).ok_or(DateFault::Zone)?;
            let shift = SignedDuration::from_secs(seconds.into());
            period.start = period.start.saturating_add(shift);
        }
        self.unit = period.unit;
        Ok(period)
    }

    /// Reads a date of a model file or a flag: as the table's are read, or else in the one way that
    /// it can be.
    pub fn mention(&self, text: &str) -> Result<Period, InputError> {
        let text = text.trim();
        let under = |format: &DateFormat| {
            let format = format.clone();
            Self {
                format,
                ..self.clone()
            }
            .read(text)
        };
        // Any column of ISO dates is year-first, which says nothing of what `01-02-03` means.
        let own = Some(&self.format).filter(|own| **own != DateFormat::YearFirst);
        let readings: Vec<_> = match own.map(under) {
            None | Some(Err(DateFault::Spelling)) => DateFormat::ORDERS.iter().map(under).collect(),
            Some(reading) => vec![reading],
        };
        let mut periods = readings.iter().flatten();
        let (fault, help) = match periods.next() {
            Some(first) if periods.all(|other| other == first) => return Ok(*first),
            Some(_) => (
                "is a date that can be read in several ways",
                "write it like \"2019-09-30\"",
            ),
            None if readings.contains(&Err(DateFault::Zone)) => (
                "is in a zone that cannot be compared with the table's",
                "write it in the table's zone",
            ),
            None => (
                "is not a date",
                "write one like \"2019-09-30\" or \"2019-W40\", or a number without quotes",
            ),
        };
        Err(InputError::new(format!("`{text}` {fault}")).help(help))
    }
}

/// What dates mean in one model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dating {
    pub(crate) calendar: Option<Calendar>,
    pub(crate) style: DateStyle,
}

impl Dating {
    /// The first and the last time that a date takes in.
    pub(crate) fn of_date(&self, text: &str) -> Result<(f64, f64), InputError> {
        let period = self.style.mention(text)?;
        let calendar = self.calendar.ok_or_else(|| {
            InputError::new(format!(
                "`{text}` is a date, but the table's times are numbers"
            ))
            .help("write a number, or give the date of t = 0 with `time: (from: \"...\")`")
        })?;
        let first = calendar.time(period.start);
        let last = period.end().map(|end| calendar.time(end) - MARGIN);
        Ok((first, last.unwrap_or(first)))
    }

    /// The same for a number, which is a value of `t` unless it is a date such as 20190930.
    pub(crate) fn of_number(&self, time: f64) -> (f64, f64) {
        let date = is_too_long_for_days(time).then(|| self.of_date(&time.to_string()).ok());
        date.flatten().unwrap_or((time, time))
    }
}

/// Whether a number has the digits of 202049 or 20190930.
pub(crate) fn is_too_long_for_days(time: f64) -> bool {
    (1000e2..2200e4).contains(&time) && time.fract() == 0.0
}

/// A part of an expression that is read as arithmetic, but looks like a date: `21/03/2020` or
/// `2020-03`. A full ISO date needs no quotes, and `1/2000` is a common rate.
pub(crate) fn bare_date_in(expression: &str) -> Option<&str> {
    let unquoted = expression.split('\'').step_by(2);
    let is_part = |c: char| c.is_alphanumeric() || "-/._".contains(c);
    let mut runs = unquoted.flat_map(|text| text.split(move |c| !is_part(c)));
    runs.find(|run| {
        let parts = Vec::from_iter(run.split(['-', '/']));
        let is_year = |part: &&str| {
            part.parse()
                .is_ok_and(|year: u16| (1900..2100).contains(&year))
        };
        let is_shaped = match parts[..] {
            [year, month] => is_year(&year) && month.len() == 2 && run.contains('-'),
            [_, _, _] => {
                parts.iter().any(is_year) && !(run.len() == 10 && run.find('-') == Some(4))
            }
            _ => false,
        };
        is_shaped && !run.contains(char::is_alphabetic) && DateFormat::is_date(run)
    })
}

/// Whether text that could be an expression is a date: `2020-03`, `2020-W12` or `March 2020`, but
/// not `1/2000` or `q1 - 2000`.
pub(crate) fn is_spelled_as_date(text: &str) -> bool {
    let text = text.trim();
    let has_letters = text.contains(|c: char| c.is_ascii_alphabetic());
    let is_iso = text.find('-') == Some(4) && text.len() >= 7;
    let starts_with_digit = text.starts_with(|c: char| c.is_ascii_digit());
    let is_arithmetic = text.contains('/') || text.contains("- ") || text.contains(" -");
    let is_spelled = match starts_with_digit {
        true => is_iso || has_letters,
        false => text.contains(' '),
    };
    (text.contains(':') || (is_spelled && !is_arithmetic)) && DateFormat::is_date(text)
}
