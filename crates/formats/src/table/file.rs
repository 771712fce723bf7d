//! A file of text or a workbook, as the table of a declaration.

use std::borrow::Cow;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use jiff::civil::DateTime;
use knotwork_model::declaration::Text;
use knotwork_model::table::{Columns, Measurement, TableSource, Times, without_marks};
use knotwork_model::{Fingerprint, InputError, Source, limits};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::cells::{Rows, Table};
use super::dates::TimeColumn;
use super::decimal::Decimal;
use super::layout::Layout;
use super::{delimited, shape, workbook};
use crate::text::{decompressed, read_bytes, read_limited};

/// The path that stands for standard input.
const STANDARD_INPUT: &str = "-";

/// Delimited text or a workbook. It is read from disk once, when it is first needed, and then held
/// in memory.
#[derive(Clone)]
pub struct TableFile {
    path: PathBuf,
    bytes: OnceLock<Arc<Vec<u8>>>,
    /// Where a model file names it.
    mention: Option<(Source, Text)>,
    /// How it is written.
    pub layout: Layout,
}

impl TableFile {
    /// The file at `path`, or standard input if that is `-`.
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            bytes: OnceLock::new(),
            mention: None,
            layout: Layout::default(),
        }
    }

    /// These bytes, as if they were the file at `path`.
    pub fn in_memory(path: &Path, bytes: Vec<u8>) -> Self {
        Self {
            bytes: OnceLock::from(Arc::new(bytes)),
            ..Self::new(path)
        }
    }

    /// The file that `source` names. Either slash separates folders, so that files travel between
    /// systems.
    pub(crate) fn named_in(source: &Source, relative: &Text, layout: Layout) -> Self {
        let folder = source
            .path()
            .parent()
            .filter(|_| &**relative != STANDARD_INPUT);
        let folder = folder.unwrap_or(Path::new(""));
        Self {
            mention: Some((source.clone(), relative.clone())),
            layout,
            ..Self::new(&folder.join(relative.replace('\\', "/")))
        }
    }

    fn bytes(&self) -> Result<&[u8], InputError> {
        if let Some(bytes) = self.bytes.get() {
            return Ok(bytes);
        }
        if self.path == Path::new(STANDARD_INPUT) {
            return standard_input();
        }
        match (
            read_bytes(&self.path, limits::DATA_FILE_BYTES),
            &self.mention,
        ) {
            (Ok(bytes), _) => Ok(self.bytes.get_or_init(|| Arc::new(bytes))),
            (Err(error), None) => Err(error),
            (Err(error), Some((source, text))) => {
                Err(text.blame(source, error.help("paths are relative to the model file")))
            }
        }
    }
}

/// It can be read only once, however many tables stand for it.
fn standard_input() -> Result<&'static [u8], InputError> {
    static BYTES: OnceLock<Result<Vec<u8>, InputError>> = OnceLock::new();
    let name = Path::new("standard input");
    let read = || read_limited(name, std::io::stdin().lock(), limits::DATA_FILE_BYTES);
    BYTES.get_or_init(read).as_deref().map_err(Clone::clone)
}

impl fmt::Debug for TableFile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = out.debug_struct("TableFile");
        fields
            .field("path", &self.path)
            .field("layout", &self.layout);
        fields.finish_non_exhaustive()
    }
}

impl TableSource for TableFile {
    fn open(&self, time: Option<&str>, wanted: &[&str]) -> Result<Box<dyn Columns>, InputError> {
        let path = match &*self.path {
            path if path == Path::new(STANDARD_INPUT) => Path::new("standard input"),
            path => path,
        };
        Ok(Box::new(parse(
            path,
            self.bytes()?,
            time,
            wanted,
            &self.layout,
        )?))
    }

    fn demands_commas(&self) -> bool {
        self.layout.decimal == Some(Decimal::Comma)
    }
}

/// Reads `bytes` as if they were the file at `path`. The `time` and the `wanted` columns show which
/// line is the header.
pub(crate) fn parse(
    path: &Path,
    bytes: &[u8],
    time: Option<&str>,
    wanted: &[&str],
    layout: &Layout,
) -> Result<Table, InputError> {
    let inner = decompressed(path, bytes, limits::DATA_FILE_BYTES)?;
    let (contents, names) = (
        inner.as_deref().unwrap_or(bytes),
        shape::names(time, wanted),
    );
    let mut sheet = if workbook::is_workbook(contents) {
        workbook::read(path, contents, &names, layout)?
    } else {
        delimited::read(path, contents, &names, layout)?
    };
    if inner.is_some() {
        sheet.format += ", compressed with gzip";
        sheet.fingerprint = Fingerprint::of(path, bytes);
    }
    shape::table(sheet, time, wanted, layout)
}

impl Columns for Table {
    fn header(&self) -> &[String] {
        &self.header
    }

    fn rows(&self) -> usize {
        self.row_count()
    }

    fn column(&self, name: &str) -> Result<usize, InputError> {
        self.find_column(name)
    }

    fn numbers(&self, column: usize, rows: &[usize]) -> Result<Vec<f64>, InputError> {
        self.read_numbers(column, rows)
    }

    fn measurements(
        &self,
        column: usize,
        rows: &[usize],
    ) -> Result<Vec<Option<Measurement>>, InputError> {
        self.read_cells(column, rows, |cell, decimal| {
            Measurement::parse(cell, |number| decimal.parse(number))
        })
    }

    fn times(
        &self,
        column: usize,
        rows: &[usize],
        expected: Option<DateTime>,
    ) -> Result<Times, InputError> {
        let table = self;
        TimeColumn {
            table,
            column,
            rows,
        }
        .read(expected)
    }

    fn label(&self, row: usize, column: usize) -> Result<Cow<'_, str>, InputError> {
        // In text, a label may begin with any sign.
        if self.sheet.text.is_none() {
            self.require_saved(row, column)?;
        }
        // macOS stores an accent apart from its letter.
        Ok(match self.text(row, column) {
            label if is_nfc(label) => label.into(),
            label => label.nfc().collect(),
        })
    }

    fn is_dash(&self, row: usize, column: usize) -> bool {
        matches!(without_marks(self.text(row, column)), "-" | "–" | "—")
    }

    fn cell_error(&self, row: usize, column: usize, message: &str) -> InputError {
        self.error_in_cell(row, column, message)
    }

    fn fingerprint(&self) -> Fingerprint {
        self.sheet.fingerprint.clone()
    }

    fn facts(&self, observed: &[usize]) -> Vec<(&'static str, String)> {
        let rows: Vec<usize> = (0..self.row_count()).collect();
        let has_commas =
            |&column: &usize| matches!(self.decimal_of(column, &rows), Ok(Decimal::Comma));
        let mark = if observed.iter().any(has_commas) {
            "comma"
        } else {
            "point"
        };
        vec![
            ("format", self.sheet.format.clone()),
            ("header", self.heading.clone()),
            ("numbers", format!("decimal {mark}")),
        ]
    }

    fn skipped(&self, columns: &[usize]) -> Vec<String> {
        let marks = columns.iter().filter_map(|&column| self.marks(column));
        self.skipped.iter().cloned().chain(marks).collect()
    }

    fn is_wide(&self) -> bool {
        matches!(self.rows, Rows::Wide { .. })
    }
}
