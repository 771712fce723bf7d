//! Columns of numbers, and which decimal mark each has.

use knotwork_model::InputError;
use knotwork_model::table::Measurement;

use super::cells::Table;
use super::decimal::{Decimal, evidence};
use super::kinds::any_number;

impl Table {
    /// What `parse` makes of a column's cells in these rows, given their decimal mark.
    pub(super) fn read_cells<T>(
        &self,
        column: usize,
        rows: &[usize],
        parse: impl Fn(&str, Decimal) -> Option<T>,
    ) -> Result<Vec<Option<T>>, InputError> {
        let decimal = self.decimal_of(column, rows)?;
        let read = |&row: &usize| match self.cell(row, column) {
            None => Ok(None),
            Some(cell) => match parse(cell, decimal) {
                None => Err(self.not_a_number(row, column, decimal)),
                value => Ok(value),
            },
        };
        rows.iter().map(read).collect()
    }

    /// With NaN for each missing cell.
    pub(super) fn read_numbers(
        &self,
        column: usize,
        rows: &[usize],
    ) -> Result<Vec<f64>, InputError> {
        let cells = self.read_cells(column, rows, |cell, decimal| decimal.parse(cell))?;
        Ok(Vec::from_iter(
            cells.into_iter().map(|cell| cell.unwrap_or(f64::NAN)),
        ))
    }

    fn not_a_number(&self, row: usize, column: usize, decimal: Decimal) -> InputError {
        if let Err(error) = self.require_saved(row, column) {
            return error;
        }
        let (cell, mark) = (self.text(row, column), decimal.marks().0);
        let help = match evidence(without_sign(cell)).filter(|own| *own != decimal) {
            Some(_) if self.layout.decimal.is_some() => {
                format!("`decimal` under `data` says that the mark is `{mark}`")
            }
            Some(_) => format!("the other numbers have `{mark}` as their decimal mark"),
            None => "correct it, or leave the cell empty if the value is missing".to_owned(),
        };
        self.error_in_cell(row, column, &format!("`{cell}` is not a number"))
            .help(help)
    }

    /// Whether the column's first filled cell is a number, or stands for one as `<5` and `BLQ` do.
    pub(crate) fn has_measurements(&self, column: usize) -> bool {
        let first = self.filled(column, 0..self.row_count()).next();
        let first = first.and_then(|(_, cell)| Measurement::parse(cell, any_number));
        // `0-4` is more often an age group.
        first.is_some_and(|first| !matches!(first, Measurement::Between(..)))
    }

    /// The cells in these rows decide; then the whole table; then the separator, where that leaves
    /// no real doubt.
    pub(super) fn decimal_of(&self, column: usize, rows: &[usize]) -> Result<Decimal, InputError> {
        let cells = self.filled(column, rows.iter().copied());
        let cells = cells.map(|(row, cell)| (row, without_sign(cell)));
        let own = || cells.clone().find_map(|(_, cell)| evidence(cell));
        if let Some(decimal) = self.layout.decimal.or_else(own) {
            return Ok(decimal);
        }
        let is_doubtful = |cell: &str| cell.contains(['.', ',']) && any_number(cell).is_some();
        let Some((row, cell)) = cells.clone().find(|(_, cell)| is_doubtful(cell)) else {
            return Ok(Decimal::Point);
        };
        let mut others = (0..self.header.len()).filter_map(|column| {
            let mut cells = self.filled(column, 0..self.row_count());
            cells.find_map(|(_, cell)| evidence(without_sign(cell)))
        });
        if let Some(first) = others.next()
            && others.all(|other| other == first)
        {
            return Ok(first);
        }
        // In a column of 950 and 1.050, the point most likely separates thousands.
        let is_hundreds = |cell: &str| cell.len() == 3 && cell.bytes().all(|c| c.is_ascii_digit());
        let has_hundreds = cells.clone().any(|(_, cell)| is_hundreds(cell));
        match (self.sheet.delimiter(), cell.contains('.')) {
            (Some(b','), false) => Ok(Decimal::Point),
            (Some(b',' | b'\t' | b'|' | b' '), true) if !has_hundreds => Ok(Decimal::Point),
            _ => {
                let problem = format!("`{cell}` may have a decimal mark or a thousands separator");
                Err(self.error_in_cell(row, column, &problem).help(
                    "say which is the decimal mark, with `decimal: \".\"` or `decimal: \",\"` \
                     under `data`",
                ))
            }
        }
    }
}

/// The number in `<0,2`.
fn without_sign(cell: &str) -> &str {
    cell.trim_start_matches(['<', '>', '=', '≤', '≥', ' '])
}
