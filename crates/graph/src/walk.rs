//! Walking very many small expressions of one large graph, with no table made for each.

use crate::{Graph, Id};

/// Lists what [`Graph::reachable`] lists, in storage that it keeps.
pub struct Walker<'a> {
    graph: &'a Graph,
    order: Vec<Id>,
    /// For each node of the graph, one more than its place in the last walk, or zero.
    places: Vec<u32>,
    stack: Vec<(Id, bool)>,
}

impl<'a> Walker<'a> {
    /// For expressions of this graph.
    pub fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            order: Vec::new(),
            places: vec![0; graph.size()],
            stack: Vec::new(),
        }
    }

    /// The nodes that `roots` depend on, children first.
    pub fn walk(&mut self, roots: &[Id]) -> &[Id] {
        for id in self.order.drain(..) {
            self.places[id.index()] = 0;
        }
        self.stack
            .extend(roots.iter().rev().map(|&root| (root, false)));
        while let Some((id, is_expanded)) = self.stack.pop() {
            let node = self.graph.node(id);
            if self.places[id.index()] != 0 {
                continue;
            }
            if is_expanded || node.is_leaf() {
                self.order.push(id);
                self.places[id.index()] = self.order.len() as u32;
            } else {
                self.stack.push((id, true));
                self.stack
                    .extend(node.children().rev().map(|child| (child, false)));
            }
        }
        &self.order
    }

    /// The nodes of the last walk.
    pub(crate) fn order(&self) -> &[Id] {
        &self.order
    }

    /// Where a node of the last walk stands in it.
    pub(crate) fn place(&self, id: Id) -> u32 {
        self.places[id.index()] - 1
    }
}
