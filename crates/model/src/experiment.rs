//! The data of one experiment, on the model's time axis.

use knotwork_graph::Id;

use crate::{Series, Signal};

/// One run of the system, with states of its own.
#[derive(Clone, Debug, Default)]
pub struct Experiment {
    /// Its value in the `by` column, if the data have one.
    pub label: Option<String>,
    /// One for each observed column.
    pub series: Vec<Series>,
    /// One for each input.
    pub signals: Vec<Signal>,
    /// How it is run.
    pub protocol: Protocol,
}

/// What sets one experiment's run apart from the others', besides its inputs.
#[derive(Clone, Debug, Default)]
pub struct Protocol {
    /// When it begins, if that is after the start of the span.
    pub from: Option<f64>,
    /// The one of the model's `equilibria` at whose steady state it begins.
    pub after: Option<usize>,
    /// Its own jumps in order of time, each with the new values of some states.
    pub changes: Vec<(f64, Vec<(usize, Id)>)>,
}

impl Protocol {
    /// Whether it says nothing.
    pub fn is_plain(&self) -> bool {
        self.from.is_none() && self.after.is_none() && self.changes.is_empty()
    }
}

impl Experiment {
    /// `name`, or `name[label]` where experiments are told apart.
    pub fn qualify(&self, name: &str) -> String {
        self.label
            .as_ref()
            .map_or_else(|| name.to_owned(), |label| format!("{name}[{label}]"))
    }
}
