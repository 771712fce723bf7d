//! The `experiments` of a declaration: their settings, their own starts and jumps, and the steady
//! states that they begin at.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::dynamics::present_formula;
use super::events::assignments;
use super::names::Names;
use super::timeline::Timeline;
use crate::declaration::{ExperimentEntry, ModelDeclaration, Text};
use crate::error::Result;
use crate::{Experiment, InputError, Interpolation, Model, Protocol, Signal, suggest};

/// The declared experiments.
struct List<'a> {
    entries: &'a [(Text, ExperimentEntry)],
    places: FxHashMap<&'a str, usize>,
}

impl List<'_> {
    fn find(&self, label: &str) -> Result<usize> {
        self.places.get(label).copied().ok_or_else(|| {
            let known = self.entries.iter().map(|(label, _)| &**label);
            InputError::new(format!("`{label}` is not listed under `experiments`"))
                .help(suggest(label, known))
        })
    }
}

pub(super) fn add<'a>(
    names: &mut Names<'a>,
    declared: &'a ModelDeclaration,
    timeline: &Timeline,
    model: &mut Model,
) -> Result<()> {
    let (source, entries) = (names.source, &declared.experiments.0);
    if entries.is_empty() {
        return Ok(());
    }
    let list = List {
        entries,
        places: entries.iter().map(|(label, _)| &**label).zip(0..).collect(),
    };
    check_targets(names, entries, model)?;
    let mut equilibria = IndexSet::new();
    for index in 0..model.experiments.len() {
        let place = place_of(&list, model.experiments[index].label.as_deref())
            .map_err(|error| source.blame_field("experiments", error))?;
        let (label, entry) = &entries[place];
        let mut protocol = protocol(names, entry, timeline, model)?;
        if let Some(earlier) = &entry.after {
            let earlier = equilibrium(&list, earlier, declared)
                .map_err(|error| earlier.blame(source, error))?;
            protocol.after = Some(equilibria.insert_full(earlier).0);
        }
        check_times(&model.experiments[index], &protocol, timeline)
            .map_err(|error| label.blame(source, error))?;
        let experiment = &mut model.experiments[index];
        experiment.protocol = protocol;
        experiment.signals.extend(signals(names, place, timeline));
    }
    for place in equilibria {
        let (label, entry) = &entries[place];
        let run = Experiment {
            label: Some(label.to_string()),
            series: Vec::new(),
            signals: signals(names, place, timeline),
            protocol: protocol(names, entry, timeline, model)?,
        };
        check_times(&run, &run.protocol, timeline).map_err(|error| label.blame(source, error))?;
        model.equilibria.push(run);
    }
    let inputs = names.settings.inputs.iter();
    model
        .inputs
        .extend(inputs.map(|(name, _)| (name.clone(), String::new())));
    Ok(())
}

fn place_of(list: &List<'_>, label: Option<&str>) -> Result<usize> {
    match label {
        Some(label) => list.find(label),
        None if list.entries.len() == 1 => Ok(0),
        None => Err(
            InputError::new("there are several `experiments`, but the data are one")
                .help("name the column that separates them with `by` under `data`"),
        ),
    }
}

/// The place of an experiment that another begins after.
fn equilibrium(list: &List<'_>, label: &str, declared: &ModelDeclaration) -> Result<usize> {
    let place = list.find(label)?;
    if list.entries[place].1.after.is_some() {
        return Err(
            InputError::new(format!("`{label}` has an `after` of its own"))
                .help("name an experiment that begins at the `initial` values"),
        );
    }
    if !declared.inputs.0.is_empty() {
        return Err(
            InputError::new("`inputs` have no values on the way to a steady state")
                .help("make them constants, and give those values with `set`"),
        );
    }
    Ok(place)
}

fn check_targets(
    names: &Names<'_>,
    entries: &[(Text, ExperimentEntry)],
    model: &Model,
) -> Result<()> {
    let is_state = |name: &str| model.states.iter().any(|state| state.name == name);
    let mut targets = entries.iter().flat_map(|(_, entry)| &entry.set.0);
    match targets.find(|(name, _)| !names.is_definition(name) && !is_state(name)) {
        Some((name, _)) => {
            let error = InputError::new(format!(
                "an experiment sets `{name}`, which is no constant, definition or state"
            ));
            let help = "to give each experiment its own parameter, set a definition to it";
            Err(name.blame(names.source, error.help(help)))
        }
        None => Ok(()),
    }
}

fn signals(names: &Names<'_>, place: usize, timeline: &Timeline) -> Vec<Signal> {
    let signal = |(_, values): &(String, Vec<f64>)| Signal {
        interpolation: Interpolation::Steps,
        times: vec![timeline.span.0],
        values: vec![values[place]],
    };
    names.settings.inputs.iter().map(signal).collect()
}

/// After a steady state, the states that an experiment sets jump at its start.
fn protocol<'a>(
    names: &mut Names<'a>,
    entry: &'a ExperimentEntry,
    timeline: &Timeline,
    model: &Model,
) -> Result<Protocol> {
    let source = names.source;
    let from = entry.from.as_ref();
    let from = from.map(|moment| timeline.time(source, "from", moment));
    let from = from.transpose()?.unwrap_or(timeline.span.0);
    let mut first = Vec::new();
    for (name, value) in entry.set.0.iter().filter(|_| entry.after.is_some()) {
        if let Some(state) = model.states.iter().position(|own| own.name == **name) {
            first.push((state, present_formula(names, value, &[])?));
        }
    }
    let mut changes = Vec::from_iter((!first.is_empty()).then_some((from, first)));
    for change in &entry.changes {
        let at = timeline.time(source, "at", &change.at)?;
        changes.push((at, assignments(names, &change.set, model)?));
    }
    changes.sort_by(|a, b| a.0.total_cmp(&b.0));
    Ok(Protocol {
        from: (from != timeline.span.0).then_some(from),
        after: None,
        changes,
    })
}

fn check_times(experiment: &Experiment, protocol: &Protocol, timeline: &Timeline) -> Result<()> {
    let from = protocol.from.unwrap_or(timeline.span.0);
    let rows = experiment.series.iter();
    let rows = rows.filter_map(|series| series.fitted_times().first().copied());
    let mut times = rows.chain(protocol.changes.iter().map(|(at, _)| *at));
    let problem = if from < timeline.span.0 {
        "before the span".to_owned()
    } else if let Some(time) = times.find(|time| *time < from) {
        format!("after its row or change at {}", timeline.show(time))
    } else {
        return Ok(());
    };
    let start = timeline.show(from);
    Err(
        InputError::new(format!("the experiment begins at {start}, {problem}"))
            .help("correct its `from`, or `time: (from: ...)`"),
    )
}
