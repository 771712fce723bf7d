//! Text with commas, semicolons, tabs, bars or spaces between its cells.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use knotwork_model::{InputError, Source};

use super::grid::Grid;
use super::header;
use super::kinds::starts_with_digit;
use super::layout::Layout;
use super::sheet::{EPOCH_1900, Sheet};
use crate::text::{Decoded, decode};

const DELIMITERS: [(u8, &str); 4] = [
    (b'|', "bars"),
    (b'\t', "tabs"),
    (b';', "semicolons"),
    (b',', "commas"),
];
/// Any text has these, so they are the delimiter only if no other finds a table.
const SPACES: (u8, &str) = (b' ', "spaces");

pub(super) fn read(
    path: &Path,
    bytes: &[u8],
    wanted: &[&str],
    layout: &Layout,
) -> Result<Sheet, InputError> {
    let reading = best_reading(path, bytes, wanted, layout);
    let (source, (delimiter, name)) = (reading.source, reading.delimiter);
    if source.text().contains('\0') {
        return Err(
            InputError::new(format!("{} is neither text nor a workbook", path.display()))
                .help("save it as CSV or xlsx"),
        );
    }
    let (grid, unclosed) = split(source.text(), delimiter, usize::MAX);
    if let Some(line) = unclosed {
        let at = source.offset(line, 1);
        return Err(source.locate(
            InputError::new("a quote opens in this row and swallows the rows below")
                .help("close it or remove it"),
            at..source.text().len(),
        ));
    }
    Ok(Sheet {
        grid,
        format: format!("{} text, separated by {name}", reading.encoding.name()),
        fingerprint: source.fingerprint().clone(),
        text: Some((source, delimiter)),
        epoch: EPOCH_1900,
    })
}

/// The code pages to try when the detected one does not spell the wanted columns.
const CODE_PAGES: [&str; 11] = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "macintosh",
    "shift_jis",
    "gbk",
    "big5",
    "euc-kr",
];

/// One way to read the bytes.
struct Reading {
    source: Source,
    encoding: &'static Encoding,
    delimiter: (u8, &'static str),
    /// How sure we are of the header that it gives.
    evidence: Option<header::Evidence>,
}

/// A short table gives little to guess a code page from, so the one that spells the wanted columns
/// wins.
fn best_reading(path: &Path, bytes: &[u8], wanted: &[&str], layout: &Layout) -> Reading {
    let mut best = best_delimiter(decode(path, bytes, layout.encoding), wanted);
    let is_guess =
        layout.encoding.is_none() && ![UTF_8, UTF_16LE, UTF_16BE].contains(&best.encoding);
    if is_guess && wanted.iter().any(|name| !name.is_ascii()) {
        for page in CODE_PAGES {
            let encoding = Encoding::for_label(page.as_bytes());
            let other = best_delimiter(decode(path, bytes, encoding), wanted);
            if other.evidence > best.evidence {
                best = other;
            }
        }
    }
    best
}

/// Of delimiters that give equally good headers, the last wins.
fn best_delimiter(Decoded { source, encoding }: Decoded, wanted: &[&str]) -> Reading {
    let mut best = Reading {
        source,
        encoding,
        delimiter: DELIMITERS[0],
        evidence: None,
    };
    for delimiter in DELIMITERS {
        let text = best.source.text();
        if delimiter.0 != b',' && !text.contains(char::from(delimiter.0)) {
            continue;
        }
        let evidence = evidence(text, delimiter.0, wanted);
        if evidence >= best.evidence {
            (best.delimiter, best.evidence) = (delimiter, evidence);
        }
    }
    let rank = |evidence: Option<header::Evidence>| evidence.map(header::Evidence::rank);
    if !matches!(rank(best.evidence), Some((1.., true))) {
        let evidence = evidence(best.source.text(), SPACES.0, wanted);
        if rank(evidence) > rank(best.evidence) && matches!(rank(evidence), Some((_, true))) {
            (best.delimiter, best.evidence) = (SPACES, evidence);
        }
    }
    best
}

fn evidence(text: &str, delimiter: u8, wanted: &[&str]) -> Option<header::Evidence> {
    let (grid, _) = split(text, delimiter, header::SEARCH_ROWS);
    header::find(&grid, wanted).map(|header| header.evidence)
}

/// Up to `limit` rows, and the line of a quote that is never properly closed.
fn split(text: &str, delimiter: u8, limit: usize) -> (Grid, Option<usize>) {
    if delimiter == SPACES.0 {
        let mut grid = Grid::default();
        for (line, number) in text.lines().zip(1..).take(limit) {
            grid.push(number, words(line).into_iter().map(unquote));
        }
        return (grid, None);
    }
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut grid, mut record, mut unclosed) = (Grid::default(), csv::StringRecord::new(), None);
    while grid.rows() < limit && reader.read_record(&mut record).unwrap_or(false) {
        let (start, line) = record.position().map_or((0, 1), |position| {
            (position.byte() as usize, position.line() as usize)
        });
        let raw = text
            .get(start..reader.position().byte() as usize)
            .unwrap_or("");
        let line = line + raw.len() - raw.trim_start_matches('\n').len();
        if record.as_slice().contains('\n') && raw.matches('"').count() % 2 == 1 {
            unclosed = unclosed.or(Some(line));
        }
        grid.push(line, record.iter().map(unquote));
    }
    (grid, unclosed)
}

/// The cells of a line with any number of spaces between them. A date keeps its time of day.
fn words(line: &str) -> Vec<&str> {
    let is_day = |cell: &str| starts_with_digit(cell) && cell.len() == 10 && cell.contains('-');
    let (mut cells, mut rest) = (Vec::new(), line.trim_start());
    let end = |text: &str, from: usize| {
        text[from..]
            .find([' ', '\t'])
            .map_or(text.len(), |at| from + at)
    };
    while !rest.is_empty() {
        let closing = rest.strip_prefix('"').and_then(|inner| inner.find('"'));
        let mut length = end(rest, closing.map_or(0, |at| at + 1));
        if is_day(&rest[..length]) && rest.as_bytes().get(length + 3) == Some(&b':') {
            length = end(rest, length + 1);
        }
        cells.push(&rest[..length]);
        rest = rest[length..].trim_start();
    }
    cells
}

/// Removes the quotes of `a, "b"`, which the space hid from the reader, and a spreadsheet's
/// `="007"`.
fn unquote(cell: &str) -> &str {
    let inner = cell
        .strip_suffix('"')
        .and_then(|cell| cell.trim_start_matches([' ', '=']).strip_prefix('"'));
    inner.unwrap_or(cell)
}
