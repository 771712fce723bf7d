//! The ids that PEtab's tables use for the model's variables.

use knotwork_graph::is_name;
use rustc_hash::{FxHashMap, FxHashSet};

use super::files::Files;
use super::formula;
use super::tsv::{Row, rows};
use crate::place::Result;
use crate::sbml::{Formula, Math, Network};

pub(super) struct Ids<'a> {
    /// From the mapping tables.
    aliases: FxHashMap<&'a str, &'a str>,
    /// The ways to write the time that are no id of anything.
    times: Vec<&'static str>,
    /// The words of all formulas in the tables.
    mentioned: FxHashSet<&'a str>,
}

/// A cell that must be an id.
pub(super) fn id<'a>(row: Row<'a>, column: &str) -> Result<&'a str> {
    Some(row.required(column)?)
        .filter(|text| is_name(text))
        .ok_or_else(|| row.refuse(column, "letters, digits and `_`, with no digit first"))
}

/// A cell that names a condition or an experiment, which no formula reads.
pub(super) fn label<'a>(row: Row<'a>, column: &str) -> Result<&'a str> {
    let is_plain = |c: char| c.is_alphanumeric() || c == '_';
    let is_label = |text: &&str| {
        text.starts_with(is_plain) && text.chars().all(|c| is_plain(c) || "-+.:".contains(c))
    };
    Some(row.required(column)?)
        .filter(is_label)
        .ok_or_else(|| row.refuse(column, "letters, digits and `_`"))
}

fn words(files: &Files) -> impl Iterator<Item = &str> {
    let cells = |tables, columns: [&'static str; 2]| {
        rows(tables)
            .flat_map(move |row| columns.map(|column| row.get(column)))
            .flatten()
    };
    let of_conditions = rows(&files.conditions).flat_map(|row| {
        let columns = row
            .table
            .header
            .iter()
            .filter(|name| !["conditionId", "conditionName", "targetId"].contains(name));
        columns.filter_map(move |column| row.get(column))
    });
    cells(&files.observables, ["observableFormula", "noiseFormula"])
        .chain(cells(
            &files.measurements,
            ["observableParameters", "noiseParameters"],
        ))
        .chain(of_conditions)
        .flat_map(|cell| cell.split(|c: char| !c.is_alphanumeric() && c != '_'))
}

impl<'a> Ids<'a> {
    pub(super) fn new(files: &'a Files, network: &Network) -> Result<Self> {
        let mut aliases = FxHashMap::default();
        for row in rows(&files.mappings) {
            if let Some(own) = row.get("modelEntityId") {
                aliases.insert(id(row, "petabEntityId")?, own);
            }
        }
        let mut times = vec!["time", "t"];
        times.retain(|name| {
            !network.variables.contains_key(*name)
                && rows(&files.parameters).all(|row| row.get("parameterId") != Some(name))
        });
        let mentioned = words(files)
            .map(|word| aliases.get(word).copied().unwrap_or(word))
            .collect();
        Ok(Self {
            aliases,
            times,
            mentioned,
        })
    }

    /// Whether any formula in the tables reads an id. One that the model lacks too is a slip.
    pub(super) fn is_mentioned(&self, id: &str) -> bool {
        self.mentioned.contains(id)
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
