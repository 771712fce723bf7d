//! The files that make up a result.

use knotwork_infer::Finding;
use rayon::prelude::*;

use crate::files::File;
use crate::svg::{self, Size};
use crate::topic::Topic;
use crate::{figures, html, tables};

/// Every file of a result: its JSON, its tables, its figures with their numbers, and its report.
pub fn bundle(finding: &Finding) -> Vec<File> {
    let ((mut files, json), illustrated) = rayon::join(
        || (tables::of_finding(finding), finding.to_json()),
        || illustrate(finding),
    );
    files.extend(illustrated);
    files.push(File::new("result.json", json));
    files
}

/// The figures with their numbers, and the report.
fn illustrate(finding: &Finding) -> Vec<File> {
    let sections = figures::of_finding(finding);
    let leads = sections
        .first()
        .is_some_and(|own| own.topic == Topic::Answer);
    let plots: Vec<_> = sections.iter().flat_map(|section| &section.plots).collect();
    let (drawn, files): (Vec<String>, Vec<[File; 2]>) = plots
        .par_iter()
        .enumerate()
        .map(|(index, plot)| {
            let size = if leads && index == 0 {
                Size::LARGE
            } else {
                Size::SMALL
            };
            let stem = format!("figures/{:02}-{}", index + 1, plot.slug());
            let drawing = svg::draw(plot, size);
            let files = [
                File::new(format!("{stem}.svg"), drawing.as_str()),
                plot.numbers().finish(format!("{stem}.csv")),
            ];
            (drawing, files)
        })
        .unzip();
    let page = File::new("report.html", html::page(finding, &sections, drawn));
    files.into_iter().flatten().chain([page]).collect()
}
