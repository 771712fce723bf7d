//! A model's symbols as users write them.

use knotwork_graph::Id;
use knotwork_graph::print::number;

use crate::{Model, Symbol, When};

impl Model {
    /// How a symbol is written.
    pub fn symbol_name(&self, symbol: Symbol) -> String {
        let timed = |name: &str, when: When| match (when, when.time(0.0)) {
            (When::NOW, _) => name.to_owned(),
            (When::At(_), time) => format!("{name}({})", number(time)),
            (_, shift) => format!(
                "{name}(t {} {})",
                if shift < 0.0 { '-' } else { '+' },
                number(shift.abs())
            ),
        };
        match symbol {
            Symbol::Time => "t".to_owned(),
            Symbol::Parameter(index) => self.parameters[index].name.clone(),
            Symbol::State(index, when) => timed(&self.states[index].name, when),
            Symbol::Input(index, when) => timed(&self.inputs[index].0, when),
            Symbol::Slope(index) => format!("{}'", self.states[index].name),
            Symbol::Before(index) => format!("{}_before", self.states[index].name),
            Symbol::Width(index) => format!("width{index}"),
            Symbol::StateAt(index, time) => {
                format!("{}({})", self.states[index].name, self.print_time(time))
            }
            Symbol::InputAt(index, time) => {
                format!("{}({})", self.inputs[index].0, self.print_time(time))
            }
            Symbol::Observed => "observed".to_owned(),
            Symbol::Local(index) => format!("local{index}"),
        }
    }

    fn print_time(&self, time: Id) -> String {
        let mut names = Vec::new();
        for index in self.equations.graph.symbols(&[time]) {
            names.resize(names.len().max(index + 1), String::new());
            names[index] = self.symbol_name(self.equations.meaning(index));
        }
        knotwork_graph::print::one_line(&self.equations.graph, time, &names)
    }
}
