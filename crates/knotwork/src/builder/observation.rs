//! An observed column.

use knotwork_model::declaration::{Choices, Filter, ObserveEntry};

use super::amount::Amount;
use super::noise::Noise;

/// All that can be said of an observed column, for
/// [`ModelBuilder::observation`](crate::ModelBuilder::observation).
#[derive(Clone, Debug)]
#[must_use]
pub struct Observation(pub(super) ObserveEntry);

impl Observation {
    /// It measures this expression, with normal noise of an estimated sd.
    pub fn new(equals: &str) -> Self {
        Self(ObserveEntry {
            equals: equals.into(),
            ..ObserveEntry::default()
        })
    }

    /// Its noise.
    pub fn noise(mut self, noise: Noise) -> Self {
        self.0.noise = noise.0;
        self
    }

    /// Makes it a running total, with the noise on its increments between filled rows.
    pub fn cumulative(mut self) -> Self {
        self.0.cumulative = true;
        self
    }

    /// The column of the table that holds it, if that is not its name.
    pub fn column(mut self, column: &str) -> Self {
        self.0.column = Some(column.into());
        self
    }

    /// Reads it only from the rows that have one of these labels in a column.
    pub fn rows_where(mut self, column: &str, labels: &[&str]) -> Self {
        narrow(&mut self.0.filter, column, labels);
        self
    }

    /// What a cell such as `BLQ` is below: a number, or the name of a column.
    pub fn lower_limit(mut self, limit: impl Into<Amount>) -> Self {
        self.0.lower_limit = Some(limit.into().0);
        self
    }

    /// What a cell such as `ALQ` is above: a number, or the name of a column.
    pub fn upper_limit(mut self, limit: impl Into<Amount>) -> Self {
        self.0.upper_limit = Some(limit.into().0);
        self
    }
}

pub(super) fn narrow(filter: &mut Filter, column: &str, labels: &[&str]) {
    let labels = labels.iter().map(|&label| label.into());
    filter.push(column, Choices(labels.collect()));
}
