//! Choosing one term for each class, at a cost that counts shared nodes once.
//!
//! The exact problem is NP-hard, and a tree cost would undo the sharing that derivatives depend on.
//! So we start from the expressions as written and, from the leaves up, swap a term whenever that
//! frees more than it brings in. The result is never dearer than the input.

use egg::Language;

use super::language::{EGraph, Term};
use crate::{Graph, Id};

pub(super) fn cheapest(
    egraph: &EGraph,
    written: &[(egg::Id, Term)],
    roots: &[egg::Id],
    graph: &mut Graph,
) -> Vec<Id> {
    let mut selection = Selection::new(egraph, written);
    selection.adjust(roots, 1);
    for _pass in 0..2 {
        let order = selection.postorder(roots);
        selection.ahead.fill(false);
        order
            .iter()
            .for_each(|&class| selection.ahead[usize::from(class)] = true);
        order.iter().for_each(|&class| selection.improve(class));
    }
    let mut built: Vec<Option<Id>> = vec![None; selection.uses.len()];
    let id = |built: &[Option<Id>], class: egg::Id| {
        built[usize::from(class)].expect("children are built first")
    };
    for class in selection.postorder(roots) {
        built[usize::from(class)] = Some(
            selection
                .term(class)
                .build(graph, |child| id(&built, child)),
        );
    }
    roots.iter().map(|&root| id(&built, root)).collect()
}

struct Selection<'a> {
    egraph: &'a EGraph,
    chosen: Vec<Option<Term>>,
    uses: Vec<i32>,
    /// Classes not yet improved in this pass. Only they can depend on the current one, so avoiding
    /// them avoids cycles.
    ahead: Vec<bool>,
}

impl<'a> Selection<'a> {
    fn new(egraph: &'a EGraph, written: &[(egg::Id, Term)]) -> Self {
        let size = egraph
            .classes()
            .map(|class| usize::from(class.id) + 1)
            .max()
            .unwrap_or(0);
        let mut chosen: Vec<Option<Term>> = vec![None; size];
        for (class, term) in written {
            chosen[usize::from(egraph.find(*class))]
                .get_or_insert_with(|| term.clone().map_children(|id| egraph.find(id)));
        }
        // A class that the rules made takes its cheapest term among those whose children are
        // settled.
        let mut open: Vec<_> = egraph
            .classes()
            .filter(|class| chosen[usize::from(class.id)].is_none())
            .collect();
        while !open.is_empty() {
            open.retain(|class| {
                let ready = class
                    .iter()
                    .filter(|term| term.all(|child| chosen[usize::from(child)].is_some()));
                let best = ready.min_by_key(|term| term.cost(egraph)).cloned();
                chosen[usize::from(class.id)] = best;
                chosen[usize::from(class.id)].is_none()
            });
        }
        Self {
            egraph,
            chosen,
            uses: vec![0; size],
            ahead: vec![false; size],
        }
    }

    fn term(&self, class: egg::Id) -> &Term {
        self.chosen[usize::from(class)]
            .as_ref()
            .expect("every class has a term")
    }

    /// Adds or removes one use of each class, and gives the cost of all that comes to life or dies.
    fn adjust(&mut self, classes: &[egg::Id], change: i32) -> i64 {
        let mut cost = 0;
        let mut stack = classes.to_vec();
        while let Some(class) = stack.pop() {
            let uses = &mut self.uses[usize::from(class)];
            *uses += change;
            if *uses == change.max(0) {
                cost += self.term(class).cost(self.egraph);
                stack.extend(self.term(class).children());
            }
        }
        cost
    }

    fn is_safe(&self, term: &Term) -> bool {
        const MAX_VISITS: usize = 64;
        let mut stack = term.children().to_vec();
        for _ in 0..MAX_VISITS {
            let Some(class) = stack.pop() else {
                return true;
            };
            if self.ahead[usize::from(class)] {
                return false;
            }
            if self.uses[usize::from(class)] == 0 {
                stack.extend(self.term(class).children());
            }
        }
        false
    }

    fn improve(&mut self, class: egg::Id) {
        let egraph = self.egraph;
        for candidate in egraph[class].iter() {
            let current = self.term(class).clone();
            if self.uses[usize::from(class)] == 0
                || *candidate == current
                || !self.is_safe(candidate)
            {
                continue;
            }
            let added = candidate.cost(egraph) + self.adjust(candidate.children(), 1);
            let freed = current.cost(egraph) + self.adjust(current.children(), -1);
            if added < freed {
                self.chosen[usize::from(class)] = Some(candidate.clone());
            } else {
                self.adjust(current.children(), 1);
                self.adjust(candidate.children(), -1);
            }
        }
        self.ahead[usize::from(class)] = false;
    }

    fn postorder(&self, roots: &[egg::Id]) -> Vec<egg::Id> {
        let mut seen = vec![false; self.uses.len()];
        let mut order = Vec::new();
        let mut stack: Vec<_> = roots.iter().rev().map(|&root| (root, false)).collect();
        while let Some((class, expanded)) = stack.pop() {
            if expanded {
                order.push(class);
            } else if !std::mem::replace(&mut seen[usize::from(class)], true) {
                stack.push((class, true));
                stack.extend(
                    self.term(class)
                        .children()
                        .iter()
                        .rev()
                        .map(|&child| (child, false)),
                );
            }
        }
        order
    }
}
