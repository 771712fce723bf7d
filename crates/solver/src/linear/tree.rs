//! The assembly tree of a multifrontal factor: which indices are eliminated together, and in what
//! order (Liu, "The multifrontal method for sparse matrix solution", 1992).

use std::ops::Range;

use super::pattern::Pattern;
use super::symbolic::EliminationTree;

/// One dense front of the factorisation.
pub(super) struct Node {
    /// Its stretch of the tree's indices: first its pivots, then its border, each in order.
    indices: Range<usize>,
    pub(super) pivots: usize,
    /// How many nodes pass it what they leave.
    pub(super) children: usize,
}

/// Nodes in postorder, so that the children of each are the last that are still waiting.
pub(crate) struct AssemblyTree {
    pub(super) nodes: Vec<Node>,
    indices: Vec<u32>,
    /// The entries of the factor, if no pivot is delayed.
    pub(super) entries: u64,
}

/// About the nanoseconds that a front takes in one iteration: for itself, for its arithmetic, for
/// the entries of its factor and for those that it passes on.
fn cost(pivots: u32, border: u32) -> f64 {
    let (pivots, border) = (f64::from(pivots), f64::from(border));
    let middle = border + 0.5 * pivots;
    50.0 + pivots * middle * (0.08 * middle + 2.0) + 0.7 * border * border
}

/// For each index, the last one of its front. A front joins its parent's if that costs less,
/// and the first of a pair joins the second.
fn amalgamate(elimination: &EliminationTree, pairs: &[(u32, u32)]) -> Vec<u32> {
    let size = elimination.parents.len();
    let mut pivots = vec![1; size];
    let mut heads: Vec<u32> = (0..size as u32).collect();
    // Pairs are joined first, so that a child that joins one is charged for the border of both.
    for &(first, second) in pairs {
        if elimination.parent(first as usize) == Some(second as usize) {
            (heads[first as usize], pivots[second as usize]) = (second, 2);
        }
    }
    for child in 0..size {
        let Some(parent) = elimination
            .parent(child)
            .filter(|_| heads[child] == child as u32)
        else {
            continue;
        };
        let parent = heads[parent] as usize;
        let [below, above] = [child, parent].map(|index| elimination.counts[index] - 1);
        let apart = cost(pivots[child], below) + cost(pivots[parent], above);
        if cost(pivots[child] + pivots[parent], above) < apart {
            pivots[parent] += pivots[child];
            heads[child] = parent as u32;
        }
    }
    for index in (0..size).rev() {
        heads[index] = heads[heads[index] as usize];
    }
    heads
}

/// The place of each front, by its head, in an order that keeps every subtree together.
fn postorder(elimination: &EliminationTree, heads: &[u32]) -> Vec<usize> {
    let fronts = || (0..heads.len()).filter(|&index| heads[index] as usize == index);
    // All roots hang from one more node, at the end.
    let top = heads.len();
    let parent = |head: usize| {
        elimination
            .parent(head)
            .map_or(top, |up| heads[up] as usize)
    };
    let mut descendants = vec![0; top + 1];
    for head in fronts() {
        descendants[parent(head)] += descendants[head] + 1;
    }
    // A subtree's places are given out from the last: to its root, and then to its children's.
    let mut places = vec![0; top];
    let mut unfilled = descendants.clone();
    for head in fronts().rev() {
        places[head] = unfilled[parent(head)] - 1;
        unfilled[parent(head)] -= descendants[head] + 1;
        unfilled[head] = places[head];
    }
    places
}

impl AssemblyTree {
    /// `lower` is the matrix's lower triangle, in the order of elimination.
    pub(super) fn new(
        lower: &Pattern,
        elimination: &EliminationTree,
        pairs: &[(u32, u32)],
    ) -> Self {
        let heads = amalgamate(elimination, pairs);
        let ranks = postorder(elimination, &heads);
        let mut order: Vec<u32> = (0..heads.len() as u32).collect();
        order.sort_by_key(|&index| ranks[heads[index as usize] as usize]);
        let mut tree = Self {
            nodes: Vec::new(),
            indices: Vec::new(),
            entries: elimination
                .counts
                .iter()
                .map(|&count| u64::from(count))
                .sum(),
        };
        let mut last_front = vec![u32::MAX; heads.len()];
        let mut waiting = Vec::new();
        for pivots in order.chunk_by(|&a, &b| heads[a as usize] == heads[b as usize]) {
            tree.add_node(lower, pivots, &mut waiting, &mut last_front);
        }
        tree
    }

    /// A front's border is what its pivots' columns and its children's borders hold beyond it.
    fn add_node(
        &mut self,
        lower: &Pattern,
        pivots: &[u32],
        waiting: &mut Vec<usize>,
        last_front: &mut [u32],
    ) {
        let own = self.nodes.len() as u32;
        let mut is_new =
            |index: u32| std::mem::replace(&mut last_front[index as usize], own) != own;
        let start = self.indices.len();
        self.indices
            .extend(pivots.iter().filter(|&&index| is_new(index)));
        let mut children = 0;
        while let Some(child) = waiting.pop_if(|&mut child| {
            let first = self.border(&self.nodes[child])[0];
            pivots.binary_search(&first).is_ok()
        }) {
            children += 1;
            let child = &self.nodes[child];
            for at in child.indices.start + child.pivots..child.indices.end {
                if is_new(self.indices[at]) {
                    self.indices.push(self.indices[at]);
                }
            }
        }
        for &pivot in pivots {
            let rows = &lower.rows()[lower.column(pivot as usize)];
            self.indices.extend(rows.iter().filter(|&&row| is_new(row)));
        }
        self.indices[start + pivots.len()..].sort_unstable();
        if self.indices.len() > start + pivots.len() {
            waiting.push(self.nodes.len());
        }
        self.nodes.push(Node {
            indices: start..self.indices.len(),
            pivots: pivots.len(),
            children,
        });
    }

    /// A node's pivots and then its border.
    pub(super) fn indices(&self, node: &Node) -> &[u32] {
        &self.indices[node.indices.clone()]
    }

    fn border(&self, node: &Node) -> &[u32] {
        &self.indices(node)[node.pivots..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_band_of_pairs_keeps_small_fronts() {
        // The first of each pair touches only its partner and the pair before.
        let size = 4000;
        let (lower, _) = Pattern::collect(size as usize, |visit| {
            for first in (0..size).step_by(2) {
                [first, first + 1]
                    .into_iter()
                    .for_each(|row| visit(row, first));
                (first + 1..size.min(first + 4)).for_each(|row| visit(row, first + 1));
            }
        });
        let elimination = EliminationTree::new(&lower.rearranged(&mut [], |i, j| (j, i)));
        let pairs: Vec<(u32, u32)> = (0..size).step_by(2).map(|k| (k, k + 1)).collect();
        let tree = AssemblyTree::new(&lower, &elimination, &pairs);
        assert!(
            tree.nodes
                .iter()
                .all(|node| node.pivots % 2 == 0 && node.pivots < 50)
        );
    }
}
