//! A model's table, split into experiments and checked against what the model can produce.

use std::path::Path;

use indexmap::IndexMap;

use super::families::Member;
use super::timeline::{Timeline, some_date};
use super::{Result, blame_field};
use crate::file::{DataEntry, InputEntry, ModelFile, ObserveEntry, Text};
use crate::source::read_bytes;
use crate::table::{DateFormat, Decimal, Hints, Table, Times};
use crate::{
    DataSource, Experiment, Family, Fingerprint, InputError, Interpolation, Observation, Reading, Series, Signal,
    Source, limits,
};

pub(super) struct Data {
    pub(super) timeline: Timeline,
    pub(super) experiments: Vec<Experiment>,
    pub(super) reading: Reading,
    pub(super) warnings: Vec<String>,
    pub(super) fingerprint: Fingerprint,
}

/// A column's place in the table, and its numbers.
type Column = (usize, Vec<f64>);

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
            InputError::new(format!("the model has no `{field}`")).help(format!("add `{field}: {example}`")),
        )
    };
    let entry = file.data.as_ref().ok_or_else(|| missing("data", "(file: \"table.csv\", time: \"t\")"))?;
    if observations.is_empty() {
        return Err(missing("observe", "{\"column\": (equals: \"x\")}"));
    }
    let needs_more_columns = !inputs.is_empty()
        || entry.by.is_some()
        || observations.iter().any(|observation| observation.sd_column.is_some());
    if needs_more_columns && matches!(replacement, Some(DataSource::Times(_))) {
        return Err(InputError::new("`--times` cannot supply the model's inputs, `by` column or sd columns")
            .help("leave it out to simulate at the table's rows, or pass a table of your design with `--data`"));
    }
    let mut table = open(source, entry, replacement, observations)?;
    let find = |name: &str, written: &Text| table.column(name).map_err(|error| written.blame(source, error));
    let numbers =
        |name: &str, written: &Text| find(name, written).and_then(|column| Ok((column, table.numbers(column)?)));
    let time_column = find(&entry.time, &entry.time)?;
    let values = observed.iter().map(|member| numbers(&member.name, member.key)).collect::<Result<Vec<Column>>>()?;
    let sds = observations
        .iter()
        .zip(observed)
        .map(|(observation, member)| observation.sd_column.as_ref().map(|name| numbers(name, member.key)).transpose());
    let sds = sds.collect::<Result<Vec<Option<Column>>>>()?;
    let signals = inputs
        .iter()
        .map(|input| numbers(&input.substitute(input.entry.column()), input.entry.column()))
        .collect::<Result<Vec<Column>>>()?;
    let has_data: Vec<bool> =
        (0..table.rows()).map(|row| values.iter().any(|(_, values)| !values[row].is_nan())).collect();
    let format = date_format(source, entry)?.filter(|_| !matches!(replacement, Some(DataSource::Times(_))));
    let times = table.times(time_column, format.as_ref(), some_date(file, entry))?;
    let time_kind = match &times {
        Times::Dates(_, format) => format!("{} dates", format.describe()),
        Times::Numbers(_) => "numbers".to_owned(),
    };
    let (timeline, times) = Timeline::new(source, file, entry, times, &has_data)?;
    let is_used = |row: usize| has_data[row] || signals.iter().any(|(_, values)| !values[row].is_nan());
    let rows: Vec<usize> = (0..table.rows()).filter(|&row| is_used(row)).collect();
    if let Some(&row) = rows.iter().find(|&&row| times[row].is_nan()) {
        return Err(table
            .cell_error(row, time_column, "this row has values but no time")
            .help("fill in the time, or remove the row"));
    }
    let sheet = Sheet { table: &table, times: &times, timeline: &timeline };
    let by_column = entry.by.as_ref().map(|name| find(name, name)).transpose()?;
    let mut experiments = Vec::new();
    for (label, rows) in sheet.split(rows, by_column)? {
        let series = observations
            .iter()
            .zip(&values)
            .zip(&sds)
            .map(|((observation, values), sds)| sheet.series(&rows, observation.family, values, sds.as_ref()));
        let signals = inputs.iter().zip(&signals).map(|(input, column)| sheet.signal(&rows, input.entry, column));
        experiments.push(Experiment {
            label,
            series: series.collect::<Result<_>>()?,
            signals: signals.collect::<Result<_>>()?,
        });
    }
    let has_commas = values.iter().any(|(column, _)| matches!(table.decimal_of(*column), Ok(Decimal::Comma)));
    let mut facts = std::mem::take(&mut table.facts);
    facts.push(("numbers", format!("decimal {}", if has_commas { "comma" } else { "point" })));
    facts.push(("time", format!("`{}`, as {time_kind}", table.header[time_column])));
    let reading = Reading {
        time_column: entry.time.to_string(),
        by_column: entry.by.as_ref().map(Text::to_string),
        demands_commas: entry.decimal.as_deref() == Some(","),
        facts,
    };
    let mut warnings = unused_cells(observations, &experiments, &timeline);
    warnings.extend(held_inputs(inputs, &experiments, timeline.span));
    Ok(Data { timeline, experiments, reading, warnings, fingerprint: table.fingerprint })
}

fn open(
    source: &Source,
    entry: &DataEntry,
    replacement: Option<&DataSource>,
    observations: &[Observation],
) -> Result<Table> {
    let columns: Vec<&str> = std::iter::once(&*entry.time)
        .chain(observations.iter().map(|observation| observation.column.as_str()))
        .collect();
    let (path, bytes) = match (replacement, &entry.file) {
        (Some(DataSource::File(path)), _) => (path.clone(), read_bytes(path, limits::DATA_FILE_BYTES)?),
        (Some(DataSource::Text(text)), _) => (Path::new("table").to_owned(), text.clone().into_bytes()),
        (Some(DataSource::Times(times)), _) => {
            (Path::new("the table of `--times`").to_owned(), placeholder(&columns, times))
        }
        (None, Some(file)) => (
            source.resolve(file),
            read_bytes(&source.resolve(file), limits::DATA_FILE_BYTES)
                .map_err(|error| file.blame(source, error.help("paths are relative to the model file")))?,
        ),
        (None, None) => {
            return Err(entry.time.blame(
                source,
                InputError::new("`data` names no file").help("add `file: \"table.csv\"`, or pass `--data`"),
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
        .map(|label| encoding_rs::Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label)))
        .transpose()?;
    Table::parse(
        &path,
        &bytes,
        &Hints { columns, sheet: entry.sheet.as_deref(), decimal: decimal(source, entry.decimal.as_ref())?, encoding },
    )
}

/// A table of ones at the given times, which every noise family accepts.
fn placeholder(columns: &[&str], times: &[f64]) -> Vec<u8> {
    let header: Vec<String> = columns.iter().map(|name| format!("\"{}\"", name.replace('"', "\"\""))).collect();
    let ones = ",1".repeat(columns.len() - 1);
    times.iter().fold(header.join(","), |table, time| table + &format!("\n{time:e}{ones}")).into_bytes()
}

pub(super) fn decimal(source: &Source, written: Option<&Text>) -> Result<Option<Decimal>> {
    let parse = |mark: &Text| match &**mark {
        "." => Ok(Decimal::Point),
        "," => Ok(Decimal::Comma),
        _ => {
            Err(mark
                .blame(source, InputError::new(format!("`{mark}` is not a decimal mark")).help("write \".\" or \",\"")))
        }
    };
    written.map(parse).transpose()
}

fn date_format(source: &Source, entry: &DataEntry) -> Result<Option<DateFormat>> {
    let help = "write \"day-first\", \"month-first\", \"year-first\", \"spreadsheet\", or a pattern like \"%d/%m/%Y\"";
    let parse = |name: &Text| {
        DateFormat::named(name)
            .ok_or_else(|| name.blame(source, InputError::new(format!("`{name}` is not a date_format")).help(help)))
    };
    entry.date_format.as_ref().map(parse).transpose()
}

fn unused_cells(observations: &[Observation], experiments: &[Experiment], timeline: &Timeline) -> Vec<String> {
    let mut warnings = Vec::new();
    for (index, observation) in observations.iter().enumerate() {
        if experiments.iter().all(|experiment| experiment.series[index].fitted.is_empty()) {
            warnings.push(format!("the column `{}` has no value to fit", observation.column));
        }
    }
    let all = experiments.iter().flat_map(|experiment| &experiment.series);
    let outside: usize =
        all.map(|series| series.times.len() - series.between(timeline.span.0, timeline.span.1).len()).sum();
    if outside > 0 {
        warnings.push(format!(
            "{outside} unseen values lie outside the span and are not scored; widen `time` to forecast them"
        ));
    }
    warnings
}

/// A warning for each input that has to be guessed for a part of the span.
fn held_inputs(inputs: &[Member<'_, InputEntry>], experiments: &[Experiment], (from, to): (f64, f64)) -> Vec<String> {
    let falls_short = |entry: &InputEntry, signal: &Signal| match entry {
        InputEntry::Constant(_) => false,
        InputEntry::Steps(_) => signal.times[0] > from,
        InputEntry::Linear(_) => signal.times[0] > from || signal.times[signal.times.len() - 1] < to,
    };
    let short = inputs.iter().enumerate().filter(|(index, input)| {
        experiments.iter().any(|experiment| falls_short(input.entry, &experiment.signals[*index]))
    });
    let warning = |name: &str| {
        format!(
            "the input `{name}` is not measured over the whole span, so its nearest value is held, and no interval \
             allows for that; add rows that give it there"
        )
    };
    short.map(|(_, input)| warning(&input.name)).collect()
}

/// A table with a time for each row.
struct Sheet<'a> {
    table: &'a Table,
    times: &'a [f64],
    timeline: &'a Timeline,
}

impl Sheet<'_> {
    /// The rows of each experiment, in an order that does not depend on the table's.
    fn split(&self, mut rows: Vec<usize>, by: Option<usize>) -> Result<Vec<(Option<String>, Vec<usize>)>> {
        rows.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        let Some(column) = by else { return Ok(vec![(None, rows)]) };
        let mut groups: IndexMap<&str, Vec<usize>> = IndexMap::new();
        for row in rows {
            match self.table.text(row, column) {
                "" => {
                    return Err(self
                        .table
                        .cell_error(row, column, "this row belongs to no experiment")
                        .help("fill in the cell"));
                }
                label => groups.entry(label).or_default().push(row),
            }
        }
        let rank = |label: &str| label.parse().unwrap_or(f64::INFINITY);
        groups.sort_by(|a, _, b, _| rank(a).total_cmp(&rank(b)).then(a.cmp(b)));
        Ok(groups.into_iter().map(|(label, rows)| (Some(label.to_owned()), rows)).collect())
    }

    fn series(
        &self,
        rows: &[usize],
        family: Family,
        (column, values): &Column,
        sds: Option<&Column>,
    ) -> Result<Series> {
        let mut rows: Vec<usize> = rows.iter().copied().filter(|&row| !values[row].is_nan()).collect();
        rows.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]).then(values[a].total_cmp(&values[b])));
        for &row in &rows {
            let (value, cell) = (values[row], self.table.text(row, *column));
            if family.is_count() && (value < 0.0 || value.fract() != 0.0) {
                return Err(self
                    .table
                    .cell_error(row, *column, format!("`{cell}` is not a count"))
                    .help("Poisson and NegativeBinomial noise give whole numbers from zero up"));
            }
            if family == Family::LogNormal && value <= 0.0 {
                return Err(self
                    .table
                    .cell_error(row, *column, format!("`{cell}` is not above zero"))
                    .help("LogNormal noise gives only positive values; empty the cell or choose another noise"));
            }
            if let Some((column, _)) = sds.filter(|(_, sds)| sds[row].is_nan() || sds[row] <= 0.0) {
                return Err(self
                    .table
                    .cell_error(row, *column, "an sd above zero is needed here")
                    .help("each observed value needs its sd"));
            }
        }
        let pick = |numbers: &[f64]| rows.iter().map(|&row| numbers[row]).collect::<Vec<f64>>();
        let mut series = Series {
            times: pick(self.times),
            values: pick(values),
            sds: sds.map_or(Vec::new(), |(_, sds)| pick(sds)),
            fitted: 0..0,
        };
        series.fitted = series.between(self.timeline.window.0, self.timeline.window.1);
        Ok(series)
    }

    fn signal(&self, rows: &[usize], entry: &InputEntry, (column, values): &Column) -> Result<Signal> {
        let interpolation =
            if matches!(entry, InputEntry::Linear(_)) { Interpolation::Linear } else { Interpolation::Steps };
        let mut signal = Signal { interpolation, times: Vec::new(), values: Vec::new() };
        let is_constant = matches!(entry, InputEntry::Constant(_));
        for &row in rows.iter().filter(|&&row| !values[row].is_nan()) {
            match signal.times.last().zip(signal.values.last()) {
                Some((&time, &value)) if is_constant || time == self.times[row] => {
                    if value != values[row] {
                        let help = if is_constant {
                            "use `Steps` or `Linear` for an input that changes, or separate experiments with `by`"
                        } else {
                            "rows at one time must agree on an input"
                        };
                        return Err(self
                            .table
                            .cell_error(
                                row,
                                *column,
                                format!("the input is {} here and {value} in another row", values[row]),
                            )
                            .help(help));
                    }
                }
                _ => {
                    signal.times.push(self.times[row]);
                    signal.values.push(values[row]);
                }
            }
        }
        if signal.times.is_empty() {
            return Err(self
                .table
                .cell_error(rows[0], *column, "the input has no value in this experiment")
                .help("fill in at least one cell"));
        }
        Ok(signal)
    }
}
