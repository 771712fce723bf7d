//! Opening a model's table, and finding in it the columns that the model names.

use std::path::Path;

use super::families::Member;
use super::sheet::{Column, Sheet};
use super::timeline::{Timeline, some_date};
use super::{Result, blame_field};
use crate::file::{DataEntry, InputEntry, ModelFile, ObserveEntry, Text};
use crate::source::read_bytes;
use crate::table::{DateFormat, Decimal, Hints, Table, Times};
use crate::{
    DataSource, Experiment, Fingerprint, InputError, Observation, Reading, Signal, Source, limits,
};

pub(super) struct Data {
    pub(super) timeline: Timeline,
    pub(super) experiments: Vec<Experiment>,
    pub(super) reading: Reading,
    pub(super) warnings: Vec<String>,
    pub(super) fingerprint: Fingerprint,
}

pub(super) fn read(
    source: &Source,
    file: &ModelFile,
    replacement: Option<&DataSource>,
    observed: &[Member<'_, ObserveEntry>],
    observations: &[Observation],
    inputs: &[Member<'_, InputEntry>],
) -> Result<Data> {
    let missing = |field: &str, example: &str| {
        blame_field(
            source,
            field,
            InputError::new(format!("the model has no `{field}`"))
                .help(format!("add `{field}: {example}`")),
        )
    };
    let entry = file
        .data
        .as_ref()
        .ok_or_else(|| missing("data", "(file: \"table.csv\", time: \"t\")"))?;
    if observations.is_empty() {
        return Err(missing("observe", "{\"column\": (equals: \"x\")}"));
    }
    let needs_more_columns = !inputs.is_empty()
        || entry.by.is_some()
        || observations
            .iter()
            .any(|observation| observation.sd_column.is_some());
    if needs_more_columns && matches!(replacement, Some(DataSource::Times(_))) {
        return Err(InputError::new("`--times` cannot supply the model's inputs, `by` column or sd columns")
            .help("leave it out to simulate at the table's rows, or pass a table of your design with `--data`"));
    }
    let mut table = open(source, entry, replacement, observations)?;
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
    let format =
        date_format(source, entry)?.filter(|_| !matches!(replacement, Some(DataSource::Times(_))));
    let times = table.times(time_column, format.as_ref(), some_date(file, entry))?;
    let time_kind = match &times {
        Times::Dates(_, format) => format!("{} dates", format.describe()),
        Times::Numbers(_) => "numbers".to_owned(),
    };
    let (timeline, times) = Timeline::new(source, file, entry, times, &has_data)?;
    let is_used =
        |row: usize| has_data[row] || signals.iter().any(|(_, values)| !values[row].is_nan());
    let rows: Vec<usize> = (0..table.rows()).filter(|&row| is_used(row)).collect();
    if let Some(&row) = rows.iter().find(|&&row| times[row].is_nan()) {
        return Err(table
            .cell_error(row, time_column, "this row has values but no time")
            .help("fill in the time, or remove the row"));
    }
    let sheet = Sheet {
        table: &table,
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
                    sheet.series(&rows, observation.family, values, sds.as_ref())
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
    let has_commas = values
        .iter()
        .any(|(column, _)| matches!(table.decimal_of(*column), Ok(Decimal::Comma)));
    let mut facts = std::mem::take(&mut table.facts);
    facts.push((
        "numbers",
        format!("decimal {}", if has_commas { "comma" } else { "point" }),
    ));
    facts.push((
        "time",
        format!("`{}`, as {time_kind}", table.header[time_column]),
    ));
    let reading = Reading {
        time_column: entry.time.to_string(),
        by_column: entry.by.as_ref().map(Text::to_string),
        demands_commas: entry.decimal.as_deref() == Some(","),
        facts,
    };
    let mut warnings = unused_cells(observations, &experiments, &timeline);
    warnings.extend(held_inputs(inputs, &experiments, timeline.span));
    Ok(Data {
        timeline,
        experiments,
        reading,
        warnings,
        fingerprint: table.fingerprint,
    })
}

fn open(
    source: &Source,
    entry: &DataEntry,
    replacement: Option<&DataSource>,
    observations: &[Observation],
) -> Result<Table> {
    let columns: Vec<&str> = std::iter::once(&*entry.time)
        .chain(
            observations
                .iter()
                .map(|observation| observation.column.as_str()),
        )
        .collect();
    let (path, bytes) = match (replacement, &entry.file) {
        (Some(DataSource::File(path)), _) => {
            (path.clone(), read_bytes(path, limits::DATA_FILE_BYTES)?)
        }
        (Some(DataSource::Text(text)), _) => {
            (Path::new("table").to_owned(), text.clone().into_bytes())
        }
        (Some(DataSource::Times(times)), _) => (
            Path::new("the table of `--times`").to_owned(),
            placeholder(&columns, times),
        ),
        (None, Some(file)) => (
            source.resolve(file),
            read_bytes(&source.resolve(file), limits::DATA_FILE_BYTES).map_err(|error| {
                file.blame(source, error.help("paths are relative to the model file"))
            })?,
        ),
        (None, None) => {
            return Err(entry.time.blame(
                source,
                InputError::new("`data` names no file")
                    .help("add `file: \"table.csv\"`, or pass `--data`"),
            ));
        }
    };
    let unknown = |label: &Text| {
        label.blame(
            source,
            InputError::new(format!("`{label}` is not an encoding"))
                .help("write one like \"windows-1252\" or \"utf-8\""),
        )
    };
    let encoding = entry
        .encoding
        .as_ref()
        .map(|label| {
            encoding_rs::Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label))
        })
        .transpose()?;
    Table::parse(
        &path,
        &bytes,
        &Hints {
            columns,
            sheet: entry.sheet.as_deref(),
            decimal: decimal(source, entry.decimal.as_ref())?,
            encoding,
        },
    )
}

/// A table of ones at the given times, which every noise family accepts.
fn placeholder(columns: &[&str], times: &[f64]) -> Vec<u8> {
    let header: Vec<String> = columns
        .iter()
        .map(|name| format!("\"{}\"", name.replace('"', "\"\"")))
        .collect();
    let ones = ",1".repeat(columns.len() - 1);
    times
        .iter()
        .fold(header.join(","), |table, time| {
            table + &format!("\n{time:e}{ones}")
        })
        .into_bytes()
}

pub(super) fn decimal(source: &Source, written: Option<&Text>) -> Result<Option<Decimal>> {
    let parse = |mark: &Text| match &**mark {
        "." => Ok(Decimal::Point),
        "," => Ok(Decimal::Comma),
        _ => Err(mark.blame(
            source,
            InputError::new(format!("`{mark}` is not a decimal mark")).help("write \".\" or \",\""),
        )),
    };
    written.map(parse).transpose()
}

fn date_format(source: &Source, entry: &DataEntry) -> Result<Option<DateFormat>> {
    let help = "write \"day-first\", \"month-first\", \"year-first\", \"spreadsheet\", or a pattern like \"%d/%m/%Y\"";
    let parse = |name: &Text| {
        DateFormat::named(name).ok_or_else(|| {
            name.blame(
                source,
                InputError::new(format!("`{name}` is not a date_format")).help(help),
            )
        })
    };
    entry.date_format.as_ref().map(parse).transpose()
}

fn unused_cells(
    observations: &[Observation],
    experiments: &[Experiment],
    timeline: &Timeline,
) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, observation) in observations.iter().enumerate() {
        if experiments
            .iter()
            .all(|experiment| experiment.series[index].fitted.is_empty())
        {
            warnings.push(format!(
                "the column `{}` has no value to fit",
                observation.column
            ));
        }
    }
    let all = experiments.iter().flat_map(|experiment| &experiment.series);
    let outside: usize = all
        .map(|series| series.times.len() - series.between(timeline.span.0, timeline.span.1).len())
        .sum();
    if outside > 0 {
        warnings.push(format!(
            "{outside} unseen values lie outside the span and are not scored; widen `time` to forecast them"
        ));
    }
    warnings
}

/// A warning for each input that has to be guessed for a part of the span.
fn held_inputs(
    inputs: &[Member<'_, InputEntry>],
    experiments: &[Experiment],
    (from, to): (f64, f64),
) -> Vec<String> {
    let falls_short = |entry: &InputEntry, signal: &Signal| match entry {
        InputEntry::Constant(_) => false,
        InputEntry::Steps(_) => signal.times[0] > from,
        InputEntry::Linear(_) => {
            signal.times[0] > from || signal.times[signal.times.len() - 1] < to
        }
    };
    let short = inputs.iter().enumerate().filter(|(index, input)| {
        experiments
            .iter()
            .any(|experiment| falls_short(input.entry, &experiment.signals[*index]))
    });
    let warning = |name: &str| {
        format!(
            "the input `{name}` is not measured over the whole span, so its nearest value is held, and no interval \
             allows for that; add rows that give it there"
        )
    };
    short.map(|(_, input)| warning(&input.name)).collect()
}
