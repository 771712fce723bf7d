//! Which figures a result gets.

mod calibration;
mod fit;
mod forecast;
mod intervals;
mod overview;
mod section;
mod studies;

use knotwork_infer::Finding;

pub(crate) use section::Section;

pub(crate) fn of_finding(finding: &Finding) -> Vec<Section> {
    let mut sections = match finding {
        Finding::Analysis(analysis) => [
            forecast::sections(analysis),
            overview::all_series(analysis),
            fit::curves(analysis),
            overview::waterfall(analysis),
            intervals::sections(analysis),
            fit::rounds(analysis),
        ]
        .into_iter()
        .flatten()
        .collect(),
        Finding::Evaluation(_) => Vec::new(),
        Finding::Sweep(sweep) => studies::sweep(sweep),
        Finding::Backtest(backtest) => studies::backtest(backtest),
        Finding::Coverage(coverage) => studies::coverage(coverage),
        Finding::Simulated(simulated) => studies::simulation(simulated),
    };
    sections.retain(|section| !section.plots.is_empty());
    sections
}
