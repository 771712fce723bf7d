//! Values that differ from one experiment to another.
//!
//! The numbers become an input that is constant in each experiment. Where there are expressions
//! too, one more such input chooses among them. So every method of fitting sees only inputs.

use indexmap::IndexSet;
use knotwork_graph::{Binary, Id};
use rustc_hash::FxHashMap;

use super::families::given_twice;
use crate::declaration::{Entries, ExperimentEntry, Text};
use crate::error::Result;
use crate::{Equations, Source, Symbol, When};

/// What one experiment sets a name to.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    /// The experiment's place among those that are declared.
    pub(super) experiment: usize,
    /// Whether it begins at another's steady state.
    pub(super) is_after: bool,
    pub(super) value: &'a Text,
}

#[derive(Default)]
pub(super) struct Settings<'a> {
    by_name: FxHashMap<&'a str, Vec<Setting<'a>>>,
    experiments: usize,
    /// The number of the first input that is made here.
    pub(super) first_input: usize,
    /// The name of each such input, and its value in each declared experiment.
    pub(super) inputs: Vec<(String, Vec<f64>)>,
}

impl<'a> Settings<'a> {
    pub(super) fn note(
        &mut self,
        source: &Source,
        experiments: &'a Entries<ExperimentEntry>,
    ) -> Result<()> {
        self.experiments = experiments.0.len();
        for (experiment, (_, entry)) in experiments.0.iter().enumerate() {
            for (name, value) in &entry.set.0 {
                let own = self.by_name.entry(name).or_default();
                if own.last().is_some_and(|last| last.experiment == experiment) {
                    return Err(given_twice(source, name, name));
                }
                own.push(Setting {
                    experiment,
                    is_after: entry.after.is_some(),
                    value,
                });
            }
        }
        Ok(())
    }

    /// Those of one name.
    pub(super) fn of(&self, name: &str) -> Vec<Setting<'a>> {
        self.by_name.get(name).cloned().unwrap_or_default()
    }

    /// The expression that is `default`, but in the experiments that have their `own`.
    pub(super) fn choose(
        &mut self,
        equations: &mut Equations,
        name: &str,
        default: Id,
        own: &[(usize, Id)],
    ) -> Id {
        if own.is_empty() {
            return default;
        }
        let mut values = vec![default; self.experiments];
        for &(experiment, value) in own {
            values[experiment] = value;
        }
        let as_number = |value: &Id| equations.graph.as_constant(*value);
        let numbers: Vec<Option<f64>> = values.iter().map(as_number).collect();
        let formulas = values.iter().filter(|value| as_number(value).is_none());
        let formulas: IndexSet<Id> = formulas.copied().collect();
        let (mut chosen, choices) = match numbers.iter().flatten().next() {
            Some(&first) => {
                let filled = numbers.iter().map(|number| number.unwrap_or(first));
                (self.input(equations, name.to_owned(), filled.collect()), 0)
            }
            None => (formulas[0], 1),
        };
        if formulas.len() == choices {
            return chosen;
        }
        let place = |value: &Id| formulas.get_index_of(value).map_or(-1.0, |k| k as f64);
        let places = values.iter().map(place).collect();
        let choice = self.input(equations, format!("choice_of_{name}"), places);
        for (place, &formula) in formulas.iter().enumerate().skip(choices) {
            let place = equations.graph.constant(place as f64);
            let is_meant = equations.graph.binary(Binary::Equal, choice, place);
            chosen = equations.graph.select(is_meant, formula, chosen);
        }
        chosen
    }

    fn input(&mut self, equations: &mut Equations, name: String, values: Vec<f64>) -> Id {
        if values.iter().all(|value| *value == values[0]) {
            return equations.graph.constant(values[0]);
        }
        let known = self.inputs.iter().position(|(_, own)| *own == values);
        let index = known.unwrap_or_else(|| {
            self.inputs.push((name, values));
            self.inputs.len() - 1
        });
        equations.symbol(Symbol::Input(self.first_input + index, When::NOW))
    }
}
