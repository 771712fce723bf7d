//! The cells of an observed column, checked against what its noise can produce.

use super::sheet::{Column, Sheet};
use crate::error::Result;
use crate::{InputError, Observation, Series, Version};

/// One observed column of a sheet.
pub(super) struct Cells<'a> {
    pub(super) sheet: &'a Sheet<'a>,
    pub(super) observation: &'a Observation,
    pub(super) values: &'a Column,
    pub(super) sds: Option<&'a Column>,
}

impl Cells<'_> {
    /// The series that these rows of one experiment hold.
    pub(super) fn series(&self, rows: &[usize]) -> Result<Series> {
        let (window, is_total) = (self.sheet.timeline.window, self.is_total());
        let mut rows = self.filled(rows);
        if is_total {
            rows.retain(|&row| self.sheet.times[row] >= window.0);
        }
        rows.iter().try_for_each(|&row| self.check(row))?;
        let base = rows
            .first()
            .filter(|_| is_total)
            .map(|&row| self.sheet.times[row]);
        let mut noisy = rows
            .iter()
            .filter(|&&row| Some(self.sheet.times[row]) != base);
        noisy.try_for_each(|&row| self.check_sd(row))?;
        let versions = |rows: &[usize]| rows.iter().map(|&row| self.version(row)).collect();
        let latest = self.latest(&rows)?;
        if is_total && !self.sheet.is_design {
            let mut pairs = latest.windows(2);
            pairs.try_for_each(|pair| self.check_increment(pair[0], pair[1]))?;
        }
        let cells: Vec<Version> = versions(&latest);
        let mut series = Series::of_cells(&cells, is_total);
        series.fitted = series.between(window.0, window.1);
        if self.sheet.is_design {
            series.base = series.base.map(|(time, _)| (time, f64::NAN));
        }
        if self.sheet.reported.is_some() {
            series.versions = versions(&rows);
        }
        Ok(series)
    }

    fn is_total(&self) -> bool {
        self.observation.cumulative.is_some()
    }

    fn value(&self, row: usize) -> f64 {
        self.values.1[row]
    }

    fn version(&self, row: usize) -> Version {
        Version {
            time: self.sheet.times[row],
            reported: self.sheet.report_time(row),
            value: self.value(row),
            sd: self.sds.map(|(_, sds)| sds[row]),
        }
    }

    /// The rows that have a value, in an order that does not depend on the table's.
    fn filled(&self, rows: &[usize]) -> Vec<usize> {
        let mut rows = rows.to_vec();
        rows.retain(|&row| !self.value(row).is_nan());
        rows.sort_by(|&a, &b| {
            let by_value = self.value(a).total_cmp(&self.value(b));
            self.sheet.order(a, b).then(by_value)
        });
        rows
    }

    /// Rows at one time are replicates, unless they are versions or totals.
    fn latest(&self, rows: &[usize]) -> Result<Vec<usize>> {
        if self.sheet.reported.is_none() && !self.is_total() {
            return Ok(rows.to_vec());
        }
        let is_clash = |pair: &&[usize]| {
            self.sheet.order(pair[0], pair[1]).is_eq() && self.value(pair[0]) != self.value(pair[1])
        };
        if let Some(pair) = rows.windows(2).find(is_clash) {
            let other = self.sheet.table.label(pair[0], self.values.0);
            let help = if self.sheet.reported.is_some() {
                "rows with one time and one report date must agree"
            } else {
                "a running total has one value at each time; name the column of report dates with \
                 `reported`, or of experiments with `by`"
            };
            let fault = format!("differs from `{other}` in another row at the same time");
            return Err(self.refuse(pair[1], &fault, help));
        }
        let at_one_time = rows.chunk_by(|&a, &b| self.sheet.times[a] == self.sheet.times[b]);
        Ok(at_one_time.map(|rows| rows[rows.len() - 1]).collect())
    }

    fn check(&self, row: usize) -> Result<()> {
        let (family, value) = (self.observation.family, self.value(row));
        if family.is_count() && (value < 0.0 || value.fract() != 0.0) {
            let help = "Poisson and NegativeBinomial noise give whole numbers from zero up";
            return Err(self.refuse(row, "is not a count", help));
        }
        if family.is_on_logs() && value <= 0.0 && !self.is_total() {
            let help = "noise on logs gives only positive values; empty the cell or choose \
                        another noise";
            return Err(self.refuse(row, "is not above zero", help));
        }
        Ok(())
    }

    fn check_sd(&self, row: usize) -> Result<()> {
        match self.sds {
            Some((column, sds)) if sds[row].is_nan() || sds[row] <= 0.0 => {
                let problem = "an sd above zero is needed here";
                let error = self.sheet.table.cell_error(row, *column, problem);
                Err(error.help("each observed value needs its sd"))
            }
            _ => Ok(()),
        }
    }

    fn check_increment(&self, earlier: usize, row: usize) -> Result<()> {
        let family = self.observation.family;
        if family.allows_increment(self.value(row) - self.value(earlier)) {
            return Ok(());
        }
        let before = self.sheet.table.label(earlier, self.values.0);
        let time = self.sheet.timeline.show(self.sheet.times[earlier]);
        let (relation, help) = if family.is_count() {
            (
                "is less than",
                "a running total of counts cannot fall; empty the cell that was later corrected",
            )
        } else {
            (
                "is no more than",
                "with LogNormal noise a running total must rise; empty the cell or choose another \
                 noise",
            )
        };
        let fault = format!("{relation} `{before}`, the total at {time}");
        Err(self.refuse(row, &fault, help))
    }

    fn refuse(&self, row: usize, fault: &str, help: &str) -> InputError {
        let (table, column) = (self.sheet.table, self.values.0);
        let message = format!("`{}` {fault}", table.label(row, column));
        table.cell_error(row, column, &message).help(help)
    }
}
