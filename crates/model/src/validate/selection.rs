//! The rows that a `where` keeps.

use indexmap::IndexSet;
use unicode_normalization::UnicodeNormalization;

use crate::declaration::{Filter, Text};
use crate::error::Result;
use crate::table::{Columns, without_symbols};
use crate::{InputError, Source, suggest};

/// Chooses rows of one table.
pub(super) struct Selector<'a> {
    pub(super) source: &'a Source,
    pub(super) table: &'a dyn Columns,
    pub(super) warnings: &'a mut Vec<String>,
}

/// A label as it is written, or the value of the family's index that it names.
pub(super) fn label(written: &Text, bound: &[(String, i64)]) -> String {
    let index = bound.iter().find(|(index, _)| *index == **written);
    index.map_or_else(|| written.trim().to_owned(), |(_, value)| value.to_string())
}

impl Selector<'_> {
    /// Those of `rows` that have one of the wanted labels in each column of the filter.
    pub(super) fn select(
        &mut self,
        rows: &[usize],
        filter: &Filter,
        bound: &[(String, i64)],
    ) -> Result<Vec<usize>> {
        let mut rows = rows.to_vec();
        for (name, labels) in &filter.0 {
            let column = self.table.column(name);
            let column = column.map_err(|error| name.blame(self.source, error))?;
            let wanted: Vec<String> = labels.0.iter().map(|own| label(own, bound)).collect();
            rows = self
                .with_labels(&rows, column, &wanted)
                .map_err(|error| name.blame(self.source, error))?;
        }
        Ok(rows)
    }

    fn with_labels(
        &mut self,
        rows: &[usize],
        column: usize,
        wanted: &[String],
    ) -> Result<Vec<usize>> {
        let (mut found, mut places) = (IndexSet::new(), Vec::new());
        for &row in rows {
            places.push(found.insert_full(self.table.label(row, column)?).0);
        }
        let found: Vec<&str> = found.iter().map(|label| &**label).collect();
        let heading = &self.table.header()[column];
        if wanted.is_empty() {
            return Err(InputError::new(format!(
                "`where` lists no label of `{heading}`"
            )));
        }
        let mut is_kept = vec![false; found.len()];
        for label in wanted {
            let places = matches(&found, label);
            if places.is_empty() {
                let error = InputError::new(format!(
                    "no row that is kept has `{label}` as its `{heading}`"
                ));
                return Err(error.help(suggest(label, found.iter().copied())));
            }
            places.into_iter().for_each(|place| is_kept[place] = true);
        }
        for (other, _) in found.iter().zip(&is_kept).filter(|(_, is_kept)| !**is_kept) {
            if let Some(label) = wanted.iter().find(|label| is_alike(other, label)) {
                self.warnings.push(format!(
                    "`where` keeps the rows whose `{heading}` is `{label}`, and not those with \
                     `{other}`; if they are one, list both, as in `[\"{label}\", \"{other}\"]`"
                ));
            }
        }
        let kept = rows.iter().zip(places).filter(|(_, place)| is_kept[*place]);
        Ok(kept.map(|(row, _)| *row).collect())
    }
}

/// The labels that `wanted` means, by the stricter comparison that finds any.
fn matches(found: &[&str], wanted: &str) -> Vec<usize> {
    let by = |same: fn(&str, &str) -> bool| -> Vec<usize> {
        let places = 0..found.len();
        places.filter(|&place| same(found[place], wanted)).collect()
    };
    let strict = by(|label, wanted| label == wanted || without_symbols(label) == wanted);
    if strict.is_empty() {
        by(is_alike)
    } else {
        strict
    }
}

/// Without regard to case, to the form of letters or numbers, to a last full stop, or to a
/// spreadsheet's leading `'`.
fn is_alike(label: &str, wanted: &str) -> bool {
    let label = without_symbols(label.trim_start_matches('\''));
    let plain = |text: &str| String::from_iter(text.trim_end_matches('.').nfkc()).to_lowercase();
    match (label.parse::<f64>(), wanted.parse::<f64>()) {
        (Ok(label), Ok(wanted)) => label == wanted,
        _ => plain(label) == plain(wanted),
    }
}
