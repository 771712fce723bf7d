//! Expressions compiled for evaluation at one point after another, away from any mesh.

use knotwork_diff::Tape;
use knotwork_graph::{Graph, Id};
use knotwork_model::{Equations, Symbol};

pub(crate) struct Formula {
    tape: Tape,
    pub(crate) symbols: Vec<Symbol>,
}

impl Formula {
    pub(crate) fn new(equations: &Equations, roots: &[Id]) -> Self {
        let leaves = equations
            .graph
            .reachable(roots)
            .into_iter()
            .filter(|&id| equations.graph.as_symbol(id).is_some());
        let mut graph = Graph::new();
        let renamed = leaves
            .enumerate()
            .map(|(k, leaf)| (leaf, graph.symbol(k)))
            .collect();
        let (copies, symbols) = (
            graph.import(&equations.graph, roots, renamed),
            equations.used(roots),
        );
        Self {
            tape: Tape::compile(&mut graph, &copies, symbols.len()),
            symbols,
        }
    }

    pub(crate) fn evaluate(&self, value: impl FnMut(Symbol) -> f64) -> Vec<f64> {
        self.tape.evaluate(
            &self
                .symbols
                .iter()
                .copied()
                .map(value)
                .collect::<Vec<f64>>(),
        )
    }
}
