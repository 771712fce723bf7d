//! A forecast's quantiles as the CSV that forecast hubs take (<https://hubverse.io>).

use indexmap::IndexMap;
use knotwork_graph::print::number;
use knotwork_infer::results::{Analysis, Fan, Outlook};

use crate::File;
use crate::format::Clock;
use crate::sheet::Sheet;

const HEADER: [&str; 8] = [
    "reference_date",
    "target",
    "horizon",
    "target_end_date",
    "location",
    "output_type",
    "output_type_id",
    "value",
];

/// The base case's file, and one for the scenarios if there are any: forecast hubs allow no column
/// for those.
pub(crate) fn files(analysis: &Analysis) -> Vec<File> {
    let Some(outlook) = &analysis.outlook else {
        return Vec::new();
    };
    let mut base = Sheet::new(&HEADER);
    add_rows(&mut base, &[], outlook, &analysis.forecast);
    let mut files = vec![base.finish("hubverse.csv")];
    if !outlook.scenarios.is_empty() {
        let mut sheet = Sheet::new(&[&["scenario_id"], &HEADER[..]].concat());
        for (name, scenario) in &outlook.scenarios {
            add_rows(&mut sheet, &[name], outlook, &scenario.forecast);
        }
        files.push(sheet.finish("hubverse-scenarios.csv"));
    }
    files
}

/// Each row starts with the cells `first`.
fn add_rows(sheet: &mut Sheet, first: &[&str], outlook: &Outlook, fans: &IndexMap<String, Fan>) {
    let (hub, clock) = (&outlook.hub, Clock::of(outlook));
    let end_date = |time: f64| clock.exact(clock.row_end(time));
    let reference = end_date(hub.reference);
    for (column, fan) in fans {
        let [target, location] =
            [&hub.targets, &hub.locations].map(|labels| labels.get(column).unwrap_or(column));
        for (&time, quantiles) in fan.times.iter().zip(&fan.quantiles) {
            // Adding zero turns a negative zero into a plain one.
            let horizon = number(((time - hub.reference) / outlook.every).round() + 0.0);
            let date = end_date(time);
            let labels = [&reference, target, &horizon, &date, location, "quantile"];
            let labels = [first, &labels].concat();
            for (&level, &value) in fan.levels.iter().zip(quantiles) {
                sheet.row(&labels, [level, value]);
            }
        }
    }
}
