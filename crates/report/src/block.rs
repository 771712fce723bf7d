//! Paragraphs and tables, which both the terminal and the page show.

use serde::Serialize;

/// Longer tables are cut; the JSON and the CSV files hold everything.
const MAX_ROWS: usize = 60;

/// A part of a summary.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Block {
    /// A sentence or two.
    Text {
        /// The words.
        text: String,
    },
    /// How far to trust the answers.
    Verdict {
        /// Whether all is well.
        tone: Tone,
        /// In a few words.
        headline: &'static str,
        /// Whole sentences.
        reasons: Vec<String>,
    },
    /// Something that the reader can act on.
    Warning {
        /// The words.
        text: String,
    },
    /// A chart in characters, which the page leaves out for its figures.
    Sketch {
        /// From the top down.
        lines: Vec<String>,
    },
    /// A table whose first row is its header.
    Table {
        /// The cells.
        rows: Vec<Vec<String>>,
    },
}

/// The kind of a verdict.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Tone {
    /// Nothing speaks against the answers.
    Clear,
    /// Something does.
    Caution,
    /// There are none.
    Failure,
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
