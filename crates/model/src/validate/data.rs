//! From an opened table to a model's experiments.

use super::cells::{Cell, Cells};
use super::families::Member;
use super::opening::{Filled, Opened, find};
use super::selection::label;
use super::series::Builder;
use super::sheet::{Column, Sheet};
use super::timeline::{Ends, Timeline};
use crate::dates::{DateFormat, Unit};
use crate::declaration::{Filter, InputEntry, ObserveEntry, Text};
use crate::error::Result;
use crate::table::{Columns, Measurement, Times};
use crate::{Experiment, Fingerprint, Labels, Observation, Reading, Source};

pub(super) struct Data {
    pub(super) timeline: Timeline,
    pub(super) experiments: Vec<Experiment>,
    pub(super) reading: Reading,
    pub(super) warnings: Vec<String>,
    pub(super) fingerprint: Fingerprint,
}

/// Gives each of `observations` its limits.
pub(super) fn read(
    source: &Source,
    opened: &Opened<'_>,
    ends: &Ends,
    observed: &[Member<'_, ObserveEntry>],
    observations: &mut [Observation],
    inputs: &[Member<'_, InputEntry>],
) -> Result<Data> {
    let (entry, table) = (opened.entry, &*opened.table);
    let times = by_row(opened, opened.times.on(opened.dating.calendar));
    let timeline = Timeline::new(
        source,
        ends,
        entry,
        &opened.dating,
        &times,
        &opened.has_data,
    )?;
    let signals = signals(source, opened, inputs)?;
    let rows = used_rows(opened, &signals, &times)?;
    let column = |name: &Text| find(source, table, name, name);
    let reported = entry.reported.as_ref().filter(|_| entry.design.is_none());
    let reported = reported.map(|name| report_times(table, column(name)?, &timeline, &rows));
    let reported = reported.transpose()?;
    let sheet = Sheet {
        table,
        time_column: opened.time_column,
        times: &times,
        reported: reported.as_deref(),
        is_design: entry.design.is_some(),
        timeline: &timeline,
    };
    let groups = sheet.split(rows, entry.by.as_ref().map(column).transpose()?)?;
    let mut experiments = Vec::new();
    let mut owners = vec![0; table.rows()];
    for (label, rows) in groups {
        let own = inputs.iter().zip(&signals);
        let own = own.map(|(input, column)| sheet.signal(&rows, input.entry, column));
        rows.iter().for_each(|&row| owners[row] = experiments.len());
        experiments.push(Experiment {
            label,
            signals: own.collect::<Result<_>>()?,
            ..Experiment::default()
        });
    }
    let mut reading = reading(opened);
    let mut warnings = opened.warnings.clone();
    warnings.extend(total_among_experiments(&experiments));
    for ((member, filled), observation) in observed.iter().zip(&opened.observed).zip(observations) {
        let cells = Cells::read(source, &sheet, member, observation, filled)?;
        observation.limits = cells.limits(sheet.is_design);
        let mut builder = Builder::new(&sheet, observation, filled.column);
        let shares = share_out(cells.kept, &owners, experiments.len());
        for (experiment, cells) in experiments.iter_mut().zip(shares) {
            experiment.series.push(builder.series(cells)?);
        }
        let place = |row: usize, time: f64| match &experiments[owners[row]].label {
            Some(label) => format!("{} in `{label}`", timeline.show(time)),
            None => timeline.show(time),
        };
        for omission in cells.omissions.into_iter().chain([builder.corrected]) {
            omission.report(
                &observation.column,
                place,
                &mut reading.skipped,
                &mut warnings,
            );
        }
        warnings.extend(builder.warnings);
        warnings.extend(dashes_for_zeros(&sheet, observation, filled));
    }
    Ok(Data {
        experiments,
        reading,
        warnings: indexmap::IndexSet::<String>::from_iter(warnings)
            .into_iter()
            .collect(),
        fingerprint: table.fingerprint(),
        timeline,
    })
}

/// The cells of each experiment, given the experiment that owns each row.
fn share_out(cells: Vec<Cell>, owners: &[usize], experiments: usize) -> Vec<Vec<Cell>> {
    if experiments == 1 {
        return vec![cells];
    }
    let mut shares = vec![Vec::new(); experiments];
    for cell in cells {
        shares[owners[cell.row]].push(cell);
    }
    shares
}

/// The first label that a filter wants in each of its columns.
pub(super) fn labels(filter: &Filter, bound: &[(String, i64)]) -> Labels {
    let mut labels = Labels::new();
    for (column, wanted) in &filter.0 {
        let first = wanted.0.first();
        labels.extend(first.map(|first| (column.to_string(), label(first, bound))));
    }
    labels
}

/// A value for each row of the table, from one for each row that is kept.
fn by_row(opened: &Opened<'_>, values: Vec<f64>) -> Vec<f64> {
    scattered(&*opened.table, &opened.rows, values)
}

fn scattered(table: &dyn Columns, rows: &[usize], values: Vec<f64>) -> Vec<f64> {
    let mut all = vec![f64::NAN; table.rows()];
    for (&row, value) in rows.iter().zip(values) {
        all[row] = value;
    }
    all
}

fn signals(
    source: &Source,
    opened: &Opened<'_>,
    inputs: &[Member<'_, InputEntry>],
) -> Result<Vec<Column>> {
    let signal = |input: &Member<'_, InputEntry>| {
        let written = input.entry.column();
        let column = find(source, &*opened.table, &input.substitute(written), written)?;
        let values = opened.table.numbers(column, &opened.rows)?;
        Ok((column, by_row(opened, values)))
    };
    inputs.iter().map(signal).collect()
}

/// The rows with an observed value or an input. Each must have a time.
fn used_rows(opened: &Opened<'_>, signals: &[Column], times: &[f64]) -> Result<Vec<usize>> {
    let has_input = |row: usize| signals.iter().any(|(_, values)| !values[row].is_nan());
    let mut rows = opened.rows.clone();
    rows.retain(|&row| opened.has_data[row] || has_input(row));
    match rows.iter().find(|&&row| times[row].is_nan()) {
        Some(&row) => Err(opened
            .table
            .cell_error(row, opened.time_column, "this row has values but no time")
            .help("fill in the time, or remove the row")),
        None => Ok(rows),
    }
}

/// Agencies that never write a zero often write a dash for one.
fn dashes_for_zeros(
    sheet: &Sheet<'_>,
    observation: &Observation,
    filled: &Filled,
) -> Option<String> {
    let mut cells = filled.cells.iter();
    let has_zero = cells.any(|(_, cell)| matches!(cell, Measurement::Exact(0.0)));
    let is_count = observation.family.is_count() && observation.cumulative.is_none();
    let trials = observation
        .scale_column
        .as_ref()
        .and_then(|name| sheet.table.column(name).ok());
    let (from, until) = sheet.timeline.window;
    let would_be_fitted = |&&row: &&usize| {
        (from..=until).contains(&sheet.times[row])
            && !trials.is_some_and(|column| sheet.table.is_dash(row, column))
    };
    let dashes = filled.dashes.iter().filter(would_be_fitted).count();
    (is_count && dashes > 0 && !has_zero).then(|| {
        format!(
            "`{}` has no zero, and a dash in {dashes} of its cells, which is read as missing; \
             write `0` if it means none, or else `NA`",
            observation.column
        )
    })
}

fn total_among_experiments(experiments: &[Experiment]) -> Option<String> {
    let mut labels = experiments.iter().filter_map(|own| own.label.as_deref());
    let total = labels.find(|label| label.eq_ignore_ascii_case("total"))?;
    (experiments.len() > 1).then(|| {
        format!(
            "`{total}` is fitted as an experiment of its own; if it is the sum of the others, \
             they count twice, so list them with `where`"
        )
    })
}

fn reading(opened: &Opened<'_>) -> Reading {
    let (entry, table) = (opened.entry, &*opened.table);
    let columns = opened.observed.iter().map(|filled| filled.column);
    let columns: Vec<usize> = indexmap::IndexSet::<usize>::from_iter(columns)
        .into_iter()
        .collect();
    let mut facts = table.facts(&columns);
    let time = &table.header()[opened.time_column];
    facts.push(("time", format!("`{time}`, as {}", kind(&opened.times))));
    if let Some(name) = &entry.reported {
        let fact = format!("dated by `{name}`; the latest of each cell is used");
        facts.push(("versions", fact));
    }
    let mut skipped = table.skipped(&[&columns[..], &[opened.time_column]].concat());
    if opened.rows.len() < table.rows() {
        let (left, all) = (table.rows() - opened.rows.len(), table.rows());
        skipped.push(format!("{left} of {all} rows, which `where` leaves out"));
    }
    Reading {
        time_column: entry.time.to_string(),
        reported_column: entry.reported.as_ref().map(Text::to_string),
        by_column: entry.by.as_ref().map(Text::to_string),
        labels: labels(&entry.filter, &[]),
        dates: opened.dating.style.clone(),
        demands_commas: entry.table.as_ref().is_some_and(|own| own.demands_commas()),
        facts,
        skipped,
    }
}

fn kind(times: &Times) -> String {
    let Times::Dates(_, style) = times else {
        return "numbers".to_owned();
    };
    let plural = style.unit.plural();
    match style.unit {
        Unit::Day | Unit::Instant if style.has_zone() => {
            format!(
                "{} {plural}, all in the first row's time zone",
                style.format.name()
            )
        }
        Unit::Day | Unit::Instant => match style.format {
            DateFormat::IsoWeek | DateFormat::EpiWeek | DateFormat::Month | DateFormat::Quarter => {
                plural.to_owned()
            }
            _ => format!("{} {plural}", style.format.name()),
        },
        Unit::Clock => format!("{plural}, with `t` in days"),
        Unit::IsoWeek => format!("{plural}, each at its Monday"),
        Unit::EpiWeek => format!("{plural}, each at its Sunday"),
        Unit::Month | Unit::Quarter => format!("{plural}, each at its first day"),
    }
}

/// When each row of the table was reported. Each of `rows` must say.
fn report_times(
    table: &dyn Columns,
    column: usize,
    timeline: &Timeline,
    rows: &[usize],
) -> Result<Vec<f64>> {
    let calendar = timeline.dating.calendar;
    let times = table.times(column, rows, calendar.map(|calendar| calendar.0))?;
    let (problem, help) = if matches!(times, Times::Dates(..)) && calendar.is_none() {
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
    let times = scattered(table, rows, times.on(calendar));
    match rows.iter().find(|&&row| times[row].is_nan()) {
        Some(&row) => Err(table.cell_error(row, column, problem).help(help)),
        None => Ok(times),
    }
}
