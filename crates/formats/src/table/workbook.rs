//! One sheet of a spreadsheet file.

use std::io::{Cursor, Read};
use std::path::Path;

use calamine::{Data, DataRef, Range, Reader, Sheets, Xlsx};
use knotwork_model::{Fingerprint, InputError, limits, list};

use super::grid::Grid;
use super::header;
use super::layout::Layout;
use super::sheet::{EPOCH_1900, EPOCH_1904, Sheet};

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;
/// A row and a column, counted from zero.
type Place = (u32, u32);

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

/// The sheet that is named, or else the one that has the `wanted` columns.
pub(super) fn read(
    path: &Path,
    bytes: &[u8],
    wanted: &[&str],
    layout: &Layout,
) -> Result<Sheet, InputError> {
    let shown = path.display();
    let broken = |reason: String| {
        InputError::new(format!("cannot read the workbook {shown}: {reason}"))
            .help("save it again as xlsx or CSV")
    };
    let workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes));
    let mut workbook = workbook.map_err(|error| broken(error.to_string()))?;
    let names = workbook.sheet_names();
    let is_allowed = |name: &&String| {
        let sheet = layout.sheet.as_deref();
        sheet.is_none_or(|sheet| sheet.trim().eq_ignore_ascii_case(name.trim()))
    };
    let mut sheets = Vec::new();
    for name in names.iter().filter(is_allowed) {
        let grid = read_sheet(&mut workbook, name, bytes).map_err(broken)?;
        let header = header::find(&grid, wanted);
        sheets.extend(header.map(|header| (header.evidence.rank(), name, grid)));
    }
    let best = sheets.iter().map(|(evidence, ..)| *evidence).max();
    sheets.retain(|(evidence, ..)| Some(*evidence) == best);
    let choose = |problem: String| {
        let names = list(&names);
        InputError::new(problem).help(format!(
            "name one with `sheet` under `data`; the sheets are {names}"
        ))
    };
    if sheets.len() > 1 && !wanted.is_empty() && best > Some((0, false)) {
        return Err(choose(format!(
            "more than one sheet of {shown} could be the table"
        )));
    }
    let Some((_, name, grid)) = sheets.into_iter().next() else {
        return Err(match &layout.sheet {
            Some(sheet) => choose(format!("{shown} has no table on a sheet `{sheet}`")),
            None => broken("it holds no table".to_owned()),
        });
    };
    let (epoch, remark) = match counts_from_1904(&workbook) {
        true => (EPOCH_1904, ", counting days from 1904"),
        false => (EPOCH_1900, ""),
    };
    Ok(Sheet {
        grid,
        format: format!("workbook, sheet `{name}`{remark}"),
        fingerprint: Fingerprint::of(path, bytes),
        text: None,
        epoch,
    })
}

fn counts_from_1904(workbook: &Workbook<'_>) -> bool {
    match workbook {
        Sheets::Xls(own) => own.has_1904_epoch(),
        Sheets::Xlsx(own) => own.has_1904_epoch(),
        Sheets::Xlsb(own) => own.has_1904_epoch(),
        Sheets::Ods(_) => false,
    }
}

fn read_sheet(workbook: &mut Workbook<'_>, name: &str, bytes: &[u8]) -> Result<Grid, String> {
    let (unsaved, merged) = match workbook {
        Sheets::Xlsx(own) => (
            survey(own, name, bytes)?,
            own.merge_cells_by_sheet_name(name).ok(),
        ),
        Sheets::Xls(own) => (Vec::new(), own.merge_cells_by_sheet_name(name).ok()),
        _ => (Vec::new(), None),
    };
    let range = workbook.worksheet_range(name);
    let mut range = range.map_err(|error| error.to_string())?;
    // A range holds only the cells that have values.
    let places = unsaved.iter().map(|(place, _)| *place);
    let places = places.chain(range.start()).chain(range.end());
    let corner = |pick: fn(u32, u32) -> u32| {
        let corner = places
            .clone()
            .reduce(|a, b| (pick(a.0, b.0), pick(a.1, b.1)));
        corner.unwrap_or_default()
    };
    let (start, end) = (corner(u32::min), corner(u32::max));
    if !unsaved.is_empty() {
        range = range.range(start, end);
    }
    for (place, formula) in unsaved {
        range.set_value(place, Data::String(format!("={formula}")));
    }
    for region in merged.unwrap_or_default() {
        fill_down(&mut range, region.start, region.end.0);
    }
    let mut grid = Grid::default();
    for (cells, line) in range.rows().zip(start.0 as usize + 1..) {
        grid.push(line, cells.iter().map(text));
    }
    Ok(grid)
}

/// A label or a date in a merged cell belongs to all of its rows. A number does not.
fn fill_down(range: &mut Range<Data>, (row, column): Place, last: u32) {
    let Some(value @ (Data::String(_) | Data::DateTime(_))) =
        range.get_value((row, column)).cloned()
    else {
        return;
    };
    let last = last.min(range.end().map_or(0, |(row, _)| row));
    for row in row + 1..=last {
        range.set_value((row, column), value.clone());
    }
}

/// Gives the formulas that have no saved value, and refuses a sheet that is too large: it is loaded
/// as a full rectangle, so one stray cell in a far corner could ask for all memory.
fn survey(
    workbook: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    bytes: &[u8],
) -> Result<Vec<(Place, String)>, String> {
    let Ok(mut cells) = workbook.worksheet_cells_reader(name) else {
        return Ok(Vec::new());
    };
    let (mut rows, mut columns) = (0, 0);
    let (mut unsaved, mut zeros, mut has_results) = (Vec::new(), Vec::new(), false);
    while let Ok(Some(cell)) = cells.next_cell_with_formula() {
        match (cell.formula, &cell.value) {
            (None, DataRef::Empty) => continue,
            (None, _) => {}
            (Some(formula), DataRef::Empty) => unsaved.push((cell.pos, formula)),
            (Some(formula), DataRef::Float(0.0)) => zeros.push((cell.pos, formula)),
            (Some(formula), DataRef::DateTime(date)) if date.as_f64() == 0.0 => {
                zeros.push((cell.pos, formula))
            }
            (Some(_), _) => has_results = true,
        }
        rows = rows.max(u64::from(cell.pos.0) + 1);
        columns = columns.max(u64::from(cell.pos.1) + 1);
    }
    if rows * columns > limits::SHEET_CELLS {
        return Err(format!(
            "sheet `{name}` spans over {} cells",
            limits::SHEET_CELLS
        ));
    }
    if !has_results && !zeros.is_empty() && asks_to_be_calculated(bytes) == Some(true) {
        unsaved.extend(zeros);
    }
    Ok(unsaved)
}

/// Libraries that cannot calculate save a zero for each formula, and ask for that to be put right
/// when the workbook is opened.
fn asks_to_be_calculated(bytes: &[u8]) -> Option<bool> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
    let (part, mut text) = (archive.by_name("xl/workbook.xml").ok()?, String::new());
    part.take(limits::MODEL_FILE_BYTES)
        .read_to_string(&mut text)
        .ok()?;
    Some(
        ["1", "true"]
            .iter()
            .any(|value| text.contains(&format!("fullCalcOnLoad=\"{value}\""))),
    )
}

fn text(cell: &Data) -> String {
    /// A clock may run past midnight, but no table is dated in the first days of the epoch.
    const CLOCK_DAYS: f64 = 15.0;
    match cell {
        Data::DateTime(time)
            if time.is_datetime() && (0.0..CLOCK_DAYS).contains(&time.as_f64()) =>
        {
            let milliseconds = (time.as_f64() * 864e5).round() as u64;
            let (minutes, seconds) = (milliseconds / 60_000, (milliseconds % 60_000) as f64 / 1e3);
            let clock = format!("{:02}:{:02}", minutes / 60, minutes % 60);
            if seconds == 0.0 {
                clock
            } else {
                format!("{clock}:{seconds:06.3}")
            }
        }
        Data::DateTime(date) if date.is_datetime() => match date.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, 0) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, milli) => format!(
                "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}"
            ),
        },
        // A fourth decimal keeps a true number from looking like one with a thousands separator.
        Data::Float(value) => match value.to_string() {
            text if text
                .split_once('.')
                .is_some_and(|(_, decimals)| decimals.len() == 3) =>
            {
                text + "0"
            }
            text => text,
        },
        other => other.to_string(),
    }
}
