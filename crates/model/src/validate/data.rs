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

/// The numbers of the columns that a model names.
struct Numbers {
    values: Vec<Column>,
    sds: Vec<Option<Column>>,
    signals: Vec<Column>,
}

pub(super) fn read(
    source: &Source,
    declared: &ModelDeclaration,
    ends: &Ends,
    observed: &[Member<'_, ObserveEntry>],
    observations: &[Observation],
    inputs: &[Member<'_, InputEntry>],
) -> Result<Data> {
    let entry = data_entry(source, declared, observations)?;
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
    let table = &*table;
    let find = |name: &Text| {
        table
            .column(name)
            .map_err(|error| name.blame(source, error))
    };
    let time_column = find(&entry.time)?;
    let numbers = Numbers::read(source, table, observed, observations, inputs)?;
    let has_data: Vec<bool> = (0..table.rows())
        .map(|row| is_filled(&numbers.values, row))
        .collect();
    let times = table.times(time_column, some_date(ends, entry))?;
    let reading = reading(entry, table, &numbers, time_column, &times);
    let (timeline, times) = Timeline::new(source, ends, entry, times, &has_data)?;
    let is_used = |&row: &usize| has_data[row] || is_filled(&numbers.signals, row);
    let rows: Vec<usize> = (0..table.rows()).filter(is_used).collect();
    if let Some(&row) = rows.iter().find(|&&row| times[row].is_nan()) {
        return Err(table
            .cell_error(row, time_column, "this row has values but no time")
            .help("fill in the time, or remove the row"));
    }
    let reported = entry.reported.as_ref().filter(|_| entry.design.is_none());
    let reported = reported
        .map(|name| report_times(table, find(name)?, &timeline, &rows))
        .transpose()?;
    let sheet = Sheet {
        table,
        times: &times,
        reported: reported.as_deref(),
        is_design: entry.design.is_some(),
        timeline: &timeline,
    };
    let groups = sheet.split(rows, entry.by.as_ref().map(find).transpose()?)?;
    let experiments = groups
        .into_iter()
        .map(|(label, rows)| numbers.experiment(&sheet, label, &rows, observations, inputs));
    Ok(Data {
        experiments: experiments.collect::<Result<_>>()?,
        timeline,
        reading,
        fingerprint: table.fingerprint(),
    })
}

fn data_entry<'a>(
    source: &Source,
    declared: &'a ModelDeclaration,
    observations: &[Observation],
) -> Result<&'a DataEntry> {
    let (field, example) = match &declared.data {
        None => ("data", "(file: \"table.csv\", time: \"t\")"),
        Some(_) if observations.is_empty() => ("observe", "{\"column\": (equals: \"x\")}"),
        Some(entry) => return Ok(entry),
    };
    let error = InputError::new(format!("the model has no `{field}`"));
    Err(source.blame_field(field, error.help(format!("add `{field}: {example}`"))))
}

fn is_filled(columns: &[Column], row: usize) -> bool {
    columns.iter().any(|(_, values)| !values[row].is_nan())
}

impl Numbers {
    fn read(
        source: &Source,
        table: &dyn Columns,
        observed: &[Member<'_, ObserveEntry>],
        observations: &[Observation],
        inputs: &[Member<'_, InputEntry>],
    ) -> Result<Self> {
        let numbers = |name: &str, written: &Text| {
            let column = table
                .column(name)
                .map_err(|error| written.blame(source, error))?;
            Ok((column, table.numbers(column)?))
        };
        let values = observed
            .iter()
            .map(|member| numbers(&member.name, member.key));
        let sds = observations
            .iter()
            .zip(observed)
            .map(|(observation, member)| {
                let name = observation.sd_column.as_ref();
                name.map(|name| numbers(name, member.key)).transpose()
            });
        let signals = inputs.iter().map(|input| {
            let written = input.entry.column();
            numbers(&input.substitute(written), written)
        });
        Ok(Self {
            values: values.collect::<Result<_>>()?,
            sds: sds.collect::<Result<_>>()?,
            signals: signals.collect::<Result<_>>()?,
        })
    }

    fn experiment(
        &self,
        sheet: &Sheet<'_>,
        label: Option<String>,
        rows: &[usize],
        observations: &[Observation],
        inputs: &[Member<'_, InputEntry>],
    ) -> Result<Experiment> {
        let series = observations
            .iter()
            .enumerate()
            .map(|(column, observation)| {
                let cells = Cells {
                    sheet,
                    observation,
                    values: &self.values[column],
                    sds: self.sds[column].as_ref(),
                };
                cells.series(rows)
            });
        let signals = inputs.iter().zip(&self.signals);
        let signals = signals.map(|(input, column)| sheet.signal(rows, input.entry, column));
        Ok(Experiment {
            label,
            series: series.collect::<Result<_>>()?,
            signals: signals.collect::<Result<_>>()?,
            protocol: Default::default(),
        })
    }
}

fn reading(
    entry: &DataEntry,
    table: &dyn Columns,
    numbers: &Numbers,
    time_column: usize,
    times: &Times,
) -> Reading {
    let observed: Vec<usize> = numbers.values.iter().map(|(column, _)| *column).collect();
    let mut facts = table.facts(&observed);
    let kind = match times {
        Times::Dates(_, format) => format!("{format} dates"),
        Times::Numbers(_) => "numbers".to_owned(),
    };
    facts.push((
        "time",
        format!("`{}`, as {kind}", table.header()[time_column]),
    ));
    if let Some(name) = &entry.reported {
        let fact = format!("dated by `{name}`; the latest of each cell is used");
        facts.push(("versions", fact));
    }
    Reading {
        time_column: entry.time.to_string(),
        reported_column: entry.reported.as_ref().map(Text::to_string),
        by_column: entry.by.as_ref().map(Text::to_string),
        demands_commas: entry
            .table
            .as_ref()
            .is_some_and(|table| table.demands_commas()),
        facts,
    }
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
