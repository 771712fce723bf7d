//! The cells of one column in one experiment, as a series: in order, and each in its last version.

use std::borrow::Cow;

use super::calendar_slips;
use super::cells::Cell;
use super::omission::{Omission, Reason};
use super::sheet::Sheet;
use crate::corrections::drop_corrected;
use crate::dates::Unit;
use crate::error::Result;
use crate::{Observation, Series, Version};

/// Builds the series of one column.
pub(super) struct Builder<'a> {
    sheet: &'a Sheet<'a>,
    observation: &'a Observation,
    column: usize,
    /// The totals that others correct.
    pub(super) corrected: Omission,
    pub(super) warnings: Vec<String>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(sheet: &'a Sheet<'a>, observation: &'a Observation, column: usize) -> Self {
        Self {
            sheet,
            observation,
            column,
            corrected: Omission::new(Reason::CorrectedTotal),
            warnings: Vec::new(),
        }
    }

    /// From cells in the table's order. The series does not depend on that order.
    pub(super) fn series(&mut self, mut cells: Vec<Cell>) -> Result<Series> {
        self.check_order(&cells)?;
        cells.sort_by(|a, b| {
            let (order, (a, b)) = (self.sheet.order(a.row, b.row), (a.version, b.version));
            let by_value = a.value.total_cmp(&b.value);
            order
                .then(by_value)
                .then(a.range.is_none().cmp(&b.range.is_none()))
        });
        let (window, is_total) = (self.sheet.timeline.window, self.is_total());
        let latest = self.latest(&cells)?;
        let mut versions: Vec<Version> = latest.iter().map(|cell| cell.version).collect();
        let mut has_versions = self.sheet.reported.is_some();
        if is_total && !self.sheet.is_design {
            has_versions |= self.check_increments(&latest)?;
            // Rows that are held out must not change what is fitted.
            let later = versions.split_off(versions.partition_point(|own| own.time <= window.1));
            let known = &latest[..versions.len()];
            let dropped = drop_corrected(&mut versions, self.observation.family);
            self.check_last_total(known, dropped.len())?;
            let dropped = dropped.into_iter().map(|time| (cells[0].row, time));
            self.corrected.cells.extend(dropped);
            versions.extend(later);
        }
        let mut series = Series::of_cells(&versions, is_total);
        series.fitted = series.between(window.0, window.1);
        if self.sheet.is_design {
            series.base = series.base.map(|(time, _)| (time, f64::NAN));
        }
        if has_versions {
            series.versions = cells.iter().map(|cell| cell.version).collect();
        }
        Ok(series)
    }

    fn is_total(&self) -> bool {
        self.observation.cumulative.is_some()
    }

    /// Sorting would hide a clock that passes midnight, and slips at New Year.
    fn check_order(&mut self, cells: &[Cell]) -> Result<()> {
        if self.sheet.table.is_wide() {
            return Ok(());
        }
        let goes_back = |pair: &&[Cell]| pair[1].version.time < pair[0].version.time;
        if self.sheet.timeline.dating.style.unit == Unit::Clock
            && let Some(pair) = cells.windows(2).find(goes_back)
        {
            let fault = "is earlier than the row above, so the clock may have passed midnight";
            return Err(self.sheet.refuse(pair[1].row, self.sheet.time_column, fault).help(
                "give each row its date, in this column or as in `time: \"date + time\"`; or write \
                 25:00 for 01:00 on the next day; or, if all are on one day, sort the rows",
            ));
        }
        let times = Vec::from_iter(cells.iter().map(|cell| cell.version.time));
        self.warnings
            .extend(calendar_slips::warnings(self.sheet, &times));
        Ok(())
    }

    /// A total that ends below most of its rows, and below half its height, has started again or
    /// has a slip. To fit what is left would be to fit next to nothing.
    fn check_last_total(&self, known: &[Cell], dropped: usize) -> Result<()> {
        let highest = known
            .iter()
            .map(|cell| cell.version.value)
            .fold(0.0, f64::max);
        let is_low = |cell: &&Cell| cell.version.value < 0.5 * highest;
        match known.iter().rev().take_while(is_low).last() {
            Some(cell) if 2 * dropped > known.len() => {
                let fault =
                    "is below most of the earlier totals, which is too much for a correction";
                Err(self.sheet.refuse(cell.row, self.column, fault).help(
                    "empty the cell if it is a slip; if the total starts again here, add the \
                     earlier total to the rows from here on, or begin here with `data.from`",
                ))
            }
            _ => Ok(()),
        }
    }

    /// Rows at one time are replicates, unless they are versions or totals.
    fn latest<'c>(&mut self, cells: &'c [Cell]) -> Result<Cow<'c, [Cell]>> {
        let at_one_time = cells.chunk_by(|a, b| a.version.time == b.version.time);
        if self.sheet.reported.is_none() && !self.is_total() {
            if self.sheet.table.is_wide() && at_one_time.count() < cells.len() {
                self.warnings.push(format!(
                    "several rows of the table give `{}`, and are taken for replicates; choose one \
                     with `where`, or separate them with `by`",
                    self.observation.column
                ));
            }
            return Ok(cells.into());
        }
        let is_clash = |pair: &&[Cell]| {
            let (a, b) = (pair[0].version, pair[1].version);
            let is_alike = (a.value, a.range) == (b.value, b.range);
            self.sheet.order(pair[0].row, pair[1].row).is_eq() && !is_alike
        };
        if let Some(pair) = cells.windows(2).find(is_clash) {
            let other = self.sheet.table.label(pair[0].row, self.column)?;
            let help = if self.sheet.reported.is_some() {
                "rows with one time and one report date must agree"
            } else {
                "a running total has one value at each time; choose rows with `where`, or name the \
                 column of report dates with `reported`, or of experiments with `by`"
            };
            let fault = format!("differs from `{other}` in another row at the same time");
            return Err(self
                .sheet
                .refuse(pair[1].row, self.column, &fault)
                .help(help));
        }
        Ok(at_one_time.map(|cells| cells[cells.len() - 1]).collect())
    }

    /// Says whether a running total falls, where its noise cannot explain that.
    fn check_increments(&self, cells: &[Cell]) -> Result<bool> {
        let (family, mut falls) = (self.observation.family, false);
        for pair in cells.windows(2) {
            let (earlier, Cell { row, version }) = (pair[0].version, pair[1]);
            let increment = version.value - earlier.value;
            if version.scale.is_some_and(|sd| sd.is_nan() || sd <= 0.0) {
                let error = self.sheet.refuse(row, self.column, "has no sd above zero");
                return Err(error.help("each total but the first needs the sd of its increment"));
            }
            if increment == 0.0 && family.is_on_logs() {
                let time = self.sheet.timeline.show(earlier.time);
                let fault = format!("is no more than the total at {time}");
                return Err(self.sheet.refuse(row, self.column, &fault).help(
                    "with noise on logs a running total must rise; empty the cell, or choose \
                     another noise",
                ));
            }
            falls |= !family.allows_increment(increment);
        }
        Ok(falls)
    }
}
