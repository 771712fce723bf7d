//! A table's rows as experiments, checked against what the model can produce.

use indexmap::IndexMap;

use super::timeline::Timeline;
use crate::declaration::InputEntry;
use crate::error::Result;
use crate::table::Columns;
use crate::{Family, Interpolation, Series, Signal};

/// A column's place in the table, and its numbers.
pub(super) type Column = (usize, Vec<f64>);

/// A table with a time for each row.
pub(super) struct Sheet<'a> {
    pub(super) table: &'a dyn Columns,
    pub(super) times: &'a [f64],
    pub(super) timeline: &'a Timeline,
}

impl Sheet<'_> {
    /// The rows of each experiment, in an order that does not depend on the table's.
    pub(super) fn split(
        &self,
        mut rows: Vec<usize>,
        by: Option<usize>,
    ) -> Result<Vec<(Option<String>, Vec<usize>)>> {
        rows.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        let Some(column) = by else {
            return Ok(vec![(None, rows)]);
        };
        let mut groups: IndexMap<String, Vec<usize>> = IndexMap::new();
        for row in rows {
            let label = self.table.label(row, column);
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

    pub(super) fn series(
        &self,
        rows: &[usize],
        family: Family,
        (column, values): &Column,
        sds: Option<&Column>,
    ) -> Result<Series> {
        let mut rows: Vec<usize> = rows
            .iter()
            .copied()
            .filter(|&row| !values[row].is_nan())
            .collect();
        rows.sort_by(|&a, &b| {
            self.times[a]
                .total_cmp(&self.times[b])
                .then(values[a].total_cmp(&values[b]))
        });
        for &row in &rows {
            let value = values[row];
            let refuse = |fault: &str, help: &str| {
                let message = format!("`{}` {fault}", self.table.label(row, *column));
                self.table.cell_error(row, *column, &message).help(help)
            };
            if family.is_count() && (value < 0.0 || value.fract() != 0.0) {
                return Err(refuse(
                    "is not a count",
                    "Poisson and NegativeBinomial noise give whole numbers from zero up",
                ));
            }
            if family == Family::LogNormal && value <= 0.0 {
                return Err(refuse(
                    "is not above zero",
                    "LogNormal noise gives only positive values; empty the cell or choose another noise",
                ));
            }
            if let Some((column, _)) = sds.filter(|(_, sds)| sds[row].is_nan() || sds[row] <= 0.0) {
                return Err(self
                    .table
                    .cell_error(row, *column, "an sd above zero is needed here")
                    .help("each observed value needs its sd"));
            }
        }
        let pick = |numbers: &[f64]| rows.iter().map(|&row| numbers[row]).collect::<Vec<f64>>();
        let mut series = Series {
            times: pick(self.times),
            values: pick(values),
            sds: sds.map_or(Vec::new(), |(_, sds)| pick(sds)),
            ..Series::default()
        };
        series.fitted = series.between(self.timeline.window.0, self.timeline.window.1);
        Ok(series)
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
        for &row in rows.iter().filter(|&&row| !values[row].is_nan()) {
            match signal.times.last().zip(signal.values.last()) {
                Some((&time, &value)) if is_constant || time == self.times[row] => {
                    if value != values[row] {
                        let help = if is_constant {
                            "use `Steps` or `Linear` for an input that changes, or separate experiments with `by`"
                        } else {
                            "rows at one time must agree on an input"
                        };
                        return Err(self
                            .table
                            .cell_error(
                                row,
                                *column,
                                &format!(
                                    "the input is {} here and {value} in another row",
                                    values[row]
                                ),
                            )
                            .help(help));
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
