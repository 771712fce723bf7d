//! One sheet of a spreadsheet file.

use std::io::Cursor;
use std::path::Path;

use calamine::{Data, Reader, Sheets};
use knotwork_model::{Fingerprint, InputError, limits, list};

use super::cells::Table;
use super::grid::Grid;
use super::header;
use super::layout::Layout;

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

pub(super) fn read(
    path: &Path,
    bytes: &[u8],
    wanted: &[&str],
    layout: &Layout,
) -> Result<Table, InputError> {
    let broken = |reason: String| {
        InputError::new(format!(
            "cannot read the workbook {}: {reason}",
            path.display()
        ))
        .help("save it again as xlsx or CSV")
    };
    let mut workbook = calamine::open_workbook_auto_from_rs(Cursor::new(bytes))
        .map_err(|error| broken(error.to_string()))?;
    let names = workbook.sheet_names();
    let mut sheets = Vec::new();
    for name in names.iter().filter(|name| {
        layout
            .sheet
            .as_deref()
            .is_none_or(|sheet| sheet.trim().eq_ignore_ascii_case(name.trim()))
    }) {
        let grid = read_sheet(&mut workbook, name).map_err(broken)?;
        sheets
            .extend(header::find(&grid, wanted).map(|header| (header.evidence.rank(), name, grid)));
    }
    let best = sheets.iter().map(|(evidence, ..)| *evidence).max();
    sheets.retain(|(evidence, ..)| Some(*evidence) == best);
    let choose = |problem: String| {
        InputError::new(problem).help(format!(
            "name one with `sheet` under `data`; the sheets are {}",
            list(&names)
        ))
    };
    if sheets.len() > 1 && best.is_some_and(|(found, _)| found > 0) {
        return Err(choose(format!(
            "more than one sheet of {} has the columns",
            path.display()
        )));
    }
    let (_, name, grid) =
        sheets
            .into_iter()
            .next()
            .ok_or_else(|| match layout.sheet.as_deref() {
                Some(sheet) => choose(format!(
                    "{} has no table on a sheet `{sheet}`",
                    path.display()
                )),
                None => broken("it holds no table".to_owned()),
            })?;
    Ok(Table {
        header: Vec::new(),
        facts: vec![("format", format!("workbook, sheet `{name}`"))],
        fingerprint: Fingerprint::of(path, bytes),
        grid,
        source: None,
        delimiter: None,
        layout: layout.clone(),
    })
}

fn read_sheet(workbook: &mut Workbook<'_>, name: &str) -> Result<Grid, String> {
    check_extent(workbook, name)?;
    let range = workbook
        .worksheet_range(name)
        .map_err(|error| error.to_string())?;
    let first_line = range.start().map_or(0, |(row, _)| row as usize) + 1;
    let mut grid = Grid::default();
    for (cells, line) in range.rows().zip(first_line..) {
        grid.push(line, cells.iter().map(text));
    }
    Ok(grid)
}

/// A sheet is loaded as a full rectangle, so one stray cell in a far corner could ask for all
/// memory.
fn check_extent(workbook: &mut Workbook<'_>, name: &str) -> Result<(), String> {
    let Sheets::Xlsx(workbook) = workbook else {
        return Ok(());
    };
    let Ok(mut cells) = workbook.worksheet_cells_reader(name) else {
        return Ok(());
    };
    let (mut rows, mut columns) = (0, 0);
    while let Ok(Some(cell)) = cells.next_cell() {
        if *cell.get_value() != calamine::DataRef::Empty {
            let (row, column) = cell.get_position();
            (rows, columns) = (
                rows.max(u64::from(row) + 1),
                columns.max(u64::from(column) + 1),
            );
        }
    }
    if rows * columns > limits::SHEET_CELLS {
        Err(format!(
            "sheet `{name}` spans over {} cells",
            limits::SHEET_CELLS
        ))
    } else {
        Ok(())
    }
}

fn text(cell: &Data) -> String {
    match cell {
        Data::DateTime(date) if date.is_datetime() => {
            let (year, month, day, hour, minute, second, milli) = date.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        // A fourth decimal keeps a true number from looking like one with a thousands separator.
        Data::Float(value)
            if value
                .to_string()
                .split_once('.')
                .is_some_and(|(_, decimals)| decimals.len() == 3) =>
        {
            format!("{value}0")
        }
        other => other.to_string(),
    }
}
