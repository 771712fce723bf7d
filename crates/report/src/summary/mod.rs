//! What a result says in words and tables, for both the terminal and the page.

mod answers;
mod backtest;
mod cells;
mod contents;
mod evaluation;
mod fit;
mod forecast;
mod program;
mod search;
mod studies;
mod trust;

use knotwork_infer::Finding;
use knotwork_infer::results::Status;

use crate::block::{Block, text};
use crate::topic::Topic;
pub(crate) use contents::Contents;
pub(crate) use studies::{chief_name, sweep_label};
pub(crate) use trust::Trust;

pub(crate) fn contents(finding: &Finding) -> Contents {
    let mut contents = match finding {
        Finding::Analysis(analysis)
            if analysis.estimates.is_empty() && analysis.heading.status != Status::Converged =>
        {
            fit::of_failure(analysis)
        }
        Finding::Analysis(analysis) if analysis.multipliers.is_some() => {
            program::of_program(analysis)
        }
        Finding::Analysis(analysis) => fit::of_fit(analysis),
        Finding::Evaluation(evaluation) => evaluation::of_evaluation(evaluation),
        Finding::Sweep(sweep) => studies::of_sweep(sweep),
        Finding::Backtest(backtest) => backtest::of_backtest(backtest),
        Finding::Coverage(coverage) => studies::of_coverage(coverage),
        Finding::Simulated(simulated) => studies::of_simulation(simulated),
    };
    let skipped = Some(finding.heading().skipped.join("; ")).filter(|all| !all.is_empty());
    let skipped = skipped.map(|all| text(format!("Skipped in the table: {all}.")));
    contents.print(Topic::Fit, skipped);
    let has_answers = !contents.answers.is_empty();
    contents.trust.conclude(finding.heading(), has_answers);
    contents
}

/// What the terminal shows: the answers, how far to trust them, and the chief details.
pub fn summarise(finding: &Finding) -> Vec<Block> {
    let mut contents = contents(finding);
    contents.details.retain(|detail| detail.is_printed);
    contents.details.sort_by_key(|detail| detail.topic);
    let mut blocks = Vec::from_iter(contents.lead.map(text));
    blocks.extend(contents.answers);
    blocks.extend(contents.trust.into_block());
    blocks.extend(contents.sketch);
    blocks.extend(contents.details.into_iter().map(|detail| detail.block));
    blocks
}
