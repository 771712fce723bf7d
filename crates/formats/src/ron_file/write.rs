//! An imported model as a model file, with one entry to a line, and its table.

use knotwork_graph::print::number;
use knotwork_model::Scale;
use knotwork_model::declaration::{
    Amount, Choices, Entries, EventEntry, EventTime, ExperimentEntry, Filter, ModelDeclaration,
    Moment, NoiseEntry, ObserveEntry, ParameterEntry, PriorEntry, Spread, StateEntry, Text,
};
use knotwork_model::table::Cells;

use crate::document::{Import, ModelFile};

/// The names and the texts of `stem.ron` and of any table, if the file was imported and is
/// unchanged.
pub fn converted(file: &ModelFile, stem: &str) -> Option<Vec<(String, String)>> {
    let table = match &**file.import.as_ref()? {
        Import::Petab { table } => Some((format!("{stem}.csv"), csv(table))),
        Import::Sbml { .. } => None,
    };
    let origin = quoted(&file.source.fingerprint().file);
    let fields = fields(
        &file.declaration,
        table.as_ref().map(|(name, _)| name.as_str()),
    );
    let text = format!("// Converted from {origin}.\nModel(\n{fields})\n");
    Some(
        [(format!("{stem}.ron"), text)]
            .into_iter()
            .chain(table)
            .collect(),
    )
}

/// Headings and labels are made of ids, so none needs quotes.
fn csv(table: &[(String, Cells)]) -> String {
    let cell = |cells: &Cells, row: usize| match cells {
        Cells::Numbers(values) if !values[row].is_nan() => number(values[row]),
        cells => cells.text(row).into_owned(),
    };
    let header = table.iter().map(|(heading, _)| heading.clone()).collect();
    let row = |row: usize| table.iter().map(|(_, cells)| cell(cells, row)).collect();
    let lines = [header].into_iter().chain((0..table[0].1.rows()).map(row));
    lines
        .map(|cells: Vec<String>| cells.join(",") + "\n")
        .collect()
}

type Field = (&'static str, Option<String>);

fn fields(declared: &ModelDeclaration, table: Option<&str>) -> String {
    let data = declared.data.as_ref().map(|data| {
        record([
            ("file", table.map(quoted)),
            ("time", Some(quoted(&data.time))),
            ("by", data.by.as_deref().map(quoted)),
            ("where", filter(&data.filter)),
            ("date_format", Some(quoted("number"))),
            ("decimal", Some(quoted("."))),
        ])
    });
    let from = match &declared.time.from {
        Some(EventTime::Known(from)) => Some(record([("from", Some(moment(from)))])),
        _ => None,
    };
    let fields: [Field; 11] = [
        ("title", declared.title.as_deref().map(quoted)),
        ("time", from),
        ("constants", map(&declared.constants, moment)),
        ("parameters", map(&declared.parameters, parameter)),
        ("define", map(&declared.define, |text| quoted(text))),
        ("states", map(&declared.states, state)),
        (
            "events",
            block(['[', ']'], declared.events.iter().map(event)),
        ),
        ("experiments", map(&declared.experiments, experiment)),
        ("data", data),
        ("observe", map(&declared.observe, observe)),
        (
            "fit",
            declared
                .fit
                .collocate
                .map(|own| format!("(collocate: {own})")),
        ),
    ];
    let line = |(name, value): Field| Some(format!("    {name}: {},\n", value?));
    fields.into_iter().filter_map(line).collect()
}

fn quoted(text: &str) -> String {
    format!("{text:?}")
}

fn flag(is_set: bool) -> Option<String> {
    is_set.then(|| "true".to_owned())
}

fn record(fields: impl IntoIterator<Item = Field>) -> String {
    let field = |(name, value): Field| Some(format!("{name}: {}", value?));
    let fields: Vec<String> = fields.into_iter().filter_map(field).collect();
    format!("({})", fields.join(", "))
}

fn block([open, close]: [char; 2], items: impl Iterator<Item = String>) -> Option<String> {
    let lines: String = items.map(|item| format!("        {item},\n")).collect();
    (!lines.is_empty()).then(|| format!("{open}\n{lines}    {close}"))
}

fn map<T>(entries: &Entries<T>, write: impl Fn(&T) -> String) -> Option<String> {
    let entry = |(key, value): &(Text, T)| format!("{}: {}", quoted(key), write(value));
    block(['{', '}'], entries.0.iter().map(entry))
}

/// A number needs no quotes.
fn expression(text: &Text) -> String {
    match text.parse::<f64>() {
        Ok(value) if value.is_finite() => number(value),
        _ => quoted(text),
    }
}

/// A map on one line.
fn short_map<T>(entries: &Entries<T>, write: impl Fn(&T) -> String) -> Option<String> {
    let entry = |(key, value): &(Text, T)| format!("{}: {}", quoted(key), write(value));
    let entries: Vec<String> = entries.0.iter().map(entry).collect();
    (!entries.is_empty()).then(|| format!("{{{}}}", entries.join(", ")))
}

fn set(entries: &Entries<Text>) -> Option<String> {
    short_map(entries, expression)
}

fn filter(entries: &Filter) -> Option<String> {
    short_map(entries, |Choices(labels)| {
        let labels: Vec<String> = labels.iter().map(|label| quoted(label)).collect();
        format!("[{}]", labels.join(", "))
    })
}

fn moment(moment: &Moment) -> String {
    match moment {
        Moment::Number(time) => number(*time),
        Moment::Date(date) => quoted(date),
    }
}

fn amount(amount: &Amount) -> String {
    match amount {
        Amount::Number(value) => number(*value),
        Amount::Formula(text) => quoted(text),
    }
}

fn parameter(entry: &ParameterEntry) -> String {
    record([
        ("start", entry.start.as_ref().map(amount)),
        ("min", entry.min.as_ref().map(amount)),
        ("max", entry.max.as_ref().map(amount)),
        (
            "scale",
            (entry.scale == Scale::Log).then(|| "Log".to_owned()),
        ),
        ("prior", entry.prior.clone().map(prior)),
        ("density_of", entry.density_of.map(|of| format!("{of:?}"))),
        ("truncated", flag(entry.truncated)),
    ])
}

fn prior(mut entry: PriorEntry) -> String {
    let name = entry.name();
    let fields = entry.fields_mut().into_iter();
    name.to_owned() + &record(fields.map(|(field, value)| (field, Some(amount(value)))))
}

fn state(entry: &StateEntry) -> String {
    record([
        ("rate", Some(expression(&entry.rate))),
        ("initial", entry.initial.as_ref().map(expression)),
    ])
}

fn event(entry: &EventEntry) -> String {
    record([
        ("when", entry.when.as_deref().map(quoted)),
        ("delay", entry.delay.as_ref().map(expression)),
        ("priority", entry.priority.as_ref().map(expression)),
        ("at_start", flag(entry.at_start)),
        ("persistent", flag(entry.persistent)),
        ("reads_at_trigger", flag(entry.reads_at_trigger)),
        ("set", set(&entry.set)),
    ])
}

fn experiment(entry: &ExperimentEntry) -> String {
    let changes = entry.changes.iter();
    let changes: Vec<String> = changes
        .map(|own| record([("at", Some(moment(&own.at))), ("set", set(&own.set))]))
        .collect();
    record([
        ("after", entry.after.as_deref().map(quoted)),
        ("from", entry.from.as_ref().map(moment)),
        ("set", set(&entry.set)),
        (
            "changes",
            (!changes.is_empty()).then(|| format!("[{}]", changes.join(", "))),
        ),
    ])
}

fn observe(entry: &ObserveEntry) -> String {
    record([
        ("column", entry.column.as_deref().map(quoted)),
        ("where", filter(&entry.filter)),
        ("equals", Some(quoted(&entry.equals))),
        ("noise", Some(noise(&entry.noise))),
        ("lower_limit", entry.lower_limit.as_ref().map(amount)),
        ("upper_limit", entry.upper_limit.as_ref().map(amount)),
        ("cumulative", flag(entry.cumulative)),
        ("steady", flag(entry.steady)),
    ])
}

fn noise(entry: &NoiseEntry) -> String {
    match entry {
        NoiseEntry::Normal(sd) => format!("Normal(sd: {})", spread(sd)),
        NoiseEntry::LogNormal(sd) => format!("LogNormal(sd: {})", spread(sd)),
        NoiseEntry::Laplace(sd) => format!("Laplace(sd: {})", spread(sd)),
        NoiseEntry::LogLaplace(sd) => format!("LogLaplace(sd: {})", spread(sd)),
        NoiseEntry::StudentT { sd, df } => format!("StudentT(sd: {}, df: {df})", spread(sd)),
        NoiseEntry::Poisson => "Poisson".to_owned(),
        NoiseEntry::NegativeBinomial(own) => {
            format!("NegativeBinomial(dispersion: {})", spread(own))
        }
        NoiseEntry::Binomial(trials) => format!("Binomial(trials: {})", amount(trials)),
    }
}

fn spread(spread: &Spread) -> String {
    match spread {
        Spread::Column(column) => format!("Column({})", quoted(column)),
        Spread::Formula(text) => expression(text),
        _ => unreachable!("an sd of PEtab is a column or a formula"),
    }
}
