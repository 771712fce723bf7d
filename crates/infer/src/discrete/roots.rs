//! Roots and fractional powers of states, made safe at and below zero.
//!
//! A spline through a state that reaches zero dips below it by its own small error, and a root has an infinite slope
//! there. So `u^p` becomes `u (u^2 + width^2)^((p - 1) / 2)`, which is smooth and odd, and differs by the relative
//! amount `(width / u)^2`. A guard then keeps `u` from going truly negative.

use indexmap::IndexSet;
use knotwork_graph::{Binary, Graph, Id, IdMap, Node, Unary};
use knotwork_model::{Equations, Symbol};
use rustc_hash::FxHashSet;

/// `roots` with their powers rounded off. The base of each is added to `bases`, where its place numbers its width.
pub(crate) fn round_off(
    equations: &mut Equations,
    roots: &[Id],
    bases: &mut IndexSet<Id>,
) -> Vec<Id> {
    let mut varying = FxHashSet::default();
    let mut rebuilt = IdMap::<Id>::default();
    for id in equations.graph.reachable(roots) {
        let node = equations.graph.node(id);
        let is_state = matches!(node, Node::Symbol(index) if matches!(equations.meaning(index), Symbol::State(..)));
        if is_state || node.children().any(|child| varying.contains(&child)) {
            varying.insert(id);
        }
        let node = node.map(|child| rebuilt[&child]);
        let has_varying_base = equations
            .graph
            .node(id)
            .children()
            .next()
            .is_some_and(|base| varying.contains(&base));
        let replacement =
            match fractional_power(&mut equations.graph, node).filter(|_| has_varying_base) {
                Some((base, exponent)) => {
                    let width = equations.symbol(Symbol::Width(bases.insert_full(base).0));
                    rounded_power(&mut equations.graph, base, exponent, width)
                }
                None => equations.graph.add(node),
            };
        rebuilt.insert(id, replacement);
    }
    roots.iter().map(|root| rebuilt[root]).collect()
}

fn fractional_power(graph: &mut Graph, node: Node) -> Option<(Id, Id)> {
    match node {
        Node::Unary(Unary::Sqrt, base) => Some((base, graph.constant(0.5))),
        Node::Binary(Binary::Pow, base, exponent)
            if graph
                .as_constant(exponent)
                .is_none_or(|n| n > 0.0 && n.fract() != 0.0) =>
        {
            Some((base, exponent))
        }
        _ => None,
    }
}

fn rounded_power(graph: &mut Graph, base: Id, exponent: Id, width: Id) -> Id {
    graph.with_operators(|sketch| {
        let [base, exponent, width] = [base, exponent, width].map(|id| sketch.expr(id));
        sketch.id(base * (base * base + width * width).pow((exponent - 1.0) * 0.5))
    })
}

/// The bases that must not be negative: those of powers that `roots` take whichever way their conditions fall.
pub(super) fn unconditional(
    equations: &Equations,
    roots: &[Id],
    bases: &IndexSet<Id>,
) -> Vec<usize> {
    let graph = &equations.graph;
    let mut reached: FxHashSet<Id> = roots.iter().copied().collect();
    for id in graph.reachable(roots).into_iter().rev() {
        if reached.contains(&id) && !matches!(graph.node(id), Node::Select(..)) {
            reached.extend(graph.node(id).children());
        }
    }
    let width = |id: Id| match equations.meaning(graph.as_symbol(id)?) {
        Symbol::Width(index)
            if !matches!(
                graph.node(bases[index]),
                Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Max, ..)
            ) =>
        {
            Some(index)
        }
        _ => None,
    };
    graph
        .reachable(roots)
        .into_iter()
        .filter(|id| reached.contains(id))
        .filter_map(width)
        .collect()
}
