//! Parameters that wander. Each becomes a state, and the parameter is that state's first value.

use knotwork_graph::print::number;
use knotwork_graph::{Binary, Id, Unary};

use super::dynamics::{present_formula, require_room};
use super::families::Member;
use super::names::Names;
use super::parameters::Bounds;
use crate::declaration::{ParameterEntry, Text, WanderEntry};
use crate::error::Result;
use crate::{InputError, Model, Scale, State, Symbol, When};

pub(super) struct Wanderer<'m, 'a> {
    /// Its place among the parameters.
    parameter: usize,
    pub(super) member: &'m Member<'a, ParameterEntry>,
    pub(super) entry: &'a WanderEntry,
}

pub(super) fn find<'m, 'a>(parameters: &'m [Member<'a, ParameterEntry>]) -> Vec<Wanderer<'m, 'a>> {
    let wanderer = |(parameter, member): (usize, &'m Member<'a, ParameterEntry>)| {
        Some(Wanderer {
            parameter,
            member,
            entry: member.entry.wander.as_ref()?,
        })
    };
    parameters.iter().enumerate().filter_map(wanderer).collect()
}

/// What each parameter's name stands for in a model with this many states of its own.
pub(super) fn meanings(parameters: &[Member<'_, ParameterEntry>], states: usize) -> Vec<Symbol> {
    let mut meanings: Vec<Symbol> = (0..parameters.len()).map(Symbol::Parameter).collect();
    for (state, wanderer) in (states..).zip(find(parameters)) {
        meanings[wanderer.parameter] = Symbol::State(state, When::NOW);
    }
    meanings
}

/// Names each first value as an expression would read it: `k(0)`.
pub(super) fn name_first_values(model: &mut Model) {
    let from = number(model.span.0);
    for parameter in &mut model.parameters {
        if parameter.is_first_value {
            parameter.name = format!("{}({from})", parameter.name);
        }
    }
}

impl<'a> Wanderer<'_, 'a> {
    /// The state of this index that it becomes.
    pub(super) fn state(
        &self,
        names: &mut Names<'a>,
        index: usize,
        discrepancy: Option<usize>,
    ) -> Result<State> {
        let Member { name, entry, .. } = self.member;
        let written = [&entry.start, &entry.min, &entry.max].map(Option::as_ref);
        let Bounds { min, max, .. } = Bounds::new(names, self.member, written, entry.scale)?;
        require_room(name, min, max).map_err(|error| self.member.key.blame(names.source, error))?;
        if discrepancy.is_none() {
            let error = InputError::new(format!("`{name}` wanders, so its `sd` cannot be `Exact`"));
            return Err(self.blame(names, error.help("remove `wander`")));
        }
        Ok(State {
            name: name.clone(),
            indices: self.member.indices.clone(),
            rate: self.rate(names, index)?,
            initial: Some(names.equations.symbol(Symbol::Parameter(self.parameter))),
            discrepancy,
            min,
            max,
            scale: entry.scale,
            start: None,
        })
    }

    fn rate(&self, names: &mut Names<'a>, index: usize) -> Result<Id> {
        match (&self.entry.towards, &self.entry.time) {
            (None, None) => Ok(names.equations.graph.constant(0.0)),
            (Some(towards), Some(time)) => self.reversion(names, index, towards, time),
            _ => {
                let name = &self.member.name;
                let error = InputError::new(format!(
                    "to revert, `{name}` needs both `towards` and `time`"
                ));
                Err(self.blame(names, error.help("give both, or neither for a random walk")))
            }
        }
    }

    /// `du/dt = (scale(towards) - u) / time` for `u = scale(x)`, written for `x` itself.
    fn reversion(
        &self,
        names: &mut Names<'a>,
        index: usize,
        towards: &'a Text,
        time: &'a Text,
    ) -> Result<Id> {
        let on_logs = self.member.entry.scale == Scale::Log;
        let towards = self.formula(names, "towards", towards, on_logs)?;
        let time = self.formula(names, "time", time, true)?;
        let own = names.equations.symbol(Symbol::State(index, When::NOW));
        let graph = &mut names.equations.graph;
        let pull = if on_logs {
            let [target, present] = [towards, own].map(|id| graph.unary(Unary::Log, id));
            let gap = graph.binary(Binary::Sub, target, present);
            graph.binary(Binary::Mul, own, gap)
        } else {
            graph.binary(Binary::Sub, towards, own)
        };
        Ok(graph.binary(Binary::Div, pull, time))
    }

    fn formula(
        &self,
        names: &mut Names<'a>,
        field: &str,
        text: &'a Text,
        is_positive: bool,
    ) -> Result<Id> {
        let root = present_formula(names, text, &self.member.bound)?;
        let constant = names.equations.graph.as_constant(root);
        if is_positive && constant.is_some_and(|value| value <= 0.0) {
            let name = &self.member.name;
            let error = InputError::new(format!("the `{field}` of `{name}` must be above zero"));
            return Err(self.blame(names, error.help("give it in its own units")));
        }
        Ok(root)
    }

    fn blame(&self, names: &Names<'_>, error: InputError) -> InputError {
        self.member.key.blame(names.source, error)
    }
}
