//! Expressions as text: infix that the parser reads back, LaTeX and C.

mod c;
mod infix;
mod latex;
mod phrase;

use crate::{Graph, Id, IdMap, Node};
pub use c::c_statements;
use phrase::Phrase;
pub use phrase::{Binding, label, number};

/// A named part longer than this is cut into further parts, which also keeps the work linear.
const MAX_PART_LENGTH: usize = 160;

/// How to write expressions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// As in model files.
    Infix,
    /// For a math environment.
    Latex,
}

/// Expressions written out, with each shared or overlong part named once.
#[derive(Clone, Debug)]
pub struct Listing {
    /// The name and text of each part, in an order in which they can be computed.
    pub parts: Vec<(String, String)>,
    /// The text of each expression.
    pub roots: Vec<String>,
}

/// Writes `roots`, with `names` for the symbols.
pub fn listing(graph: &Graph, roots: &[Id], names: &[String], notation: Notation) -> Listing {
    let order = graph.reachable(roots);
    let mut uses = IdMap::<usize>::default();
    for id in order
        .iter()
        .flat_map(|&id| graph.node(id).children())
        .chain(roots.iter().copied())
    {
        *uses.entry(id).or_default() += 1;
    }
    let mut phrases = IdMap::<Phrase>::default();
    let mut parts = Vec::new();
    let mut free_names = (1..)
        .map(|number| format!("w{number}"))
        .filter(|name| !names.contains(name));
    for id in order {
        let node = graph.node(id);
        let mut phrase = phrase(node, &phrases, names, notation);
        let is_short = node.is_leaf()
            || matches!(node, Node::Unary(crate::Unary::Neg, a) if graph.node(a).is_leaf());
        if !is_short && (uses[&id] > 1 || phrase.text.len() > MAX_PART_LENGTH) {
            let name = name(&free_names.next().unwrap_or_default(), notation);
            parts.push((
                name.clone(),
                std::mem::replace(&mut phrase, Phrase::new(Binding::Atom, name)).text,
            ));
        }
        phrases.insert(id, phrase);
    }
    Listing {
        parts,
        roots: roots
            .iter()
            .map(|root| phrases[root].text.clone())
            .collect(),
    }
}

/// One expression as infix, followed by its named parts if it has any.
pub fn one_line(graph: &Graph, root: Id, names: &[String]) -> String {
    let Listing { parts, roots } = listing(graph, &[root], names, Notation::Infix);
    let parts: Vec<String> = parts
        .iter()
        .map(|(name, text)| format!("{name} = {text}"))
        .collect();
    if parts.is_empty() {
        roots.concat()
    } else {
        format!("{} where {}", roots.concat(), parts.join(", "))
    }
}

/// A user's name in a notation.
pub fn name(name: &str, notation: Notation) -> String {
    match notation {
        Notation::Infix => name.to_owned(),
        Notation::Latex => latex::name(name),
    }
}

fn phrase(node: Node, phrases: &IdMap<Phrase>, names: &[String], notation: Notation) -> Phrase {
    let arguments: Vec<&Phrase> = node.children().map(|child| &phrases[&child]).collect();
    match (node, notation) {
        (Node::Symbol(index), _) => Phrase::new(Binding::Atom, name(&names[index], notation)),
        (_, Notation::Infix) => infix::phrase(node, &arguments, ("(", ")")),
        (_, Notation::Latex) => latex::phrase(node, &arguments),
    }
}
