//! Opening a model's table, and finding in it the columns that the model names.

use super::cells::Cells;
use super::families::Member;
use super::sheet::{Column, Sheet};
use super::timeline::{Ends, Timeline, some_date};
use crate::declaration::{DataEntry, InputEntry, ModelDeclaration, ObserveEntry, Text};
use crate::error::Result;
use crate::table::{Columns, Table, Times};
use crate::{Experiment, Fingerprint, InputError, Observation, Reading, Source};

pub(super) struct Data {
    pub(super) timeline: Timeline,
    pub(super) experiments: Vec<Experiment>,
    pub(super) reading: Reading,
    pub(super) fingerprint: Fingerprint,
}

pub(super) fn read(
    source: &Source,
    declared: &ModelDeclaration,
    ends: &Ends,
    observed: &[Member<'_, ObserveEntry>],
    observations: &[Observation],
    inputs: &[Member<'_, InputEntry>],
) -> Result<Data> {
    let missing = |field: &str, example: &str| {
        source.blame_field(
            field,
            InputError::new(format!("the model has no `{field}`"))
                .help(format!("add `{field}: {example}`")),
        )
    };
    let entry = declared
        .data
        .as_ref()
        .ok_or_else(|| missing("data", "(file: \"table.csv\", time: \"t\")"))?;
    if observations.is_empty() {
        return Err(missing("observe", "{\"column\": (equals: \"x\")}"));
    }
    let mut wanted = vec![&*entry.time];
    wanted.extend(observed.iter().map(|member| member.name.as_str()));
    let stand_in;
    let table: Box<dyn Columns> = match (&entry.design, &entry.table) {
        (Some(times), _) => {
            check_design(entry, observations, inputs)?;
            stand_in = Table::of_ones(&entry.time, times, &wanted[1..])?;
            Box::new(&stand_in)
        }
        (None, Some(table)) => table.open(&wanted)?,
        (None, None) => {
            let error = InputError::new("`data` names no file")
                .help("add `file: \"table.csv\"`, or pass `--data`");
            return Err(entry.time.blame(source, error));
        }
    };
    let find = |name: &str, written: &Text| {
        table
            .column(name)
            .map_err(|error| written.blame(source, error))
    };
    let numbers = |name: &str, written: &Text| {
        find(name, written).and_then(|column| Ok((column, table.numbers(column)?)))
    };
    let time_column = find(&entry.time, &entry.time)?;
    let values = observed
        .iter()
        .map(|member| numbers(&member.name, member.key))
        .collect::<Result<Vec<Column>>>()?;
    let sds = observations
        .iter()
        .zip(observed)
        .map(|(observation, member)| {
            observation
                .sd_column
                .as_ref()
                .map(|name| numbers(name, member.key))
                .transpose()
        });
    let sds = sds.collect::<Result<Vec<Option<Column>>>>()?;
    let signals = inputs
        .iter()
        .map(|input| {
            numbers(
                &input.substitute(input.entry.column()),
                input.entry.column(),
            )
        })
        .collect::<Result<Vec<Column>>>()?;
    let has_data: Vec<bool> = (0..table.rows())
        .map(|row| values.iter().any(|(_, values)| !values[row].is_nan()))
        .collect();
    let times = table.times(time_column, some_date(ends, entry))?;
    let time_kind = match &times {
        Times::Dates(_, format) => format!("{format} dates"),
        Times::Numbers(_) => "numbers".to_owned(),
    };
    let (timeline, times) = Timeline::new(source, ends, entry, times, &has_data)?;
    let is_used =
        |row: usize| has_data[row] || signals.iter().any(|(_, values)| !values[row].is_nan());
    let rows: Vec<usize> = (0..table.rows()).filter(|&row| is_used(row)).collect();
    if let Some(&row) = rows.iter().find(|&&row| times[row].is_nan()) {
        return Err(table
            .cell_error(row, time_column, "this row has values but no time")
            .help("fill in the time, or remove the row"));
    }
    let reported = entry.reported.as_ref().filter(|_| entry.design.is_none());
    let reported = reported
        .map(|name| report_times(&*table, find(name, name)?, &timeline, &rows))
        .transpose()?;
    let sheet = Sheet {
        reported: reported.as_deref(),
        is_design: entry.design.is_some(),
        table: &*table,
        times: &times,
        timeline: &timeline,
    };
    let by_column = entry.by.as_ref().map(|name| find(name, name)).transpose()?;
    let mut experiments = Vec::new();
    for (label, rows) in sheet.split(rows, by_column)? {
        let series =
            observations
                .iter()
                .zip(&values)
                .zip(&sds)
                .map(|((observation, values), sds)| {
                    let (sheet, sds) = (&sheet, sds.as_ref());
                    Cells {
                        sheet,
                        observation,
                        values,
                        sds,
                    }
                    .series(&rows)
                });
        let signals = inputs
            .iter()
            .zip(&signals)
            .map(|(input, column)| sheet.signal(&rows, input.entry, column));
        experiments.push(Experiment {
            label,
            series: series.collect::<Result<_>>()?,
            signals: signals.collect::<Result<_>>()?,
        });
    }
    let value_columns: Vec<usize> = values.iter().map(|(column, _)| *column).collect();
    let mut facts = table.facts(&value_columns);
    facts.push((
        "time",
        format!("`{}`, as {time_kind}", table.header()[time_column]),
    ));
    if let Some(name) = &entry.reported {
        let fact = format!("dated by `{name}`; the latest of each cell is used");
        facts.push(("versions", fact));
    }
    let reading = Reading {
        time_column: entry.time.to_string(),
        reported_column: entry.reported.as_ref().map(Text::to_string),
        by_column: entry.by.as_ref().map(Text::to_string),
        demands_commas: entry
            .table
            .as_ref()
            .is_some_and(|table| table.demands_commas()),
        facts,
    };
    Ok(Data {
        timeline,
        experiments,
        reading,
        fingerprint: table.fingerprint(),
    })
}

/// Bare times can stand for a table only if the model reads nothing else from it.
fn check_design(
    entry: &DataEntry,
    observations: &[Observation],
    inputs: &[Member<'_, InputEntry>],
) -> Result<()> {
    let reads_sds = observations
        .iter()
        .any(|observation| observation.sd_column.is_some());
    if inputs.is_empty() && entry.by.is_none() && !reads_sds {
        return Ok(());
    }
    let help = "leave it out to simulate at the table's rows, or pass a table of your design with `--data`";
    Err(
        InputError::new("`--times` cannot supply the model's inputs, `by` column or sd columns")
            .help(help),
    )
}

/// When each row was reported. Each of `rows` must say.
fn report_times(
    table: &dyn Columns,
    column: usize,
    timeline: &Timeline,
    rows: &[usize],
) -> Result<Vec<f64>> {
    let times = table.times(column, timeline.calendar.map(|calendar| calendar.0))?;
    let (problem, help) = if matches!(times, Times::Dates(..)) && timeline.calendar.is_none() {
        (
            "this row was reported on a date, but the table's times are numbers",
            "write both alike, or give the date of t = 0 with `time: (from: \"...\")`",
        )
    } else {
        (
            "this row has values but no report date",
            "fill in the cell, or remove the row",
        )
    };
    let times = timeline.place(times);
    match rows.iter().find(|&&row| times[row].is_nan()) {
        Some(&row) => Err(table.cell_error(row, column, problem).help(help)),
        None => Ok(times),
    }
}
