//! Scenarios: the model built again, with constants that change where the data end.

use std::sync::Arc;

use super::families::{Families, Member, given_twice};
use super::names::{Change, Changed};
use super::span;
use crate::declaration::{Entries, ModelDeclaration, Moment, Text};
use crate::error::Result;
use crate::{InputError, Model, Scenario, Source, limits, suggest};

/// `build` gives the model under a change, and the change with what was read of it.
pub(super) fn add<'a>(
    source: &Source,
    families: &Families<'a>,
    declared: &'a ModelDeclaration,
    base: &mut Model,
    build: impl Fn(Change) -> Result<(Model, Change)>,
) -> Result<()> {
    for (name, entries) in declared.forecast.iter().flat_map(|plan| &plan.scenarios.0) {
        check_name(source, name, base)?;
        let change = change(source, families, declared, entries, base)?;
        let (mut model, change) = build(change).map_err(|error| {
            error
                .prefixed(&format!("the scenario `{name}` cannot be run"))
                .help("change a constant that rates, events or columns read as a plain number")
        })?;
        model.uncertainty = base.uncertainty.clone();
        base.warnings.extend(unread(name, &change));
        base.scenarios.push(Scenario {
            name: name.to_string(),
            model: Arc::new(model),
        });
    }
    Ok(())
}

fn check_name(source: &Source, name: &Text, base: &Model) -> Result<()> {
    let error = if name.trim().is_empty() {
        InputError::new("a scenario needs a name")
    } else if base.scenarios.len() >= limits::SCENARIOS {
        let most = limits::SCENARIOS;
        InputError::new(format!("there are more scenarios than the limit of {most}"))
    } else if base.scenarios.iter().any(|other| other.name == **name) {
        return Err(given_twice(source, name, name));
    } else {
        return Ok(());
    };
    Err(name.blame(source, error))
}

fn change<'a>(
    source: &Source,
    families: &Families<'a>,
    declared: &'a ModelDeclaration,
    entries: &'a Entries<Moment>,
    base: &Model,
) -> Result<Change> {
    let constants = families.expand(&declared.constants)?;
    let known: indexmap::IndexSet<&str> = constants.iter().map(|each| &*each.name).collect();
    let mut change = Change {
        time: span::last_seen(base),
        last_row: base.last_fitted_time(),
        ..Change::default()
    };
    for member in families.expand(entries)? {
        let name = member.name;
        let is_date =
            |own: &Member<'_, Moment>| own.name == name && matches!(own.entry, Moment::Date(_));
        let value = match member.entry {
            // In place of a date, 20200301 is one too.
            Moment::Number(value) if constants.iter().any(is_date) => {
                base.dating().of_number(*value).0
            }
            Moment::Number(value) => *value,
            Moment::Date(text) => {
                base.period(text)
                    .map_err(|error| text.blame(source, error))?
                    .0
            }
        };
        if !known.contains(&*name) {
            let error = InputError::new(format!(
                "a scenario changes `{name}`, which is not a constant"
            ));
            let help = not_constant(&name, base, known.iter().copied());
            return Err(member.key.blame(source, error.help(help)));
        }
        if !value.is_finite() {
            let error = InputError::new(format!("`{name}` is not a finite number"));
            return Err(member.key.blame(source, error));
        }
        let is_read = false;
        change.constants.insert(name, Changed { value, is_read });
    }
    Ok(change)
}

fn not_constant<'a>(name: &str, base: &Model, known: impl Iterator<Item = &'a str>) -> String {
    let is_estimated = base.parameters.iter().any(|each| each.name == name)
        || base.states.iter().any(|each| each.name == name);
    if is_estimated {
        format!("multiply `{name}` by a constant that is 1, and change that")
    } else {
        suggest(name, known)
    }
}

fn unread(scenario: &str, change: &Change) -> Vec<String> {
    let unread = change.constants.iter().filter(|(_, each)| !each.is_read);
    let warning = |name: &String| {
        format!("the scenario `{scenario}` changes `{name}`, which nothing in the future reads")
    };
    unread.map(|(name, _)| warning(name)).collect()
}
