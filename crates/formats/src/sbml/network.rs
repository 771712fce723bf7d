//! What an SBML model says, in its own terms.

use indexmap::IndexMap;
use knotwork_model::{InputError, suggest};

use super::math::Formula;
use super::printer::Printer;
use crate::place::{Place, Result};

#[derive(Default)]
pub(crate) struct Network {
    pub(crate) title: Option<String>,
    /// By id. That of a local parameter is its reaction's, a dot, and its own.
    pub(crate) variables: IndexMap<String, Variable>,
    pub(super) events: Vec<Event>,
    pub(crate) printer: Printer,
}

/// Anything that a formula can read.
pub(crate) struct Variable {
    pub(crate) kind: Kind,
    /// Its value at the start. Unless it has a rule or is changed, that is its value throughout.
    pub(crate) initial: Option<Formula>,
    pub(crate) rule: Option<Rule>,
    /// Whether an event or an experiment gives it a new value on the way.
    pub(crate) jumps: bool,
    pub(crate) place: Place,
}

pub(crate) enum Kind {
    Compartment,
    Species(Species),
    /// Also a stoichiometry, or the rate of a reaction.
    Parameter,
    /// A parameter that a fit finds.
    Estimated,
}

pub(crate) struct Species {
    pub(super) compartment: String,
    /// Whether its id stands for its amount, and not for its concentration.
    pub(super) is_amount: bool,
    /// Whether reactions change it.
    pub(super) reacts: bool,
    /// What turns the extent of a reaction into its amount.
    pub(super) conversion: Option<Formula>,
    pub(super) flows: Vec<Flow>,
}

/// A species' part in one reaction.
pub(super) struct Flow {
    pub(super) reaction: String,
    pub(super) stoichiometry: Formula,
    pub(super) is_product: bool,
}

pub(crate) enum Rule {
    Assignment(Formula),
    Rate(Formula),
}

pub(super) struct Event {
    pub(super) trigger: Formula,
    pub(super) delay: Option<Formula>,
    pub(super) priority: Option<Formula>,
    pub(super) at_start: bool,
    pub(super) is_persistent: bool,
    pub(super) reads_at_trigger: bool,
    pub(super) set: Vec<(String, Formula)>,
    pub(super) place: Place,
}

impl Variable {
    pub(crate) fn new(kind: Kind, initial: Option<Formula>, place: &Place) -> Self {
        Self {
            kind,
            initial,
            rule: None,
            jumps: false,
            place: place.clone(),
        }
    }

    pub(crate) fn species(&self) -> Option<&Species> {
        match &self.kind {
            Kind::Species(species) => Some(species),
            _ => None,
        }
    }

    pub(crate) fn is_assigned(&self) -> bool {
        matches!(self.rule, Some(Rule::Assignment(_)))
    }

    /// Its first formula, unless a fit is to find the value.
    pub(super) fn formula_in_use(&self) -> Option<&Formula> {
        self.first_formula()
            .filter(|_| !matches!(self.kind, Kind::Estimated))
    }

    /// What gives its value at the start.
    pub(super) fn first_formula(&self) -> Option<&Formula> {
        match &self.rule {
            Some(Rule::Assignment(formula)) => Some(formula),
            _ => self.initial.as_ref(),
        }
    }
}

impl Network {
    pub(crate) fn index(&self, id: &str) -> Result<usize> {
        self.variables.get_index_of(id).ok_or_else(|| {
            InputError::new(format!("nothing has the id `{id}`"))
                .help(suggest(id, self.variables.keys().map(String::as_str)))
        })
    }

    /// The variable that is named at a place.
    pub(crate) fn named(&mut self, id: &str, place: &Place) -> Result<&mut Variable> {
        let index = self.index(id).map_err(|error| place.blame(error))?;
        Ok(&mut self.variables[index])
    }

    /// Notes that a variable is given a new value on the way.
    pub(crate) fn let_jump(&mut self, id: &str, place: &Place) -> Result<()> {
        let variable = self.named(id, place)?;
        if variable.is_assigned() {
            return Err(place.error(format!(
                "`{id}` has an assignment rule, so nothing else can set it"
            )));
        }
        variable.jumps = true;
        Ok(())
    }
}
