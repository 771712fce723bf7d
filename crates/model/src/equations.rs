//! A model's expression graph, and what its symbols stand for.

use indexmap::IndexSet;
use knotwork_graph::{Binary, Graph, Id, Node, split_sum};

use crate::Signal;

/// The time at which a state or an input is read. Times are held as the bits of an `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum When {
    /// At `t` plus this.
    Shifted(u64),
    /// At this time.
    At(u64),
}

impl When {
    /// At `t` itself.
    pub const NOW: Self = Self::Shifted(0);

    /// At the steady state that the states tend to.
    pub const STEADY: Self = Self::At(f64::INFINITY.to_bits());

    /// At a fixed time.
    pub fn at(time: f64) -> Self {
        Self::At((time + 0.0).to_bits())
    }

    /// At `t + shift`.
    pub(crate) fn shifted(shift: f64) -> Self {
        Self::Shifted((shift + 0.0).to_bits())
    }

    /// The time meant, when `t` is `now`.
    pub fn time(self, now: f64) -> f64 {
        match self {
            Self::Shifted(shift) => now + f64::from_bits(shift),
            Self::At(time) => f64::from_bits(time),
        }
    }
}

/// What a symbol of the graph stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// `t`
    Time,
    /// A parameter, or a program's variable.
    Parameter(usize),
    /// A state's value.
    State(usize, When),
    /// A state's derivative by time, now.
    Slope(usize),
    /// A state's value just before any event that happens now.
    Before(usize),
    /// The width within which the root of this number is rounded off at zero.
    Width(usize),
    /// A measured input.
    Input(usize, When),
    /// A state's value at a time that depends on parameters or inputs.
    StateAt(usize, Id),
    /// An input at such a time.
    InputAt(usize, Id),
    /// The value in the cell that is being fitted.
    Observed,
    /// A number that the holder of a copy of the equations defines for itself.
    Local(usize),
}

impl Symbol {
    /// The state that it reads, at whatever time.
    pub fn state(self) -> Option<usize> {
        match self {
            Self::State(state, _) | Self::StateAt(state, _) | Self::Before(state) => Some(state),
            _ => None,
        }
    }

    /// The expression for the time at which it is read, unless that is known before the fit.
    pub fn computed_time(self) -> Option<Id> {
        match self {
            Self::StateAt(_, time) | Self::InputAt(_, time) => Some(time),
            _ => None,
        }
    }
}

/// A graph whose symbols have meanings.
#[derive(Clone, Debug, Default)]
pub struct Equations {
    /// The graph.
    pub graph: Graph,
    symbols: IndexSet<Symbol, rustc_hash::FxBuildHasher>,
}

impl Equations {
    /// The node of a symbol.
    pub fn symbol(&mut self, symbol: Symbol) -> Id {
        self.graph.symbol(self.symbols.insert_full(symbol).0)
    }

    /// What the graph's symbol of this number stands for.
    pub fn meaning(&self, index: usize) -> Symbol {
        self.symbols[index]
    }

    /// The meanings of all symbols, in order.
    pub fn meanings(&self) -> impl Iterator<Item = Symbol> {
        self.symbols.iter().copied()
    }

    /// The symbols that `roots` depend on, followed by those of any times that these are read at.
    pub fn used(&self, roots: &[Id]) -> Vec<Symbol> {
        let direct = |roots: &[Id]| {
            self.graph
                .symbols(roots)
                .into_iter()
                .map(|index| self.meaning(index))
        };
        let mut used: IndexSet<Symbol, rustc_hash::FxBuildHasher> = direct(roots).collect();
        let mut next = 0;
        while let Some(symbol) = used.get_index(next) {
            if let Some(time) = symbol.computed_time() {
                used.extend(direct(&[time]));
            }
            next += 1;
        }
        used.into_iter().collect()
    }

    /// The value of `root`, given those of its symbols.
    pub fn evaluate(&self, root: Id, value: impl Fn(Symbol) -> f64) -> f64 {
        self.graph
            .evaluate(&[root], |index| value(self.meaning(index)))[0]
    }

    /// `root`, with each symbol for which `replace` gives a node replaced by that.
    pub fn substitute(
        &mut self,
        root: Id,
        mut replace: impl FnMut(&mut Self, Symbol) -> Option<Id>,
    ) -> Id {
        let mut replacements = rustc_hash::FxHashMap::default();
        for index in self.graph.symbols(&[root]) {
            let symbol = self.meaning(index);
            replacements.extend(replace(self, symbol).map(|id| (index, id)));
        }
        self.graph.transform(&[root], |graph, node| match node {
            Node::Symbol(index) if let Some(&id) = replacements.get(&index) => id,
            _ => graph.add(node),
        })[0]
    }

    /// The time at which a state or an input is read, as an expression.
    pub fn time_of(&mut self, symbol: Symbol) -> Option<Id> {
        let (Symbol::State(_, when) | Symbol::Input(_, when)) = symbol else {
            return symbol.computed_time();
        };
        let offset = self.graph.constant(when.time(0.0));
        if matches!(when, When::At(_)) {
            return Some(offset);
        }
        let now = self.symbol(Symbol::Time);
        Some(self.graph.binary(Binary::Add, now, offset))
    }

    /// Whether a symbol is read at a time that depends on parameters.
    pub fn is_read_at_unknown_time(&self, symbol: Symbol) -> bool {
        let is_parameter = |symbol: &Symbol| matches!(symbol, Symbol::Parameter(_));
        let time = symbol.computed_time();
        time.is_some_and(|time| self.used(&[time]).iter().any(is_parameter))
    }

    /// When a state or an input is read if `t` is `now`, unless that depends on parameters.
    pub fn time_read(&self, symbol: Symbol, signals: &[Signal], now: f64) -> Option<f64> {
        if let Symbol::State(_, when) | Symbol::Input(_, when) = symbol {
            return Some(when.time(now));
        }
        let time = self.evaluate(symbol.computed_time()?, |inner| match inner {
            Symbol::Time => now,
            Symbol::Input(input, _) | Symbol::InputAt(input, _) => self
                .time_read(inner, signals, now)
                .map_or(f64::NAN, |time| signals[input].at(time)),
            _ => f64::NAN,
        });
        (!time.is_nan() && !self.is_read_at_unknown_time(symbol)).then_some(time)
    }

    /// `root` with `time` in place of `t`.
    pub(crate) fn read_at(&mut self, root: Id, time: Id) -> Id {
        self.substitute(root, |equations, symbol| {
            if symbol == Symbol::Time {
                return Some(time);
            }
            let inner = equations.time_of(symbol)?;
            let moved = equations.read_at(inner, time);
            let moved = match (symbol, equations.known_time(moved)) {
                (Symbol::State(state, _) | Symbol::StateAt(state, _), Some(when)) => {
                    Symbol::State(state, when)
                }
                (Symbol::State(state, _) | Symbol::StateAt(state, _), None) => {
                    Symbol::StateAt(state, moved)
                }
                (Symbol::Input(input, _) | Symbol::InputAt(input, _), Some(when)) => {
                    Symbol::Input(input, when)
                }
                (Symbol::Input(input, _) | Symbol::InputAt(input, _), None) => {
                    Symbol::InputAt(input, moved)
                }
                _ => return None,
            };
            Some(equations.symbol(moved))
        })
    }

    /// A time of the form `140` or `t - 7`.
    fn known_time(&mut self, time: Id) -> Option<When> {
        if let Some(time) = self.graph.as_constant(time) {
            return Some(When::at(time));
        }
        let now = self.symbol(Symbol::Time);
        let sum = split_sum(&self.graph, time);
        match sum.terms[..] {
            [] => Some(When::at(sum.constant)),
            [(1.0, term)] if term == now => Some(When::shifted(sum.constant)),
            _ => None,
        }
    }
}
