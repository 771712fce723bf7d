//! Columns of numbers, and which decimal mark each has.

use knotwork_model::InputError;

use super::cells::Table;
use super::decimal::{Decimal, evidence};

impl Table {
    /// The column's numbers, with NaN for each missing cell.
    pub(crate) fn read_numbers(&self, column: usize) -> Result<Vec<f64>, InputError> {
        let decimal = self.decimal_of(column)?;
        let number = |row: usize| match self.cell(row, column) {
            None => Ok(f64::NAN),
            Some(cell) => decimal.parse(cell).ok_or_else(|| {
                let help = match evidence(cell) {
                    Some(_) if self.layout.decimal.is_some() => {
                        format!(
                            "`decimal` under `data` says that the mark is `{}`",
                            decimal.marks().0
                        )
                    }
                    Some(_) => format!(
                        "the other numbers have `{}` as their decimal mark",
                        decimal.marks().0
                    ),
                    None => {
                        "correct it, or leave the cell empty if the value is missing".to_owned()
                    }
                };
                self.error_in_cell(row, column, format!("`{cell}` is not a number"))
                    .help(help)
            }),
        };
        (0..self.row_count()).map(number).collect()
    }

    pub(super) fn filled(&self, column: usize) -> impl Iterator<Item = (usize, &str)> + Clone {
        (0..self.row_count()).filter_map(move |row| Some((row, self.cell(row, column)?)))
    }

    /// Whether the column's first filled cell is a number.
    pub(crate) fn starts_with_number(&self, column: usize) -> bool {
        self.filled(column).next().is_some_and(|(_, cell)| {
            Decimal::Point
                .parse(cell)
                .or(Decimal::Comma.parse(cell))
                .is_some()
        })
    }

    /// The column's own cells decide; then the other columns; then the separator, where that leaves
    /// no real doubt.
    pub(super) fn decimal_of(&self, column: usize) -> Result<Decimal, InputError> {
        let shown_by = |column: usize| self.filled(column).find_map(|(_, cell)| evidence(cell));
        if let Some(decimal) = self.layout.decimal.or_else(|| shown_by(column)) {
            return Ok(decimal);
        }
        let Some((row, cell)) = self
            .filled(column)
            .find(|(_, cell)| cell.contains(['.', ',']) && Decimal::Point.parse(cell).is_some())
        else {
            return Ok(Decimal::Point);
        };
        let mut others = (0..self.header.len()).filter_map(shown_by);
        if let Some(decimal) = others
            .next()
            .filter(|first| others.all(|other| other == *first))
        {
            return Ok(decimal);
        }
        // In a column of 950 and 1.050, the point most likely separates thousands.
        let has_hundreds = self
            .filled(column)
            .any(|(_, cell)| cell.len() == 3 && cell.bytes().all(|byte| byte.is_ascii_digit()));
        match (self.delimiter, cell.contains('.')) {
            (Some(b','), false) => Ok(Decimal::Point),
            (Some(b',' | b'\t' | b'|'), true) if !has_hundreds => Ok(Decimal::Point),
            _ => Err(self
                .error_in_cell(row, column, format!("`{cell}` may have a decimal mark or a thousands separator"))
                .help("say which is the decimal mark, with `decimal: \".\"` or `decimal: \",\"` under `data`")),
        }
    }
}
