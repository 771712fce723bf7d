//! Which of a network's variables are states, and the names that they all get.

use knotwork_graph::builtin_names;
use knotwork_model::InputError;
use rustc_hash::FxHashSet;

use super::math::Formula;
use super::network::{Network, Rule, Variable};
use super::phrase::Phrase;
use super::printer::Read;
use crate::place::Result;

/// What a variable becomes.
#[derive(Clone, Debug)]
pub(super) struct Role {
    /// Its id, unless that means something else in a model file.
    pub(super) name: String,
    /// Whether its value may change over time.
    pub(super) varies: bool,
    /// The state that holds it. A concentration in a compartment that varies is held as an amount.
    pub(super) state: Option<String>,
}

impl Role {
    pub(super) fn is_held_as_amount(&self) -> bool {
        self.state.as_ref().is_some_and(|state| *state != self.name)
    }
}

/// The names that are taken.
pub(super) struct Namer(FxHashSet<String>);

impl Namer {
    pub(super) fn new(network: &Network) -> Self {
        let ids = network.variables.keys().map(String::as_str);
        Self(ids.chain(reserved()).map(str::to_owned).collect())
    }

    /// A name like this one that nothing else has.
    pub(super) fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.replace('.', "_");
        while !self.0.insert(name.clone()) {
            name.push('_');
        }
        name
    }
}

fn reserved<'a>() -> impl Iterator<Item = &'a str> {
    builtin_names()
        .chain(["t", "inf", "nan"])
        .map(|name| -> &'a str { name })
}

/// The variables that a formula reads, and whether it reads the time or a rate.
pub(super) fn reads(network: &Network, formula: &Formula) -> Result<(Vec<usize>, bool)> {
    let (mut variables, mut is_timed) = (Vec::new(), false);
    network.printer.print(formula, false, &mut |read| {
        match read {
            Read::Value(id) => variables.push(network.index(id)?),
            Read::Rate(_) | Read::Time => is_timed = true,
        }
        Ok(Phrase::name("x"))
    })?;
    Ok((variables, is_timed))
}

pub(super) fn assign(network: &Network, namer: &mut Namer) -> Result<Vec<Role>> {
    let varies = varying(network)?;
    let reserved: FxHashSet<&str> = reserved().collect();
    let mut roles = Vec::new();
    for ((id, variable), &varies_itself) in network.variables.iter().zip(&varies) {
        let is_usable = !id.contains('.') && !reserved.contains(id.as_str());
        let name = if is_usable {
            id.clone()
        } else {
            namer.fresh(id)
        };
        let state = match diluting_compartment(network, variable) {
            _ if !varies_itself || variable.is_assigned() => None,
            Some(compartment) if varies[compartment] => Some(namer.fresh(&format!("{id}_amount"))),
            _ => Some(name.clone()),
        };
        roles.push(Role {
            name,
            varies: varies_itself,
            state,
        });
    }
    Ok(roles)
}

/// The compartment of a concentration that no rule decides.
fn diluting_compartment(network: &Network, variable: &Variable) -> Option<usize> {
    let species = variable
        .species()
        .filter(|own| !own.is_amount && variable.rule.is_none())?;
    network.variables.get_index_of(&species.compartment)
}

/// A constant whose first value reads something that varies counts too: a state must keep that
/// value.
fn varying(network: &Network) -> Result<Vec<bool>> {
    let count = network.variables.len();
    let (mut readers, mut open) = (vec![Vec::new(); count], Vec::new());
    for (index, variable) in network.variables.values().enumerate() {
        let (read, is_timed) = variable
            .formula_in_use()
            .map(|own| reads(network, own))
            .transpose()?
            .unwrap_or_default();
        read.into_iter()
            .for_each(|other| readers[other].push(index));
        let reacts = variable.species().is_some_and(|own| !own.flows.is_empty());
        if is_timed || reacts || variable.jumps || matches!(variable.rule, Some(Rule::Rate(_))) {
            open.push(index);
        }
    }
    check_order(network, &readers)?;
    for (index, variable) in network.variables.values().enumerate() {
        if let Some(compartment) = diluting_compartment(network, variable) {
            readers[compartment].push(index);
        }
    }
    let mut varies = vec![false; count];
    while let Some(index) = open.pop() {
        if !std::mem::replace(&mut varies[index], true) {
            open.extend(&readers[index]);
        }
    }
    Ok(varies)
}

/// Refuses first values that cannot be worked out one after another (Kahn, 1962).
fn check_order(network: &Network, readers: &[Vec<usize>]) -> Result<()> {
    let mut waiting = vec![0usize; readers.len()];
    readers
        .iter()
        .flatten()
        .for_each(|&reader| waiting[reader] += 1);
    let mut ready: Vec<usize> = (0..readers.len())
        .filter(|&index| waiting[index] == 0)
        .collect();
    while let Some(index) = ready.pop() {
        for &reader in &readers[index] {
            waiting[reader] -= 1;
            if waiting[reader] == 0 {
                ready.push(reader);
            }
        }
    }
    let mut variables = network.variables.iter().zip(waiting);
    match variables.find(|(_, waiting)| *waiting > 0) {
        Some(((id, variable), _)) => {
            let error = InputError::new(format!(
                "the value of `{id}` rests on rules or initial assignments that depend on each \
                 other"
            ));
            Err(variable
                .first_formula()
                .map_or(&variable.place, |own| &own.place)
                .blame(error))
        }
        None => Ok(()),
    }
}
