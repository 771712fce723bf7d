//! Opening a model's table, as far as is needed to know what its dates mean.

use super::families::Member;
use super::selection::Selector;
use super::timeline::{dating, some_date};
use crate::dates::Dating;
use crate::declaration::{
    DataEntry, InputEntry, ModelDeclaration, NoiseEntry, ObserveEntry, Spread, Text,
};
use crate::error::Result;
use crate::table::{Columns, Measurement, Table, Times};
use crate::{InputError, Source};

/// A table, with the cells of its observed columns and their times.
pub(super) struct Opened<'a> {
    pub(super) entry: &'a DataEntry,
    pub(super) table: Box<dyn Columns>,
    /// The rows that `where` under `data` keeps.
    pub(super) rows: Vec<usize>,
    pub(super) time_column: usize,
    /// One for each of `rows`.
    pub(super) times: Times,
    /// For each row of the table, whether any observed column is filled.
    pub(super) has_data: Vec<bool>,
    pub(super) observed: Vec<Filled>,
    pub(super) dating: Dating,
    pub(super) warnings: Vec<String>,
}

/// The filled cells of one observed column.
pub(super) struct Filled {
    pub(super) column: usize,
    /// Each with its row, in the table's order.
    pub(super) cells: Vec<(usize, Measurement)>,
    /// The rows that hold a dash.
    pub(super) dashes: Vec<usize>,
}

/// The heading under which a table holds an observed column.
pub(super) fn heading(member: &Member<'_, ObserveEntry>) -> String {
    let column = member.entry.column.as_ref();
    column.map_or_else(|| member.name.clone(), |column| member.substitute(column))
}

pub(super) fn open<'a>(
    source: &Source,
    declared: &'a ModelDeclaration,
    observed: &[Member<'_, ObserveEntry>],
    inputs: &[Member<'_, InputEntry>],
) -> Result<Opened<'a>> {
    let entry = data_entry(source, declared, observed)?;
    let table = match &entry.design {
        Some(times) => stand_in(entry, times, observed, inputs)?,
        None => own_table(source, entry, observed)?,
    };
    let time_column = find(source, &*table, &entry.time, &entry.time)?;
    let mut warnings = Vec::new();
    let mut selector = Selector {
        source,
        table: &*table,
        warnings: &mut warnings,
    };
    let mut rows: Vec<usize> = (0..table.rows()).collect();
    let is_design = entry.design.is_some();
    if !is_design {
        rows = selector.select(&rows, &entry.filter, &[])?;
    }
    let mut has_data = vec![false; table.rows()];
    let mut columns = Vec::new();
    for member in observed {
        let filled = if is_design {
            filled(&*table, table.column(&member.name)?, &rows)?
        } else {
            let written = member.entry.column.as_ref().unwrap_or(member.key);
            let column = find(source, &*table, &heading(member), written)?;
            let rows = selector.select(&rows, &member.entry.filter, &member.bound)?;
            filled(&*table, column, &rows)?
        };
        filled
            .cells
            .iter()
            .for_each(|&(row, _)| has_data[row] = true);
        columns.push(filled);
    }
    let times = table.times(time_column, &rows, some_date(declared, entry))?;
    let is_filled = rows.iter().map(|&row| has_data[row]);
    let dating = dating(source, declared, entry, &times, is_filled)?;
    Ok(Opened {
        entry,
        table,
        rows,
        time_column,
        times,
        has_data,
        observed: columns,
        dating,
        warnings,
    })
}

/// The column of this name, or an error that points at where the name is written.
pub(super) fn find(
    source: &Source,
    table: &dyn Columns,
    name: &str,
    written: &Text,
) -> Result<usize> {
    let column = table.column(name);
    column.map_err(|error| written.blame(source, error))
}

fn filled(table: &dyn Columns, column: usize, rows: &[usize]) -> Result<Filled> {
    let (mut cells, mut dashes) = (Vec::new(), Vec::new());
    for (&row, cell) in rows.iter().zip(table.measurements(column, rows)?) {
        match cell {
            Some(cell) => cells.push((row, cell)),
            None => dashes.extend(table.is_dash(row, column).then_some(row)),
        }
    }
    Ok(Filled {
        column,
        cells,
        dashes,
    })
}

fn data_entry<'a>(
    source: &Source,
    declared: &'a ModelDeclaration,
    observed: &[Member<'_, ObserveEntry>],
) -> Result<&'a DataEntry> {
    let (field, example) = match &declared.data {
        None => ("data", "(file: \"table.csv\", time: \"t\")"),
        Some(_) if observed.is_empty() => ("observe", "{\"column\": (equals: \"x\")}"),
        Some(entry) => return Ok(entry),
    };
    let error = InputError::new(format!("the model has no `{field}`"));
    Err(source.blame_field(field, error.help(format!("add `{field}: {example}`"))))
}

fn own_table(
    source: &Source,
    entry: &DataEntry,
    observed: &[Member<'_, ObserveEntry>],
) -> Result<Box<dyn Columns>> {
    let Some(table) = &entry.table else {
        let error = InputError::new("`data` names no file")
            .help("add `file: \"table.csv\"`, or pass `--data`");
        return Err(entry.time.blame(source, error));
    };
    let headings: indexmap::IndexSet<String> = observed.iter().map(heading).collect();
    let headings: Vec<&str> = headings.iter().map(String::as_str).collect();
    table.open(Some(&entry.time), &headings)
}

/// Bare times can stand for a table only if the model reads nothing else from it.
fn stand_in(
    entry: &DataEntry,
    times: &[f64],
    observed: &[Member<'_, ObserveEntry>],
    inputs: &[Member<'_, InputEntry>],
) -> Result<Box<dyn Columns>> {
    let reads_column = |member: &Member<'_, ObserveEntry>| {
        let noise: &NoiseEntry = &member.entry.noise;
        matches!(noise.spread(), Some(Spread::Column(_))) || noise.trials_column().is_some()
    };
    if !inputs.is_empty() || entry.by.is_some() || observed.iter().any(reads_column) {
        let problem = "`--times` cannot supply the model's inputs, `by` column or sd columns, nor \
                       a column of trials";
        let help = "leave it out to simulate at the table's rows, or pass a table of your design \
                    with `--data`";
        return Err(InputError::new(problem).help(help));
    }
    let names: Vec<&str> = observed.iter().map(|member| &*member.name).collect();
    Ok(Box::new(Table::of_ones(&entry.time, times, &names)?))
}
