//! Which figures a result gets.

mod backtest;
mod fit;
mod forecast;
mod intervals;
mod overview;
mod search;
mod section;
mod studies;

use knotwork_infer::Finding;

pub(crate) use section::Section;

/// In the order of the page.
pub(crate) fn of_finding(finding: &Finding) -> Vec<Section> {
    let mut sections = match finding {
        Finding::Analysis(analysis) => [
            forecast::sections(analysis),
            overview::sections(analysis),
            fit::sections(analysis),
            intervals::sections(analysis),
            search::sections(analysis),
        ]
        .into_iter()
        .flatten()
        .collect(),
        Finding::Evaluation(_) => Vec::new(),
        Finding::Sweep(sweep) => studies::sweep(sweep),
        Finding::Backtest(backtest) => backtest::sections(backtest),
        Finding::Coverage(coverage) => vec![studies::coverage(coverage)],
        Finding::Simulated(simulated) => vec![studies::simulation(simulated)],
    };
    sections.retain(|section| !section.plots.is_empty());
    sections.sort_by_key(|section| section.topic);
    sections
}
