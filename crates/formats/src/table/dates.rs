//! The time column: numbers, or dates in any usual spelling.

use jiff::civil::{DateTime, date};
use knotwork_model::table::Times;
use knotwork_model::{Calendar, InputError};

use super::cells::Table;
use super::date_format::DateFormat;

const SPREADSHEET_EPOCH: Calendar = Calendar::new(date(1899, 12, 30).at(0, 0, 0, 0));

impl Table {
    /// Reads the time column. `expected` is a date from the model file, if it has any: numbers near
    /// it are dates too.
    pub(crate) fn read_times(
        &self,
        column: usize,
        expected: Option<DateTime>,
    ) -> Result<Times, InputError> {
        match &self.layout.date_format {
            // ISO dates can mean only one thing, and simulated tables have them whatever the
            // format.
            Some(format) => self
                .declared_dates(column, format)
                .or_else(|error| self.iso_dates(column).ok_or(error)),
            None if self.starts_with_number(column) => {
                Ok(self.numbers_or_dates(column, self.read_numbers(column)?, expected))
            }
            None => self.detect_dates(column),
        }
    }

    fn declared_dates(&self, column: usize, format: &DateFormat) -> Result<Times, InputError> {
        match format {
            DateFormat::Spreadsheet => Ok(from_serials(&self.read_numbers(column)?)),
            _ => self
                .dates(column, format)
                .map_err(|row| self.not_a_date(row, column, format)),
        }
    }

    fn iso_dates(&self, column: usize) -> Option<Times> {
        if !self
            .filled(column)
            .all(|(_, cell)| cell.find('-') == Some(4))
        {
            return None;
        }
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
                        let (this, that) = (format.describe(), other);
                        let message = format!(
                            "`{}` and all other dates can be read both {that} and {this}",
                            self.text(row, column)
                        );
                        return Err(self
                            .error_in_cell(row, column, message)
                            .help(format!("add `date_format: \"{that}\"` or `date_format: \"{this}\"` under `data`")));
                    }
                }
                (Ok(times), _) => found = Some(times),
            }
        }
        found.ok_or_else(|| self.not_a_date(furthest.0, column, furthest.1))
    }

    /// All dates, on the clock of the first row's zone; or the first row that has none in this
    /// format.
    fn dates(&self, column: usize, format: &DateFormat) -> Result<Times, usize> {
        let (mut dates, mut first_offset) = (vec![None; self.row_count()], None);
        for (row, cell) in self.filled(column) {
            let (date, offset) = format.parse(cell).ok_or(row)?;
            let shift = offset.map_or(0, |offset| *first_offset.get_or_insert(offset) - offset);
            dates[row] = Some(
                date.checked_add(jiff::SignedDuration::from_secs(shift.into()))
                    .map_err(|_| row)?,
            );
        }
        Ok(Times::Dates(dates, format.describe().to_owned()))
    }

    fn not_a_date(&self, row: usize, column: usize, format: &DateFormat) -> InputError {
        self.error_in_cell(row, column, format!("`{}` is not a {} date", self.text(row, column), format.describe())).help(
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
        DateFormat::Spreadsheet.describe().to_owned(),
    )
}
