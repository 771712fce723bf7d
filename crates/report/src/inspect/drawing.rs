//! A graph as Graphviz DOT, or laid out and drawn without Graphviz.

use std::collections::VecDeque;
use std::fmt::Write;

use knotwork_graph::{Id, Node, print};
use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::color::Color;
use layout::core::style::StyleAttr;
use layout::std_shapes::render::get_shape_size;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::listing::{Labelled, label};
use crate::format::shortened;

/// Beyond this many nodes a drawing shows only those nearest the results.
const MAX_DRAWN: usize = 120;
const MAX_DOT: usize = 2000;
const RESULT: &str = "#fde2c8";

/// Boxes with their text and colour, and arrows from arguments with their labels.
#[derive(Default)]
struct Diagram {
    boxes: Vec<(String, &'static str)>,
    arrows: Vec<(usize, usize, String)>,
}

impl Diagram {
    fn new(expressions: &Labelled<'_>, most: usize) -> Self {
        let mut diagram = Self::default();
        let mut places = knotwork_graph::IdMap::default();
        let shown = expressions.roots.len().min(most / 3);
        diagram.boxes.extend(
            expressions.labels[..shown]
                .iter()
                .map(|entry| (label(entry), RESULT)),
        );
        if shown < expressions.roots.len() || shown == 0 {
            diagram.boxes.push((
                format!("{} more entries", expressions.roots.len() - shown),
                RESULT,
            ));
        }
        let mut queue: VecDeque<(Id, usize, String)> = expressions.roots[..shown]
            .iter()
            .enumerate()
            .map(|(entry, &root)| (root, entry, String::new()))
            .collect();
        while let Some((id, user, role)) = queue.pop_front() {
            let place = *places.entry(id).or_insert_with(|| {
                let (node, place) = (expressions.graph.node(id), diagram.boxes.len());
                let is_cut = place + queue.len() >= most && !node.is_leaf();
                let text = if is_cut {
                    format!("{} operations", expressions.graph.operations(&[id]))
                } else {
                    print::label(node, expressions.names)
                };
                diagram.boxes.push((
                    text,
                    if is_cut {
                        "#eeeeee"
                    } else if matches!(node, Node::Symbol(_)) {
                        "#d6e9f8"
                    } else {
                        "#ffffff"
                    },
                ));
                let is_ordered = matches!(node, Node::Select(..))
                    || matches!(node, Node::Binary(op, ..) if !op.commutes());
                queue.extend(node.children().zip(1..).filter(|_| !is_cut).map(
                    |(child, number)| {
                        (
                            child,
                            place,
                            if is_ordered {
                                format!("{number}")
                            } else {
                                String::new()
                            },
                        )
                    },
                ));
                place
            });
            diagram.arrows.push((place, user, role));
        }
        diagram
    }
}

/// Graphviz's language. Unless `is_whole`, a huge graph is cut down to the part nearest its
/// results.
pub fn dot(expressions: &Labelled<'_>, is_whole: bool) -> String {
    let diagram = Diagram::new(expressions, if is_whole { usize::MAX } else { MAX_DOT });
    let mut text =
        "digraph expressions {\n  node [shape=box, style=\"filled,rounded\"];\n".to_owned();
    for (place, (label, colour)) in diagram.boxes.iter().enumerate() {
        let _ = writeln!(
            text,
            "  n{place} [label=\"{}\", fillcolor=\"{colour}\"];",
            shortened(label, 200)
                .replace('\\', "\\\\")
                .replace('"', "\\\"")
        );
    }
    for (from, to, role) in &diagram.arrows {
        let _ = writeln!(text, "  n{from} -> n{to} [label=\"{role}\"];");
    }
    text + "}\n"
}

/// A drawing, of the part nearest the results if the graph is large.
pub fn svg(expressions: &Labelled<'_>) -> String {
    let (diagram, direction) = (
        Diagram::new(expressions, MAX_DRAWN),
        Orientation::TopToBottom,
    );
    let mut drawing = VisualGraph::new(direction);
    let add = |(text, colour): &(String, &str)| {
        let (shape, style) = (
            ShapeKind::new_box(&shortened(text, 40)),
            StyleAttr::new(Color::fast("gray"), 1, Color::from_name(colour), 5, 15),
        );
        let size = get_shape_size(direction, &shape, 15, false);
        drawing.add_node(Element::create(shape, style, direction, size))
    };
    let handles: Vec<_> = diagram.boxes.iter().map(add).collect();
    diagram.arrows.iter().for_each(|(from, to, role)| {
        drawing.add_edge(Arrow::simple(role), handles[*from], handles[*to])
    });
    let mut writer = SVGWriter::new();
    drawing.do_it(false, false, false, &mut writer);
    writer.finalize()
}
