//! The one reader of tables: any delimited text or workbook into a header and rows of cells.

mod dates;
mod delimited;
mod grid;
mod header;
mod numbers;
mod workbook;

use std::path::Path;

pub(crate) use dates::{DateFormat, Times};
pub(crate) use numbers::Decimal;

use crate::error::{list, nearest};
use crate::{Fingerprint, InputError, Source};
use grid::Grid;

/// What a model file says of its table.
#[derive(Default)]
pub(crate) struct Hints<'a> {
    /// Columns that should exist; they show which line is the header.
    pub(crate) columns: Vec<&'a str>,
    pub(crate) sheet: Option<&'a str>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) encoding: Option<&'static encoding_rs::Encoding>,
}

pub(crate) struct Table {
    pub(crate) header: Vec<String>,
    pub(crate) facts: Vec<(&'static str, String)>,
    pub(crate) fingerprint: Fingerprint,
    grid: Grid,
    /// The text, unless it is a workbook.
    source: Option<Source>,
    delimiter: Option<u8>,
    decimal: Option<Decimal>,
}

impl Table {
    pub(crate) fn parse(path: &Path, bytes: &[u8], hints: &Hints<'_>) -> Result<Self, InputError> {
        let mut table = if workbook::is_workbook(bytes) {
            workbook::read(path, bytes, hints)
        } else {
            delimited::read(path, bytes, hints)
        }?;
        let header = header::find(&table.grid, &hints.columns).ok_or_else(|| {
            InputError::new(format!("{} has no header", path.display()))
                .help("the table needs a line of column names, with rows below it")
        })?;
        table.header = table.grid.row(header.row).map(str::to_owned).collect();
        table.header.truncate(
            table
                .header
                .iter()
                .rposition(|name| !name.is_empty())
                .map_or(0, |last| last + 1),
        );
        table.facts.push((
            "header",
            format!(
                "{} {}: {}",
                table.row_word(),
                table.grid.line(header.row),
                list(&table.header)
            ),
        ));
        table.keep_body(header.row)?;
        Ok(table)
    }

    /// Drops all but the data rows, and refuses a row that is wider than the header.
    fn keep_body(&mut self, header: usize) -> Result<(), InputError> {
        let is_note = |row: usize| {
            let mut filled = self.grid.row(row).filter(|cell| !cell.is_empty());
            filled
                .next()
                .is_some_and(|cell| cell.starts_with(char::is_alphabetic))
                && filled.next().is_none()
        };
        let end = (header + 1..self.grid.rows())
            .rfind(|&row| !is_note(row))
            .map_or(header + 1, |last| last + 1);
        if end < self.grid.rows() {
            self.facts.push((
                "skipped",
                format!("notes from {} {} on", self.row_word(), self.grid.line(end)),
            ));
        }
        self.grid
            .retain(|grid, row| (header + 1..end).contains(&row) && !grid.is_comment(row));
        let is_too_wide = |row: &usize| {
            self.grid
                .row(*row)
                .skip(self.header.len())
                .any(|cell| !cell.is_empty())
        };
        match (0..self.rows())
            .find(is_too_wide)
            .filter(|_| self.delimiter.is_some())
        {
            Some(row) => Err(self
                .row_error(row, "this row has more cells than the header has names")
                .help("put quotes around a cell that holds the separator, such as \"1,234\"")),
            None => Ok(()),
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.grid.rows()
    }

    /// The cell's text, or `None` if it stands for a missing value.
    pub(crate) fn cell(&self, row: usize, column: usize) -> Option<&str> {
        const MISSING: [&str; 11] = [
            "", "NA", "N/A", "#N/A", "NaN", "null", "None", ".", "-", "–", "—",
        ];
        let cell = self.grid.cell(row, column);
        (cell.starts_with(|c: char| c.is_ascii_digit())
            || !MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(cell)))
        .then_some(cell)
    }

    /// The cell's text, whatever it is.
    pub(crate) fn text(&self, row: usize, column: usize) -> &str {
        self.grid.cell(row, column)
    }

    /// The column of this name. Case and stray spaces count only where they tell two columns apart.
    pub(crate) fn column(&self, name: &str) -> Result<usize, InputError> {
        let file = &self.fingerprint.file;
        match header::matches(self.header.iter().map(String::as_str), name)[..] {
            [column] => Ok(column),
            [] => {
                let names: Vec<&str> = self.header.iter().map(String::as_str).collect();
                let guess = nearest(name, &names).map_or(String::new(), |nearest| {
                    format!("did you mean `{nearest}`? ")
                });
                Err(InputError::new(format!("{file} has no column `{name}`"))
                    .help(format!("{guess}its columns are {}", list(&names))))
            }
            _ => Err(
                InputError::new(format!("{file} has more than one column `{name}`"))
                    .help("rename all but one"),
            ),
        }
    }

    fn row_word(&self) -> &'static str {
        if self.source.is_some() { "line" } else { "row" }
    }

    fn row_error(&self, row: usize, message: &str) -> InputError {
        self.error_at(row, message.to_owned(), "")
    }

    pub(crate) fn cell_error(
        &self,
        row: usize,
        column: usize,
        message: impl AsRef<str>,
    ) -> InputError {
        let message = format!(
            "row {}, column `{}`: {}",
            self.grid.line(row),
            self.header[column],
            message.as_ref()
        );
        self.error_at(row, message, self.grid.cell(row, column))
    }

    fn error_at(&self, row: usize, message: String, cell: &str) -> InputError {
        let Some(source) = &self.source else {
            return InputError::new(format!("{}, {message}", self.fingerprint.path.display()));
        };
        let start = source.offset(self.grid.line(row), 1);
        let line = source.text[start..].lines().next().unwrap_or("");
        let span = line
            .find(cell)
            .filter(|_| !cell.is_empty())
            .map_or(0..line.len(), |at| at..at + cell.len());
        source.locate(
            InputError::new(message),
            start + span.start..start + span.end,
        )
    }
}
