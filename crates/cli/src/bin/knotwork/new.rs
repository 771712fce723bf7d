//! The `new` command: a starter model for a table, or one of the shipped examples.

use std::path::Path;

use clap::builder::PossibleValuesParser;

use crate::arguments::Common;
use crate::output::print;
use crate::{Failure, Verdict};

/// A file's name and text.
type Shipped = (&'static str, &'static str);

macro_rules! shipped {
    ($($file:literal),*) => {
        &[$(($file, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/models/", $file)))),*]
    };
}

/// Each example's model file, then the tables that it reads.
const EXAMPLES: &[&[Shipped]] = &[
    shipped!("logistic.ron", "logistic.csv"),
    shipped!("samoa.ron", "samoa.csv"),
    shipped!("samoa_death_rate.ron", "samoa.csv"),
    shipped!("sir.ron", "sir.csv"),
    shipped!("outbreak.ron", "outbreak.csv"),
    shipped!("doses.ron", "doses.csv"),
    shipped!("predator_prey.ron", "predator_prey.csv"),
    shipped!("prior_sweep.ron", "prior_sweep.csv"),
    shipped!("window.ron", "window.csv"),
    shipped!("long_series.ron"),
    shipped!("patches.ron", "patches_coupling.csv"),
    shipped!("hs071.ron"),
];

fn stem(example: &[Shipped]) -> &'static str {
    example[0].0.trim_end_matches(".ron")
}

pub(crate) fn example_names() -> PossibleValuesParser {
    PossibleValuesParser::new(EXAMPLES.iter().map(|example| stem(example)))
}

pub(crate) fn run(
    table: Option<&Path>,
    example: Option<&str>,
    common: &Common,
) -> Result<Verdict, Failure> {
    common.forbid("`new`", &["data", "set", "starts", "seed", "shard", "json"])?;
    let (folder, files): (&Path, Vec<(String, String)>) = match table {
        Some(table) => {
            let folder = common
                .out
                .as_deref()
                .or(table.parent())
                .unwrap_or(Path::new(""));
            let written = if common.out.is_some() {
                std::path::absolute(table).unwrap_or(table.to_owned())
            } else {
                table.file_name().unwrap_or_default().into()
            };
            let name = format!(
                "{}.ron",
                table.file_stem().unwrap_or_default().to_string_lossy()
            );
            (
                folder,
                vec![(
                    name,
                    knotwork_model::starter_model(table, &written.to_string_lossy())?,
                )],
            )
        }
        None => {
            let files = EXAMPLES
                .iter()
                .filter(|files| Some(stem(files)) == example)
                .flat_map(|files| files.iter());
            (
                common.out.as_deref().unwrap_or(Path::new("")),
                files
                    .map(|(name, text)| ((*name).to_owned(), (*text).to_owned()))
                    .collect(),
            )
        }
    };
    let is_taken = |(name, text): &&(String, String)| {
        folder.join(name).exists()
            && std::fs::read(folder.join(name)).ok().as_deref() != Some(text.as_bytes())
    };
    if let Some((name, _)) = files.iter().find(is_taken) {
        return Err(Failure::new(
            format!("{} already exists", folder.join(name).display()),
            "move it, or choose another folder with `--out`",
        ));
    }
    files.iter().try_for_each(|(name, text)| {
        knotwork_report::write_file(&folder.join(name), text.as_bytes(), &[])
    })?;
    let paths: Vec<String> = files
        .iter()
        .map(|(name, _)| folder.join(name).display().to_string())
        .collect();
    if let Some(model) = paths.first().filter(|_| !common.quiet) {
        print(format!(
            "Wrote {}\nNext: knotwork run {model}\n",
            paths.join(", ")
        ))?;
    }
    Ok(Verdict::Success)
}
