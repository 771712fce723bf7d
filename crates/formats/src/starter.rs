//! A first model file for a table.

use std::fmt::Write;
use std::path::Path;

use knotwork_graph::is_name;
use knotwork_model::table::{Columns, Times};
use knotwork_model::{InputError, limits};

use crate::table::{Layout, Table, parse};
use crate::text::read_bytes;

/// A commented model that fits the table at `path` as it stands. The model refers to the table as
/// `written_path`.
pub fn starter_model(path: &Path, written_path: &str) -> Result<String, InputError> {
    let bytes = read_bytes(path, limits::DATA_FILE_BYTES)?;
    let read = |time: Option<&str>| parse(path, &bytes, time, &[], &Layout::default());
    // Totals and notes are known by what they have in place of a time.
    let first = read(None)?;
    let name = &first.header[time_column(&first)];
    let table = read(Some(name))?;
    let time = table.header.iter().position(|own| own == name).unwrap_or(0);
    let has_numbers = |&column: &usize| {
        column != time && !table.header[column].is_empty() && table.starts_with_number(column)
    };
    let columns: Vec<&str> = (0..table.header.len())
        .filter(has_numbers)
        .map(|column| table.header[column].as_str())
        .collect();
    if columns.is_empty() {
        return Err(InputError::new(format!(
            "{} has no column of numbers besides its time",
            path.display()
        ))
        .help("a table needs a time column and at least one to observe"));
    }
    let dates = match times(&table, time) {
        Ok(Times::Dates(..)) => {
            "    // Times are dates, so `t` counts days, and `time: (to: \"2030-12-31\")` would \
             forecast to that date.\n"
        }
        Ok(Times::Numbers(_)) => {
            "    // To forecast, run the span past the data: `time: (to: 100)`.\n"
        }
        Err(_) => {
            "    // The dates are unclear: `knotwork check` says which `date_format` to add to \
             `data`.\n"
        }
    };
    let [mut parameters, mut states, mut observe] = [const { String::new() }; 3];
    for (column, name) in columns.iter().zip(state_names(&columns)) {
        let _ = writeln!(parameters, "        \"r_{name}\": (),");
        let _ = writeln!(states, "        \"{name}\": (rate: \"r_{name} * {name}\"),");
        let _ = writeln!(
            observe,
            "        {column:?}: (equals: \"{name}\", noise: Normal(sd: Estimate())),"
        );
    }
    let time = &table.header[time];
    Ok(format!(
        "\
// A starter model: each column grows or decays at a rate of its own. Put your equations in its
// place. `knotwork check` shows how the table is read, and `knotwork run` fits it.
Model(
    // Each parameter may have `start`, `min`, `max` and `prior`.
    parameters: {{
{parameters}    }},
    // Without `initial`, a state's first value is estimated. Add `discrepancy: Auto` if its
    // equation is rough.
    states: {{
{states}    }},
{dates}    data: (file: {written_path:?}, time: {time:?}),
    // Drop the columns that you do not fit. For counts, use `noise: Poisson`.
    observe: {{
{observe}    }},
    uncertainty: (profile: [], bootstrap: 0),
)
"
    ))
}

fn times(table: &Table, column: usize) -> Result<Times, InputError> {
    table.times(column, &Vec::from_iter(0..table.rows()), None)
}

/// The column that is called a time, or holds dates, or else comes first.
fn time_column(table: &Table) -> usize {
    const NAMES: [&str; 9] = [
        "date", "time", "t", "day", "days", "week", "month", "year", "hour",
    ];
    let named = NAMES.iter().find_map(|name| {
        table
            .header
            .iter()
            .position(|column| column.eq_ignore_ascii_case(name))
    });
    let has_dates = |&column: &usize| matches!(times(table, column), Ok(Times::Dates(..)));
    named
        .or_else(|| (0..table.header.len()).find(has_dates))
        .or_else(|| table.header.iter().position(|name| !name.is_empty()))
        .unwrap_or(0)
}

fn state_names(columns: &[&str]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for (number, column) in (1..).zip(columns) {
        let words: Vec<&str> = column
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        let name = words.join("_");
        let is_usable = is_name(&name)
            && name != "t"
            && !name.starts_with("r_")
            && !name.starts_with("x_")
            && !names.contains(&name);
        names.push(if is_usable {
            name
        } else {
            format!("x_{number}")
        });
    }
    names
}
