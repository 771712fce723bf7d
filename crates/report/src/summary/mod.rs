//! The answers of a result, as paragraphs and tables that both the terminal and the page show.

mod fit;
mod studies;

use knotwork_infer::Finding;
use knotwork_infer::results::{End, Numbers, Profile};
use serde::Serialize;

use crate::format::{digits_for, significant};
use fit::of_analysis;
use studies::{of_backtest, of_coverage, of_simulation, of_sweep};

/// Longer tables are cut; the JSON and the CSV files hold everything.
const MAX_ROWS: usize = 60;
const MAX_COLUMNS: usize = 6;

/// A part of a summary.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Block {
    /// A sentence or two.
    Text {
        /// The words.
        text: String,
    },
    /// Something that the reader should know.
    Warning {
        /// The words.
        text: String,
    },
    /// A table whose first row is its header.
    Table {
        /// The cells.
        rows: Vec<Vec<String>>,
    },
}

pub(crate) fn text(text: impl Into<String>) -> Block {
    Block::Text { text: text.into() }
}

/// A table, unless it has no rows. Columns that are empty throughout are left out.
pub(crate) fn table(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Option<Block> {
    let mut rows: Vec<Vec<String>> = rows.into_iter().collect();
    let is_used: Vec<bool> = (0..header.len())
        .map(|column| {
            rows.iter()
                .any(|row| row.get(column).is_some_and(|cell| !cell.is_empty()))
        })
        .collect();
    if rows.len() > MAX_ROWS {
        let more = format!("… {} more", rows.len() - MAX_ROWS);
        rows.truncate(MAX_ROWS);
        rows.push(vec![more]);
    }
    rows.insert(0, header.iter().map(|name| (*name).to_owned()).collect());
    let trim = |row: &Vec<String>| {
        (0..header.len())
            .filter(|&column| is_used[column])
            .map(|column| row.get(column).cloned().unwrap_or_default())
            .collect()
    };
    (rows.len() > 1).then(|| Block::Table {
        rows: rows.iter().map(trim).collect(),
    })
}

/// What a reader wants first: the status, the answers, and the warnings.
pub fn summarise(finding: &Finding) -> Vec<Block> {
    let blocks = match finding {
        Finding::Analysis(analysis) => of_analysis(analysis),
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
    blocks
        .into_iter()
        .flatten()
        .chain(
            failure
                .chain(heading.warnings.iter().cloned())
                .map(|text| Block::Warning { text }),
        )
        .collect()
}

fn optional(value: Option<f64>, digits: i32) -> String {
    value.map_or(String::new(), |value| significant(value, digits))
}

fn profile_ends(profile: &Profile) -> String {
    let digits = profile
        .lower
        .zip(profile.upper)
        .map_or(4, |(lower, upper)| {
            digits_for(lower.abs().max(upper.abs()), upper - lower, 4)
        });
    let end = |value: Option<f64>, end: End| match end {
        End::Threshold => optional(value, digits),
        End::Bound => format!("{} (bound)", optional(value, digits)),
        End::Open => "open".to_owned(),
        _ => "unknown".to_owned(),
    };
    format!(
        "{} to {}",
        end(profile.lower, profile.lower_end),
        end(profile.upper, profile.upper_end)
    )
}

/// One row for each fit, with its last few estimates: the quantities, where it has any.
fn by_estimate<'a>(
    label: &str,
    fits: impl Iterator<Item = (String, &'a Numbers)> + Clone,
) -> Option<Block> {
    let names: Vec<&str> = fits
        .clone()
        .map(|(_, estimates)| estimates)
        .find(|estimates| !estimates.is_empty())?
        .keys()
        .map(String::as_str)
        .collect();
    let names = &names[names.len().saturating_sub(MAX_COLUMNS)..];
    let row = |(label, estimates): (String, &Numbers)| {
        std::iter::once(label)
            .chain(names.iter().map(|name| {
                estimates
                    .get(*name)
                    .map_or("failed".to_owned(), |value| significant(*value, 5))
            }))
            .collect()
    };
    table(&[&[label], names].concat(), fits.map(row))
}
