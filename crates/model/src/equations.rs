//! A model's expression graph, and what its symbols stand for.

use indexmap::IndexSet;
use knotwork_graph::{Binary, Graph, Id, Node};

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

    /// The time meant, when `t` itself is read at `outer`.
    fn within(self, outer: Self) -> Self {
        match (self, outer) {
            (Self::At(_), _) => self,
            (_, Self::At(time)) => Self::at(self.time(f64::from_bits(time))),
            (_, Self::Shifted(shift)) => Self::shifted(self.time(f64::from_bits(shift))),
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

    /// The symbols that `roots` depend on.
    pub fn used(&self, roots: &[Id]) -> Vec<Symbol> {
        self.graph
            .symbols(roots)
            .into_iter()
            .map(|index| self.meaning(index))
            .collect()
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

    /// `root` read at another time.
    pub(crate) fn read_at(&mut self, root: Id, when: When) -> Id {
        self.substitute(root, |equations, symbol| match symbol {
            Symbol::State(state, inner) => {
                Some(equations.symbol(Symbol::State(state, inner.within(when))))
            }
            Symbol::Input(input, inner) => {
                Some(equations.symbol(Symbol::Input(input, inner.within(when))))
            }
            Symbol::Time => {
                let (now, offset) = (
                    equations.symbol(Symbol::Time),
                    equations.graph.constant(when.time(0.0)),
                );
                Some(if matches!(when, When::At(_)) {
                    offset
                } else {
                    equations.graph.binary(Binary::Add, now, offset)
                })
            }
            _ => None,
        })
    }
}
