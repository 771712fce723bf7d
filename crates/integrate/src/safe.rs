//! A model's expressions in forms that stay finite, with finite slopes, where a numerical method
//! takes them.

use indexmap::IndexSet;
use knotwork_graph::{Binary, Expr, Graph, Id, IdMap, Node, Unary, without_overflow};
use knotwork_model::{Equations, Model, Symbol};
use rustc_hash::FxHashSet;

/// `roots` with each parameter that its bounds fix as a number, and with no logistic curve that can
/// overflow.
pub fn simplified(model: &Model, equations: &mut Equations, roots: &[Id]) -> Vec<Id> {
    let mut fixed = IdMap::default();
    for (index, parameter) in model.parameters.iter().enumerate() {
        if parameter.min == parameter.max {
            fixed.insert(equations.symbol(Symbol::Parameter(index)), parameter.min);
        }
    }
    let roots = equations.graph.transform(roots, |graph, node| {
        let id = graph.add(node);
        fixed.get(&id).map_or(id, |&value| graph.constant(value))
    });
    without_overflow(&mut equations.graph, &roots)
}

/// The nodes under `roots` that depend on a symbol of some kind.
pub(crate) fn depending_on(
    equations: &Equations,
    roots: &[Id],
    is_kind: impl Fn(Symbol) -> bool,
) -> FxHashSet<Id> {
    let graph = &equations.graph;
    let mut found = FxHashSet::default();
    for id in graph.reachable(roots) {
        let is_leaf_of_kind = graph
            .as_symbol(id)
            .is_some_and(|index| is_kind(equations.meaning(index)));
        if is_leaf_of_kind
            || graph
                .node(id)
                .children()
                .any(|child| found.contains(&child))
        {
            found.insert(id);
        }
    }
    found
}

/// Roots and fractional powers of states, rounded off at zero.
///
/// A computed state that reaches zero dips below it by its own small error, and a root has an
/// infinite slope there. So `u^p` becomes `u (u^2 + width^2)^((p - 1) / 2)`, which is smooth and
/// odd, and differs by the relative amount `(width / u)^2`. Whole powers are left as they are, and
/// keep their sign.
#[derive(Clone, Debug, Default)]
pub struct Rounding {
    /// The base of each power. Its place is the number of its [`Symbol::Width`].
    pub bases: IndexSet<Id>,
    /// If given, a power is undefined where its base is more than this many widths below zero.
    pub domain: Option<Id>,
}

impl Rounding {
    /// `roots` with their powers rounded off.
    pub fn apply(&mut self, equations: &mut Equations, roots: &[Id]) -> Vec<Id> {
        let of_states = depending_on(equations, roots, |symbol| symbol.state().is_some());
        let estimated = depending_on(equations, roots, |symbol| {
            matches!(symbol, Symbol::Parameter(_))
        });
        let mut rebuilt = IdMap::<Id>::default();
        for id in equations.graph.reachable(roots) {
            let written = equations.graph.node(id);
            let node = written.map(|child| rebuilt[&child]);
            let mut result = equations.graph.add(node);
            if let Some((base, exponent)) = fractional_power(&mut equations.graph, node)
                && written
                    .children()
                    .next()
                    .is_some_and(|base| of_states.contains(&base))
            {
                let rounded = self.power(equations, base, exponent);
                let is_estimated = written
                    .children()
                    .nth(1)
                    .is_some_and(|exponent| estimated.contains(&exponent));
                result = if is_estimated {
                    rounded
                } else {
                    unless_whole(&mut equations.graph, exponent, result, rounded)
                };
            }
            rebuilt.insert(id, result);
        }
        roots.iter().map(|root| rebuilt[root]).collect()
    }

    fn power(&mut self, equations: &mut Equations, base: Id, exponent: Id) -> Id {
        let width = equations.symbol(Symbol::Width(self.bases.insert_full(base).0));
        equations.graph.with_operators(|sketch| {
            let [base, exponent, width]: [Expr<'_>; 3] =
                [base, exponent, width].map(|id| sketch.expr(id));
            let rounded = base * (base * base + width * width).pow((exponent - 1.0) * 0.5);
            sketch.id(match self.domain {
                Some(widths) => base
                    .less(-width * sketch.expr(widths))
                    .select(f64::NAN, rounded),
                None => rounded,
            })
        })
    }

    /// The bases that must not be negative: those of powers that `roots` take whichever way their
    /// conditions fall.
    pub fn unconditional(&self, equations: &Equations, roots: &[Id]) -> Vec<usize> {
        let graph = &equations.graph;
        let mut reached: FxHashSet<Id> = roots.iter().copied().collect();
        let mut found = Vec::new();
        for id in graph.reachable(roots).into_iter().rev() {
            if !reached.contains(&id) || matches!(graph.node(id), Node::Select(..)) {
                continue;
            }
            reached.extend(graph.node(id).children());
            if let Some(Symbol::Width(base)) =
                graph.as_symbol(id).map(|index| equations.meaning(index))
                && !matches!(
                    graph.node(self.bases[base]),
                    Node::Unary(Unary::Abs, _) | Node::Binary(Binary::Max, ..)
                )
            {
                found.push(base);
            }
        }
        found.reverse();
        found
    }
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

/// An exponent that comes from the data may turn out to be whole.
fn unless_whole(graph: &mut Graph, exponent: Id, plain: Id, rounded: Id) -> Id {
    let floor = graph.unary(Unary::Floor, exponent);
    let is_whole = graph.binary(Binary::Equal, floor, exponent);
    graph.select(is_whole, plain, rounded)
}
