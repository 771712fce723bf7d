//! The answers of a result, as paragraphs and tables that both the terminal and the page show.

mod backtest;
mod cells;
mod evaluation;
mod fit;
mod forecast;
mod search;
mod studies;

use knotwork_infer::Finding;

use crate::block::Block;
use backtest::of_backtest;
use evaluation::of_evaluation;
use fit::of_analysis;
use forecast::of_forecast;
pub(crate) use search::attempts_by_strategy;
use studies::{of_coverage, of_simulation, of_sweep};

/// What a reader wants first: the status, the answers, and the warnings.
pub fn summarise(finding: &Finding) -> Vec<Block> {
    let blocks = match finding {
        Finding::Analysis(analysis) => [of_forecast(analysis), of_analysis(analysis)].concat(),
        Finding::Evaluation(evaluation) => of_evaluation(evaluation),
        Finding::Sweep(sweep) => of_sweep(sweep),
        Finding::Backtest(backtest) => of_backtest(backtest),
        Finding::Coverage(coverage) => of_coverage(coverage),
        Finding::Simulated(simulated) => of_simulation(simulated),
    };
    let heading = finding.heading();
    let failure = heading
        .message
        .iter()
        .map(|message| format!("{}: {message}", heading.status));
    let skipped = Some(heading.skipped.join("; ")).filter(|all| !all.is_empty());
    blocks
        .into_iter()
        .flatten()
        .chain(skipped.map(|all| crate::block::text(format!("Skipped in the table: {all}."))))
        .chain(
            failure
                .chain(heading.warnings.iter().cloned())
                .map(|text| Block::Warning { text }),
        )
        .collect()
}
