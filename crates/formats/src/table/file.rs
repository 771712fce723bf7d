//! A file of text or a workbook, as the table of a declaration.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use jiff::civil::DateTime;
use knotwork_model::declaration::Text;
use knotwork_model::table::{Columns, TableSource, Times};
use knotwork_model::{Fingerprint, InputError, Source, limits};

use super::cells::Table;
use super::decimal::Decimal;
use super::layout::Layout;
use super::{delimited, workbook};
use crate::text::read_bytes;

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
    /// The file at `path`.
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
        let folder = source.path().parent().unwrap_or(Path::new(""));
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
    fn open(&self, wanted: &[&str]) -> Result<Box<dyn Columns + '_>, InputError> {
        Ok(Box::new(parse(
            &self.path,
            self.bytes()?,
            wanted,
            &self.layout,
        )?))
    }

    fn demands_commas(&self) -> bool {
        self.layout.decimal == Some(Decimal::Comma)
    }
}

/// Reads `bytes` as if they were the file at `path`. The `wanted` columns show which line is the
/// header.
pub(crate) fn parse(
    path: &Path,
    bytes: &[u8],
    wanted: &[&str],
    layout: &Layout,
) -> Result<Table, InputError> {
    let mut table = if workbook::is_workbook(bytes) {
        workbook::read(path, bytes, wanted, layout)?
    } else {
        delimited::read(path, bytes, wanted, layout)?
    };
    table.find_header(wanted)?;
    Ok(table)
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

    fn numbers(&self, column: usize) -> Result<Vec<f64>, InputError> {
        self.read_numbers(column)
    }

    fn times(&self, column: usize, expected: Option<DateTime>) -> Result<Times, InputError> {
        self.read_times(column, expected)
    }

    fn label(&self, row: usize, column: usize) -> String {
        self.text(row, column).to_owned()
    }

    fn cell_error(&self, row: usize, column: usize, message: &str) -> InputError {
        self.error_in_cell(row, column, message)
    }

    fn fingerprint(&self) -> Fingerprint {
        self.fingerprint.clone()
    }

    fn facts(&self, observed: &[usize]) -> Vec<(&'static str, String)> {
        let has_commas = |&column: &usize| matches!(self.decimal_of(column), Ok(Decimal::Comma));
        let mark = if observed.iter().any(has_commas) {
            "comma"
        } else {
            "point"
        };
        let mut facts = self.facts.clone();
        facts.push(("numbers", format!("decimal {mark}")));
        facts
    }
}
