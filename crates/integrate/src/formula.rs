//! Expressions and their first derivatives, compiled for evaluation at eight points at once.

use indexmap::IndexSet;
use knotwork_diff::{LANES, Lanes, Machine, Tape, jacobian};
use knotwork_graph::{Graph, Id, IdMap};
use knotwork_model::{Equations, Symbol};

use crate::safe::depending_on;

/// Whether a symbol keeps its value from one switch to the next.
fn is_steady(symbol: Symbol) -> bool {
    matches!(
        symbol,
        Symbol::Parameter(_) | Symbol::Local(_) | Symbol::Width(_)
    )
}

/// A derivative that is not always zero.
#[derive(Clone, Copy, Debug)]
pub struct Partial {
    /// Of which root.
    pub root: usize,
    /// By which symbol.
    pub by: Symbol,
    /// Its place among the outputs.
    pub output: usize,
}

/// The outputs are the roots, then any partial derivatives.
///
/// What depends only on steady symbols is computed by a tape of its own, once for many runs of the
/// other.
#[derive(Debug)]
pub struct Formula {
    steady: Vec<Symbol>,
    setup: Tape,
    /// How many outputs `setup` has. They follow the varying symbols in the registers of `body`.
    hoisted: usize,
    /// The symbols that each run is given.
    pub varying: Vec<Symbol>,
    body: Tape,
    /// The derivatives among the outputs.
    pub partials: Vec<Partial>,
}

impl Formula {
    /// With no derivatives.
    pub fn new(equations: &Equations, roots: &[Id]) -> Self {
        let graph = &equations.graph;
        let varies = depending_on(equations, roots, |symbol| !is_steady(symbol));
        let nodes = graph.reachable(roots);
        let arguments = nodes
            .iter()
            .filter(|id| varies.contains(id))
            .flat_map(|&id| graph.node(id).children());
        let hoisted: IndexSet<Id> = arguments
            .chain(roots.iter().copied())
            .filter(|&id| !varies.contains(&id) && graph.as_constant(id).is_none())
            .collect();
        let hoisted: Vec<Id> = hoisted.into_iter().collect();
        let leaves = nodes
            .iter()
            .copied()
            .filter(|&id| graph.as_symbol(id).is_some());
        let (varying, steady): (Vec<Id>, Vec<Id>) = leaves.partition(|id| varies.contains(id));
        let meanings = |leaves: &[Id]| {
            leaves
                .iter()
                .filter_map(|&id| graph.as_symbol(id))
                .map(|index| equations.meaning(index))
                .collect()
        };
        Self {
            steady: meanings(&steady),
            setup: compile(graph, &hoisted, &steady),
            hoisted: hoisted.len(),
            varying: meanings(&varying),
            body: compile(graph, roots, &[varying, hoisted].concat()),
            partials: Vec::new(),
        }
    }

    /// With the derivatives of the first `count` roots by the symbols that are wanted.
    pub fn with_partials(
        equations: &mut Equations,
        roots: &[Id],
        count: usize,
        is_wanted: impl Fn(Symbol) -> bool,
    ) -> Self {
        let mut symbols = equations.graph.symbols(&roots[..count]);
        symbols.retain(|&index| is_wanted(equations.meaning(index)));
        let mut outputs = roots.to_vec();
        let mut partials = Vec::new();
        for entry in jacobian(&mut equations.graph, &roots[..count], &symbols) {
            let by = equations.meaning(symbols[entry.column]);
            partials.push(Partial {
                root: entry.row,
                by,
                output: outputs.len(),
            });
            outputs.push(entry.value);
        }
        Self {
            partials,
            ..Self::new(equations, &outputs)
        }
    }

    /// With the derivatives by everything that can move.
    pub fn linearised(equations: &mut Equations, roots: &[Id]) -> Self {
        Self::with_partials(equations, roots, roots.len(), |symbol| {
            !matches!(symbol, Symbol::Local(_) | Symbol::Width(_))
        })
    }

    /// Storage to evaluate it in, given the steady symbols.
    pub fn evaluator(&self, value: impl Fn(Symbol) -> f64) -> Evaluator<'_> {
        let mut evaluator = self.unbound();
        evaluator.bind(value);
        evaluator
    }

    /// The same, yet to be given those.
    pub(crate) fn unbound(&self) -> Evaluator<'_> {
        Evaluator {
            formula: self,
            setup: Machine::new(&self.setup),
            body: Machine::new(&self.body),
        }
    }

    /// The outputs at one point.
    pub fn at(&self, value: impl Fn(Symbol) -> f64) -> Evaluator<'_> {
        let mut evaluator = self.evaluator(&value);
        evaluator.run(1, |_, symbol| [value(symbol); LANES]);
        evaluator
    }
}

/// A tape for `roots` that reads the nodes `inputs` from its first registers.
fn compile(source: &Graph, roots: &[Id], inputs: &[Id]) -> Tape {
    let mut graph = Graph::new();
    let mut renamed: IdMap<Id> = inputs
        .iter()
        .enumerate()
        .map(|(k, &id)| (id, graph.symbol(k)))
        .collect();
    // What lies beneath an input is copied too, and then never reached.
    let unused = graph.symbol(inputs.len());
    for id in source
        .reachable(roots)
        .into_iter()
        .filter(|&id| source.as_symbol(id).is_some())
    {
        renamed.entry(id).or_insert(unused);
    }
    let copies = graph.import(source, roots, renamed);
    Tape::compile(&mut graph, &copies, inputs.len())
}

/// A formula with storage of its own.
pub struct Evaluator<'a> {
    formula: &'a Formula,
    setup: Machine<'a>,
    body: Machine<'a>,
}

impl Evaluator<'_> {
    /// Takes new values of the steady symbols.
    pub fn bind(&mut self, value: impl Fn(Symbol) -> f64) {
        for (k, &symbol) in self.formula.steady.iter().enumerate() {
            self.setup.set(k, Lanes::splat(value(symbol)));
        }
        self.setup.run(1);
        for k in 0..self.formula.hoisted {
            self.body.set(
                self.formula.varying.len() + k,
                Lanes::splat(self.setup.output(k).0[0]),
            );
        }
    }

    /// Computes the outputs at `points` points, given each varying symbol with its place.
    #[inline(always)]
    pub fn run(&mut self, points: usize, values: impl Fn(usize, Symbol) -> [f64; LANES]) {
        for (k, &symbol) in self.formula.varying.iter().enumerate() {
            self.body.set(k, Lanes(values(k, symbol)));
        }
        self.body.run(points);
    }

    /// An output at each point.
    #[inline]
    pub fn output(&self, index: usize) -> &[f64; LANES] {
        &self.body.output(index).0
    }

    /// An output at the first point.
    #[inline]
    pub fn value(&self, index: usize) -> f64 {
        self.output(index)[0]
    }
}
