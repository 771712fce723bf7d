//! Data: columns in memory, or a file of text or a workbook.

use std::path::Path;
use std::sync::Arc;

use knotwork_formats::{Layout, TableFile, TypedTable};
use knotwork_model::table::{Cells, TableSource};
use knotwork_model::{Calendar, DateStyle};

use crate::error::{Error, input, refusal};

/// What messages and results call a table that is not a file.
const NAME: &str = "table";

/// The cells of one column of a [`Table`].
#[derive(Clone, Debug)]
pub struct Column(Cells);

impl Column {
    /// Numbers, with NaN for each missing cell.
    pub fn numbers(values: impl IntoIterator<Item = f64>) -> Self {
        Self(Cells::Numbers(values.into_iter().collect()))
    }

    /// Labels, such as the names of experiments; or the text of an observed column in which some
    /// cells are limits, such as `<0.2`. An empty one is missing.
    pub fn labels(labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(Cells::Labels(labels.into_iter().map(Into::into).collect()))
    }

    /// Dates such as `2019-09-30`, `2019-09-30T14:00` or `2019-W40`. An empty one is missing.
    pub fn dates(dates: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, Error> {
        let (mut style, mut cells) = (DateStyle::default(), Vec::new());
        for (row, date) in (1..).zip(dates) {
            let text = date.as_ref().trim();
            // Only a date that can mean one thing will do, and the first sets the zone.
            let cell = style.mention(text).ok().map(|period| period.start);
            let _ = style.read(text);
            if cell.is_none() && !text.is_empty() {
                let problem = format!("row {row}: `{text}` is not a date");
                return Err(refusal(problem, "write one like 2019-09-30"));
            }
            cells.push(cell);
        }
        Ok(Self(Cells::Dates(cells)))
    }

    /// Dates as seconds since the start of 1970, rounded to whole seconds, with NaN for each
    /// missing cell.
    pub fn timestamps(seconds: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        let mut cells = Vec::new();
        for (row, seconds) in (1..).zip(seconds) {
            let cell = Calendar::UNIX.date(seconds / 86_400.0);
            if cell.is_none() && !seconds.is_nan() {
                let problem = format!("row {row}: {seconds:e} seconds from 1970 is not a date");
                return Err(refusal(
                    problem,
                    "divide milliseconds by 1e3, and nanoseconds by 1e9",
                ));
            }
            cells.push(cell);
        }
        Ok(Self(Cells::Dates(cells)))
    }
}

/// The data of a model, or the values of an array.
///
/// ```
/// use knotwork::{Column, Table};
///
/// let table = Table::from_columns([
///     ("day", Column::dates(["2019-10-01", "2019-10-02", "2019-10-04"])?),
///     ("cases", Column::numbers([3.0, f64::NAN, 8.0])),
/// ])?;
/// # Ok::<(), knotwork::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Columns(TypedTable),
    File(Box<TableFile>),
}

impl Table {
    /// Named columns of equal length.
    pub fn from_columns(
        columns: impl IntoIterator<Item = (impl Into<String>, Column)>,
    ) -> Result<Self, Error> {
        let columns = columns
            .into_iter()
            .map(|(name, column)| (name.into(), column.0));
        let table = knotwork_model::table::Table::new(NAME, columns.collect()).map_err(input)?;
        Ok(Self(Kind::Columns(TypedTable {
            columns: Arc::new(table),
            layout: Layout::default(),
        })))
    }

    /// A file of delimited text or a workbook, which may be compressed with gzip; or with `-`,
    /// standard input. It is read when a model first needs it.
    pub fn from_file(path: impl AsRef<Path>) -> Self {
        Self(Kind::File(Box::new(TableFile::new(path.as_ref()))))
    }

    /// The contents of such a file.
    pub fn from_bytes(contents: impl Into<Vec<u8>>) -> Self {
        let file = TableFile::in_memory(Path::new(NAME), contents.into());
        Self(Kind::File(Box::new(file)))
    }

    /// Names the sheet of a workbook.
    pub fn sheet(mut self, name: &str) -> Result<Self, Error> {
        self.layout("sheet")?.sheet = Some(name.to_owned());
        Ok(self)
    }

    /// Says how its dates are written: `day-first`, `month-first`, `year-first`,
    /// `iso-week`, `epi-week`, `month`, `quarter`, `spreadsheet`, `number`, or `%d/%m/%Y`.
    pub fn date_format(mut self, format: &str) -> Result<Self, Error> {
        let layout = match &mut self.0 {
            Kind::Columns(table) => &mut table.layout,
            Kind::File(file) => &mut file.layout,
        };
        layout.set_date_format(format).map_err(input)?;
        Ok(self)
    }

    /// Says whether a file's decimal mark is `.` or `,`.
    pub fn decimal(mut self, mark: &str) -> Result<Self, Error> {
        self.layout("decimal mark")?
            .set_decimal(mark)
            .map_err(input)?;
        Ok(self)
    }

    /// Names a file's encoding, such as `windows-1252`.
    pub fn encoding(mut self, label: &str) -> Result<Self, Error> {
        self.layout("encoding")?
            .set_encoding(label)
            .map_err(input)?;
        Ok(self)
    }

    fn layout(&mut self, setting: &str) -> Result<&mut Layout, Error> {
        match &mut self.0 {
            Kind::File(file) => Ok(&mut file.layout),
            Kind::Columns(_) => Err(refusal(format!("columns in memory have no {setting}"), "")),
        }
    }

    /// The table for a declaration. What it does not say of its own layout is taken from
    /// `declared`.
    pub(crate) fn source(&self, declared: &Layout) -> Arc<dyn TableSource> {
        match &self.0 {
            Kind::Columns(table) => Arc::new(TypedTable {
                columns: Arc::clone(&table.columns),
                layout: table.layout.or(declared),
            }),
            Kind::File(file) => {
                let mut file = TableFile::clone(file);
                file.layout = file.layout.or(declared);
                Arc::new(file)
            }
        }
    }

    /// What it says of its own layout.
    pub(crate) fn own_layout(&self) -> Layout {
        match &self.0 {
            Kind::Columns(table) => table.layout.clone(),
            Kind::File(file) => file.layout.clone(),
        }
    }
}
