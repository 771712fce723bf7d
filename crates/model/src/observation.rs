//! An observed column, and where a table holds it.

use knotwork_graph::Id;

use crate::{Censored, DateStyle, Family};

/// An observed column.
#[derive(Clone, Debug)]
pub struct Observation {
    /// Its name in results.
    pub column: String,
    /// The heading under which the table holds it.
    pub heading: String,
    /// The labels that its rows have, in a long table.
    pub labels: Labels,
    /// What it measures. Of a running total, that is the increment since the last filled row.
    pub equals: Id,
    /// The running total, if the column is one.
    pub cumulative: Option<Id>,
    /// The kind of its noise.
    pub family: Family,
    /// The pool of its sd or dispersion, if it has one.
    pub pool: Option<usize>,
    /// The column of its sds or of its trials, if it has one.
    pub scale_column: Option<String>,
    /// The expression for its sd or dispersion, if it has one.
    pub sd_formula: Option<Id>,
    /// The ranges in which none of its values is given exactly. No two overlap.
    pub limits: Vec<Censored>,
}

/// Columns by name, each with a label.
pub type Labels = Vec<(String, String)>;

impl Observation {
    /// How the table would give a newly drawn value, in a cell that had the range `own`: the number
    /// to hold, and the range if it would give only that. `scale` is the cell's sd or trials.
    pub fn reported(
        &self,
        own: Option<Censored>,
        value: f64,
        scale: f64,
    ) -> (f64, Option<Censored>) {
        let written = self.family.as_written(value, scale);
        let others = self.limits.iter().copied();
        let others = others.filter(|limit| !own.is_some_and(|own| own.overlaps(*limit)));
        match others.chain(own).find(|range| range.contains(written)) {
            Some(range) => (self.family.as_held(range.limit(), scale), Some(range)),
            None => (value, None),
        }
    }
}

/// How a table was understood.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    /// The name of the time column.
    pub time_column: String,
    /// The name of the column that separates experiments.
    pub by_column: Option<String>,
    /// The name of the column of report dates.
    pub reported_column: Option<String>,
    /// Labels that make `where` under `data` keep a row.
    pub labels: Labels,
    /// How its dates are written.
    pub dates: DateStyle,
    /// Whether the model file insists on decimal commas.
    pub demands_commas: bool,
    /// Each thing that was detected or decided, with its heading.
    pub facts: Vec<(&'static str, String)>,
    /// What it holds that was passed over.
    pub skipped: Vec<String>,
}
