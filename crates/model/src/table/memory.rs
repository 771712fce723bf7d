//! A table of typed columns, held in memory.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use jiff::civil::DateTime;

use super::columns::{Columns, TableSource, Times, missing_column};
use super::measurement::Measurement;
use crate::{DateStyle, Fingerprint, InputError};

/// The cells of one column.
#[derive(Clone, Debug)]
pub enum Cells {
    /// With NaN for a missing cell.
    Numbers(Vec<f64>),
    /// With `None` for a missing cell.
    Dates(Vec<Option<DateTime>>),
    /// With an empty label for a missing cell.
    Labels(Vec<String>),
}

impl Cells {
    /// A cell as text, which is empty if it is missing.
    pub fn text(&self, row: usize) -> Cow<'_, str> {
        match self {
            Self::Numbers(cells) if cells[row].is_nan() => "".into(),
            Self::Numbers(cells) => cells[row].to_string().into(),
            Self::Dates(cells) => match cells[row] {
                Some(date) if date == date.start_of_day() => date.date().to_string().into(),
                Some(date) => date.to_string().into(),
                None => "".into(),
            },
            Self::Labels(cells) => cells[row].as_str().into(),
        }
    }

    /// How many there are.
    pub fn rows(&self) -> usize {
        match self {
            Self::Numbers(cells) => cells.len(),
            Self::Dates(cells) => cells.len(),
            Self::Labels(cells) => cells.len(),
        }
    }
}

/// Columns of equal length, with distinct names.
#[derive(Clone, Debug)]
pub struct Table {
    name: String,
    header: Vec<String>,
    columns: Arc<[Cells]>,
}

impl Table {
    /// A table that messages and results call `name`.
    pub fn new(name: &str, columns: Vec<(String, Cells)>) -> Result<Self, InputError> {
        let mut seen = rustc_hash::FxHashSet::default();
        for (heading, cells) in &columns {
            if !seen.insert(heading) {
                let message = format!("{name} has more than one column `{heading}`");
                return Err(InputError::new(message).help("rename all but one"));
            }
            let (first, rows) = (&columns[0].0, columns[0].1.rows());
            if cells.rows() != rows {
                let own = cells.rows();
                let message =
                    format!("the column `{heading}` has {own} rows, and `{first}` has {rows}");
                return Err(InputError::new(message)
                    .help("give each column a cell in every row, even a missing one"));
            }
        }
        let (header, columns): (_, Vec<Cells>) = columns.into_iter().unzip();
        Ok(Self {
            name: name.to_owned(),
            header,
            columns: columns.into(),
        })
    }

    /// Ones in each column at these times, which every noise family accepts: a stand-in for data
    /// yet to be simulated.
    pub(crate) fn of_ones(
        time: &str,
        times: &[f64],
        observed: &[&str],
    ) -> Result<Self, InputError> {
        let mut columns = vec![(time.to_owned(), Cells::Numbers(times.to_vec()))];
        for &name in observed {
            columns.push((name.to_owned(), Cells::Numbers(vec![1.0; times.len()])));
        }
        Self::new("the table of `--times`", columns)
    }

    fn wrong_kind(&self, column: usize, held: &str, wanted: &str) -> InputError {
        let (table, heading) = (&self.name, &self.header[column]);
        InputError::new(format!(
            "the column `{heading}` of {table} holds {held}, not {wanted}"
        ))
    }
}

impl TableSource for Table {
    fn open(&self, _: Option<&str>, _: &[&str]) -> Result<Box<dyn Columns>, InputError> {
        Ok(Box::new(self.clone()))
    }
}

impl Columns for Table {
    fn header(&self) -> &[String] {
        &self.header
    }

    fn rows(&self) -> usize {
        self.columns.first().map_or(0, Cells::rows)
    }

    fn column(&self, name: &str) -> Result<usize, InputError> {
        let found = self.header.iter().position(|heading| heading == name);
        found.ok_or_else(|| missing_column(&self.name, &self.header, name))
    }

    fn numbers(&self, column: usize, rows: &[usize]) -> Result<Vec<f64>, InputError> {
        let numbers = match &self.columns[column] {
            Cells::Numbers(numbers) => numbers,
            Cells::Dates(_) => return Err(self.wrong_kind(column, "dates", "numbers")),
            Cells::Labels(_) => return Err(self.wrong_kind(column, "labels", "numbers")),
        };
        if let Some(&row) = rows.iter().find(|&&row| numbers[row].is_infinite()) {
            let error = self.cell_error(row, column, "the value is infinite");
            return Err(error.help("correct it, or make it NaN if it is missing"));
        }
        Ok(rows.iter().map(|&row| numbers[row]).collect())
    }

    fn measurements(
        &self,
        column: usize,
        rows: &[usize],
    ) -> Result<Vec<Option<Measurement>>, InputError> {
        let Cells::Labels(labels) = &self.columns[column] else {
            let exact = |value: f64| (!value.is_nan()).then_some(Measurement::Exact(value));
            return Ok(self.numbers(column, rows)?.into_iter().map(exact).collect());
        };
        let number = |text: &str| text.parse().ok().filter(|value: &f64| value.is_finite());
        let cell = |&row: &usize| match labels[row].trim() {
            "" => Ok(None),
            text => Measurement::parse(text, number).map(Some).ok_or_else(|| {
                self.cell_error(row, column, &format!("`{text}` is not a number"))
                    .help("a column that holds labels may have only numbers, and limits like `<5`")
            }),
        };
        rows.iter().map(cell).collect()
    }

    fn times(
        &self,
        column: usize,
        rows: &[usize],
        _expected: Option<DateTime>,
    ) -> Result<Times, InputError> {
        match &self.columns[column] {
            Cells::Numbers(_) => Ok(Times::Numbers(self.numbers(column, rows)?)),
            Cells::Dates(dates) => {
                let dates = rows.iter().map(|&row| dates[row]);
                Ok(Times::Dates(dates.collect(), DateStyle::default()))
            }
            Cells::Labels(_) => Err(self.wrong_kind(column, "labels", "numbers or dates")),
        }
    }

    fn label(&self, row: usize, column: usize) -> Result<Cow<'_, str>, InputError> {
        Ok(self.columns[column].text(row))
    }

    fn cell_error(&self, row: usize, column: usize, message: &str) -> InputError {
        let (table, heading) = (&self.name, &self.header[column]);
        InputError::new(format!(
            "{table}, row {}, column `{heading}`: {message}",
            row + 1
        ))
    }

    fn fingerprint(&self) -> Fingerprint {
        let mut bytes = format!("{:?}", self.header).into_bytes();
        for cells in self.columns.iter() {
            match cells {
                Cells::Numbers(cells) => bytes.extend(cells.iter().flat_map(|x| x.to_le_bytes())),
                cells => bytes.extend(format!("{cells:?}").bytes()),
            }
        }
        Fingerprint::of(Path::new(&self.name), &bytes)
    }

    fn facts(&self, _observed: &[usize]) -> Vec<(&'static str, String)> {
        vec![("format", "columns in memory".to_owned())]
    }
}
