//! What each name means.

mod formulas;

use std::ops::RangeInclusive;
use std::rc::Rc;

use indexmap::IndexMap;
use knotwork_graph::{Graph, Id, Scope, Syntax, indexed_name};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::arrays::Array;
use super::families::{Families, Member, given_twice};
use super::settings::Settings;
use crate::dates::Dating;
use crate::declaration::{ArrayEntry, Entries, Moment, Text};
use crate::error::Result;
use crate::{Calendar, Equations, Fingerprint, InputError, Quantity, Source, Symbol, limits};

#[derive(Clone, Copy)]
enum Meaning {
    Value(Id),
    Definition(usize),
}

struct Definition<'a> {
    member: Member<'a, Text>,
    /// Its value where no experiment sets it, if it is a constant and not the member's text.
    constant: Option<Id>,
    value: Option<Id>,
    is_open: bool,
}

impl<'a> Definition<'a> {
    fn new(member: Member<'a, Text>, constant: Option<Id>) -> Self {
        Self {
            member,
            constant,
            value: None,
            is_open: false,
        }
    }

    /// Once it is built.
    fn quantity(&self) -> Option<Quantity> {
        Some(Quantity {
            name: self.member.name.clone(),
            value: self.value?,
        })
    }
}

pub(super) struct Names<'a> {
    pub(super) source: &'a Source,
    pub(super) families: &'a Families<'a>,
    pub(super) equations: Equations,
    pub(super) dating: Dating,
    /// The constants that a scenario changes.
    pub(super) change: Option<Change>,
    /// Whether what is being built is settled before any such change.
    pub(super) is_in_past: bool,
    pub(super) settings: Settings<'a>,
    /// Of expressions that may not say what was meant.
    pub(super) warnings: Vec<String>,
    /// Whether `inf` or `nan` has been written, so that a value which is not finite may be meant.
    has_infinity: bool,
    has_time: bool,
    meanings: IndexMap<String, Meaning, FxBuildHasher>,
    arrays: FxHashMap<&'a str, Array>,
    definitions: Vec<Definition<'a>>,
    /// The definitions from here on are quantities.
    first_quantity: usize,
    /// Definitions that the last expression asked for before they were built.
    missing: Vec<usize>,
    /// A family's text is parsed once, not once for each member.
    parsed: FxHashMap<&'a str, Rc<Syntax>>,
    steps: usize,
}

/// The constants of one scenario.
#[derive(Default)]
pub(super) struct Change {
    /// The last time at which the equations have their old values: the last that the data have
    /// seen.
    pub(super) time: f64,
    /// The same for the columns. It is earlier if a row looks ahead, as `C(t + 7)` does.
    pub(super) last_row: f64,
    pub(super) constants: IndexMap<String, Changed>,
}

pub(super) struct Changed {
    pub(super) value: f64,
    /// Whether anything that can vary over time has read it.
    pub(super) is_read: bool,
}

impl<'a> Names<'a> {
    pub(super) fn new(source: &'a Source, families: &'a Families<'a>, has_time: bool) -> Self {
        Self {
            source,
            families,
            equations: Equations::default(),
            dating: Dating::default(),
            change: None,
            is_in_past: false,
            settings: Settings::default(),
            warnings: Vec::new(),
            has_infinity: false,
            has_time,
            meanings: IndexMap::default(),
            arrays: FxHashMap::default(),
            definitions: Vec::new(),
            first_quantity: 0,
            missing: Vec::new(),
            parsed: FxHashMap::default(),
            steps: 0,
        }
    }

    fn declare(&mut self, name: &str, key: &Text, meaning: Meaning) -> Result<()> {
        match self.meanings.insert(name.to_owned(), meaning) {
            None => Ok(()),
            Some(_) => Err(key.blame(
                self.source,
                InputError::new(format!("`{name}` already names something else"))
                    .help("rename one of the two"),
            )),
        }
    }

    pub(super) fn declare_symbols<T>(
        &mut self,
        members: &[Member<'a, T>],
        symbol: impl Fn(usize) -> Symbol,
    ) -> Result<()> {
        members.iter().enumerate().try_for_each(|(index, member)| {
            let id = self.equations.symbol(symbol(index));
            self.declare(&member.name, member.key, Meaning::Value(id))
        })
    }

    /// Declares everything that stands for a value, builds the definitions, and gives the
    /// quantities.
    pub(super) fn declare_values(
        &mut self,
        constants: &'a Entries<Moment>,
        arrays: &'a Entries<ArrayEntry>,
        define: &'a Entries<Text>,
        quantities: &'a Entries<Text>,
        sources: &mut Vec<Fingerprint>,
    ) -> Result<Vec<(Quantity, &'a Text)>> {
        for member in self.families.expand(constants)? {
            self.declare_constant(&member)?;
        }
        for (name, entry) in &arrays.0 {
            let array = Array::read(self.source, entry, sources)?;
            if self.arrays.insert(name, array).is_some() {
                return Err(given_twice(self.source, name, name));
            }
        }
        for member in self.families.expand(define)? {
            self.declare_definition(member, None)?;
        }
        self.first_quantity = self.definitions.len();
        for member in self.families.expand(quantities)? {
            // A quantity may report a definition under that definition's own name.
            if let Some(Meaning::Definition(_)) = self.meanings.get(&member.name) {
                self.definitions.push(Definition::new(member, None));
            } else {
                self.declare_definition(member, None)?;
            }
        }
        (0..self.definitions.len()).try_for_each(|index| self.build_definition(index))?;
        let built = self.definitions[self.first_quantity..].iter();
        let built = built.filter_map(|own| Some((own.quantity()?, own.member.entry)));
        Ok(built.collect())
    }

    fn declare_constant(&mut self, member: &Member<'a, Moment>) -> Result<()> {
        let value = match member.entry {
            Moment::Number(value) if value.is_finite() => *value,
            Moment::Number(_) => {
                let error = InputError::new(format!("`{}` is not a finite number", member.name));
                return Err(member.key.blame(self.source, error));
            }
            Moment::Date(text) => self.time_of_date(text)?,
        };
        let id = self.equations.graph.constant(value);
        if self.settings.of(&member.name).is_empty() {
            let id = self.constant(&member.name, id);
            self.declare(&member.name, member.key, Meaning::Value(id))
        } else {
            self.declare_definition(member.with(member.key), Some(id))
        }
    }

    fn declare_definition(&mut self, member: Member<'a, Text>, constant: Option<Id>) -> Result<()> {
        let meaning = Meaning::Definition(self.definitions.len());
        self.declare(&member.name, member.key, meaning)?;
        self.definitions.push(Definition::new(member, constant));
        Ok(())
    }

    fn time_of_date(&self, text: &Text) -> Result<f64> {
        let period = self.dating.of_date(text);
        Ok(period.map_err(|error| text.blame(self.source, error))?.0)
    }

    /// The entries of `define`, without the families that have more members than `largest`.
    pub(super) fn defined(&self, largest: usize) -> Vec<Quantity> {
        self.definitions[..self.first_quantity]
            .chunk_by(|a, b| a.member.key.split('[').next() == b.member.key.split('[').next())
            .filter(|family| family.len() <= largest)
            .flatten()
            .filter_map(Definition::quantity)
            .collect()
    }

    /// Builds a definition after those that it needs, on an explicit stack since chains may be
    /// long.
    fn build_definition(&mut self, first: usize) -> Result<()> {
        let mut stack = vec![first];
        while let Some(&index) = stack.last() {
            if self.definitions[index].value.is_some() {
                stack.pop();
                continue;
            }
            let built = self.definition(index);
            let missing = std::mem::take(&mut self.missing);
            self.definitions[index].is_open = !missing.is_empty();
            if let Some(&again) = missing
                .iter()
                .find(|&&needed| self.definitions[needed].is_open)
            {
                return Err(self.cycle(&stack, again));
            }
            // With stand-ins for what was missing, the value and any error are provisional.
            if missing.is_empty() {
                self.definitions[index].value = Some(built?);
            }
            stack.extend(missing);
        }
        Ok(())
    }

    /// The value of a definition, which experiments may set, from those that are built so far.
    fn definition(&mut self, index: usize) -> Result<Id> {
        let Definition {
            member, constant, ..
        } = &self.definitions[index];
        let (member, constant) = (member.with(member.entry), *constant);
        let default = constant.map_or_else(|| self.formula(member.entry, &member.bound), Ok)?;
        let mut own = Vec::new();
        for setting in self.settings.of(&member.name) {
            own.push((setting.experiment, self.formula(setting.value, &[])?));
        }
        if !self.missing.is_empty() || index >= self.first_quantity {
            return Ok(default);
        }
        let chosen = self
            .settings
            .choose(&mut self.equations, &member.name, default, &own);
        // A scenario's value holds in every experiment, also in those that set their own.
        Ok(self.constant(&member.name, chosen))
    }

    /// A state's first value: `initial`, but in the experiments that set it.
    pub(super) fn first_value<T>(
        &mut self,
        state: &Member<'a, T>,
        initial: Option<Id>,
    ) -> Result<Option<Id>> {
        let mut own = Vec::new();
        for setting in self.settings.of(&state.name) {
            if !setting.is_after {
                own.push((setting.experiment, self.past_formula(setting.value, &[])?));
            }
        }
        if initial.is_none() && !own.is_empty() {
            let name = &state.name;
            let error = InputError::new(format!(
                "an experiment sets `{name}`, which has no `initial`"
            ));
            return Err(state
                .key
                .blame(self.source, error.help("give it one, for the others")));
        }
        Ok(initial.map(|initial| {
            self.settings
                .choose(&mut self.equations, &state.name, initial, &own)
        }))
    }

    pub(super) fn is_declared(&self, name: &str) -> bool {
        self.meanings.contains_key(name)
    }

    /// Whether a name is a definition, or a constant that experiments set.
    pub(super) fn is_definition(&self, name: &str) -> bool {
        let meaning = self.meanings.get(name);
        matches!(meaning, Some(Meaning::Definition(index)) if *index < self.first_quantity)
    }

    /// What a name means that the file does not declare.
    fn built_in(&mut self, name: &str) -> Option<Id> {
        let value = match name {
            "t" if self.has_time => return Some(self.equations.symbol(Symbol::Time)),
            "days_in_month" => return self.of_calendar(Calendar::days_in_month),
            "days_in_quarter" => return self.of_calendar(Calendar::days_in_quarter),
            "inf" if self.has_time => f64::INFINITY,
            "nan" if self.has_time => f64::NAN,
            _ => return None,
        };
        self.has_infinity = true;
        Some(self.equations.graph.constant(value))
    }

    fn of_calendar(&mut self, build: fn(Calendar, &mut Graph, Id) -> Id) -> Option<Id> {
        let calendar = self.dating.calendar?;
        let now = self.equations.symbol(Symbol::Time);
        Some(build(calendar, &mut self.equations.graph, now))
    }

    fn cycle(&self, stack: &[usize], again: usize) -> InputError {
        let from = stack.iter().rposition(|&index| index == again).unwrap_or(0);
        let open = stack[from..]
            .iter()
            .filter(|&&index| self.definitions[index].is_open)
            .chain([&again]);
        let names: Vec<&str> = open
            .map(|&index| self.definitions[index].member.name.as_str())
            .collect();
        let error = InputError::new(format!(
            "these definitions depend on each other: {}",
            names.join(" -> ")
        ));
        self.definitions[again].member.key.blame(
            self.source,
            error.help("write one of them without the others"),
        )
    }

    fn spend(&mut self, steps: usize) -> std::result::Result<(), String> {
        self.steps += steps;
        if self.steps > limits::EXPANSION_STEPS || self.equations.graph.size() > limits::GRAPH_NODES
        {
            return Err(format!(
                "written out, the expressions pass the limit of {} terms or {} nodes",
                limits::EXPANSION_STEPS,
                limits::GRAPH_NODES
            ));
        }
        Ok(())
    }
}

impl Scope for Names<'_> {
    fn graph(&mut self) -> &mut Graph {
        &mut self.equations.graph
    }

    fn value(&mut self, name: &str, indices: &[i64]) -> std::result::Result<Option<Id>, String> {
        self.spend(1)?;
        if let Some(array) = self.arrays.get(name).filter(|_| !indices.is_empty()) {
            return Ok(Some(
                self.equations.graph.constant(array.get(name, indices)?),
            ));
        }
        let full_name = indexed_name(name, indices);
        self.note_read(&full_name);
        Ok(match self.meanings.get(&full_name) {
            Some(Meaning::Value(id)) => Some(*id),
            Some(&Meaning::Definition(index)) => self.definitions[index].value.or_else(|| {
                self.missing.push(index);
                Some(self.equations.graph.constant(1.0))
            }),
            None => self.built_in(&full_name),
        })
    }

    fn value_at(
        &mut self,
        name: &str,
        indices: &[i64],
        time: Id,
    ) -> std::result::Result<Option<Id>, String> {
        let is_timed = match self.meanings.get(&indexed_name(name, indices)) {
            Some(Meaning::Value(id)) => self
                .equations
                .used(&[*id])
                .iter()
                .any(|symbol| matches!(symbol, Symbol::State(..) | Symbol::Input(..))),
            meaning => meaning.is_some() && self.has_time,
        };
        let Some(value) = (if is_timed {
            self.value(name, indices)?
        } else {
            None
        }) else {
            return Ok(None);
        };
        self.spend(self.equations.graph.reachable(&[value]).len())?;
        if self.is_changed(time) {
            return Err(format!("the time at which `{name}` is read cannot change"));
        }
        let is_of_states = self
            .equations
            .used(&[time])
            .iter()
            .any(|symbol| symbol.state().is_some());
        if is_of_states
            || self
                .equations
                .graph
                .as_constant(time)
                .is_some_and(|time| !time.is_finite() && time != f64::INFINITY)
        {
            return Err(format!(
                "`{name}` can be read at a time made of `t`, numbers, parameters and inputs; to \
                 multiply, write `{name} * (...)`"
            ));
        }
        Ok(Some(self.equations.read_at(value, time)))
    }

    fn date(&mut self, text: &str) -> std::result::Result<f64, String> {
        let period = self.dating.of_date(text);
        let explained = |error: InputError| format!("{error}; {}", error.advice().unwrap_or(""));
        Ok(period.map_err(explained)?.0)
    }

    fn range(&mut self, index: &str) -> std::result::Result<RangeInclusive<i64>, String> {
        let range = self
            .families
            .ranges
            .get(index)
            .ok_or_else(|| format!("`{index}` is not declared under `indices`"))?
            .clone();
        self.spend((range.end() - range.start() + 1) as usize)?;
        Ok(range)
    }
}
