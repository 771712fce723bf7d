//! Simplification by equality saturation. Limits are counts, never times, so the result always
//! repeats.

mod extract;
mod language;
mod rules;

use std::collections::BTreeMap;

use crate::{Graph, Id, IdMap};
use language::{EGraph, Term};

/// Larger inputs are left as they are: the search would cost more than it saves.
const MAX_INPUT_NODES: usize = 4000;
const MAX_ITERATIONS: usize = 3;
/// The search stops once the e-graph holds this many times the input's nodes.
const MAX_GROWTH: usize = 4;

/// The outcome of [`rewrite`].
#[derive(Clone, Debug)]
pub struct Rewritten {
    /// The expressions, in their cheapest form found.
    pub roots: Vec<Id>,
    /// How often each rule proved something new, by name.
    pub fired: BTreeMap<&'static str, usize>,
}

/// Rewrites `roots` together to a cheaper form that has the same values wherever they are defined.
pub fn rewrite(graph: &mut Graph, roots: &[Id]) -> Rewritten {
    let order = graph.reachable(roots);
    if order.len() > MAX_INPUT_NODES {
        return Rewritten {
            roots: roots.to_vec(),
            fired: BTreeMap::new(),
        };
    }
    let mut egraph = EGraph::default();
    let mut classes = IdMap::default();
    let mut written = Vec::with_capacity(order.len());
    for &id in &order {
        let term = Term::from_node(graph.node(id), |child| classes[&child]);
        let class = egraph.add(term.clone());
        classes.insert(id, class);
        written.push((class, term));
    }
    // egg times itself for its logs, with a clock whose first use spends up to 200 ms calibrating.
    // A mock one does not.
    let fired = quanta::with_clock(&quanta::Clock::mock().0, || {
        saturate(&mut egraph, MAX_GROWTH * order.len() + 100)
    });
    let roots: Vec<egg::Id> = roots
        .iter()
        .map(|root| egraph.find(classes[root]))
        .collect();
    Rewritten {
        roots: extract::cheapest(&egraph, &written, &roots, graph),
        fired,
    }
}

fn saturate(egraph: &mut EGraph, max_nodes: usize) -> BTreeMap<&'static str, usize> {
    use egg::Searcher as _;
    let mut fired = BTreeMap::new();
    egraph.rebuild();
    for _ in 0..MAX_ITERATIONS {
        let matches: Vec<_> = rules::all()
            .iter()
            .map(|rule| rule.from.search_with_limit(egraph, max_nodes))
            .collect();
        let mut progress = false;
        for (rule, matches) in rules::all().iter().zip(&matches) {
            let count = rule.apply(egraph, matches, max_nodes);
            if count > 0 {
                *fired.entry(rule.name).or_insert(0) += count;
                progress = true;
            }
        }
        egraph.rebuild();
        if !progress {
            break;
        }
    }
    fired
}
