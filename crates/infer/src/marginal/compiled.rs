//! A model's expressions with each state on its own scale, compiled with their derivatives.

use indexmap::IndexSet;
use knotwork_graph::{Id, Node, Unary, divide_terms};
use knotwork_integrate::Formula;
use knotwork_integrate::safe::simplified;
use knotwork_model::{Equations, Estimand, Model, Scale, Subject, Symbol, When};

/// What a model has that the smoother cannot follow, as a phrase.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Unsupported(pub(crate) &'static str);

impl Unsupported {
    pub(crate) const PATHS: Self =
        Self("paths that the smoother cannot follow (too stiff, or held up by a state's bound)");
}

pub(super) struct Compiled {
    pub(super) rates: Formula,
    /// The rates with their derivatives by the states; and with those by the parameters too.
    pub(super) by_states: Formula,
    pub(super) by_all: Formula,
    pub(super) first_values: Formula,
    /// Each distinct jump gives every state. `events` has the place of each event's.
    pub(super) jumps: Vec<Formula>,
    pub(super) events: Vec<usize>,
    /// Each column's mean and any formula of its scale; then each parameter, quantity, definition
    /// and running total.
    pub(super) readouts: Vec<Formula>,
    /// Whether each parameter acts on the states or the columns after the start.
    pub(super) acts_later: Vec<bool>,
}

impl Compiled {
    pub(super) fn new(model: &Model) -> Result<Self, Unsupported> {
        let mut compiler = Compiler {
            model,
            equations: model.equations.clone(),
        };
        let rates = compiler.rates()?;
        let first_values = compiler.first_values()?;
        let mut sets = IndexSet::new();
        let events = model
            .events
            .iter()
            .map(|event| sets.insert_full(&event.set).0)
            .collect();
        let jumps: Vec<Vec<Id>> = sets
            .iter()
            .map(|set| compiler.jump(set))
            .collect::<Result<_, _>>()?;
        let readouts = compiler.readouts();
        let later = [&jumps, &readouts[..model.observations.len()]]
            .concat()
            .concat();
        let used = compiler.equations.used(&[later, rates.clone()].concat());
        Ok(Self {
            rates: Formula::new(&compiler.equations, &rates),
            by_states: Formula::with_partials(&mut compiler.equations, &rates, rates.len(), |by| {
                by.state().is_some()
            }),
            by_all: compiler.linearised(&rates),
            first_values: compiler.linearised(&first_values),
            jumps: jumps
                .iter()
                .map(|roots| compiler.linearised(roots))
                .collect(),
            events,
            readouts: readouts
                .iter()
                .map(|roots| compiler.linearised(roots))
                .collect(),
            acts_later: (0..model.parameters.len())
                .map(|index| used.contains(&Symbol::Parameter(index)))
                .collect(),
        })
    }
}

/// The place of an estimand among the readouts.
pub(super) fn estimand_readout(model: &Model, estimand: &Estimand) -> usize {
    model.observations.len()
        + match estimand.subject {
            Subject::Parameter(index) => index,
            Subject::Quantity(index) => model.parameters.len() + index,
        }
}

/// That of a definition.
pub(super) fn definition_readout(model: &Model, definition: usize) -> usize {
    model.observations.len() + model.parameters.len() + model.quantities.len() + definition
}

/// That of a column's running total, or of its mean if it is not cumulative.
pub(super) fn total_readout(model: &Model, column: usize) -> usize {
    let is_cumulative = |column: &usize| model.observations[*column].cumulative.is_some();
    if is_cumulative(&column) {
        definition_readout(model, model.definitions.len())
            + (0..column).filter(is_cumulative).count()
    } else {
        column
    }
}

struct Compiler<'a> {
    model: &'a Model,
    equations: Equations,
}

impl Compiler<'_> {
    fn state(&mut self, index: usize) -> Id {
        self.equations.symbol(Symbol::State(index, When::NOW))
    }

    fn linearised(&mut self, roots: &[Id]) -> Formula {
        Formula::with_partials(&mut self.equations, roots, roots.len(), |by| {
            by.state().is_some() || matches!(by, Symbol::Parameter(_))
        })
    }

    /// `roots`, in which the symbol of a state on logs now stands for its logarithm.
    fn rescaled(&mut self, roots: &[Id]) -> Vec<Id> {
        let roots = simplified(self.model, &mut self.equations, roots);
        let is_log = |state: usize| self.model.states[state].scale == Scale::Log;
        let mut logarithms = self.equations.graph.symbols(&roots);
        logarithms.retain(|&index| self.equations.meaning(index).state().is_some_and(is_log));
        self.equations
            .graph
            .transform(&roots, |graph, node| match node {
                Node::Symbol(index) if logarithms.contains(&index) => {
                    let logarithm = graph.add(node);
                    graph.unary(Unary::Exp, logarithm)
                }
                Node::Unary(Unary::Log, of)
                    if let Node::Unary(Unary::Exp, inner) = graph.node(of) =>
                {
                    inner
                }
                _ => graph.add(node),
            })
    }

    /// A value for each state, put on that state's scale.
    fn on_scales(&mut self, mut values: Vec<Id>) -> Vec<Id> {
        for (value, state) in values.iter_mut().zip(&self.model.states) {
            if state.scale == Scale::Log {
                *value = self.equations.graph.unary(Unary::Log, *value);
            }
        }
        self.rescaled(&values)
    }

    fn require_present(&self, roots: &[Id]) -> Result<(), Unsupported> {
        let is_present = |symbol: &Symbol| {
            matches!(
                symbol,
                Symbol::Time
                    | Symbol::Parameter(_)
                    | Symbol::State(_, When::NOW)
                    | Symbol::Input(..)
            )
        };
        if self.equations.used(roots).iter().all(is_present) {
            Ok(())
        } else {
            Err(Unsupported(
                "a rate, an event or an initial value that reads another time",
            ))
        }
    }

    fn rates(&mut self) -> Result<Vec<Id>, Unsupported> {
        let written: Vec<Id> = self.model.states.iter().map(|state| state.rate).collect();
        self.require_present(&written)?;
        let mut rates = self.rescaled(&written);
        for (index, rate) in rates.iter_mut().enumerate() {
            if self.model.states[index].scale == Scale::Log {
                let logarithm = self.state(index);
                let value = self.equations.graph.unary(Unary::Exp, logarithm);
                *rate = divide_terms(&mut self.equations.graph, *rate, value);
            }
        }
        Ok(rates)
    }

    /// Each state's first value, in terms of the parameters and of the first values that are
    /// unknown.
    fn first_values(&mut self) -> Result<Vec<Id>, Unsupported> {
        let states = &self.model.states;
        let initial = |symbol: Symbol| match symbol {
            Symbol::State(state, When::NOW) => states[state].initial,
            _ => None,
        };
        let mut values: Vec<Id> = (0..states.len()).map(|index| self.state(index)).collect();
        for _ in 0..=states.len() {
            if self
                .equations
                .used(&values)
                .into_iter()
                .all(|symbol| initial(symbol).is_none())
            {
                self.require_present(&values)?;
                return Ok(self.on_scales(values));
            }
            for value in &mut values {
                *value = self
                    .equations
                    .substitute(*value, |_, symbol| initial(symbol));
            }
        }
        Err(Unsupported("initial values that depend on each other"))
    }

    fn jump(&mut self, set: &[(usize, Id)]) -> Result<Vec<Id>, Unsupported> {
        let count = self.model.states.len();
        let mut values: Vec<Id> = (0..count).map(|index| self.state(index)).collect();
        for &(state, value) in set {
            values[state] = value;
        }
        self.require_present(&values)?;
        Ok(self.on_scales(values))
    }

    fn readouts(&mut self) -> Vec<Vec<Id>> {
        let model = self.model;
        let mut lists: Vec<Vec<Id>> = Vec::new();
        for column in &model.observations {
            lists.push(
                std::iter::once(column.equals)
                    .chain(column.sd_formula)
                    .collect(),
            );
        }
        for index in 0..model.parameters.len() {
            lists.push(vec![self.equations.symbol(Symbol::Parameter(index))]);
        }
        let named = model.quantities.iter().chain(&model.definitions);
        lists.extend(named.map(|each| vec![each.value]));
        for column in &model.observations {
            lists.extend(
                column
                    .cumulative
                    .map(|total| std::iter::once(total).chain(column.sd_formula).collect()),
            );
        }
        lists.iter().map(|roots| self.rescaled(roots)).collect()
    }
}
