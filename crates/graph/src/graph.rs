//! The arena of nodes. Children always precede their parents, so every walk is a loop, never a
//! recursion.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::{Binary, Unary};

/// A node's place in its [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(u32);

impl Id {
    /// The position in the arena.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A map from nodes.
pub type IdMap<T> = FxHashMap<Id, T>;

/// One operation and its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A number, as the bits of an `f64`.
    Constant(u64),
    /// A numbered symbol. Its meaning is up to the graph's owner.
    Symbol(usize),
    /// A function of one node.
    Unary(Unary, Id),
    /// A function of two nodes.
    Binary(Binary, Id, Id),
    /// The second node where the first is not zero, else the third.
    Select(Id, Id, Id),
}

impl Node {
    /// The arguments, in order.
    #[inline]
    pub fn children(self) -> impl DoubleEndedIterator<Item = Id> {
        let (children, count) = match self {
            Self::Constant(_) | Self::Symbol(_) => ([Id(0); 3], 0),
            Self::Unary(_, a) => ([a; 3], 1),
            Self::Binary(_, a, b) => ([a, b, b], 2),
            Self::Select(a, b, c) => ([a, b, c], 3),
        };
        children.into_iter().take(count)
    }

    /// The same operation on other arguments.
    pub fn map(self, mut replace: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Symbol(_) => self,
            Self::Unary(op, a) => Self::Unary(op, replace(a)),
            Self::Binary(op, a, b) => Self::Binary(op, replace(a), replace(b)),
            Self::Select(a, b, c) => Self::Select(replace(a), replace(b), replace(c)),
        }
    }

    /// Whether it is a constant or a symbol.
    pub fn is_leaf(self) -> bool {
        matches!(self, Self::Constant(_) | Self::Symbol(_))
    }

    /// `a * b` and `b * a` are one node, which keeps the order in which it was first written.
    #[inline]
    fn key(self) -> Self {
        match self {
            Self::Binary(op, a, b) if b < a && op.commutes() => Self::Binary(op, b, a),
            _ => self,
        }
    }

    fn value(self, of: impl Fn(Id) -> f64, symbol: impl FnOnce(usize) -> f64) -> f64 {
        match self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Symbol(index) => symbol(index),
            Self::Unary(op, a) => op.apply(of(a)),
            Self::Binary(op, a, b) => op.apply(of(a), of(b)),
            Self::Select(condition, yes, no) => of(if of(condition) != 0.0 { yes } else { no }),
        }
    }
}

/// Expressions that share every common part: building one twice gives one [`Id`].
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    /// By the hash of their nodes. A table of numbers alone stays in the cache far longer.
    ids: HashTable<Id>,
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty graph with room for this many nodes.
    pub fn with_capacity(nodes: usize) -> Self {
        Self {
            nodes: Vec::with_capacity(nodes),
            ids: HashTable::with_capacity(nodes),
        }
    }

    /// Every node, children first.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + use<> {
        (0..self.nodes.len() as u32).map(Id)
    }

    /// How many nodes have been made.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The operation at `id`.
    #[inline]
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    /// The number at `id`, if it is one.
    #[inline]
    pub fn as_constant(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The symbol at `id`, if it is one.
    #[inline]
    pub fn as_symbol(&self, id: Id) -> Option<usize> {
        match self.node(id) {
            Node::Symbol(index) => Some(index),
            _ => None,
        }
    }

    /// Whether `id` is the number zero.
    pub fn is_zero(&self, id: Id) -> bool {
        self.as_constant(id) == Some(0.0)
    }

    /// A number. Both zeros are one node.
    pub fn constant(&mut self, value: f64) -> Id {
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    /// The symbol of this number.
    pub fn symbol(&mut self, index: usize) -> Id {
        self.intern(Node::Symbol(index))
    }

    /// `op(a)`
    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        self.add(Node::Unary(op, a))
    }

    /// `op(a, b)`
    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        self.add(Node::Binary(op, a, b))
    }

    /// `if(condition, yes, no)`
    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        self.add(Node::Select(condition, yes, no))
    }

    /// Adds a node, folding constants and the identities of 0 and 1. Structural zeros in
    /// derivatives rest on this.
    pub fn add(&mut self, node: Node) -> Id {
        if !node.is_leaf()
            && node
                .children()
                .all(|child| self.as_constant(child).is_some())
        {
            let value = node.value(
                |child| self.as_constant(child).unwrap_or(f64::NAN),
                |_| f64::NAN,
            );
            return self.constant(value);
        }
        match node {
            Node::Unary(Unary::Neg, a) if let Node::Unary(Unary::Neg, inner) = self.node(a) => {
                inner
            }
            Node::Binary(op, a, b) => self.fold_binary(op, a, b),
            Node::Select(_, yes, no) if yes == no => yes,
            Node::Select(condition, yes, no) if let Some(value) = self.as_constant(condition) => {
                if value != 0.0 {
                    yes
                } else {
                    no
                }
            }
            _ => self.intern(node),
        }
    }

    fn fold_binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::{Add, Chain, Div, Mul, Pow, Sub};
        match (op, self.as_constant(a), self.as_constant(b)) {
            (Add | Sub, _, Some(0.0))
            | (Mul | Chain | Div | Pow, _, Some(1.0))
            | (Mul | Chain, Some(0.0), _) => a,
            (Add, Some(0.0), _) | (Mul | Chain, Some(1.0), _) | (Mul | Chain, _, Some(0.0)) => b,
            (Sub, Some(0.0), _) | (Mul | Chain, Some(-1.0), _) => self.unary(Unary::Neg, b),
            (Mul | Chain | Div, _, Some(-1.0)) => self.unary(Unary::Neg, a),
            (Pow, _, Some(0.0)) => self.constant(1.0),
            (Chain, Some(factor), _) | (Chain, _, Some(factor)) if factor.is_finite() => {
                self.binary(Mul, a, b)
            }
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    fn intern(&mut self, node: Node) -> Id {
        let (key, nodes) = (node.key(), &self.nodes);
        let hash = |id: &Id| FxBuildHasher.hash_one(nodes[id.index()].key());
        let is_same = |id: &Id| nodes[id.index()].key() == key;
        let next = Id(nodes.len() as u32);
        let entry = self.ids.entry(FxBuildHasher.hash_one(key), is_same, hash);
        let id = *entry.or_insert(next).get();
        if id == next {
            self.nodes.push(node);
        }
        id
    }

    /// The nodes that `roots` depend on, children first, in an order that follows the expressions'
    /// structure.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let mut seen = FxHashSet::default();
        let mut order = Vec::new();
        let mut stack: Vec<(Id, bool)> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((id, expanded)) = stack.pop() {
            if expanded {
                order.push(id);
            } else if seen.insert(id) {
                stack.push((id, true));
                stack.extend(self.node(id).children().rev().map(|child| (child, false)));
            }
        }
        order
    }

    /// The symbols that `roots` depend on, in order of appearance.
    pub fn symbols(&self, roots: &[Id]) -> Vec<usize> {
        self.reachable(roots)
            .into_iter()
            .filter_map(|id| self.as_symbol(id))
            .collect()
    }

    /// How many operations `roots` take, a shared one counting once.
    pub fn operations(&self, roots: &[Id]) -> usize {
        self.reachable(roots)
            .into_iter()
            .filter(|&id| !self.node(id).is_leaf())
            .count()
    }

    /// The values of `roots`, one number at a time: for set-up work, and the reference for compiled
    /// kernels.
    pub fn evaluate(&self, roots: &[Id], symbol: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut values = IdMap::default();
        for id in self.reachable(roots) {
            let value = self.node(id).value(|child| values[&child], &symbol);
            values.insert(id, value);
        }
        roots.iter().map(|root| values[root]).collect()
    }

    /// Rebuilds `roots` from the leaves up. `build` gets each node with its children already
    /// rebuilt.
    pub fn transform(
        &mut self,
        roots: &[Id],
        mut build: impl FnMut(&mut Self, Node) -> Id,
    ) -> Vec<Id> {
        let mut rebuilt = IdMap::default();
        for id in self.reachable(roots) {
            let node = self.node(id).map(|child| rebuilt[&child]);
            rebuilt.insert(id, build(self, node));
        }
        roots.iter().map(|root| rebuilt[root]).collect()
    }

    /// Copies `roots` from another graph. The nodes in `replaced` become the nodes of this graph
    /// given there.
    pub fn import(&mut self, source: &Self, roots: &[Id], mut replaced: IdMap<Id>) -> Vec<Id> {
        for id in source.reachable(roots) {
            if !replaced.contains_key(&id) {
                let copy = self.add(source.node(id).map(|child| replaced[&child]));
                replaced.insert(id, copy);
            }
        }
        roots.iter().map(|root| replaced[root]).collect()
    }
}
