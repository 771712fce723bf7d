//! Constants with indices, read from a table: populations, or a coupling matrix.

use knotwork_graph::indexed_name;
use rustc_hash::FxHashMap;

use crate::declaration::{ArrayEntry, Text};
use crate::error::Result;
use crate::table::Columns;
use crate::{Fingerprint, InputError, Source};

pub(super) struct Array {
    dimensions: usize,
    entries: FxHashMap<Vec<i64>, f64>,
}

impl Array {
    pub(super) fn read(
        source: &Source,
        entry: &ArrayEntry,
        sources: &mut Vec<Fingerprint>,
    ) -> Result<Self> {
        let named = entry.index.iter().chain(&entry.value);
        let wanted: Vec<&str> = named.map(|name| &**name).collect();
        let table = entry.table.open(None, &wanted)?;
        sources.push(table.fingerprint());
        let find = |name: &Text| {
            table
                .column(name)
                .map_err(|error| name.blame(source, error))
        };
        match (&entry.value, entry.index.is_empty()) {
            (None, true) => Self::from_grid(&*table),
            (Some(value), false) => {
                let indices: Vec<usize> = entry.index.iter().map(find).collect::<Result<_>>()?;
                Self::from_list(&*table, &indices, find(value)?)
            }
            _ => {
                let help = "without them, the table is a grid with indices down its first column \
                    and along its header";
                let error = InputError::new("an array needs both `index` and `value`, or neither");
                Err(entry.label.blame(source, error.help(help)))
            }
        }
    }

    /// One row for each entry.
    fn from_list(
        table: &dyn Columns,
        index_columns: &[usize],
        value_column: usize,
    ) -> Result<Self> {
        let mut array = Self {
            dimensions: index_columns.len(),
            entries: FxHashMap::default(),
        };
        for (row, value) in all_numbers(table, value_column)?.into_iter().enumerate() {
            let indices = index_columns
                .iter()
                .map(|&column| index(table, row, column))
                .collect::<Result<_>>()?;
            array.insert(table, row, value_column, indices, value)?;
        }
        Ok(array)
    }

    fn from_grid(table: &dyn Columns) -> Result<Self> {
        let mut array = Self {
            dimensions: 2,
            entries: FxHashMap::default(),
        };
        for (column, name) in table.header().iter().enumerate().skip(1) {
            let not_an_index = || {
                InputError::new(format!(
                    "{}: the heading `{name}` is not an index",
                    table.fingerprint().file
                ))
                .help(
                    "head a grid's columns with whole numbers, or name `index` and `value` columns",
                )
            };
            let second = name.parse().map_err(|_| not_an_index())?;
            for (row, value) in all_numbers(table, column)?
                .into_iter()
                .enumerate()
                .filter(|(_, value)| !value.is_nan())
            {
                array.insert(
                    table,
                    row,
                    column,
                    vec![index(table, row, 0)?, second],
                    value,
                )?;
            }
        }
        Ok(array)
    }

    fn insert(
        &mut self,
        table: &dyn Columns,
        row: usize,
        column: usize,
        indices: Vec<i64>,
        value: f64,
    ) -> Result<()> {
        if value.is_nan() || self.entries.insert(indices, value).is_some() {
            return Err(table.cell_error(
                row,
                column,
                "each entry of an array needs exactly one value",
            ));
        }
        Ok(())
    }

    /// An entry. A matrix is sparse, so one that its table leaves out is zero; a list must be
    /// whole.
    pub(super) fn get(&self, name: &str, indices: &[i64]) -> std::result::Result<f64, String> {
        match self.entries.get(indices) {
            Some(value) => Ok(*value),
            None if indices.len() != self.dimensions => {
                Err(format!("`{name}` takes {} indices", self.dimensions))
            }
            None if self.dimensions > 1 => Ok(0.0),
            None => Err(format!(
                "the table of `{name}` has no row for `{}`",
                indexed_name(name, indices)
            )),
        }
    }
}

fn all_numbers(table: &dyn Columns, column: usize) -> Result<Vec<f64>> {
    table.numbers(column, &Vec::from_iter(0..table.rows()))
}

fn index(table: &dyn Columns, row: usize, column: usize) -> Result<i64> {
    let cell = table.label(row, column)?;
    cell.parse()
        .map_err(|_| table.cell_error(row, column, &format!("`{cell}` is not a whole number")))
}
