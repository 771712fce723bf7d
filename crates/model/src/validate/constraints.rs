//! Constraints, as expressions between bounds.

use knotwork_graph::{Binary, Graph, Id, Relation};

use super::names::Names;
use crate::Constraint;
use crate::declaration::Text;
use crate::error::Result;

/// Each with its text. One that leaves a declared index free stands for one for each of its values.
pub(super) fn build<'a>(
    names: &mut Names<'a>,
    texts: &'a [Text],
) -> Result<Vec<(Constraint, &'a Text)>> {
    let mut constraints = Vec::new();
    for text in texts {
        let syntax = names.syntax(text)?;
        let mut free = syntax.free_names();
        free.retain(|name| !names.is_declared(name));
        for bound in names
            .families
            .combinations(text, &free, constraints.len())?
        {
            let label = bound
                .iter()
                .fold(text.to_string(), |label, (index, value)| {
                    format!("{label}, {index} = {value}")
                });
            let relations = syntax.relations();
            for (left, relation, right) in relations.map_err(|error| names.explain(text, error))? {
                let left = names.lower(text, left, &bound)?;
                let right = names.lower(text, right, &bound)?;
                let graph = &mut names.equations.graph;
                constraints.push((
                    constraint(graph, label.clone(), left, relation, right),
                    text,
                ));
            }
        }
    }
    Ok(constraints)
}

fn constraint(
    graph: &mut Graph,
    label: String,
    left: Id,
    relation: Relation,
    right: Id,
) -> Constraint {
    let (body, end, is_flipped) = match (graph.as_constant(left), graph.as_constant(right)) {
        (_, Some(end)) => (left, end, false),
        (Some(end), _) => (right, end, true),
        _ => (graph.binary(Binary::Sub, left, right), 0.0, false),
    };
    let (lower, upper) = match (relation, is_flipped) {
        (Relation::Equal, _) => (end, end),
        (Relation::AtMost, false) | (Relation::AtLeast, true) => (f64::NEG_INFINITY, end),
        _ => (end, f64::INFINITY),
    };
    Constraint {
        label,
        body,
        lower,
        upper,
    }
}
