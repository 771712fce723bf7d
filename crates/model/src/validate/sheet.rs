//! A table's rows as experiments, and the inputs that they hold.

use std::cmp::Ordering;

use indexmap::IndexMap;

use super::timeline::Timeline;
use crate::declaration::InputEntry;
use crate::error::Result;
use crate::table::Columns;
use crate::{InputError, Interpolation, Signal};

/// A column's place in the table, and its numbers.
pub(super) type Column = (usize, Vec<f64>);

/// A table with a time for each row.
pub(super) struct Sheet<'a> {
    pub(super) table: &'a dyn Columns,
    pub(super) time_column: usize,
    pub(super) times: &'a [f64],
    /// When each row was reported, where a column says.
    pub(super) reported: Option<&'a [f64]>,
    /// Whether its values only mark the cells to simulate.
    pub(super) is_design: bool,
    pub(super) timeline: &'a Timeline,
}

impl Sheet<'_> {
    /// The rows of each experiment, in an order that does not depend on the table's.
    pub(super) fn split(
        &self,
        mut rows: Vec<usize>,
        by: Option<usize>,
    ) -> Result<Vec<(Option<String>, Vec<usize>)>> {
        rows.sort_by(|&a, &b| self.order(a, b));
        let Some(column) = by else {
            return Ok(vec![(None, rows)]);
        };
        let mut groups: IndexMap<String, Vec<usize>> = IndexMap::new();
        for row in rows {
            let label = self.table.label(row, column)?;
            // Spreadsheets, and our own tables, mark text that could pass for a formula.
            let is_marked = |rest: &&str| rest.starts_with(['=', '+', '-', '@']);
            let label = label
                .strip_prefix('\'')
                .filter(is_marked)
                .unwrap_or(&label)
                .to_owned();
            if label.is_empty() {
                let error = self
                    .table
                    .cell_error(row, column, "this row belongs to no experiment");
                return Err(error.help("fill in the cell"));
            }
            groups.entry(label).or_default().push(row);
        }
        let rank = |label: &str| label.parse().unwrap_or(f64::INFINITY);
        groups.sort_by(|a, _, b, _| rank(a).total_cmp(&rank(b)).then(a.cmp(b)));
        Ok(groups
            .into_iter()
            .map(|(label, rows)| (Some(label), rows))
            .collect())
    }

    /// An error that quotes a cell, and says what is wrong with it.
    pub(super) fn refuse(&self, row: usize, column: usize, fault: &str) -> InputError {
        let cell = self.table.label(row, column).unwrap_or_default();
        self.table
            .cell_error(row, column, &format!("`{cell}` {fault}"))
    }

    /// When a row was reported; without report dates, before any cut-off.
    pub(super) fn report_time(&self, row: usize) -> f64 {
        self.reported.map_or(f64::NEG_INFINITY, |times| times[row])
    }

    /// By time, and then by report date.
    pub(super) fn order(&self, a: usize, b: usize) -> Ordering {
        let by_report = self.report_time(a).total_cmp(&self.report_time(b));
        self.times[a].total_cmp(&self.times[b]).then(by_report)
    }

    /// The rows that give a value, without those that a later report replaces.
    fn current(&self, rows: &[usize], values: &[f64]) -> Vec<usize> {
        let mut rows = rows.to_vec();
        rows.retain(|&row| !values[row].is_nan());
        rows.reverse();
        rows.dedup_by(|&mut earlier, &mut later| {
            self.times[earlier] == self.times[later] && self.order(earlier, later).is_lt()
        });
        rows.reverse();
        rows
    }

    pub(super) fn signal(
        &self,
        rows: &[usize],
        entry: &InputEntry,
        (column, values): &Column,
    ) -> Result<Signal> {
        let interpolation = if matches!(entry, InputEntry::Linear(_)) {
            Interpolation::Linear
        } else {
            Interpolation::Steps
        };
        let mut signal = Signal {
            interpolation,
            times: Vec::new(),
            values: Vec::new(),
        };
        let is_constant = matches!(entry, InputEntry::Constant(_));
        for row in self.current(rows, values) {
            match signal.times.last().zip(signal.values.last()) {
                Some((&time, &value)) if is_constant || time == self.times[row] => {
                    if value != values[row] {
                        let help = if is_constant {
                            "use `Steps` or `Linear` for an input that changes, or separate \
                             experiments with `by`"
                        } else {
                            "rows at one time must agree on an input"
                        };
                        let own = values[row];
                        let problem = format!("the input is {own} here and {value} in another row");
                        return Err(self.table.cell_error(row, *column, &problem).help(help));
                    }
                }
                _ => {
                    signal.times.push(self.times[row]);
                    signal.values.push(values[row]);
                }
            }
        }
        if signal.times.is_empty() {
            return Err(self
                .table
                .cell_error(
                    rows[0],
                    *column,
                    "the input has no value in this experiment",
                )
                .help("fill in at least one cell"));
        }
        Ok(signal)
    }
}
