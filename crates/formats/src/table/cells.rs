//! A table as the text of its cells, and errors that point at them.

use knotwork_model::InputError;
use knotwork_model::table::{missing_column, without_marks};

use super::header;
use super::kinds::{is_formula, is_missing};
use super::layout::Layout;
use super::sheet::Sheet;

/// Named columns, with a row for each time. They are a view of a sheet.
pub(crate) struct Table {
    pub(crate) header: Vec<String>,
    pub(super) sheet: Sheet,
    pub(super) layout: Layout,
    /// Where the cells of each column are.
    pub(super) fields: Vec<Field>,
    pub(super) rows: Rows,
    /// What was found of its header, in words.
    pub(super) heading: String,
    pub(super) skipped: Vec<String>,
}

pub(super) enum Field {
    /// In this column of the sheet.
    Column(usize),
    /// Put together from several columns, for each row.
    Joined(Vec<String>),
    /// In the header of a wide sheet.
    Time,
    /// Under those times, in the sheet's rows for this measure.
    Measure(usize),
}

pub(super) enum Rows {
    /// These rows of the sheet.
    Long(Vec<usize>),
    /// One for each group at each time.
    Wide {
        /// The columns of the sheet that are headed by a time, with those times.
        times: Vec<(usize, String)>,
        /// Rows of the sheet that have the same labels, each with its measure.
        groups: Vec<Vec<(usize, usize)>>,
    },
}

impl Table {
    pub(super) fn row_count(&self) -> usize {
        match &self.rows {
            Rows::Long(rows) => rows.len(),
            Rows::Wide { times, groups } => times.len() * groups.len(),
        }
    }

    /// A cell's text, whatever it is, and the row of the sheet that it belongs to.
    fn find_cell(&self, row: usize, column: usize) -> (&str, usize) {
        let (grid, field) = (&self.sheet.grid, &self.fields[column]);
        let (own, wide) = match &self.rows {
            Rows::Long(rows) => (rows[row], None),
            Rows::Wide { times, groups } => {
                let group = &groups[row / times.len()];
                (group[0].0, Some((&times[row % times.len()], group)))
            }
        };
        match (field, wide) {
            (Field::Column(column), _) => (grid.cell(own, *column), own),
            (Field::Joined(cells), _) => (&cells[row], own),
            (Field::Time, Some(((_, time), _))) => (time, own),
            (Field::Measure(measure), Some(((column, _), group))) => {
                let found = group.iter().find(|(_, other)| other == measure);
                found.map_or(("", own), |&(row, _)| (grid.cell(row, *column), row))
            }
            (Field::Time | Field::Measure(_), None) => ("", own),
        }
    }

    pub(super) fn text(&self, row: usize, column: usize) -> &str {
        self.find_cell(row, column).0
    }

    /// The text without its footnote marks, or `None` if it stands for a missing value.
    pub(super) fn cell(&self, row: usize, column: usize) -> Option<&str> {
        Some(without_marks(self.text(row, column))).filter(|cell| !is_missing(cell))
    }

    /// The cells of a column that are not missing, each with its row.
    pub(super) fn filled(
        &self,
        column: usize,
        rows: impl IntoIterator<Item = usize, IntoIter: Clone>,
    ) -> impl Iterator<Item = (usize, &str)> + Clone {
        let cell = move |row: usize| Some((row, self.cell(row, column)?));
        rows.into_iter().filter_map(cell)
    }

    /// The column of this name. Case and stray spaces count only where they tell two columns apart.
    pub(super) fn find_column(&self, name: &str) -> Result<usize, InputError> {
        let file = &self.sheet.fingerprint.file;
        match header::matches(self.header.iter().map(String::as_str), name)[..] {
            [column] => Ok(column),
            [] => Err(missing_column(file, &self.header, name)),
            _ => Err(
                InputError::new(format!("{file} has more than one column `{name}`"))
                    .help("rename all but one"),
            ),
        }
    }

    /// Says which cells of a column have footnote marks, if any do.
    pub(super) fn marks(&self, column: usize) -> Option<String> {
        let cells = (0..self.row_count()).map(|row| self.find_cell(row, column));
        let marked = cells.filter(|(cell, _)| without_marks(cell).len() < cell.len());
        let mut rows: Vec<usize> = marked.map(|(_, row)| row).collect();
        rows.dedup();
        let name = &self.header[column];
        (!rows.is_empty())
            .then(|| format!("footnote marks in `{name}`, on {}", self.sheet.place(&rows)))
    }

    /// Refuses a cell that a spreadsheet has yet to work out.
    pub(super) fn require_saved(&self, row: usize, column: usize) -> Result<(), InputError> {
        match self.text(row, column) {
            cell if is_formula(cell) => Err(self
                .error_in_cell(
                    row,
                    column,
                    &format!("`{cell}` is a formula with no saved value"),
                )
                .help("open the file in a spreadsheet program and save it again, to work it out")),
            _ => Ok(()),
        }
    }

    pub(super) fn error_in_cell(&self, row: usize, column: usize, message: &str) -> InputError {
        let (cell, own) = self.find_cell(row, column);
        let heading = match (&self.rows, &self.fields[column]) {
            (Rows::Wide { times, .. }, Field::Measure(_) | Field::Time) => {
                &times[row % times.len()].1
            }
            _ => &self.header[column],
        };
        let line = self.sheet.grid.line(own);
        let message = format!("row {line}, column `{heading}`: {message}");
        self.sheet.error(own, cell, &message)
    }
}
