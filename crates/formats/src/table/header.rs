//! Finding the header among titles and comments, and a column in the header.

use knotwork_model::table::without_marks;
use unicode_normalization::UnicodeNormalization;

use super::grid::Grid;
use super::kinds::is_date;

/// How far down a header may be.
pub(super) const SEARCH_ROWS: usize = 200;

#[derive(Clone, Copy)]
pub(super) struct Header {
    pub(super) row: usize,
    pub(super) evidence: Evidence,
}

/// How sure we are that a row is the header. Earlier fields count for more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Evidence {
    /// How many of the wanted columns it names.
    found: usize,
    has_data_below: bool,
    /// How many names it holds.
    width: usize,
}

impl Evidence {
    /// The evidence without the width, by which alone a later row or sheet must not win.
    pub(super) fn rank(self) -> (usize, bool) {
        (self.found, self.has_data_below)
    }
}

/// The row that names the most `wanted` columns. Failing that, the widest row of names that numbers
/// or dates follow.
pub(super) fn find(grid: &Grid, wanted: &[&str]) -> Option<Header> {
    const MOST_WANTED: usize = 8;
    let candidates = (0..grid.rows().min(SEARCH_ROWS)).map(|row| {
        let found = wanted
            .iter()
            .take(MOST_WANTED)
            .filter(|name| !matches(grid.row(row), name).is_empty())
            .count();
        let next = (row + 1..grid.rows()).find(|&row| !is_tags(grid, row));
        let is_data = |cell: &str| is_numeric(cell) || is_date(cell, None);
        let has_data_below = next.is_some_and(|row| grid.row(row).any(is_data));
        let width = if is_numeric(grid.cell(row, 0)) {
            0
        } else {
            grid.row(row).filter(|cell| !cell.is_empty()).count()
        };
        Header {
            row,
            evidence: Evidence {
                found,
                has_data_below: has_data_below && width > 1,
                width,
            },
        }
    });
    // Of equals, the first.
    let mut best: Option<Header> = None;
    for header in candidates.filter(|header| {
        header.evidence.found > 0 || (header.evidence.width > 0 && !grid.is_comment(header.row))
    }) {
        if best.is_none_or(|best| header.evidence.rank() > best.evidence.rank()) {
            best = Some(header);
        }
    }
    best
}

fn is_numeric(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+', '.', '<', '>'])
        .starts_with(|c: char| c.is_ascii_digit())
}

/// Whether a row is like `#date,#affected` or `(h),(mg/L)`, under one that is as wide.
fn is_tags(grid: &Grid, row: usize) -> bool {
    let filled = |row: usize| grid.row(row).filter(|cell| !cell.is_empty());
    filled(row).all(|cell| cell.starts_with(['#', '(', '[']))
        && filled(row).count() <= filled(row - 1).count()
}

/// The columns that `name` may mean, by the strictest comparison that finds any.
pub(super) fn matches<'a>(header: impl Iterator<Item = &'a str> + Clone, name: &str) -> Vec<usize> {
    let by = |same: &dyn Fn(&str) -> bool| {
        header
            .clone()
            .enumerate()
            .filter(|(_, cell)| same(cell))
            .map(|(column, _)| column)
            .collect::<Vec<_>>()
    };
    let mut found = by(&|cell| cell == name);
    if found.is_empty() {
        found = by(&|cell| words(cell, name.contains('[')).eq(words(name, name.contains('['))));
    }
    if found.is_empty() {
        // `cases[3]` is a member of a family, and no footnote.
        let is_marked = |cell: &str| !cell.ends_with(']') || cell.contains(" [");
        found =
            by(&|cell| is_marked(cell) && words(without_marks(cell), false).eq(words(name, false)));
    }
    found
}

/// A name without case, a leading `#` or `'`, or the difference between spaces and `_`. For the
/// member of a family, `cases[3]` is also `cases_3` and `cases3`.
fn words(name: &str, is_member: bool) -> impl Iterator<Item = char> {
    let parts = name.trim_start_matches(['#', '\'']).split(move |c: char| {
        c.is_whitespace() || c == '_' || (is_member && matches!(c, '[' | ']'))
    });
    let separator = (!is_member).then_some(' ');
    parts
        .filter(|part| !part.is_empty())
        .flat_map(move |part| part.nfc().flat_map(char::to_lowercase).chain(separator))
}
