//! The report: one page that needs nothing else. Its first screen gives the answer, and the rest is
//! folded away by topic.

use std::collections::BTreeMap;

use knotwork_infer::Finding;
use knotwork_infer::results::Heading;
use minijinja::{Environment, Value};
use serde::Serialize;

use crate::block::Block;
use crate::figures::Section;
use crate::format::sentence;
use crate::summary::{Trust, contents};
use crate::svg::{self, Size};
use crate::topic::Topic;

/// A longer model file is cut; its hash still identifies it.
const MAX_MODEL_TEXT: usize = 100_000;

/// A table whose rows have more letters than this does not fit a phone.
const PHONE_LETTERS: usize = 42;

#[derive(Serialize)]
struct Page<'a> {
    style: &'static str,
    heading: &'a Heading,
    lead: Option<String>,
    leading: Option<Leading<'a>>,
    answers: Vec<Part>,
    trust: Trust,
    /// The other figures of the answer.
    companions: Vec<Gallery<'a>>,
    folds: Vec<Fold<'a>>,
    model_text: &'a str,
}

/// The large figure.
#[derive(Serialize)]
struct Leading<'a> {
    figure: Figure<'a>,
    /// The same for a phone, where the text of the large one would shrink too far.
    narrow: String,
    caption: &'a str,
}

#[derive(Serialize)]
struct Figure<'a> {
    title: &'a str,
    svg: String,
}

#[derive(Serialize)]
struct Gallery<'a> {
    title: &'a str,
    note: &'a str,
    figures: Vec<Figure<'a>>,
}

#[derive(Default, Serialize)]
struct Fold<'a> {
    title: &'a str,
    parts: Vec<Part>,
    galleries: Vec<Gallery<'a>>,
}

#[derive(Serialize)]
struct Part {
    block: Block,
    is_wide: bool,
}

impl Part {
    fn new(block: Block) -> Self {
        let is_wide = matches!(&block, Block::Table { rows } if least_width(rows) > PHONE_LETTERS);
        Self { block, is_wide }
    }
}

/// In letters, when the first column wraps.
fn least_width(rows: &[Vec<String>]) -> usize {
    let width = |k: usize| rows.iter().map(|row| row[k].chars().count() + 1).max();
    let numbers: usize = (1..rows[0].len()).filter_map(width).sum();
    numbers + width(0).unwrap_or(0).min(10)
}

/// `drawn` holds the SVG of each plot of the sections, in order.
pub(crate) fn page(finding: &Finding, sections: &[Section], drawn: Vec<String>) -> String {
    let mut contents = contents(finding);
    let mut folds = BTreeMap::<Topic, Fold<'_>>::new();
    for detail in contents.details {
        folds
            .entry(detail.topic)
            .or_default()
            .parts
            .push(Part::new(detail.block));
    }
    let mut drawn = drawn.into_iter();
    for section in sections {
        let figures = section.plots.iter().zip(drawn.by_ref());
        let figures = figures.map(|(plot, svg)| Figure {
            title: &plot.title,
            svg,
        });
        folds
            .entry(section.topic)
            .or_default()
            .galleries
            .push(Gallery {
                title: section.title,
                note: &section.note,
                figures: figures.collect(),
            });
    }
    let mut companions = folds.remove(&Topic::Answer).unwrap_or_default().galleries;
    let leading = companions.first_mut().map(|gallery| Leading {
        figure: gallery.figures.remove(0),
        narrow: svg::draw(&sections[0].plots[0], Size::SMALL),
        caption: std::mem::take(&mut gallery.note),
    });
    companions.retain(|gallery| !gallery.figures.is_empty());
    for warning in &mut contents.trust.warnings {
        *warning = sentence(warning);
    }
    let page = Page {
        style: include_str!("report.css"),
        heading: finding.heading(),
        lead: contents.lead,
        leading,
        answers: contents.answers.into_iter().map(Part::new).collect(),
        trust: contents.trust,
        companions,
        folds: Vec::from_iter(folds.into_iter().map(|(topic, fold)| Fold {
            title: topic.title(),
            ..fold
        })),
        model_text: model_text(finding),
    };
    // The name's ending turns on escaping. Only the style, and the drawings, whose text plotters
    // has escaped, are marked safe.
    let template = include_str!("report.html");
    Environment::new()
        .render_named_str(
            "report.html",
            template,
            Value::from(minijinja::value::Serde(&page)),
        )
        .expect("the template is valid")
}

fn model_text(finding: &Finding) -> &str {
    let Finding::Analysis(analysis) = finding else {
        return "";
    };
    let text = analysis.curves.as_ref().map_or("", |own| &own.model_text);
    &text[..text.floor_char_boundary(MAX_MODEL_TEXT)]
}
