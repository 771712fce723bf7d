//! The time column: numbers, or dates in any usual spelling.

use jiff::civil::DateTime;
use knotwork_model::table::Times;
use knotwork_model::{DateFault, DateFormat, DateStyle, InputError, Period, Unit};

use super::cells::{Field, Table};
use super::kinds::{any_number, is_date};
use super::{periods, shape};

/// How many cells decide whether a column holds numbers or dates.
const SAMPLE: usize = 100;
const ADVICE: &str = "correct the cell, or say how dates are written under `data`, as in \
                      `date_format: \"%d/%m/%Y\"`";

/// Some rows of a column of times.
#[derive(Clone, Copy)]
pub(super) struct TimeColumn<'a> {
    pub(super) table: &'a Table,
    pub(super) column: usize,
    pub(super) rows: &'a [usize],
}

/// The first row that has no date in some format, and why.
type Failure = (usize, Fault);

#[derive(Clone, Copy)]
enum Fault {
    Date(DateFault),
    /// It is a month among days, or the like.
    Mixed(Unit, Unit),
}

impl<'a> TimeColumn<'a> {
    /// `expected` is a date from the model file, if it has any: numbers near it are dates too.
    pub(super) fn read(self, expected: Option<DateTime>) -> Result<Times, InputError> {
        let times = match &self.table.layout.date_format {
            // ISO dates can mean only one thing, and simulated tables have them whatever the
            // format.
            Some(format) => self
                .declared(format)
                .or_else(|error| self.iso_dates().ok_or(error)),
            None if self.joins_bare_numbers() => self.by_headings(),
            None if periods::are_seasons(self.texts()) => Err(self.season()),
            None if self.has_numbers() => self.numbers_or_dates(expected),
            None => self.detect(),
        }?;
        if let Times::Dates(dates, style) = &times {
            self.check_short_years(dates)?;
            self.check_months(dates, style)?;
            self.check_half_converted(dates)?;
        }
        Ok(times)
    }

    fn heading(self) -> &'a str {
        &self.table.header[self.column]
    }

    /// Whether it is put together from columns of whole numbers. One row shows that, so that a
    /// slip in another is called what it is.
    fn joins_bare_numbers(self) -> bool {
        let is_bare = |cell: &str| cell.bytes().all(|c| c.is_ascii_digit() || c == b' ');
        matches!(self.table.fields[self.column], Field::Joined(_))
            && self.cells().any(|(_, cell)| is_bare(cell))
    }

    /// No custom says what joined numbers are, so only their headings can.
    fn by_headings(self) -> Result<Times, InputError> {
        if let Some(format) = periods::format_of_joined(shape::parts(self.heading())) {
            return self.declared(&format);
        }
        Err(self.ambiguous())
    }

    /// Refuses a year and a bare number that were taken for a month without good reason.
    fn check_months(self, dates: &[Option<DateTime>], style: &DateStyle) -> Result<(), InputError> {
        let is_assumed = style.unit == Unit::Month && DateFormat::ORDERS.contains(&style.format);
        if !is_assumed || !self.texts().any(is_week) {
            return Ok(());
        }
        let years = || dates.iter().flatten().map(|date| date.year());
        let is_doubtful = if self.joins_bare_numbers() {
            periods::format_of_joined(shape::parts(self.heading())) != Some(DateFormat::Month)
        } else {
            periods::may_not_be_months(self.heading(), self.texts(), years().min() < years().max())
        };
        if is_doubtful {
            Err(self.ambiguous())
        } else {
            Ok(())
        }
    }

    /// A spreadsheet that expects the other order of day and month swaps the two where it can, and
    /// leaves the remaining dates as text.
    fn check_half_converted(self, dates: &[Option<DateTime>]) -> Result<(), InputError> {
        if self.table.sheet.text.is_some() {
            return Ok(());
        }
        let rows = self.rows.iter().zip(dates);
        let rows = rows
            .filter_map(|(&row, date)| Some((row, (*date)?, self.table.cell(row, self.column)?)));
        let (converted, typed): (Vec<_>, Vec<_>) =
            rows.partition(|(.., cell)| cell.find('-') == Some(4));
        let is_swapped = converted.iter().all(|(_, date, _)| date.day() <= 12)
            && converted
                .iter()
                .any(|(_, date, _)| date.day() != date.month())
            && typed
                .iter()
                .all(|(_, date, cell)| date.day() > 12 && !cell.contains(char::is_alphabetic));
        match typed.first().filter(|_| is_swapped) {
            Some(&(row, ..)) => Err(self
                .refuse(
                    row,
                    "is text among dates that may have had their days and months swapped",
                )
                .help("read the file that the workbook was made from, or make every cell a date")),
            None => Ok(()),
        }
    }

    /// Refuses years of two digits that were not read as they are meant.
    fn check_short_years(self, dates: &[Option<DateTime>]) -> Result<(), InputError> {
        let short = |year: i16| {
            let mut dated = self.rows.iter().zip(dates);
            dated.find(|&(&row, date)| {
                date.is_some_and(|date| date.year() == year)
                    && !self
                        .table
                        .text(row, self.column)
                        .contains(&year.to_string())
            })
        };
        if let Some((&row, _)) = short(2068)
            && short(1969).is_some()
        {
            let error = self.refuse(row, "would be in 2068, and other rows in 1969");
            return Err(error.help("write the years in full"));
        }
        if self.table.layout.date_format == Some(DateFormat::YearFirst)
            && let Some((row, _)) = self
                .cells()
                .find(|own| DateFormat::ends_in_short_year(own.1))
        {
            let error = self.refuse(row, "has a month's name, so its year would come last");
            return Err(error.help("give a pattern, as in `date_format: \"%y-%b-%d\"`"));
        }
        Ok(())
    }

    fn cells(self) -> impl Iterator<Item = (usize, &'a str)> + Clone {
        self.table.filled(self.column, self.rows.iter().copied())
    }

    fn texts(self) -> impl Iterator<Item = &'a str> + Clone {
        self.cells().map(|(_, cell)| cell)
    }

    fn numbers(self) -> Result<Vec<f64>, InputError> {
        self.table.read_numbers(self.column, self.rows)
    }

    /// The majority decides, so that a slip is called what it is.
    fn has_numbers(self) -> bool {
        let count = |is: &dyn Fn(&str) -> bool| {
            let sample = self.cells().take(SAMPLE);
            sample.filter(|(_, cell)| is(cell)).count()
        };
        let numbers = count(&|cell| any_number(cell).is_some());
        numbers > count(&|cell| is_date(cell, None)) || self.cells().next().is_none()
    }

    fn declared(self, format: &DateFormat) -> Result<Times, InputError> {
        match format {
            DateFormat::Number => self.numbers().map(Times::Numbers),
            DateFormat::Spreadsheet => Ok(self.serials(&self.numbers()?)),
            _ => self
                .dates(format)
                .map_err(|failure| self.explain(failure, format)),
        }
    }

    fn iso_dates(self) -> Option<Times> {
        let is_iso = |(_, cell): (usize, &str)| cell.find('-') == Some(4) && cell.len() >= 10;
        let dates = self
            .cells()
            .all(is_iso)
            .then(|| self.dates(&DateFormat::YearFirst));
        dates?.ok()
    }

    fn numbers_or_dates(self, expected: Option<DateTime>) -> Result<Times, InputError> {
        let numbers = self.numbers()?;
        let all_within = |low: f64, high: f64| {
            let mut filled = numbers.iter().filter(|number| !number.is_nan());
            filled.all(|number| (low..high).contains(number))
        };
        if self.cells().next().is_none() {
            return Ok(Times::Numbers(numbers));
        }
        match expected.map(|date| self.table.sheet.epoch.time(date)) {
            _ if all_within(1800e4, 2200e4)
                && let Ok(dates) = self.dates(&DateFormat::YearFirst) =>
            {
                Ok(dates)
            }
            _ if all_within(1900e2, 2100e2) && self.texts().all(is_week) => Err(self.ambiguous()),
            _ if all_within(1900.0, 2100.0)
                && periods::are_dotted(self.heading(), self.texts()) =>
            {
                Err(self.ambiguous())
            }
            Some(serial) if serial > 0.0 && all_within(0.5 * serial, 2.0 * serial) => {
                Ok(self.serials(&numbers))
            }
            _ => Ok(Times::Numbers(numbers)),
        }
    }

    fn serials(self, numbers: &[f64]) -> Times {
        let dates = numbers
            .iter()
            .map(|&serial| self.table.sheet.epoch.date(serial));
        Times::Dates(dates.collect(), DateStyle::new(DateFormat::Spreadsheet))
    }

    /// The one order of day, month and year in which all cells are dates.
    fn detect(self) -> Result<Times, InputError> {
        // Nobody writes a two-digit year first with slashes or dots.
        let may_be_year_first = |(_, cell): (usize, &str)| {
            cell.contains('-')
                || !cell
                    .get(..3)
                    .is_some_and(|start| start.contains(['/', '.']))
        };
        // A date that begins with its whole year reads alike in every order.
        let begins_with_year =
            |(_, cell): (usize, &str)| cell.find(|c: char| !c.is_ascii_digit()) == Some(4);
        let orders = if self.cells().all(begins_with_year) {
            &DateFormat::ORDERS[..1]
        } else {
            &DateFormat::ORDERS[usize::from(!self.cells().all(may_be_year_first))..]
        };
        let (mut found, mut failures) = (None, Vec::new());
        for format in orders {
            match (self.dates(format), &found) {
                (Err(failure), _) => failures.push((failure, format)),
                (Ok(times), Some(other)) => self.require_same(other, &times)?,
                (Ok(times), None) => found = Some(times),
            }
        }
        match (
            found,
            failures.into_iter().rev().max_by_key(|((row, _), _)| *row),
        ) {
            (Some(times), _) => Ok(times),
            (None, Some((failure, format))) => Err(self.explain(failure, format)),
            (None, None) => unreachable!("each order gives dates or a failure"),
        }
    }

    fn require_same(self, first: &Times, second: &Times) -> Result<(), InputError> {
        let (Times::Dates(those, that), Times::Dates(these, this)) = (first, second) else {
            return Ok(());
        };
        let Some(place) = these.iter().zip(those).position(|(a, b)| a != b) else {
            return Ok(());
        };
        let (this, that) = (this.format.name(), that.format.name());
        let fault = format!("and all other dates can be read both {that} and {this}");
        Err(self.refuse(self.rows[place], &fault).help(format!(
            "add `date_format: \"{that}\"` or `date_format: \"{this}\"` under `data`"
        )))
    }

    fn dates(self, format: &DateFormat) -> Result<Times, Failure> {
        let (mut style, mut first) = (DateStyle::new(format.clone()), None);
        let mut dates = Vec::with_capacity(self.rows.len());
        for &row in self.rows {
            let period = self
                .table
                .cell(row, self.column)
                .map(|cell| style.read(cell));
            let period = period
                .transpose()
                .map_err(|fault| (row, Fault::Date(fault)))?;
            if let Some(period) = period {
                let (unit, expected) = (kind(period), *first.get_or_insert(kind(period)));
                if unit != expected {
                    return Err((row, Fault::Mixed(unit, expected)));
                }
            }
            dates.push(period.map(|period| period.start));
        }
        Ok(Times::Dates(dates, style))
    }

    fn explain(self, (row, fault): Failure, format: &DateFormat) -> InputError {
        if let Err(error) = self.table.require_saved(row, self.column) {
            return error;
        }
        let cell = self.table.cell(row, self.column).unwrap_or("");
        let is_declared = self.table.layout.date_format.is_some() || self.joins_bare_numbers();
        let are_all = |is: fn(&str) -> bool| self.cells().take(SAMPLE).all(|(_, cell)| is(cell));
        match fault {
            Fault::Date(DateFault::Zone) => self
                .refuse(
                    row,
                    "is in a time zone whose distance from the earlier rows' is unclear",
                )
                .help("write each zone as an offset, `+08:00`, or a place, `Asia/Taipei`"),
            _ if !is_declared && are_all(is_week) => self.ambiguous(),
            _ if !is_declared && are_all(is_month) => self
                .refuse(
                    row,
                    "is ambiguous: it may be a month of a year, or a day with no year",
                )
                .help("add `date_format: \"month\"` under `data`, or write the year in full"),
            Fault::Mixed(own, others) => {
                let (own, others) = (own.plural(), others.plural());
                let fault = format!("is written as {own} are, but the rows above have {others}");
                self.refuse(row, &fault).help("write all alike")
            }
            _ if !is_declared && !is_week(cell) && DateFormat::EpiWeek.unit_of(cell).is_some() => {
                self.refuse(row, "is no ISO week, since that year has 52")
                    .help("for weeks from Sunday, add `date_format: \"epi-week\"` under `data`")
            }
            _ if is_declared || DateFormat::is_date(cell) => {
                let fault = format!("is not a date in the format `{}`", format.name());
                self.refuse(row, &fault).help(ADVICE)
            }
            _ if self.cells().any(|(_, cell)| is_date(cell, None)) => {
                self.refuse(row, "is not a date").help(ADVICE)
            }
            _ => self
                .refuse(row, "is neither a number nor a date")
                .help(ADVICE),
        }
    }

    fn first_row(self) -> usize {
        self.cells().next().map_or(0, |(row, _)| row)
    }

    fn season(self) -> InputError {
        self.refuse(
            self.first_row(),
            "and the rows below it are seasons, which name no day",
        )
        .help("write each as its first year, or as the date on which it begins")
    }

    /// For cells whose numbers do not say what they count.
    fn ambiguous(self) -> InputError {
        let row = self.first_row();
        let (meanings, formats): (Vec<&str>, Vec<&str>) =
            periods::meanings(self.texts()).into_iter().unzip();
        let fault = match meanings[..] {
            [] => {
                let fault = "and the rows below it are not dates of any one kind";
                return self.refuse(row, fault).help(ADVICE);
            }
            [only] => format!("may be {only}, but nothing says so"),
            _ => format!("is ambiguous: it may be {}", meanings.join(" or ")),
        };
        let formats = formats.join("\"` or `\"");
        self.refuse(row, &fault)
            .help(format!("add `date_format: \"{formats}\"` under `data`"))
    }

    fn refuse(self, row: usize, fault: &str) -> InputError {
        let message = format!("`{}` {fault}", self.table.text(row, self.column));
        self.table.error_in_cell(row, self.column, &message)
    }
}

/// Whether it is a year and a number that could be one of its weeks, with no word to say so.
fn is_week(cell: &str) -> bool {
    let mut formats = [DateFormat::IsoWeek, DateFormat::EpiWeek].into_iter();
    !cell.contains(char::is_alphabetic)
        && formats.any(|own| matches!(own.unit_of(cell), Some(Unit::IsoWeek | Unit::EpiWeek)))
}

/// Days with a time and days without may share a column.
fn kind(period: Period) -> Unit {
    match period.unit {
        Unit::Instant => Unit::Day,
        unit => unit,
    }
}

/// Whether it could be a month of a year.
fn is_month(cell: &str) -> bool {
    DateFormat::Month.unit_of(cell) == Some(Unit::Month)
}
