//! Finding expressions that differ only in their leaves, so that one kernel can serve them all.

use rustc_hash::FxHashMap;

use crate::{Binary, Graph, Id, Node, Unary, Walker};

/// One list of expressions in a group of the same shape.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its position among the lists that were grouped.
    pub index: usize,
    /// Its symbols and constants. The leaves at one position play the same part in every member of
    /// the group.
    pub leaves: Vec<Id>,
}

/// One node of a shape, with its arguments by their places in the shape.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Step<Class> {
    Constant,
    Symbol(Class),
    Unary(Unary, u32),
    Binary(Binary, [u32; 2]),
    Select([u32; 3]),
    Root(u32),
    /// An exponent is part of the shape, as `x^2` compiles to a product.
    Exponent(u64),
}

/// Groups lists of expressions by shape, in order of first appearance. Symbols of one `class` may
/// stand in for each other, and so may constants.
pub fn group_by_shape<Class: Clone + std::hash::Hash + Eq>(
    graph: &Graph,
    lists: &[impl AsRef<[Id]>],
    class: impl Fn(usize) -> Class,
) -> Vec<Vec<Member>> {
    let mut groups: Vec<Vec<Member>> = Vec::new();
    let mut by_shape = FxHashMap::<Vec<Step<Class>>, usize>::default();
    let mut walker = Walker::new(graph);
    let mut shape = Vec::new();
    for (index, roots) in lists.iter().map(AsRef::as_ref).enumerate() {
        let nodes = walker.walk(roots).iter().copied();
        let leaves = nodes.filter(|&id| graph.node(id).is_leaf()).collect();
        shape.clear();
        describe(graph, &walker, &class, &mut shape);
        shape.extend(roots.iter().map(|&root| Step::Root(walker.place(root))));
        let group = by_shape.get(&shape).copied().unwrap_or_else(|| {
            by_shape.insert(shape.clone(), groups.len());
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[group].push(Member { index, leaves });
    }
    groups
}

/// Adds the steps of the last walk to `shape`.
fn describe<Class>(
    graph: &Graph,
    walker: &Walker<'_>,
    class: &impl Fn(usize) -> Class,
    shape: &mut Vec<Step<Class>>,
) {
    let place = |id: Id| walker.place(id);
    for &id in walker.order() {
        let node = graph.node(id);
        shape.push(match node {
            Node::Constant(_) => Step::Constant,
            Node::Symbol(symbol) => Step::Symbol(class(symbol)),
            Node::Unary(op, a) => Step::Unary(op, place(a)),
            Node::Binary(op, a, b) => Step::Binary(op, [a, b].map(place)),
            Node::Select(a, b, c) => Step::Select([a, b, c].map(place)),
        });
        if let Node::Binary(Binary::Pow, _, exponent) = node
            && let Node::Constant(bits) = graph.node(exponent)
        {
            shape.push(Step::Exponent(bits));
        }
    }
}
