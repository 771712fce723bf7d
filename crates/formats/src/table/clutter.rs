//! The rows of a sheet that are no data: titles, units, totals and notes.
//!
//! A row that is none of these for certain is kept, so that a slip in it is an error.

use knotwork_model::DateFormat;

use super::kinds::{any_number, is_missing, is_value, starts_with_digit};
use super::sheet::Sheet;

/// How the label of a row that sums up others begins.
const TOTALS: &str = "total totals totale totaal totales totaux subtotal sub grand sum summe suma \
    somme gesamt insgesamt overall all mean average median";
/// How a note begins.
const NOTES: &str = "source sources note notes nb last updated data generated accessed downloaded \
    copyright quelle fuente fonte";
const TIME_UNITS: &str = "s sec seconds min minutes h hr hrs hours d day days weeks months years";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Title,
    Units,
    Header,
    Comment,
    Total,
    Note,
}

const KINDS: [(Kind, &str); 6] = [
    (Kind::Title, "above the header"),
    (Kind::Units, "tags or units"),
    (Kind::Header, "the header again"),
    (Kind::Comment, "comments"),
    (Kind::Total, "totals"),
    (Kind::Note, "notes"),
];

/// The rows below a header.
pub(super) struct Body<'a> {
    pub(super) sheet: &'a Sheet,
    pub(super) header: usize,
    /// A row of data has a value in one of these columns.
    pub(super) keys: &'a [usize],
    pub(super) date_format: Option<&'a DateFormat>,
}

impl Body<'_> {
    /// The rows to keep, and a phrase for each kind of row that is skipped.
    pub(super) fn sift(&self) -> (Vec<usize>, Vec<String>) {
        let grid = &self.sheet.grid;
        let below = self.header + 1..grid.rows();
        let is_data = |&row: &usize| !grid.is_comment(row) && self.is_data(row);
        let first = below.clone().find(is_data);
        let last = below.clone().rfind(is_data);
        let mut skipped: Vec<_> = (0..self.header).map(|row| (row, Kind::Title)).collect();
        let (mut kept, mut is_in_notes) = (Vec::new(), false);
        for row in below {
            let is_after = last.is_some_and(|last| row > last);
            is_in_notes |= is_after && grid.line(row) > grid.line(row - 1) + 1;
            let kind = match self.kind_anywhere(row) {
                None if first.is_some_and(|first| row < first) => {
                    self.is_units(row).then_some(Kind::Units)
                }
                None if is_after && self.is_note(row, is_in_notes) => Some(Kind::Note),
                None if is_after && self.is_sum(row, &kept) => Some(Kind::Total),
                kind => kind,
            };
            is_in_notes |= is_after && kind == Some(Kind::Note);
            match kind {
                Some(kind) => skipped.push((row, kind)),
                None => kept.push(row),
            }
        }
        (kept, self.describe(&skipped))
    }

    fn describe(&self, skipped: &[(usize, Kind)]) -> Vec<String> {
        let phrase = |(kind, name): (Kind, &str)| {
            let own = skipped.iter().filter(|(_, own)| *own == kind);
            let rows: Vec<usize> = own.map(|(row, _)| *row).collect();
            (!rows.is_empty()).then(|| format!("{} ({name})", self.sheet.place(&rows)))
        };
        KINDS.into_iter().filter_map(phrase).collect()
    }

    fn filled(&self, row: usize) -> impl Iterator<Item = &str> {
        self.sheet.grid.row(row).filter(|cell| !cell.is_empty())
    }

    fn keys(&self, row: usize) -> impl Iterator<Item = &str> {
        let keys = self.keys.iter();
        keys.map(move |&column| self.sheet.grid.cell(row, column))
    }

    fn is_data(&self, row: usize) -> bool {
        self.keys(row).any(|cell| is_value(cell, self.date_format))
    }

    fn has_only_words(&self, row: usize) -> bool {
        !self
            .filled(row)
            .any(|cell| is_value(cell, self.date_format))
    }

    fn kind_anywhere(&self, row: usize) -> Option<Kind> {
        let grid = &self.sheet.grid;
        if grid.is_comment(row) {
            Some(Kind::Comment)
        } else if grid.row(row).eq(grid.row(self.header)) {
            Some(Kind::Header)
        } else {
            self.is_total(row).then_some(Kind::Total)
        }
    }

    /// Whether it has a label such as `Total` or `2020 total`, in place of a time or beside none.
    fn is_total(&self, row: usize) -> bool {
        let is_label = |cell: &str| {
            let last = cell.rsplit(' ').next().unwrap_or("");
            begins_with(cell, TOTALS) || begins_with(last, "total totals subtotal")
        };
        let mut keys = self.keys(row).filter(|cell| !cell.is_empty());
        let is_labelled = match keys.next() {
            Some(key) => is_label(key),
            None => self.filled(row).any(is_label),
        };
        is_labelled && !self.is_data(row)
    }

    /// Whether it has no label, and only the sums of the rows that are kept.
    fn is_sum(&self, row: usize, kept: &[usize]) -> bool {
        let grid = &self.sheet.grid;
        let is_sum = |(column, cell): (usize, &str)| {
            let above = kept.iter().map(|&row| grid.cell(row, column));
            let sum = || above.filter_map(any_number).sum::<f64>();
            cell.is_empty() || any_number(cell).is_some_and(|own| (own - sum()).abs() <= 1e-9 * own)
        };
        let is_last = row + 1 == grid.rows() || self.has_only_words(row + 1);
        let has_no_time = self.keys(row).all(str::is_empty);
        is_last && has_no_time && kept.len() > 1 && grid.row(row).enumerate().all(is_sum)
    }

    /// A pure number has the unit `1`, so the unit of the time may have to decide.
    fn is_units(&self, row: usize) -> bool {
        let is_unit = |cell: &str| {
            let is_named = TIME_UNITS
                .split(' ')
                .any(|unit| unit.eq_ignore_ascii_case(cell));
            is_named || (cell.starts_with(['#', '(', '[']) && !is_missing(cell))
        };
        let is_plain = self.has_only_words(row) && !self.keys(row).any(starts_with_digit);
        is_plain || self.keys(row).all(is_unit)
    }

    /// For a row below the last row of data. `is_in_notes` if a note or a blank line came between.
    fn is_note(&self, row: usize, is_in_notes: bool) -> bool {
        let first = self.filled(row).next().unwrap_or("");
        let is_marked = first.starts_with(['*', '†', '‡', '§', '¹', '²', '³', '[', '(', '©']);
        let is_prose = first.starts_with(char::is_alphabetic)
            && (is_in_notes || begins_with(first, NOTES) || first.contains(": "));
        let is_plain = self.has_only_words(row)
            && (first.contains(' ') || !self.keys(row).any(starts_with_digit));
        is_marked || is_prose || is_plain
    }
}

/// Whether a cell's first word is one of these.
fn begins_with(cell: &str, words: &str) -> bool {
    let first = cell.split(|c: char| !c.is_alphabetic()).next();
    let is_among = |first: &str| {
        words
            .split(' ')
            .any(|word| word.eq_ignore_ascii_case(first))
    };
    first.is_some_and(|first| !first.is_empty() && is_among(first))
}
