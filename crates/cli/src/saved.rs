//! The commands that read saved results: `merge` and `show`.

use std::path::{Path, PathBuf};

use clap::CommandFactory;
use knotwork::Report;

use crate::arguments::{Arguments, Common};
use crate::failure::Failure;
use crate::input::FILE_OPTIONS;
use crate::output::result_name;
use crate::verdict::Verdict;

pub(crate) fn merge(paths: &[PathBuf], common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`merge`", FILE_OPTIONS)?;
    let report = Report::merge(paths)?;
    let heading = report.heading();
    let model = heading.inputs.first().map_or("merged", |input| &input.file);
    // Later words may be a model's own names.
    let (commands, mut words) = (Arguments::command(), heading.command.split(' '));
    let command = words.find(|word| commands.find_subcommand(word).is_some());
    let study = command.filter(|word| ["forecast", "sweep", "backtest", "coverage"].contains(word));
    common.publish(&report, &result_name(Path::new(model), study))
}

pub(crate) fn show(path: &Path, common: &Common) -> Result<Verdict, Failure> {
    common.forbid("`show`", &[FILE_OPTIONS, &["out"]].concat())?;
    let report = Report::load(path)?;
    common.show(|style| report.summary(style), || report.to_json())?;
    Ok(Verdict::Success)
}
