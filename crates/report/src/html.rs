//! The report: one page that needs nothing else.

use knotwork_infer::Finding;
use minijinja::{Environment, Value};
use serde::Serialize;

use crate::block::Block;
use crate::figures::Section;
use crate::summary::{attempts_by_strategy, summarise};

/// A longer model file is cut; its hash still identifies it.
const MAX_MODEL_TEXT: usize = 100_000;

#[derive(Serialize)]
struct Page<'a> {
    heading: &'a knotwork_infer::results::Heading,
    blocks: Vec<Block>,
    sections: Vec<Part<'a>>,
    model_text: &'a str,
}

#[derive(Serialize)]
struct Part<'a> {
    title: &'a str,
    note: &'a str,
    figures: Vec<(&'a str, String)>,
    leads: bool,
}

/// `drawn` holds the SVG of each plot of the sections, in order.
pub(crate) fn page(finding: &Finding, sections: &[Section], drawn: Vec<String>) -> String {
    let mut drawn = drawn.into_iter();
    let mut parts = Vec::new();
    for section in sections {
        let figures = section
            .plots
            .iter()
            .map(|plot| plot.title.as_str())
            .zip(drawn.by_ref())
            .collect();
        parts.push(Part {
            title: section.title,
            note: &section.note,
            figures,
            leads: section.leads,
        });
    }
    let model_text = match finding {
        Finding::Analysis(analysis) => analysis
            .curves
            .as_ref()
            .map_or("", |curves| &curves.model_text),
        _ => "",
    };
    let mut blocks = summarise(finding);
    blocks.retain(|block| !matches!(block, Block::Sketch { .. }));
    // Warnings go straight under the first table, where they cannot be missed.
    let warnings: Vec<Block> = blocks
        .extract_if(.., |block| matches!(block, Block::Warning { .. }))
        .collect();
    let place = blocks.len().min(2);
    blocks.splice(place..place, warnings);
    if let Finding::Analysis(analysis) = finding {
        blocks.extend(attempts_by_strategy(&analysis.attempts));
    }
    let page = Page {
        heading: finding.heading(),
        blocks,
        sections: parts,
        model_text: &model_text[..model_text.floor_char_boundary(MAX_MODEL_TEXT)],
    };
    // The name's ending turns on escaping. Only the drawings, whose text plotters has escaped, are
    // marked safe.
    Environment::new()
        .render_named_str(
            "report.html",
            include_str!("report.html"),
            Value::from(minijinja::value::Serde(&page)),
        )
        .expect("the template is valid")
}
