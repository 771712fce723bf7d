//! The cells of a file as they stand, before it is known which of them are the table.

use jiff::civil::date;
use knotwork_model::{Calendar, Fingerprint, InputError, Source};

use super::grid::Grid;

/// The day that most spreadsheets count from.
pub(super) const EPOCH_1900: Calendar = Calendar::new(date(1899, 12, 30).at(0, 0, 0, 0));
/// That of early versions of Excel for the Mac, which a workbook keeps wherever it goes.
pub(super) const EPOCH_1904: Calendar = Calendar::new(date(1904, 1, 1).at(0, 0, 0, 0));

pub(super) struct Sheet {
    pub(super) grid: Grid,
    /// How the file is written, in words.
    pub(super) format: String,
    pub(super) fingerprint: Fingerprint,
    /// The text and its delimiter, unless it is a workbook.
    pub(super) text: Option<(Source, u8)>,
    /// The day that serial numbers count from.
    pub(super) epoch: Calendar,
}

impl Sheet {
    pub(super) fn delimiter(&self) -> Option<u8> {
        self.text.as_ref().map(|(_, delimiter)| *delimiter)
    }

    /// Some rows by their numbers in the file: `line 2`, or `rows 7 to 9, 12`.
    pub(super) fn place(&self, rows: &[usize]) -> String {
        const MOST_RUNS: usize = 5;
        let runs: Vec<&[usize]> = rows.chunk_by(|a, b| a + 1 == *b).collect();
        let run = |rows: &&[usize]| match **rows {
            [first, .., last] => format!("{} to {}", self.grid.line(first), self.grid.line(last)),
            _ => self.grid.line(rows[0]).to_string(),
        };
        let listed: Vec<String> = runs.iter().take(MOST_RUNS).map(run).collect();
        let word = if self.text.is_some() { "line" } else { "row" };
        let plural = if rows.len() > 1 { "s" } else { "" };
        let more = if runs.len() > MOST_RUNS {
            " and more"
        } else {
            ""
        };
        format!("{word}{plural} {}{more}", listed.join(", "))
    }

    /// Whether a row of text begins with a quote.
    pub(super) fn is_quoted(&self, row: usize) -> bool {
        self.text.as_ref().is_some_and(|(source, _)| {
            let start = source.offset(self.grid.line(row), 1);
            source.text()[start..].starts_with('"')
        })
    }

    /// Refuses a row of text that is wider than its header.
    pub(super) fn check_widths(&self, rows: &[usize], width: usize) -> Result<(), InputError> {
        let is_too_wide = |row: &&usize| {
            self.grid
                .row(**row)
                .skip(width)
                .any(|cell| !cell.is_empty())
        };
        match rows
            .iter()
            .find(is_too_wide)
            .filter(|_| self.text.is_some())
        {
            Some(&row) => Err(self
                .error(row, "", "this row has more cells than the header has names")
                .help("put quotes around a cell that holds the separator, such as \"1,234\"")),
            None => Ok(()),
        }
    }

    /// An error that points at the text of a cell in a row, or else at the whole row.
    pub(super) fn error(&self, row: usize, cell: &str, message: &str) -> InputError {
        let Some((source, _)) = &self.text else {
            return InputError::new(format!("{}, {message}", self.fingerprint.path.display()));
        };
        let start = source.offset(self.grid.line(row), 1);
        let line = source.text()[start..].lines().next().unwrap_or("");
        let found = line.find(cell).filter(|_| !cell.is_empty());
        let span = found.map_or(0..line.len(), |at| at..at + cell.len());
        source.locate(
            InputError::new(message),
            start + span.start..start + span.end,
        )
    }
}
