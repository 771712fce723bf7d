//! What validation asks of a table.

use std::borrow::Cow;
use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use jiff::civil::DateTime;

use super::measurement::Measurement;
use crate::{Calendar, DateStyle, Fingerprint, InputError, list, nearest};

/// A table that has yet to be matched to a model.
///
/// In a file, which line is the header and whether a cell is a number or a date depend on what the
/// model looks for.
pub trait TableSource: Debug + Send + Sync + RefUnwindSafe {
    /// The table, in which the `wanted` columns should be. A model's data also have a `time`.
    fn open(&self, time: Option<&str>, wanted: &[&str]) -> Result<Box<dyn Columns>, InputError>;

    /// Whether a table that is written in its place must have decimal commas.
    fn demands_commas(&self) -> bool {
        false
    }
}

/// A time for each row that has one.
#[derive(Clone, Debug)]
pub enum Times {
    /// With NaN for a missing cell.
    Numbers(Vec<f64>),
    /// With how they were written.
    Dates(Vec<Option<DateTime>>, DateStyle),
}

impl Times {
    /// As values of `t`. Dates are NaN where there is no calendar.
    pub(crate) fn on(&self, calendar: Option<Calendar>) -> Vec<f64> {
        let time = |date: &Option<DateTime>| Some(calendar?.time((*date)?));
        match self {
            Self::Numbers(numbers) => numbers.clone(),
            Self::Dates(dates, _) => dates
                .iter()
                .map(|date| time(date).unwrap_or(f64::NAN))
                .collect(),
        }
    }
}

/// Named columns of equal length. Rows and columns are counted from zero.
pub trait Columns {
    /// The columns' names.
    fn header(&self) -> &[String];

    /// The number of rows.
    fn rows(&self) -> usize;

    /// The column that this name means.
    fn column(&self, name: &str) -> Result<usize, InputError>;

    /// A column's finite numbers in these rows, with NaN for each missing cell.
    fn numbers(&self, column: usize, rows: &[usize]) -> Result<Vec<f64>, InputError>;

    /// The same for an observed column, whose cells may also give limits.
    fn measurements(
        &self,
        column: usize,
        rows: &[usize],
    ) -> Result<Vec<Option<Measurement>>, InputError>;

    /// A column's times in these rows. `expected` is a date that the model mentions, if there is
    /// one.
    fn times(
        &self,
        column: usize,
        rows: &[usize],
        expected: Option<DateTime>,
    ) -> Result<Times, InputError>;

    /// A cell as a label, or to quote in a message.
    fn label(&self, row: usize, column: usize) -> Result<Cow<'_, str>, InputError>;

    /// Whether a cell with no value holds a dash.
    fn is_dash(&self, _row: usize, _column: usize) -> bool {
        false
    }

    /// An error that points at a cell.
    fn cell_error(&self, row: usize, column: usize, message: &str) -> InputError;

    /// What identifies the table.
    fn fingerprint(&self) -> Fingerprint;

    /// What was detected or decided in reading it and its `observed` columns, each with a heading.
    fn facts(&self, observed: &[usize]) -> Vec<(&'static str, String)>;

    /// What was passed over in reading it and these columns.
    fn skipped(&self, _columns: &[usize]) -> Vec<String> {
        Vec::new()
    }

    /// Whether it was written with a column for each time.
    fn is_wide(&self) -> bool {
        false
    }
}

/// The error for a name that is not in a table's header.
pub fn missing_column(table: &str, header: &[String], name: &str) -> InputError {
    let names: Vec<&str> = header.iter().map(String::as_str).collect();
    let guess = match nearest(name, &names) {
        Some(nearest) => format!("did you mean `{nearest}`? "),
        None => String::new(),
    };
    InputError::new(format!("{table} has no column `{name}`"))
        .help(format!("{guess}its columns are {}", list(&names)))
}
