//! A network as the constants, definitions, states and events of a declaration.

use indexmap::IndexMap;
use knotwork_model::InputError;
use knotwork_model::declaration::{Entries, EventEntry, ModelDeclaration, StateEntry, Text};

use super::math::Formula;
use super::network::{Event, Kind, Network, Rule, Species, Variable};
use super::phrase::Phrase;
use super::printer::Read;
use super::roles::{self, Namer, Role};
use crate::place::Result;

/// When values are given to variables, which decides what a new size does to a compartment's
/// species.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    /// In place of their first values.
    Start,
    /// By an event. Amounts stay as they are.
    Event,
    /// By a condition of PEtab. Whatever each id stands for stays as it is.
    Condition,
}

pub(crate) struct Translator<'a> {
    network: &'a Network,
    roles: Vec<Role>,
    namer: Namer,
    /// The variables whose rates formulas have read, each with the name of its definition.
    rates: IndexMap<usize, String>,
}

fn text(phrase: &Phrase) -> Text {
    phrase.text.as_str().into()
}

fn no_value(id: &str, variable: &Variable) -> InputError {
    let error = InputError::new(format!("`{id}` is needed, but has no value"));
    let help = "give it a value, an initial assignment or a rule; or a reaction a kinetic law";
    variable.place.blame(error.help(help))
}

impl<'a> Translator<'a> {
    pub(crate) fn new(network: &'a Network) -> Result<Self> {
        let mut namer = Namer::new(network);
        Ok(Self {
            network,
            roles: roles::assign(network, &mut namer)?,
            namer,
            rates: IndexMap::new(),
        })
    }

    fn role(&self, id: &str) -> Result<&Role> {
        Ok(&self.roles[self.network.index(id)?])
    }

    pub(crate) fn name(&self, id: &str) -> Result<&str> {
        Ok(&self.role(id)?.name)
    }

    pub(crate) fn is_state(&self, id: &str) -> bool {
        self.role(id).is_ok_and(|role| role.state.is_some())
    }

    /// Whether a formula has one value throughout a run.
    pub(crate) fn is_constant(&self, formula: &Formula) -> Result<bool> {
        let (read, is_timed) = roles::reads(self.network, formula)?;
        Ok(!is_timed && read.into_iter().all(|index| !self.roles[index].varies))
    }

    fn value(&self, id: &str) -> Result<Phrase> {
        let index = self.network.index(id)?;
        let variable = &self.network.variables[index];
        if variable.first_formula().is_none() && !matches!(variable.kind, Kind::Estimated) {
            return Err(no_value(id, variable));
        }
        Ok(Phrase::name(&self.roles[index].name))
    }

    pub(crate) fn read(&mut self, read: Read<'_>) -> Result<Phrase> {
        match read {
            Read::Time => Ok(Phrase::name("t")),
            Read::Value(id) => self.value(id),
            Read::Rate(id) => {
                let name = || self.namer.fresh(&format!("rate_of_{id}"));
                Ok(Phrase::name(
                    self.rates
                        .entry(self.network.index(id)?)
                        .or_insert_with(name),
                ))
            }
        }
    }

    pub(crate) fn print(&mut self, formula: &Formula) -> Result<Phrase> {
        let network = self.network;
        network
            .printer
            .print(formula, false, &mut |read| self.read(read))
    }

    /// Adds the whole network. Nothing may be printed afterwards.
    pub(crate) fn finish(mut self, declared: &mut ModelDeclaration) -> Result<()> {
        for index in 0..self.roles.len() {
            self.add_variable(index, declared)?;
        }
        for event in &self.network.events {
            declared.events.push(self.event(event)?);
        }
        let mut done = 0;
        while let Some((&index, name)) = self.rates.get_index(done) {
            let name = name.clone();
            declared
                .define
                .push(&name, text(&self.rate_of_value(index)?));
            done += 1;
        }
        Ok(())
    }

    fn add_variable(&mut self, index: usize, declared: &mut ModelDeclaration) -> Result<()> {
        let (variable, role) = (&self.network.variables[index], self.roles[index].clone());
        let Some(formula) = variable.formula_in_use() else {
            let is_needed = role.state.is_some();
            return if is_needed {
                Err(no_value(&role.name, variable))
            } else {
                Ok(())
            };
        };
        let mut first = self.print(formula)?;
        let Some(state) = &role.state else {
            match first.as_number() {
                Some(value) => declared.constants.push(&role.name, value.into()),
                None => declared.define.push(&role.name, text(&first)),
            }
            return Ok(());
        };
        if let Some(species) = variable.species().filter(|_| role.is_held_as_amount()) {
            let size = self.value(&species.compartment)?;
            declared
                .define
                .push(&role.name, text(&Phrase::name(state).join("/", &size)));
            first = first.join("*", &size);
        }
        let entry = StateEntry {
            rate: text(&self.rate_of_state(index)?),
            initial: Some(text(&first)),
            ..StateEntry::default()
        };
        declared.states.push(state, entry);
        Ok(())
    }

    fn rate_of_state(&mut self, index: usize) -> Result<Phrase> {
        let variable = &self.network.variables[index];
        match (&variable.rule, variable.species()) {
            (Some(Rule::Rate(formula)), _) => self.print(formula),
            (_, Some(species)) if !species.flows.is_empty() => {
                let amount = self.net_flow(species)?;
                if species.is_amount || self.roles[index].is_held_as_amount() {
                    return Ok(amount);
                }
                Ok(amount.join("/", &self.value(&species.compartment)?))
            }
            _ => Ok(Phrase::number(0.0)),
        }
    }

    /// The rate at which reactions change a species' amount.
    fn net_flow(&mut self, species: &Species) -> Result<Phrase> {
        let mut sum: Option<Phrase> = None;
        for flow in &species.flows {
            let (count, rate) = (
                self.print(&flow.stoichiometry)?,
                self.value(&flow.reaction)?,
            );
            let term = if count.as_number() == Some(1.0) {
                rate
            } else {
                count.join("*", &rate)
            };
            sum = Some(match (sum, flow.is_product) {
                (Some(sum), true) => sum.join("+", &term),
                (Some(sum), false) => sum.join("-", &term),
                (None, true) => term,
                (None, false) => term.negated(),
            });
        }
        let sum = sum.unwrap_or(Phrase::number(0.0));
        match &species.conversion {
            Some(factor) => Ok(self.print(factor)?.join("*", &sum)),
            None => Ok(sum),
        }
    }

    /// The rate of what a variable's id stands for.
    fn rate_of_value(&mut self, index: usize) -> Result<Phrase> {
        let (variable, role) = (&self.network.variables[index], self.roles[index].clone());
        if variable.is_assigned() && role.varies {
            let message = format!(
                "`rateOf` needs the rate of `{}`, which has an assignment rule",
                role.name
            );
            return Err(variable.place.error(message));
        }
        let rate = self.rate_of_state(index)?;
        let Some(species) = variable.species().filter(|_| role.is_held_as_amount()) else {
            return Ok(rate);
        };
        let growth = self.read(Read::Rate(&species.compartment))?;
        let dilution = Phrase::name(&role.name).join("*", &growth);
        Ok(rate
            .join("-", &dilution)
            .join("/", &self.value(&species.compartment)?))
    }

    fn event(&mut self, event: &Event) -> Result<EventEntry> {
        let network = self.network;
        let when = network
            .printer
            .print(&event.trigger, true, &mut |read| self.read(read))?;
        let [delay, priority] = [&event.delay, &event.priority]
            .map(|own| own.as_ref().map(|own| self.print(own)).transpose());
        Ok(EventEntry {
            when: Some(text(&when.truth())),
            delay: delay?.as_ref().map(text),
            priority: priority?.as_ref().map(text),
            at_start: event.at_start,
            persistent: event.is_persistent,
            reads_at_trigger: self.reads_at_trigger(event)?,
            set: self.assignments(&event.set, Occasion::Event)?,
            ..EventEntry::default()
        })
    }

    /// An event's values are worked out all at one time. But amounts and concentrations are turned
    /// into each other by the size that holds when it is carried out, so that must not differ.
    fn reads_at_trigger(&self, event: &Event) -> Result<bool> {
        let mut is_constant = true;
        for (_, formula) in &event.set {
            is_constant &= self.is_constant(formula)?;
        }
        if !event.reads_at_trigger || is_constant {
            return Ok(false);
        }
        let sets = |event: &Event, id: &str| event.set.iter().any(|(own, _)| own == id);
        let may_change = |id: &str| {
            let mut others = self
                .network
                .events
                .iter()
                .filter(|other| !std::ptr::eq(*other, event));
            event.delay.is_some() || others.any(|other| sets(other, id))
        };
        for ((id, variable), role) in self.network.variables.iter().zip(&self.roles) {
            let Some(Species {
                compartment,
                is_amount: false,
                ..
            }) = variable.species()
            else {
                continue;
            };
            let is_converted = if role.is_held_as_amount() {
                sets(event, id)
            } else {
                role.state.is_some() && sets(event, compartment)
            };
            if is_converted && may_change(compartment) {
                return Err(event.place.error(format!(
                    "`useValuesFromTriggerTime` is not supported for `{id}`, whose compartment may \
                     change before the event is carried out"
                )));
            }
        }
        Ok(true)
    }

    /// New values of variables, all in terms of the old ones, as those of what holds them.
    pub(crate) fn assignments(
        &mut self,
        set: &[(String, Formula)],
        occasion: Occasion,
    ) -> Result<Entries<Text>> {
        let mut values = IndexMap::new();
        for (id, formula) in set {
            if values
                .insert(self.network.index(id)?, self.print(formula)?)
                .is_some()
            {
                return Err(formula.place.error(format!("`{id}` is set twice at once")));
            }
        }
        let given = values.clone();
        for (index, variable) in self.network.variables.values().enumerate() {
            if let Some(species) = variable.species().filter(|own| !own.is_amount)
                && self.roles[index].state.is_some()
                && let Some(value) = self.concentration(index, species, &given, occasion)?
            {
                values.insert(index, value);
            }
        }
        let entry = |(index, value): (usize, Phrase)| {
            let role = &self.roles[index];
            (
                role.state.as_deref().unwrap_or(&role.name).into(),
                text(&value),
            )
        };
        Ok(Entries(values.into_iter().map(entry).collect()))
    }

    /// The new value of the state that holds a concentration, where a size comes into it.
    fn concentration(
        &self,
        index: usize,
        species: &Species,
        given: &IndexMap<usize, Phrase>,
        occasion: Occasion,
    ) -> Result<Option<Phrase>> {
        let (role, size) = (&self.roles[index], self.value(&species.compartment)?);
        let new_size = given.get(&self.network.index(&species.compartment)?);
        let own = given.get(&index).cloned();
        let level = || own.clone().unwrap_or(Phrase::name(&role.name));
        Ok(match (role.is_held_as_amount(), occasion, new_size) {
            (true, Occasion::Condition, Some(new_size)) => Some(level().join("*", new_size)),
            (true, ..) => own.map(|own| own.join("*", &size)),
            (false, Occasion::Event, Some(new_size)) => {
                Some(level().join("*", &size).join("/", new_size))
            }
            (false, ..) => None,
        })
    }

    /// The expression for each id that has a value, and for the amount and the concentration of
    /// each species.
    pub(super) fn columns(&self) -> IndexMap<String, String> {
        let mut columns = IndexMap::new();
        for (id, variable) in &self.network.variables {
            let Ok(value) = self.value(id) else { continue };
            columns.insert(id.clone(), value.text.clone());
            if matches!(variable.kind, Kind::Compartment) {
                columns.insert(format!("amount({id})"), value.text.clone());
            }
            if let Some(species) = variable.species()
                && let Ok(size) = self.value(&species.compartment)
            {
                let (amount, level) = if species.is_amount {
                    (value.clone(), value.join("/", &size))
                } else {
                    (value.clone().join("*", &size), value)
                };
                columns.insert(format!("amount({id})"), amount.text);
                columns.insert(format!("concentration({id})"), level.text);
            }
        }
        columns
    }

    /// The ids of the species, and of whatever else is a state.
    pub(super) fn main_ids(&self) -> Vec<String> {
        let variables = self.network.variables.iter().zip(&self.roles);
        let main =
            variables.filter(|((_, own), role)| own.species().is_some() || role.state.is_some());
        main.map(|((id, _), _)| id.clone()).collect()
    }
}
