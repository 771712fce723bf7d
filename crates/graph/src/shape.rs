//! Finding expressions that differ only in their leaves, so that one kernel can serve them all.

use rustc_hash::FxHashMap;

use crate::{Binary, Graph, Id, IdMap, Node, Unary};

/// One list of expressions in a group of the same shape.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its position among the lists that were grouped.
    pub index: usize,
    /// Its symbols and constants. The leaves at one position play the same part in every member of
    /// the group.
    pub leaves: Vec<Id>,
}

#[derive(PartialEq, Eq, Hash)]
enum Step<Class> {
    Constant,
    Symbol(Class),
    Unary(Unary),
    Binary(Binary),
    Select,
    Argument(usize),
    Roots,
    /// An exponent is part of the shape, as `x^2` compiles to a product.
    Exponent(u64),
}

/// Groups lists of expressions by shape, in order of first appearance. Symbols of one `class` may
/// stand in for each other, and so may constants.
pub fn group_by_shape<Class: std::hash::Hash + Eq>(
    graph: &Graph,
    lists: &[Vec<Id>],
    class: impl Fn(usize) -> Class,
) -> Vec<Vec<Member>> {
    let mut groups: Vec<Vec<Member>> = Vec::new();
    let mut by_shape = FxHashMap::default();
    for (index, roots) in lists.iter().enumerate() {
        let (shape, leaves) = shape(graph, roots, &class);
        let group = *by_shape.entry(shape).or_insert(groups.len());
        if group == groups.len() {
            groups.push(Vec::new());
        }
        groups[group].push(Member { index, leaves });
    }
    groups
}

fn shape<Class>(
    graph: &Graph,
    roots: &[Id],
    class: &impl Fn(usize) -> Class,
) -> (Vec<Step<Class>>, Vec<Id>) {
    let order = graph.reachable(roots);
    let position: IdMap<usize> = order.iter().copied().zip(0..).collect();
    let mut steps = Vec::new();
    for &id in &order {
        let node = graph.node(id);
        steps.push(match node {
            Node::Constant(_) => Step::Constant,
            Node::Symbol(symbol) => Step::Symbol(class(symbol)),
            Node::Unary(op, _) => Step::Unary(op),
            Node::Binary(op, ..) => Step::Binary(op),
            Node::Select(..) => Step::Select,
        });
        steps.extend(
            node.children()
                .map(|child| Step::Argument(position[&child])),
        );
        if let Node::Binary(Binary::Pow, _, exponent) = node
            && let Node::Constant(bits) = graph.node(exponent)
        {
            steps.push(Step::Exponent(bits));
        }
    }
    steps.push(Step::Roots);
    steps.extend(roots.iter().map(|root| Step::Argument(position[root])));
    (
        steps,
        order
            .into_iter()
            .filter(|&id| graph.node(id).is_leaf())
            .collect(),
    )
}
