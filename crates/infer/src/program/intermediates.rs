//! Naming the wide arguments of nonlinear operations, so that no kernel has a large, dense Hessian.

use std::borrow::Cow;

use knotwork_graph::{Binary, Graph, Id, IdMap, Node, Unary};

/// Expressions in which symbol `variables + k` stands for intermediate `k`.
pub(super) struct Staged<'a> {
    pub(super) graph: Cow<'a, Graph>,
    pub(super) roots: Vec<Id>,
    /// The expression of each intermediate, and its stage: one more than the latest that it reads.
    pub(super) intermediates: Vec<(Id, usize)>,
}

/// What a node of the source has become, and what that reads.
#[derive(Clone, Copy)]
struct Image {
    id: Id,
    stage: u32,
    /// A hashed bit for each symbol, so that there are at least as many symbols as bits.
    symbols: u64,
}

/// Fibonacci hashing, which spreads evenly spaced numbers evenly.
fn bit(symbol: usize) -> u64 {
    1 << ((symbol as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58)
}

fn is_linear(graph: &Graph, node: Node) -> bool {
    let is_constant = |id: Id| graph.as_constant(id).is_some();
    match node {
        Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => true,
        Node::Binary(Binary::Mul, a, b) => is_constant(a) || is_constant(b),
        Node::Binary(Binary::Div, _, divisor) => is_constant(divisor),
        _ => false,
    }
}

/// Whether each node is needed whichever way the conditions fall. Any other may be undefined where
/// it is not needed, and must stay behind its condition.
fn unconditional(graph: &Graph, roots: &[Id]) -> Vec<bool> {
    let mut is_needed = vec![false; graph.size()];
    roots.iter().for_each(|root| is_needed[root.index()] = true);
    for id in graph.ids().rev() {
        if is_needed[id.index()] && !matches!(graph.node(id), Node::Select(..)) {
            for child in graph.node(id).children() {
                is_needed[child.index()] = true;
            }
        }
    }
    is_needed
}

/// Names each argument of a nonlinear operation that reads at least `width` symbols.
pub(super) fn stage<'a>(
    source: &'a Graph,
    roots: &[Id],
    variables: usize,
    width: u32,
) -> Staged<'a> {
    let is_needed = unconditional(source, roots);
    let mut graph = Cow::Borrowed(source);
    let mut intermediates = Vec::new();
    let mut named = IdMap::<Image>::default();
    let mut images: Vec<Image> = Vec::with_capacity(source.size());
    for id in source.ids() {
        let node = source.node(id);
        let may_name = || {
            is_needed[id.index()] && !is_linear(source, node) && !matches!(node, Node::Select(..))
        };
        let (mut stage, mut symbols) = (0, source.as_symbol(id).map_or(0, bit));
        let mapped = node.map(|child| {
            let mut own = images[child.index()];
            if own.symbols.count_ones() >= width && may_name() {
                own = *named.entry(child).or_insert_with(|| {
                    let symbol = variables + intermediates.len();
                    intermediates.push((own.id, own.stage as usize));
                    Image {
                        id: graph.to_mut().symbol(symbol),
                        stage: own.stage + 1,
                        symbols: bit(symbol),
                    }
                });
            }
            (stage, symbols) = (stage.max(own.stage), symbols | own.symbols);
            own.id
        });
        let id = if mapped == node {
            id
        } else {
            graph.to_mut().add(mapped)
        };
        images.push(Image { id, stage, symbols });
    }
    Staged {
        graph,
        roots: roots.iter().map(|root| images[root.index()].id).collect(),
        intermediates,
    }
}
