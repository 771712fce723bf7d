//! Named expressions as equations or as JSON.

use knotwork_graph::print::{self, Listing, Notation};
use knotwork_graph::{Graph, Id, IdMap, Node};
use serde_json::{Value, json};

/// A text listing stops after this many lines.
const MAX_LINES: usize = 200;

/// Some expressions of a graph, with a name for each.
pub struct Labelled<'a> {
    /// The graph.
    pub graph: &'a Graph,
    /// The symbols' names.
    pub names: &'a [String],
    /// For each expression: what it is a derivative of, and by what.
    pub labels: &'a [(String, Vec<String>)],
    /// The expressions.
    pub roots: &'a [Id],
}

/// `S`, `d[S]/d[I]` or `d2[S]/d[I]d[beta]`.
pub(super) fn label((of, by): &(String, Vec<String>)) -> String {
    let denominator: String = by.iter().map(|name| format!("d[{name}]")).collect();
    match by.len() {
        0 => of.clone(),
        1 => format!("d[{of}]/{denominator}"),
        order => format!("d{order}[{of}]/{denominator}"),
    }
}

fn latex_label((of, by): &(String, Vec<String>)) -> String {
    let name = |name: &String| print::name(name, Notation::Latex);
    let denominator: Vec<String> = by
        .iter()
        .map(|by| format!(r"\partial {}", name(by)))
        .collect();
    match by.len() {
        0 => name(of),
        1 => format!(
            r"\frac{{\partial {}}}{{{}}}",
            name(of),
            denominator.concat()
        ),
        order => format!(
            r"\frac{{\partial^{order} {}}}{{{}}}",
            name(of),
            denominator.join(r" \, ")
        ),
    }
}

/// The first lines, and a count of the rest.
pub fn abridged(mut lines: Vec<String>, is_whole: bool) -> Vec<String> {
    if !is_whole && lines.len() > MAX_LINES {
        let more = lines.split_off(MAX_LINES).len();
        lines.push(format!(
            "... {more} more lines; narrow it with --of and --by, or pass --all"
        ));
    }
    lines
}

impl Labelled<'_> {
    /// One equation a line, shared parts first.
    pub fn equations(&self, notation: Notation, is_whole: bool) -> String {
        let Listing { parts, roots } = print::listing(self.graph, self.roots, self.names, notation);
        let labels = self.labels.iter().map(if notation == Notation::Latex {
            latex_label
        } else {
            label
        });
        let sign = if notation == Notation::Latex {
            "&="
        } else {
            "="
        };
        let lines = abridged(
            parts
                .into_iter()
                .chain(labels.zip(roots))
                .map(|(name, value)| crate::format::plain(&format!("{name} {sign} {value}")))
                .collect(),
            is_whole,
        );
        match notation {
            Notation::Infix if lines.is_empty() => "every entry is zero\n".to_owned(),
            Notation::Infix => lines.join("\n") + "\n",
            Notation::Latex => format!(
                "\\begin{{align*}}\n{}\n\\end{{align*}}\n",
                lines.join(" \\\\\n")
            ),
        }
    }

    /// The nodes, children first, and the entries that point at them.
    pub fn json(&self) -> Value {
        let order = self.graph.reachable(self.roots);
        let place: IdMap<usize> = order.iter().copied().zip(0..).collect();
        let node = |&id: &Id| match self.graph.node(id) {
            Node::Constant(bits) => json!({"constant": f64::from_bits(bits)}),
            Node::Symbol(symbol) => json!({"symbol": self.names[symbol]}),
            node => {
                json!({
                    "op": print::label(node, self.names),
                    "arguments": node.children().map(|child| place[&child]).collect::<Vec<_>>(),
                })
            }
        };
        let entries: Vec<Value> = self
            .labels
            .iter()
            .zip(self.roots)
            .map(|((of, by), root)| json!({"of": of, "by": by, "node": place[root]}))
            .collect();
        json!({
            "operations": self.graph.operations(self.roots),
            "nodes": order.iter().map(node).collect::<Vec<_>>(),
            "entries": entries,
        })
    }
}
