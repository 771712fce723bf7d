//! An imported model as a model file, with one entry to a line, and its table.

use knotwork_graph::print::number;
use knotwork_model::Scale;
use knotwork_model::declaration::{
    Amount, Entries, EventEntry, EventTime, ExperimentEntry, ModelDeclaration, Moment, NoiseEntry,
    ObserveEntry, ParameterEntry, PriorEntry, Spread, StateEntry, Text,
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
    let column = |(heading, cells): &(String, Cells)| {
        let filled = |value: &f64| {
            if value.is_nan() {
                String::new()
            } else {
                number(*value)
            }
        };
        let cells: Vec<String> = match cells {
            Cells::Numbers(values) => values.iter().map(filled).collect(),
            Cells::Labels(labels) => labels.clone(),
            Cells::Dates(dates) => dates
                .iter()
                .map(|date| date.map_or(String::new(), |date| date.to_string()))
                .collect(),
        };
        [vec![heading.clone()], cells].concat()
    };
    let columns: Vec<Vec<String>> = table.iter().map(column).collect();
    let line = |row: usize| {
        let cells: Vec<&str> = columns.iter().map(|cells| cells[row].as_str()).collect();
        cells.join(",") + "\n"
    };
    (0..columns[0].len()).map(line).collect()
}

type Field = (&'static str, Option<String>);

fn fields(declared: &ModelDeclaration, table: Option<&str>) -> String {
    let data = declared.data.as_ref().map(|data| {
        record([
            ("file", table.map(quoted)),
            ("time", Some(quoted(&data.time))),
            ("by", data.by.as_deref().map(quoted)),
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
        (
            "constants",
            map(&declared.constants, |value| number(*value)),
        ),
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

fn set(entries: &Entries<Text>) -> Option<String> {
    let entry = |(key, value): &(Text, Text)| format!("{}: {}", quoted(key), expression(value));
    let entries: Vec<String> = entries.0.iter().map(entry).collect();
    (!entries.is_empty()).then(|| format!("{{{}}}", entries.join(", ")))
}

fn moment(moment: &Moment) -> String {
    match moment {
        Moment::Number(time) => number(*time),
        Moment::Date(date) => quoted(&date.to_string()),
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
    let (name, spread) = match &entry.noise {
        NoiseEntry::Normal(sd) => ("Normal", sd),
        NoiseEntry::LogNormal(sd) => ("LogNormal", sd),
        NoiseEntry::Laplace(sd) => ("Laplace", sd),
        NoiseEntry::LogLaplace(sd) => ("LogLaplace", sd),
        _ => unreachable!("PEtab has no other noise"),
    };
    let sd = match spread {
        Spread::Column(column) => format!("Column({})", quoted(column)),
        Spread::Formula(text) => expression(text),
        _ => unreachable!("an sd of PEtab is a column or a formula"),
    };
    record([
        ("equals", Some(quoted(&entry.equals))),
        ("noise", Some(format!("{name}(sd: {sd})"))),
        ("steady", flag(entry.steady)),
    ])
}
