//! Typed columns in memory, whose times may yet be spelled as a file's are.

use std::borrow::Cow;
use std::sync::Arc;

use jiff::civil::DateTime;
use knotwork_model::table::{self, Columns, Measurement, TableSource, Times};
use knotwork_model::{Fingerprint, InputError};

use super::cells::{Field, Rows, Table};
use super::decimal::Decimal;
use super::grid::Grid;
use super::layout::Layout;
use super::sheet::{EPOCH_1900, Sheet};

/// No smaller number spells a date, as 202049 and 20200301 do.
const LEAST_SPELLED: f64 = 1e5;

/// Columns in memory. A time such as `2020-W49` or 20200301 means what it would in a file.
#[derive(Clone, Debug)]
pub struct TypedTable {
    /// The columns.
    pub columns: Arc<table::Table>,
    /// Only its `date_format` applies.
    pub layout: Layout,
}

impl TypedTable {
    /// A table with this column alone, as text.
    fn spelled(&self, column: usize) -> Result<Table, InputError> {
        let mut grid = Grid::default();
        for row in 0..self.rows() {
            // The second cell keeps a row that would be blank.
            grid.push(row + 1, [&*self.label(row, column)?, "-"].into_iter());
        }
        let sheet = Sheet {
            grid,
            format: String::new(),
            fingerprint: self.fingerprint(),
            text: None,
            epoch: EPOCH_1900,
        };
        let mut layout = self.layout.clone();
        layout.decimal.get_or_insert(Decimal::Point);
        Ok(Table {
            header: vec![self.header()[column].clone()],
            sheet,
            layout,
            fields: vec![Field::Column(0)],
            rows: Rows::Long((0..self.rows()).collect()),
            heading: String::new(),
            skipped: Vec::new(),
        })
    }

    fn may_be_dates(&self, numbers: &[f64]) -> bool {
        let mut filled = numbers.iter().filter(|number| !number.is_nan());
        self.layout.date_format.is_some()
            || filled.all(|number| number.fract() == 0.0 && *number >= LEAST_SPELLED)
    }
}

impl TableSource for TypedTable {
    fn open(&self, _: Option<&str>, _: &[&str]) -> Result<Box<dyn Columns>, InputError> {
        Ok(Box::new(self.clone()))
    }
}

impl Columns for TypedTable {
    fn times(
        &self,
        column: usize,
        rows: &[usize],
        expected: Option<DateTime>,
    ) -> Result<Times, InputError> {
        match self.columns.times(column, rows, expected) {
            Ok(Times::Numbers(numbers)) if !self.may_be_dates(&numbers) => {
                Ok(Times::Numbers(numbers))
            }
            Ok(dates @ Times::Dates(..)) => Ok(dates),
            Ok(Times::Numbers(_)) | Err(_) => self.spelled(column)?.times(0, rows, expected),
        }
    }

    fn header(&self) -> &[String] {
        self.columns.header()
    }

    fn rows(&self) -> usize {
        self.columns.rows()
    }

    fn column(&self, name: &str) -> Result<usize, InputError> {
        self.columns.column(name)
    }

    fn numbers(&self, column: usize, rows: &[usize]) -> Result<Vec<f64>, InputError> {
        self.columns.numbers(column, rows)
    }

    fn measurements(
        &self,
        column: usize,
        rows: &[usize],
    ) -> Result<Vec<Option<Measurement>>, InputError> {
        self.columns.measurements(column, rows)
    }

    fn label(&self, row: usize, column: usize) -> Result<Cow<'_, str>, InputError> {
        self.columns.label(row, column)
    }

    fn is_dash(&self, row: usize, column: usize) -> bool {
        self.columns.is_dash(row, column)
    }

    fn cell_error(&self, row: usize, column: usize, message: &str) -> InputError {
        self.columns.cell_error(row, column, message)
    }

    fn fingerprint(&self) -> Fingerprint {
        self.columns.fingerprint()
    }

    fn facts(&self, observed: &[usize]) -> Vec<(&'static str, String)> {
        self.columns.facts(observed)
    }
}
