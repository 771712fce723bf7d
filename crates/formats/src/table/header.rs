//! Finding the header among titles and comments, and a column in the header.

use super::grid::Grid;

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
/// follow.
pub(super) fn find(grid: &Grid, wanted: &[&str]) -> Option<Header> {
    const MOST_WANTED: usize = 8;
    let is_numeric = |cell: &str| {
        cell.trim_start_matches(['-', '+', '.'])
            .starts_with(|c: char| c.is_ascii_digit())
    };
    let candidates = (0..grid.rows().min(SEARCH_ROWS)).map(|row| {
        let found = wanted
            .iter()
            .take(MOST_WANTED)
            .filter(|name| !matches(grid.row(row), name).is_empty())
            .count();
        let has_data_below = row + 1 < grid.rows() && grid.row(row + 1).any(is_numeric);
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
        .flat_map(move |part| part.chars().flat_map(char::to_lowercase).chain(separator))
}
