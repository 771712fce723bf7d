//! A table as the text of its cells, and errors that point at them.

use knotwork_model::table::missing_column;
use knotwork_model::{Fingerprint, InputError, Source, list};

use super::grid::Grid;
use super::header;
use super::layout::Layout;

pub(crate) struct Table {
    pub(crate) header: Vec<String>,
    pub(super) facts: Vec<(&'static str, String)>,
    pub(super) fingerprint: Fingerprint,
    pub(super) grid: Grid,
    /// The text, unless it is a workbook.
    pub(super) source: Option<Source>,
    pub(super) delimiter: Option<u8>,
    pub(super) layout: Layout,
}

impl Table {
    /// Takes the header out of the grid, and keeps only the data below it.
    pub(super) fn find_header(&mut self, wanted: &[&str]) -> Result<(), InputError> {
        let Some(header) = header::find(&self.grid, wanted) else {
            let path = self.fingerprint.path.display();
            let error = InputError::new(format!("{path} has no header"));
            return Err(error.help("the table needs a line of column names, with rows below it"));
        };
        self.header = self.grid.row(header.row).map(str::to_owned).collect();
        while self.header.last().is_some_and(String::is_empty) {
            self.header.pop();
        }
        let line = self.grid.line(header.row);
        let fact = format!("{} {line}: {}", self.row_word(), list(&self.header));
        self.facts.push(("header", fact));
        self.keep_body(header.row)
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
        match (0..self.row_count())
            .find(is_too_wide)
            .filter(|_| self.delimiter.is_some())
        {
            Some(row) => Err(self
                .row_error(row, "this row has more cells than the header has names")
                .help("put quotes around a cell that holds the separator, such as \"1,234\"")),
            None => Ok(()),
        }
    }

    pub(crate) fn row_count(&self) -> usize {
        self.grid.rows()
    }

    /// The cell's text, or `None` if it stands for a missing value.
    pub(crate) fn cell(&self, row: usize, column: usize) -> Option<&str> {
        const MISSING: [&str; 11] = [
            "", "NA", "N/A", "#N/A", "NaN", "null", "None", ".", "-", "–", "—",
        ];
        let cell = self.grid.cell(row, column);
        // Most cells start with a digit, and need no comparing.
        let is_missing = !cell.starts_with(|c: char| c.is_ascii_digit())
            && MISSING.iter().any(|mark| mark.eq_ignore_ascii_case(cell));
        if is_missing { None } else { Some(cell) }
    }

    /// The cell's text, whatever it is.
    pub(crate) fn text(&self, row: usize, column: usize) -> &str {
        self.grid.cell(row, column)
    }

    /// The column of this name. Case and stray spaces count only where they tell two columns apart.
    pub(crate) fn find_column(&self, name: &str) -> Result<usize, InputError> {
        let file = &self.fingerprint.file;
        match header::matches(self.header.iter().map(String::as_str), name)[..] {
            [column] => Ok(column),
            [] => Err(missing_column(file, &self.header, name)),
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

    pub(crate) fn error_in_cell(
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
        let line = source.text()[start..].lines().next().unwrap_or("");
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
