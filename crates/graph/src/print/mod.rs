//! Expressions as text: infix that the parser reads back, and LaTeX.

mod infix;
mod latex;

use crate::{Graph, Id, IdMap, Node};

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

/// Text, and how tightly its outermost operator binds.
#[derive(Clone)]
struct Phrase {
    text: String,
    binding: Binding,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Prefix,
    Power,
    Atom,
}

impl Phrase {
    fn new(binding: Binding, text: String) -> Self {
        Self { text, binding }
    }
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

/// A node's own sign, name or number, for a drawing.
pub fn label(node: Node, names: &[String]) -> String {
    match node {
        Node::Constant(bits) => number(f64::from_bits(bits)),
        Node::Symbol(index) => names[index].clone(),
        Node::Unary(op, _) => op.name().to_owned(),
        Node::Binary(op, ..) => op.name().to_owned(),
        Node::Select(..) => "if".to_owned(),
    }
}

/// The shortest text that reads back as `value`.
pub fn number(value: f64) -> String {
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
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
