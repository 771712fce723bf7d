//! Text with commas, semicolons, tabs or bars between its cells.

use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::grid::Grid;
use super::{Hints, Table, header};
use crate::{InputError, Source};

const DELIMITERS: [(u8, &str); 4] = [
    (b'|', "bars"),
    (b'\t', "tabs"),
    (b';', "semicolons"),
    (b',', "commas"),
];

pub(super) fn read(path: &Path, bytes: &[u8], hints: &Hints<'_>) -> Result<Table, InputError> {
    let (source, (delimiter, name), _) = best_reading(path, bytes, hints);
    if source.text.contains('\0') {
        return Err(
            InputError::new(format!("{} is neither text nor a workbook", path.display()))
                .help("save it as CSV or xlsx"),
        );
    }
    let (grid, unclosed) = split(&source.text, delimiter, usize::MAX);
    if let Some(line) = unclosed {
        let at = source.offset(line, 1);
        return Err(source.locate(
            InputError::new("a quote opens in this row and swallows the rows below")
                .help("close it or remove it"),
            at..source.text.len(),
        ));
    }
    Ok(Table {
        header: Vec::new(),
        facts: vec![(
            "format",
            format!("{} text, separated by {name}", source.encoding.name()),
        )],
        fingerprint: source.fingerprint.clone(),
        grid,
        source: Some(source),
        delimiter: Some(delimiter),
        decimal: hints.decimal,
    })
}

type Reading = (Source, (u8, &'static str), Option<(usize, bool, usize)>);

/// A short table gives little to guess a code page from, so the one that spells the wanted columns wins.
fn best_reading(path: &Path, bytes: &[u8], hints: &Hints<'_>) -> Reading {
    let read = |encoding| {
        let source = Source::decode(path, bytes, encoding);
        let evidence = |delimiter| {
            header::find(
                &split(&source.text, delimiter, header::SEARCH_ROWS).0,
                &hints.columns,
            )
            .map(|header| header.evidence)
        };
        let present = DELIMITERS.into_iter().filter(|(delimiter, _)| {
            *delimiter == b',' || source.text.contains(char::from(*delimiter))
        });
        // With one delimiter and one possible encoding, there is nothing to weigh.
        if present.clone().count() == 1 && source.text.is_ascii() {
            return (source, DELIMITERS[3], None);
        }
        let (delimiter, evidence) = present
            .map(|delimiter| (delimiter, evidence(delimiter.0)))
            .max_by_key(|(_, evidence)| *evidence)
            .unwrap_or((DELIMITERS[0], None));
        (source, delimiter, evidence)
    };
    let mut best: Reading = read(hints.encoding);
    let is_guess =
        hints.encoding.is_none() && ![UTF_8, UTF_16LE, UTF_16BE].contains(&best.0.encoding);
    if is_guess && hints.columns.iter().any(|name| !name.is_ascii()) {
        let pages = [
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
        for other in pages
            .map(|page| encoding_rs::Encoding::for_label(page.as_bytes()))
            .into_iter()
            .map(read)
        {
            if other.2 > best.2 {
                best = other;
            }
        }
    }
    best
}

/// Up to `limit` rows, and the line of a quote that is never properly closed.
fn split(text: &str, delimiter: u8, limit: usize) -> (Grid, Option<usize>) {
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

/// Removes the quotes of `a, "b"`, which the space hid from the reader, and a spreadsheet's `="007"`.
fn unquote(cell: &str) -> &str {
    let inner = cell
        .strip_suffix('"')
        .and_then(|cell| cell.trim_start_matches([' ', '=']).strip_prefix('"'));
    inner.unwrap_or(cell)
}
