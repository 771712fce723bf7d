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
    let name = time_name(&read(None)?, || {
        read(Some("date")).is_ok_and(|table| table.is_wide())
    });
    let table = read(Some(&name))?;
    let time = table
        .header
        .iter()
        .position(|own| *own == name)
        .unwrap_or(0);
    let columns = measures(&table, &name);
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
    let by = by_field(&table);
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
{dates}    data: (file: {written_path:?}, time: {name:?}{by}),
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

/// The columns that make up a date, or the one that is called a time, or that holds dates; or else
/// the header of a wide table; or else the first column.
fn time_name(table: &Table, is_wide: impl Fn() -> bool) -> String {
    const NAMES: [&str; 12] = [
        "date",
        "time",
        "t",
        "year month day",
        "year week",
        "year month",
        "day",
        "days",
        "week",
        "month",
        "year",
        "hour",
    ];
    let headings = || table.header.iter().map(String::as_str);
    let heading = |name: &str| headings().find(|own| own.eq_ignore_ascii_case(name));
    let joined = |names: &&str| names.split(' ').map(heading).collect::<Option<Vec<_>>>();
    let has_dates = |&column: &usize| matches!(times(table, column), Ok(Times::Dates(..)));
    if let Some(parts) = NAMES.iter().find_map(joined) {
        parts.join(" + ")
    } else if let Some(column) = (0..table.header.len()).find(has_dates) {
        table.header[column].clone()
    } else if is_wide() {
        "date".to_owned()
    } else {
        headings()
            .find(|name| !name.is_empty())
            .unwrap_or("")
            .to_owned()
    }
}

/// The columns of numbers that are no part of the time. A wide table's others are labels.
fn measures<'a>(table: &'a Table, time: &str) -> Vec<&'a str> {
    let first = if table.is_wide() {
        table.header.len() - 1
    } else {
        0
    };
    let is_time = |name: &str| name == time || time.split(" + ").any(|part| part == name);
    let named = table.header.iter().enumerate().skip(first);
    let found = named.filter(|(column, name)| {
        !name.is_empty() && !is_time(name) && table.has_measurements(*column)
    });
    found.map(|(_, name)| name.as_str()).collect()
}

/// Each row of a wide table is an experiment, if some column has a label for every one.
fn by_field(table: &Table) -> String {
    let is_filled = |&column: &usize| {
        (0..table.rows()).all(|row| {
            table
                .label(row, column)
                .is_ok_and(|label| !label.is_empty())
        })
    };
    let mut labels = (1..table.header.len() - 1).filter(|_| table.is_wide());
    labels.find(is_filled).map_or(String::new(), |column| {
        format!(", by: {:?}", table.header[column])
    })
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
