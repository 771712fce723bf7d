//! A table with a column for each time, seen as one with a row for each.

use indexmap::{IndexMap, IndexSet};
use knotwork_model::table::without_marks;
use knotwork_model::{InputError, list};

use super::cells::{Field, Rows, Table};
use super::clutter::Body;
use super::header;
use super::kinds::{any_number, is_date, starts_with_digit};
use super::layout::Layout;
use super::sheet::Sheet;

/// What the cells under the times are called, if no label names them.
const VALUE: &str = "value";

/// A row of times.
pub(super) struct Header {
    row: usize,
    /// Each with its column.
    times: Vec<(usize, String)>,
}

/// The row of times that is labelled `time`. Failing that the first, which must come before any row
/// of data, though titles of a few cells may pass for those.
pub(super) fn find(sheet: &Sheet, time: &str, layout: &Layout) -> Option<Header> {
    let grid = &sheet.grid;
    let rows = (0..grid.rows().min(header::SEARCH_ROWS)).filter(|&row| !grid.is_comment(row));
    let is_labelled = |&row: &usize| !header::matches(grid.row(row), time).is_empty();
    let last = header::find(grid, &[]).map_or(0, |header| header.row);
    let filled = |row: usize| grid.row(row).filter(|cell| !cell.is_empty()).count();
    // Row names make rows of data one cell wider than their header.
    let is_first =
        |&row: &usize| row <= last || (0..row).all(|above| filled(above) + 1 < filled(row));
    let mut candidates = rows
        .clone()
        .filter(is_labelled)
        .chain(rows.filter(is_first));
    candidates.find_map(|row| times_in(sheet, row, layout))
}

/// If a row has several dates, or several rising or falling numbers after a name.
fn times_in(sheet: &Sheet, row: usize, layout: &Layout) -> Option<Header> {
    let headings = || sheet.grid.row(row).map(as_time).enumerate();
    let dates = headings().filter(|(_, cell)| is_date(cell, layout.date_format.as_ref()));
    let mut times: Vec<(usize, &str)> = dates.collect();
    if times.len() < 2 {
        times = headings()
            .filter(|(_, cell)| any_number(cell).is_some())
            .collect();
        let numbers = || times.iter().map(|(_, cell)| any_number(cell));
        let is_ordered =
            numbers().is_sorted_by(|a, b| a < b) || numbers().is_sorted_by(|a, b| a > b);
        if times.len() < 3 || times[0].0 == 0 || !is_ordered {
            return None;
        }
    }
    // A heading among the times that is none is a slip, which must not pass for a label.
    let among = times[0].0..times[times.len() - 1].0;
    let is_time = |(column, cell): &(usize, &str)| {
        times.binary_search_by_key(column, |time| time.0).is_ok()
            || ((among.contains(column) || *column > among.end) && starts_with_digit(cell))
    };
    let times = headings()
        .filter(is_time)
        .map(|(column, cell)| (column, cell.to_owned()));
    Some(Header {
        row,
        times: times.collect(),
    })
}

/// Refuses a table whose cells under one time are not all of one kind, or that has a second header.
fn check_one_block(
    sheet: &Sheet,
    row: usize,
    times: &[(usize, String)],
    rows: &[usize],
) -> Result<(), InputError> {
    let grid = &sheet.grid;
    let has_numbers = |column: usize| {
        rows.iter()
            .any(|&row| any_number(grid.cell(row, column)).is_some())
    };
    let has_subheadings = rows.first() > Some(&(row + 1));
    let word = |column: usize| has_subheadings.then(|| grid.cell(row + 1, column));
    for pair in times.windows(2) {
        let [(first, time), (next, other)] = [&pair[0], &pair[1]];
        let mut unnamed = (first + 1..*next).filter(|&column| grid.cell(row, column).is_empty());
        if unnamed.any(has_numbers) || (time == other && word(*first) != word(*next)) {
            let error = sheet.error(
                row,
                time,
                &format!("the time `{time}` has several columns, of different measures"),
            );
            return Err(
                error.help("keep one column for each time, or give each measure rows of its own")
            );
        }
    }
    let label = Some(grid.cell(row, 0)).filter(|label| times[0].0 > 0 && !label.is_empty());
    match label.and_then(|label| rows.iter().find(|&&row| grid.cell(row, 0) == label)) {
        Some(&again) => {
            let error = sheet.error(
                again,
                grid.cell(again, 0),
                &format!(
                    "`{}` comes again, as if to head a second table",
                    grid.cell(again, 0)
                ),
            );
            Err(error.help("put all times side by side, or give each table a file of its own"))
        }
        None => Ok(()),
    }
}

/// R puts an `X` before a heading that begins with a digit, and the World Bank's DataBank puts a
/// code after it: `2019 [YR2019]`.
fn as_time(heading: &str) -> &str {
    let heading = heading.split_once(" [YR").map_or(heading, |(time, _)| time);
    let rest = heading
        .strip_prefix('X')
        .filter(|rest| starts_with_digit(rest) && rest.len() >= 4);
    without_marks(rest.unwrap_or(heading))
}

/// The columns are the `time`, the sheet's columns of labels, and the measures. If a column of
/// labels has the `wanted` names, each of its labels is a measure; otherwise there is one.
pub(super) fn table(
    sheet: Sheet,
    Header { row, times }: Header,
    time: &str,
    wanted: &[&str],
    layout: &Layout,
) -> Result<Table, InputError> {
    let keys: Vec<usize> = times.iter().map(|(column, _)| *column).collect();
    let body = Body {
        sheet: &sheet,
        header: row,
        keys: &keys,
        date_format: layout.date_format.as_ref(),
    };
    let (grid, (rows, mut skipped)) = (&sheet.grid, body.sift());
    check_one_block(&sheet, row, &times, &rows)?;
    sheet.check_widths(&rows, grid.width(row))?;
    let mut labels: Vec<usize> = (0..grid.width(row)).collect();
    labels.retain(|column| keys.binary_search(column).is_err());
    // Numbers to the right of the times sum up a row, and are no label of it.
    let is_summary = |column: &mut usize| {
        let mut cells = rows.iter().map(|&row| grid.cell(row, *column));
        keys.last() < Some(column) && cells.any(|cell| any_number(cell).is_some())
    };
    for column in labels.extract_if(.., is_summary) {
        skipped.push(format!(
            "the column `{}` (not a time)",
            grid.cell(row, column)
        ));
    }
    // Eurostat's flags stand in a column with no heading after each time.
    labels.retain(|&column| column < keys[0] || !grid.cell(row, column).is_empty());
    let has_wanted = |column: &usize| {
        let cells = rows.iter().map(|&row| grid.cell(row, *column));
        wanted
            .iter()
            .any(|name| !header::matches(cells.clone(), name).is_empty())
    };
    let of_measures = labels.iter().copied().find(has_wanted);
    let is_time =
        |column: usize| !header::matches([grid.cell(row, column)].into_iter(), time).is_empty();
    labels.retain(|&column| Some(column) != of_measures && !is_time(column));
    let mut header = vec![time.to_owned()];
    header.extend(
        labels
            .iter()
            .map(|&column| grid.cell(row, column).to_owned()),
    );
    let (measures, groups) = match of_measures {
        Some(column) => group(&sheet, &rows, column, &labels),
        None => {
            let name = match wanted {
                [name] if header::matches(header.iter().map(String::as_str), name).is_empty() => {
                    name
                }
                _ => VALUE,
            };
            let groups = rows.iter().map(|&row| vec![(row, 0)]);
            (vec![name.to_owned()], groups.collect())
        }
    };
    let mut fields = vec![Field::Time];
    fields.extend(labels.iter().copied().map(Field::Column));
    fields.extend((0..measures.len()).map(Field::Measure));
    header.extend(measures);
    let heading = format!(
        "{}, with a column for each time from `{}` to `{}`; read as {}",
        sheet.place(&[row]),
        times[0].1,
        times[times.len() - 1].1,
        list(&header)
    );
    Ok(Table {
        header,
        sheet,
        layout: layout.clone(),
        fields,
        rows: Rows::Wide { times, groups },
        heading,
        skipped,
    })
}

/// The measures that a column names, and groups of rows that differ only in that column. A measure
/// that comes again begins another group.
fn group(
    sheet: &Sheet,
    rows: &[usize],
    column: usize,
    labels: &[usize],
) -> (Vec<String>, Vec<Vec<(usize, usize)>>) {
    let mut measures = IndexSet::new();
    let mut repeats = IndexMap::<_, usize>::new();
    let mut groups = IndexMap::<_, Vec<(usize, usize)>>::new();
    for &row in rows {
        let measure = measures.insert_full(sheet.grid.cell(row, column)).0;
        let own: Vec<&str> = labels
            .iter()
            .map(|&label| sheet.grid.cell(row, label))
            .collect();
        let repeat = repeats.entry((own.clone(), measure)).or_default();
        *repeat += 1;
        groups
            .entry((own, *repeat))
            .or_default()
            .push((row, measure));
    }
    let measures = measures.into_iter().map(str::to_owned);
    (measures.collect(), groups.into_values().collect())
}
