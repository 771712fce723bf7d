//! Finding the table in a sheet: its header, its columns and its rows.

use std::borrow::Cow;

use knotwork_model::table::without_marks;
use knotwork_model::{InputError, list};
use rustc_hash::FxHashSet;

use super::cells::{Field, Rows, Table};
use super::clutter::Body;
use super::kinds::{is_missing, is_value};
use super::layout::Layout;
use super::sheet::Sheet;
use super::{header, wide};

/// The names to look for in a header. A time such as `year + week` is in several columns.
pub(super) fn names<'a>(time: Option<&'a str>, wanted: &[&'a str]) -> Vec<&'a str> {
    let parts = time.filter(|time| time.contains('+')).map(parts);
    let times = time.into_iter().chain(parts.into_iter().flatten());
    times.chain(wanted.iter().copied()).collect()
}

pub(super) fn parts(time: &str) -> impl Iterator<Item = &str> {
    time.split('+').map(str::trim)
}

pub(super) fn table(
    sheet: Sheet,
    time: Option<&str>,
    wanted: &[&str],
    layout: &Layout,
) -> Result<Table, InputError> {
    let found = header::find(&sheet.grid, &names(time, wanted));
    let long = found.map(|header| Long::new(&sheet, header.row, time, layout));
    if let Some(time) = time
        && !long
            .as_ref()
            .is_some_and(|long| long.has_times(&sheet, layout))
        && let Some(header) = wide::find(&sheet, time, layout)
    {
        return wide::table(sheet, header, time, wanted, layout);
    }
    let Some(long) = long else {
        let error = InputError::new(format!(
            "{} has no header",
            sheet.fingerprint.path.display()
        ));
        return Err(error.help("the table needs a line of column names, with rows below it"));
    };
    long.table(sheet, time, layout)
}

/// The header of a table with a row for each time.
struct Long {
    row: usize,
    names: Vec<String>,
    /// The columns of the sheet that have no heading, as R's row names do: none or one.
    unnamed: usize,
    /// The columns of the sheet that hold the time, if they are there.
    time: Vec<usize>,
}

impl Long {
    fn new(sheet: &Sheet, row: usize, time: Option<&str>, layout: &Layout) -> Self {
        let mut names: Vec<String> = sheet.grid.row(row).map(str::to_owned).collect();
        while names.last().is_some_and(String::is_empty) {
            names.pop();
        }
        let unnamed = usize::from(has_row_names(sheet, row, layout));
        let find = |name: &str| {
            let found = header::matches(names.iter().map(String::as_str), name);
            found.first().map(|column| column + unnamed)
        };
        let time = time.and_then(|time| match find(time) {
            Some(column) => Some(vec![column]),
            None => parts(time).map(find).collect(),
        });
        Self {
            row,
            time: time.unwrap_or_default(),
            names,
            unnamed,
        }
    }

    /// In a wide table, the time's name may head the column of labels.
    fn has_times(&self, sheet: &Sheet, layout: &Layout) -> bool {
        let Some(&column) = self.time.first() else {
            return false;
        };
        let mut cells = (self.row + 1..sheet.grid.rows()).map(|row| sheet.grid.cell(row, column));
        cells.any(|cell| is_value(cell, layout.date_format.as_ref()))
    }

    fn table(self, sheet: Sheet, time: Option<&str>, layout: &Layout) -> Result<Table, InputError> {
        let columns = self.unnamed..self.unnamed + self.names.len();
        let all: Vec<usize> = columns.clone().collect();
        let body = Body {
            sheet: &sheet,
            header: self.row,
            keys: self.time.get(..1).unwrap_or(&all),
            date_format: layout.date_format.as_ref(),
        };
        let (rows, mut skipped) = body.sift();
        sheet.check_widths(&rows, columns.end)?;
        if self.unnamed > 0 {
            skipped.push("the first column (row names, with no heading)".to_owned());
        }
        let heading = format!("{}: {}", sheet.place(&[self.row]), list(&self.names));
        let (mut header, mut fields) = (self.names, Vec::from_iter(columns.map(Field::Column)));
        if let (Some(name), [_, _, ..]) = (time, &self.time[..]) {
            header.push(name.to_owned());
            let cells = rows.iter().map(|&row| joined(&sheet, row, &self.time));
            fields.push(Field::Joined(cells.collect()));
        }
        Ok(Table {
            header,
            sheet,
            layout: layout.clone(),
            fields,
            rows: Rows::Long(rows),
            heading,
            skipped,
        })
    }
}

/// R's `write.table` gives each row a name, and no heading to those. Decimal commas that lack their
/// quotes also make every row one cell too long, so more than that must show.
fn has_row_names(sheet: &Sheet, header: usize, layout: &Layout) -> bool {
    let (grid, Some(delimiter)) = (&sheet.grid, sheet.delimiter()) else {
        return false;
    };
    let width = grid.width(header);
    let rows =
        (header + 1..grid.rows()).filter(|&row| grid.width(row) >= width && !grid.is_comment(row));
    let Some(first) = rows.clone().next() else {
        return false;
    };
    let names = || rows.clone().map(|row| grid.cell(row, 0));
    let is_one_longer = rows.clone().all(|row| grid.width(row) == width + 1)
        && rows.clone().any(|row| !grid.cell(row, width).is_empty());
    let are_counted = || {
        names()
            .zip(1..)
            .all(|(name, number)| name.parse() == Ok(number))
    };
    let are_words = || !names().any(|name| is_value(name, layout.date_format.as_ref()));
    is_one_longer
        && FxHashSet::from_iter(names()).len() == names().count()
        && (sheet.is_quoted(first)
            || (!b",;".contains(&delimiter) && (are_counted() || are_words())))
}

/// A time from its parts. It is missing if any of them is.
fn joined(sheet: &Sheet, row: usize, columns: &[usize]) -> String {
    let cells = columns.iter().map(|&column| sheet.grid.cell(row, column));
    let cells = Vec::from_iter(cells.map(without_marks).map(as_whole));
    if cells.iter().any(|cell| is_missing(cell)) {
        return String::new();
    }
    cells.join(" ")
}

/// pandas writes `3.0` in a column of whole numbers that has gaps, and NumPy writes `3.00e+00`.
/// `12.00` stays as it is, since it may be a time of day.
fn as_whole(cell: &str) -> Cow<'_, str> {
    let is_float = cell.ends_with(".0") || cell.contains(['e', 'E']);
    match cell.parse::<f64>() {
        Ok(number) if is_float && number.fract() == 0.0 => number.to_string().into(),
        _ => cell.into(),
    }
}
