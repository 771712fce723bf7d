//! Conditions, and the experiments that are made of them.
//!
//! An experiment of version 1 is a condition from time zero, perhaps after another's steady state.
//! So both versions are lists of periods.

use indexmap::{IndexMap, IndexSet};
use knotwork_model::declaration::{ChangeEntry, Entries, ExperimentEntry, Moment, Text};
use knotwork_model::{InputError, list, suggest};
use rustc_hash::{FxHashMap, FxHashSet};

use super::files::{Files, Version};
use super::ids::{Ids, id, label};
use super::tsv::{Row, rows};
use crate::place::Result;
use crate::sbml::{Formula, Kind, Math, Network, Occasion, Translator, Variable};

/// Variables by their ids, each with its new value.
type Changes = Vec<(String, Formula)>;

#[derive(Clone)]
struct Period<'a> {
    /// Minus infinity for the way to a steady state.
    start: f64,
    conditions: Vec<&'a str>,
}

pub(super) struct Experiments<'a> {
    version: Version,
    conditions: FxHashMap<&'a str, Changes>,
    /// In version 1, the steady states that each condition is measured after.
    forerunners: FxHashMap<&'a str, FxHashSet<Option<&'a str>>>,
    /// The periods of each that the experiment tables define, in order.
    defined: FxHashMap<&'a str, Vec<Period<'a>>>,
    /// The same of each that has measurements, by its label.
    measured: IndexMap<String, Vec<Period<'a>>>,
}

impl<'a> Experiments<'a> {
    pub(super) fn read(files: &'a Files, ids: &Ids<'_>) -> Result<Self> {
        let mut all = Self {
            version: files.version,
            conditions: FxHashMap::default(),
            forerunners: FxHashMap::default(),
            defined: FxHashMap::default(),
            measured: IndexMap::new(),
        };
        for row in rows(&files.conditions) {
            all.add_condition(row, ids)?;
        }
        for row in rows(&files.measurements) {
            if let Some(name) = row.get("simulationConditionId") {
                all.forerunners
                    .entry(name)
                    .or_default()
                    .insert(row.get("preequilibrationConditionId"));
            }
        }
        for row in rows(&files.experiments) {
            all.add_period(row)?;
        }
        Ok(all)
    }

    fn add_condition(&mut self, row: Row<'a>, ids: &Ids<'_>) -> Result<()> {
        let name = label(row, "conditionId")?;
        if self.version == Version::One && self.conditions.contains_key(name) {
            return Err(row.repeated("conditionId"));
        }
        let changes = self.conditions.entry(name).or_default();
        let targets: Vec<(&str, &str)> = match self.version {
            Version::One => {
                let columns = row.table.header.iter();
                let targets =
                    columns.filter(|name| !["conditionId", "conditionName", ""].contains(name));
                targets.map(|target| (target, target)).collect()
            }
            Version::Two if row.get("targetId").is_none() => Vec::new(),
            Version::Two => vec![(id(row, "targetId")?, "targetValue")],
        };
        for (target, column) in targets {
            if row.get(column).is_some() {
                changes.push((ids.resolve(target).to_owned(), ids.formula(row, column)?));
            }
        }
        Ok(())
    }

    /// The condition that a cell names, if it names one.
    fn condition(&self, row: Row<'a>, column: &str) -> Result<Option<&'a str>> {
        match row.get(column) {
            Some(name) if !self.conditions.contains_key(name) => {
                let error = InputError::new(format!("there is no condition `{name}`"));
                Err(row
                    .place(column)
                    .blame(error.help(suggest(name, self.conditions.keys().copied()))))
            }
            name => Ok(name),
        }
    }

    fn add_period(&mut self, row: Row<'a>) -> Result<()> {
        let (start, condition) = (
            row.required_number("time")?,
            self.condition(row, "conditionId")?,
        );
        if start == f64::INFINITY || start.is_nan() {
            return Err(row.refuse("time", "a number or `-inf`"));
        }
        let periods = self.defined.entry(label(row, "experimentId")?).or_default();
        let place = periods.partition_point(|period| period.start < start);
        if periods
            .get(place)
            .is_none_or(|period| period.start != start)
        {
            periods.insert(
                place,
                Period {
                    start,
                    conditions: Vec::new(),
                },
            );
        }
        periods[place].conditions.extend(condition);
        Ok(())
    }

    /// The number of a measurement's experiment.
    pub(super) fn of_measurement(&mut self, row: Row<'a>) -> Result<usize> {
        let (label, mut periods) = match (self.version, row.get("experimentId")) {
            (Version::One, _) => self.pair(row)?,
            (Version::Two, None) => ("(default)".to_owned(), Vec::new()),
            (Version::Two, Some(name)) => match self.defined.get(name) {
                Some(periods) => (name.to_owned(), periods.clone()),
                None => return Err(row.refuse("experimentId", "listed in an experiment table")),
            },
        };
        if periods.iter().all(|period| period.start.is_infinite()) {
            periods.push(Period {
                start: 0.0,
                conditions: Vec::new(),
            });
        }
        Ok(self.measured.insert_full(label, periods).0)
    }

    fn pair(&self, row: Row<'a>) -> Result<(String, Vec<Period<'a>>)> {
        let name = row.required("simulationConditionId")?;
        self.condition(row, "simulationConditionId")?;
        let own = Period {
            start: 0.0,
            conditions: vec![name],
        };
        Ok(match self.condition(row, "preequilibrationConditionId")? {
            Some(earlier) => {
                let first = Period {
                    start: f64::NEG_INFINITY,
                    conditions: vec![earlier],
                };
                let is_ambiguous = self.forerunners.get(name).is_some_and(|own| own.len() > 1);
                let label = if is_ambiguous {
                    format!("{name} after {earlier}")
                } else {
                    name.to_owned()
                };
                (label, vec![first, own])
            }
            None => (name.to_owned(), vec![own]),
        })
    }

    /// A warning of experiments that no measurement names. A slip in an id makes one, and takes
    /// that period from the experiment that was meant.
    pub(super) fn unmeasured(&self) -> Option<String> {
        let mut names = Vec::from_iter(self.defined.keys().copied());
        names.retain(|name| !self.measured.contains_key(*name));
        names.sort_unstable();
        (!names.is_empty()).then(|| {
            format!(
                "{}: in an experiment table, but in no measurement's `experimentId`",
                list(&names)
            )
        })
    }

    /// The label of an experiment, where there are several to tell apart.
    pub(super) fn label(&self, experiment: usize) -> Option<&str> {
        let is_plain = self.measured.len() == 1 && self.measured[0][0].start.is_finite();
        let (label, _) = self.measured.get_index(experiment)?;
        (!is_plain).then_some(label)
    }

    pub(super) fn start(&self, experiment: usize) -> f64 {
        let mut starts = self.measured[experiment].iter().map(|period| period.start);
        starts.find(|start| start.is_finite()).unwrap_or(0.0)
    }

    pub(super) fn earliest_start(&self) -> f64 {
        let starts = (0..self.measured.len()).map(|experiment| self.start(experiment));
        starts.fold(f64::INFINITY, f64::min)
    }

    fn changes(&self, period: &Period<'_>) -> Changes {
        let conditions = period.conditions.iter();
        conditions
            .flat_map(|name| self.conditions[name].iter().cloned())
            .collect()
    }

    /// Tells the network what conditions set. A target that it lacks is a parameter of observables,
    /// and has no value but theirs.
    ///
    /// What changes after the first period needs a state to hold it. But in version 1, parameters
    /// simply have other values after a steady state, and only species keep theirs.
    pub(super) fn add_to_network(&self, ids: &Ids<'_>, network: &mut Network) -> Result<()> {
        let mut has_equilibria = false;
        for (index, period) in self
            .measured
            .values()
            .flat_map(|periods| periods.iter().enumerate())
        {
            has_equilibria |= period.start.is_infinite();
            for (id, Formula { place, .. }) in self.changes(period) {
                if !ids.is_mentioned(&id) {
                    network.named(&id, &place)?;
                }
                let new = || Variable::new(Kind::Parameter, None, &place);
                let variable = network.variables.entry(id.clone()).or_insert_with(new);
                if matches!(variable.kind, Kind::Estimated) || variable.is_assigned() {
                    return Err(place.error(format!(
                        "`{id}` is estimated or has an assignment rule, so no condition can set it"
                    )));
                }
                variable.initial.get_or_insert(Formula {
                    math: Math::Number(f64::NAN),
                    place,
                });
                variable.jumps |= index > 0 && self.version == Version::Two;
            }
        }
        for variable in network.variables.values_mut() {
            variable.jumps |=
                has_equilibria && variable.species().is_some() && !variable.is_assigned();
        }
        Ok(())
    }

    pub(super) fn declare(
        &self,
        translator: &mut Translator<'_>,
    ) -> Result<Entries<ExperimentEntry>> {
        let (mut entries, mut equilibria) = (Entries::default(), IndexSet::new());
        for (experiment, (label, periods)) in self.measured.iter().enumerate() {
            let (first, mut later) = (self.changes(&periods[0]), &periods[1..]);
            let start = self.start(experiment);
            let mut entry = ExperimentEntry {
                from: (start != self.earliest_start()).then_some(Moment::Number(start)),
                set: first_values(translator, &first)?,
                ..ExperimentEntry::default()
            };
            if periods[0].start.is_infinite() {
                let name = format!("{} at rest", periods[0].conditions.join(" and "))
                    .trim()
                    .to_owned();
                if equilibria.insert(name.clone()) {
                    entries.push(
                        &name,
                        ExperimentEntry {
                            set: entry.set,
                            ..ExperimentEntry::default()
                        },
                    );
                }
                entry.after = Some(name.as_str().into());
                entry.set = translator.assignments(
                    &self.after_rest(translator, first, &later[0])?,
                    Occasion::Condition,
                )?;
                later = &later[1..];
            }
            for period in later {
                let set = translator.assignments(&self.changes(period), Occasion::Condition)?;
                let change = ChangeEntry {
                    at: Moment::Number(period.start),
                    set,
                };
                entry
                    .changes
                    .extend(Some(change).filter(|own| !own.set.0.is_empty()));
            }
            if self.label(experiment).is_some()
                || !(entry.set.0.is_empty() && entry.changes.is_empty())
            {
                entries.push(label, entry);
            }
        }
        Ok(entries)
    }

    /// What is set in the period after a steady state. In version 2, the constants that were set
    /// before it keep their values.
    fn after_rest(
        &self,
        translator: &Translator<'_>,
        mut first: Changes,
        period: &Period<'_>,
    ) -> Result<Changes> {
        let own = self.changes(period);
        if self.version == Version::One {
            require_constants(translator, &own)?;
        }
        first.retain(|(id, _)| self.version == Version::Two && !translator.is_state(id));
        Ok([first, own].concat())
    }
}

fn first_values(translator: &mut Translator<'_>, changes: &Changes) -> Result<Entries<Text>> {
    require_constants(translator, changes)?;
    translator.assignments(changes, Occasion::Start)
}

fn require_constants(translator: &Translator<'_>, changes: &Changes) -> Result<()> {
    for (id, formula) in changes {
        if !translator.is_constant(formula)? {
            let error = InputError::new(format!(
                "the first value of `{id}` may hold only numbers and parameters"
            ));
            return Err(formula.place.blame(error));
        }
    }
    Ok(())
}
