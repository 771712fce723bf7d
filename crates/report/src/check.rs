//! What a file was understood to say, without solving it.

use knotwork_graph::print::number;
use knotwork_infer::Outline;
use knotwork_model::{Family, Model, Program, list};
use serde_json::{Value, json};

use crate::block::{Block, table, text};
use crate::format::{counted, significant};

/// A summary of the model and of how its table was read, and the same as JSON.
pub fn describe_model(
    model: &Model,
    Outline { unknowns, starts }: &Outline,
) -> (Vec<Block>, Value) {
    let exact = model
        .states
        .iter()
        .filter(|state| state.discrepancy.is_none())
        .count();
    let (from, to) = (
        model.format_time(model.span.0),
        model.format_time(model.span.1),
    );
    let opening = format!(
        "The file is valid: {}, {} ({exact} exact) and {}, from {from} to {to}; {} to begin with.",
        counted(model.parameters.len(), "parameter"),
        counted(model.states.len(), "state"),
        counted(model.experiments.len(), "experiment"),
        counted(*unknowns, "unknown"),
    );
    let columns: Vec<Value> = (0..model.observations.len())
        .map(|column| describe_column(model, column))
        .collect();
    let keys = [
        "column", "noise", "fitted", "unseen", "first", "last", "min", "max",
    ];
    let show = |value: &Value| match value {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => number
            .as_f64()
            .map_or(String::new(), |value| significant(value, 6)),
        Value::Number(number) => number.to_string(),
        _ => String::new(),
    };
    let skipped = Some(model.reading.skipped.join("; ")).filter(|all| !all.is_empty());
    let mut found = model.reading.facts.clone();
    found.extend(skipped.map(|all| ("skipped", all)));
    let facts = found
        .iter()
        .map(|(heading, fact)| text(format!("Table {heading}: {fact}.")));
    let inputs = model
        .measured_inputs()
        .iter()
        .map(|(name, column)| vec![name.clone(), column.clone()]);
    let tables = [
        table(
            &keys,
            columns
                .iter()
                .map(|column| keys.iter().map(|key| show(&column[key])).collect()),
        ),
        table(&["input", "column"], inputs),
        table(
            &["name", "first guess"],
            starts
                .iter()
                .map(|(name, start)| vec![name.clone(), significant(*start, 3)]),
        ),
    ];
    let blocks = [text(opening)]
        .into_iter()
        .chain(facts)
        .chain(remarks(model).into_iter().map(text))
        .chain(tables.into_iter().flatten())
        .chain(model.warnings.iter().map(|warning| Block::Warning {
            text: warning.clone(),
        }));
    let table: serde_json::Map<String, Value> = found
        .iter()
        .map(|(heading, fact)| ((*heading).to_owned(), json!(fact)))
        .collect();
    let labels: Vec<&String> = model
        .experiments
        .iter()
        .filter_map(|experiment| experiment.label.as_ref())
        .collect();
    let value = json!({
        "format": 1,
        "title": model.title,
        "parameters": model.parameters.len(),
        "states": model.states.len(),
        "unknowns": unknowns,
        "from": from,
        "to": to,
        "experiments": labels,
        "table": table,
        "columns": columns,
        "starts": starts,
        "wandering": wandering(model),
        "definitions": Vec::from_iter(model.definitions.iter().map(|each| &each.name)),
        "forecast": describe_forecast(model),
        "warnings": model.warnings,
        "skipped": model.reading.skipped,
    });
    (blocks.collect(), value)
}

/// The names of the parameters that wander, whose states come last.
fn wandering(model: &Model) -> Vec<&str> {
    let first_values = model.parameters.iter().filter(|each| each.is_first_value);
    let states = &model.states[model.states.len() - first_values.count()..];
    states.iter().map(|state| &*state.name).collect()
}

/// A sentence for each thing that the tables do not show.
fn remarks(model: &Model) -> Vec<String> {
    let totals = model
        .observations
        .iter()
        .filter(|each| each.cumulative.is_some());
    let limited = (0..model.observations.len()).filter(|&column| censored(model, column) > 0);
    let lists: [(&str, Vec<&str>); 5] = [
        (
            "Columns with values that are known only by a limit",
            limited
                .map(|column| &*model.observations[column].column)
                .collect(),
        ),
        (
            "Parameters that wander, and so count as states too",
            wandering(model),
        ),
        (
            "Running totals, fitted by their increments",
            totals.map(|each| &*each.column).collect(),
        ),
        (
            "Definitions shown over time",
            model.definitions.iter().map(|each| &*each.name).collect(),
        ),
        (
            "Scenarios",
            model.scenarios.iter().map(|each| &*each.name).collect(),
        ),
    ];
    let forecast = model.forecast.as_ref().map(|plan| {
        format!(
            "Forecast: every {} for {} after {}, from {} draws.",
            plan.every,
            number(plan.horizon),
            model.format_time(model.last_fitted_time()),
            plan.draws
        )
    });
    let filled = lists.iter().filter(|(_, names)| !names.is_empty());
    let sentences = filled.map(|(heading, names)| format!("{heading}: {}.", list(names)));
    sentences.chain(forecast).collect()
}

fn describe_forecast(model: &Model) -> Option<Value> {
    let plan = model.forecast.as_ref()?;
    Some(json!({
        "from": model.format_time(model.last_fitted_time()),
        "horizon": plan.horizon,
        "every": plan.every.length,
        "draws": plan.draws,
        "levels": plan.levels,
        "scenarios": Vec::from_iter(model.scenarios.iter().map(|each| &each.name)),
    }))
}

/// How many of a column's values are known only by a range.
fn censored(model: &Model, column: usize) -> usize {
    let series = model.experiments.iter().map(|each| &each.series[column]);
    series.flat_map(|own| own.ranges.iter().flatten()).count()
}

fn describe_column(model: &Model, column: usize) -> Value {
    let family = model.observations[column].family;
    let all = || {
        model
            .experiments
            .iter()
            .map(|experiment| &experiment.series[column])
    };
    let (cells, fitted): (usize, usize) = (
        all().map(|series| series.times.len()).sum(),
        all().map(|series| series.fitted.len()).sum(),
    );
    let (times, values) = (
        || all().flat_map(|series| series.as_written(family).0),
        || all().flat_map(|series| series.as_written(family).1),
    );
    let noise = match family {
        Family::StudentT(_) => "StudentT".to_owned(),
        family => format!("{family:?}"),
    };
    let is_total = model.observations[column].cumulative.is_some();
    json!({
        "column": model.observations[column].column,
        "noise": noise,
        "cumulative": is_total,
        "fitted": fitted,
        "unseen": cells - fitted,
        "censored": censored(model, column),
        "first": times().reduce(f64::min).map(|time| model.format_time(time)),
        "last": times().reduce(f64::max).map(|time| model.format_time(time)),
        "min": values().reduce(f64::min),
        "max": values().reduce(f64::max),
        "sum": match is_total {
            true => all().flat_map(|series| &series.values).sum::<f64>(),
            false => values().sum(),
        },
    })
}

/// A summary of the program, and the same as JSON.
pub fn describe_program(program: &Program) -> (Vec<Block>, Value) {
    let (variables, constraints) = (program.variables.len(), program.constraints.len());
    let equalities = program
        .constraints
        .iter()
        .filter(|constraint| constraint.lower == constraint.upper)
        .count();
    let opening = format!(
        "The file is valid: {variables} variables, and {constraints} constraints of which {equalities} are equalities."
    );
    (
        vec![text(opening)],
        json!({
            "format": 1,
            "title": program.title,
            "unknowns": variables,
            "constraints": constraints,
            "equalities": equalities,
        }),
    )
}
