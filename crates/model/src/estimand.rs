//! The numbers that a result reports.

use knotwork_graph::Id;

use crate::{InputError, Model, Symbol, suggest};

/// One number that a result reports.
#[derive(Clone, Debug)]
pub struct Estimand {
    /// Its name in results.
    pub name: String,
    /// What it is.
    pub subject: Subject,
    /// The experiment in which it is read.
    pub experiment: usize,
}

/// A parameter or a quantity, by its place in the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    /// A parameter.
    Parameter(usize),
    /// A quantity.
    Quantity(usize),
}

impl Model {
    /// Whether an expression takes a value of its own in each experiment.
    pub fn differs_by_experiment(&self, root: Id) -> bool {
        self.equations
            .used(&[root])
            .into_iter()
            .any(|symbol| match symbol {
                Symbol::Parameter(index) => self.parameters[index].each,
                symbol => symbol != Symbol::Time,
            })
    }

    /// All that a result reports: the parameters, then the quantities, once for each experiment
    /// where they differ.
    pub fn estimands(&self) -> Vec<Estimand> {
        let parameters = self
            .parameters
            .iter()
            .enumerate()
            .map(|(k, parameter)| (&parameter.name, parameter.each, Subject::Parameter(k)));
        let quantities = self.quantities.iter().enumerate().map(|(k, quantity)| {
            (
                &quantity.name,
                self.differs_by_experiment(quantity.value),
                Subject::Quantity(k),
            )
        });
        let mut estimands = Vec::new();
        for (name, each, subject) in parameters.chain(quantities) {
            for (experiment, data) in
                self.experiments
                    .iter()
                    .enumerate()
                    .take(if each { usize::MAX } else { 1 })
            {
                estimands.push(Estimand {
                    name: if each {
                        data.qualify(name)
                    } else {
                        name.clone()
                    },
                    subject,
                    experiment,
                });
            }
        }
        estimands
    }

    /// The estimates that `name` means: itself, or every member of its family.
    pub fn resolve_estimate(&self, name: &str) -> Result<Vec<String>, InputError> {
        let all: Vec<String> = self
            .estimands()
            .into_iter()
            .map(|estimand| estimand.name)
            .collect();
        let is_meant = |other: &&String| {
            other
                .strip_prefix(name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(['[', '(']))
        };
        let found: Vec<String> = all.iter().filter(is_meant).cloned().collect();
        if found.is_empty() {
            return Err(
                InputError::new(format!("`{name}` is not a parameter or a quantity"))
                    .help(suggest(name, all.iter().map(String::as_str))),
            );
        }
        Ok(found)
    }
}
