//! The ids that PEtab's tables use for the model's variables.

use knotwork_graph::is_name;
use rustc_hash::FxHashMap;

use super::formula;
use super::tsv::{Row, Tsv, rows};
use crate::place::Result;
use crate::sbml::{Formula, Math, Network};

pub(super) struct Ids<'a> {
    /// From the mapping tables.
    aliases: FxHashMap<&'a str, &'a str>,
    /// The ways to write the time that are no id of anything.
    times: Vec<&'static str>,
}

/// A cell that must be an id.
pub(super) fn id<'a>(row: Row<'a>, column: &str) -> Result<&'a str> {
    Some(row.required(column)?)
        .filter(|text| is_name(text))
        .ok_or_else(|| row.refuse(column, "letters, digits and `_`, with no digit first"))
}

impl<'a> Ids<'a> {
    pub(super) fn new(mappings: &'a [Tsv], parameters: &[Tsv], network: &Network) -> Result<Self> {
        let mut aliases = FxHashMap::default();
        for row in rows(mappings) {
            if let Some(own) = row.get("modelEntityId") {
                aliases.insert(id(row, "petabEntityId")?, own);
            }
        }
        let mut times = vec!["time", "t"];
        times.retain(|name| {
            !network.variables.contains_key(*name)
                && rows(parameters).all(|row| row.get("parameterId") != Some(name))
        });
        Ok(Self { aliases, times })
    }

    /// The model's own id.
    pub(super) fn resolve<'b>(&self, id: &'b str) -> &'b str
    where
        'a: 'b,
    {
        self.aliases.get(id).copied().unwrap_or(id)
    }

    /// The formula of some text in a cell.
    pub(super) fn parse(&self, text: &str, row: Row<'_>, column: &str) -> Result<Formula> {
        formula::parse(text, row.place(column), &|id| match self.resolve(id) {
            id if self.times.contains(&id) => Math::Time,
            id => Math::name(id),
        })
    }

    /// The formula that is a whole cell.
    pub(super) fn formula(&self, row: Row<'_>, column: &str) -> Result<Formula> {
        self.parse(row.required(column)?, row, column)
    }
}
