//! The cells of an observed column, checked against what its noise can produce.

use super::families::Member;
use super::omission::{Omission, Reason};
use super::opening::{Filled, find};
use super::sheet::Sheet;
use crate::declaration::{Amount, NoiseEntry, ObserveEntry};
use crate::error::Result;
use crate::table::{Measurement, Side};
use crate::{Censored, Family, InputError, Observation, Source, Version, limits};

/// A cell that can be fitted.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub(super) row: usize,
    pub(super) version: Version,
}

/// One observed column, in all experiments.
pub(super) struct Cells {
    /// In the table's order.
    pub(super) kept: Vec<Cell>,
    pub(super) omissions: [Omission; 3],
    family: Family,
    /// The ranges beyond the limits that the model gives as numbers.
    stated: Vec<Censored>,
}

struct Reader<'a> {
    source: &'a Source,
    sheet: &'a Sheet<'a>,
    member: &'a Member<'a, ObserveEntry>,
    family: Family,
    column: usize,
}

impl Cells {
    pub(super) fn read(
        source: &Source,
        sheet: &Sheet<'_>,
        member: &Member<'_, ObserveEntry>,
        observation: &Observation,
        filled: &Filled,
    ) -> Result<Self> {
        let (family, is_total) = (observation.family, observation.cumulative.is_some());
        let reader = Reader {
            source,
            sheet,
            member,
            family,
            column: filled.column,
        };
        let mut cells = filled.cells.clone();
        cells.retain(|&(row, _)| !is_total || sheet.times[row] >= sheet.timeline.window.0);
        let scales = reader.scales(observation, &cells)?;
        let [mut negative, mut censored, mut untried] = [
            Reason::NegativeCount,
            Reason::CensoredTotal,
            Reason::NoTrials,
        ]
        .map(Omission::new);
        let mut kept = Vec::new();
        for (k, &(row, measurement)) in cells.iter().enumerate() {
            let (time, scale) = (sheet.times[row], scales.get(k).copied());
            match measurement {
                Measurement::Exact(value) if family.is_count() && value < 0.0 => {
                    reader.require_count(row, -value)?;
                    negative.cells.push((row, time));
                }
                Measurement::Exact(0.0) if family == Family::Binomial && scale == Some(0.0) => {
                    untried.cells.push((row, time))
                }
                Measurement::Beyond(..) | Measurement::Between(..) if is_total => {
                    censored.cells.push((row, time))
                }
                _ => kept.push(reader.cell(row, measurement, scale)?),
            }
        }
        Ok(Self {
            kept,
            omissions: [negative, censored, untried],
            family,
            stated: reader.stated()?,
        })
    }

    /// The widest ranges that are stated or in use, and that hold no exact value.
    pub(super) fn limits(&self, is_design: bool) -> Vec<Censored> {
        let versions = || self.kept.iter().map(|cell| cell.version);
        let mut ranges = self.stated.clone();
        ranges.extend(versions().filter_map(|cell| cell.range));
        if ranges.is_empty() {
            return ranges;
        }
        let exact = versions().filter(|cell| cell.range.is_none() && !is_design);
        let written = |cell: Version| {
            self.family
                .as_written(cell.value, cell.scale.unwrap_or(1.0))
        };
        let mut exact: Vec<f64> = exact.map(written).collect();
        exact.sort_by(f64::total_cmp);
        // A measurement may equal the limit of `<0.2`. A range of counts leaves its limit out.
        let is_inside = |range: Censored, value: f64| {
            range.contains(value) && (self.family.is_count() || value != range.limit())
        };
        ranges.retain(|&range| {
            let first = exact.partition_point(|&value| value <= range.lower);
            let nearest = &exact[first.saturating_sub(1)..exact.len().min(first + 1)];
            !nearest.iter().any(|&value| is_inside(range, value))
        });
        ranges.sort_by(|a, b| {
            a.lower
                .total_cmp(&b.lower)
                .then(b.upper.total_cmp(&a.upper))
        });
        ranges.dedup_by(|later, earlier| later.overlaps(*earlier));
        ranges
    }
}

impl Reader<'_> {
    /// The sd or the trials of each cell; none if the noise takes neither from the table.
    fn scales(
        &self,
        observation: &Observation,
        cells: &[(usize, Measurement)],
    ) -> Result<Vec<f64>> {
        if let NoiseEntry::Binomial(Amount::Number(trials)) = self.member.entry.noise {
            return Ok(vec![trials; cells.len()]);
        }
        let Some(name) = &observation.scale_column else {
            return Ok(Vec::new());
        };
        let table = self.sheet.table;
        let column = find(self.source, table, name, self.member.key)?;
        let rows: Vec<usize> = cells.iter().map(|&(row, _)| row).collect();
        let scales = table.numbers(column, &rows)?;
        for (&row, &scale) in rows.iter().zip(&scales) {
            let (problem, help) = match self.family {
                Family::Binomial if scale >= 0.0 && scale.fract() == 0.0 => continue,
                Family::Binomial => (
                    "a whole number of trials is needed here",
                    "each count of positives needs the number that were tested",
                ),
                // The first row of a running total needs none, and is not known yet.
                _ if scale > 0.0 || observation.cumulative.is_some() => continue,
                _ => (
                    "an sd above zero is needed here",
                    "each observed value needs its sd",
                ),
            };
            return Err(table.cell_error(row, column, problem).help(help));
        }
        Ok(scales)
    }

    fn cell(&self, row: usize, measurement: Measurement, scale: Option<f64>) -> Result<Cell> {
        let range = match measurement {
            Measurement::Exact(value) => Censored {
                lower: value,
                upper: value,
            },
            Measurement::Beyond(side, Some(limit)) => self.beyond(side, limit),
            Measurement::Beyond(side, None) => self.beyond(side, self.limit(row, side)?),
            Measurement::Between(lower, upper) if self.family.is_count() => {
                Censored { lower, upper }
            }
            Measurement::Between(..) => {
                let help = "only a count may be a range; write one number, or a limit such as `<5`";
                return Err(self.refuse(row, "is not a number", help));
            }
        };
        self.check(row, range, scale)?;
        // `<1` is a count of zero.
        let least = if self.family.is_count() {
            range.lower.max(0.0)
        } else {
            range.lower
        };
        let version = Version {
            time: self.sheet.times[row],
            reported: self.sheet.report_time(row),
            value: self.family.as_held(range.limit(), scale.unwrap_or(1.0)),
            scale,
            range: (least < range.upper).then_some(range),
        };
        Ok(Cell { row, version })
    }

    fn beyond(&self, side: Side, limit: f64) -> Censored {
        match (side, self.family.is_count()) {
            (Side::Below, true) => Censored::at_most(limit.ceil() - 1.0),
            (Side::AtMost, true) => Censored::at_most(limit.floor()),
            (Side::AtLeast, true) => Censored::at_least(limit.ceil()),
            (Side::Above, true) => Censored::at_least(limit.floor() + 1.0),
            (Side::Below | Side::AtMost, false) => Censored::at_most(limit),
            (Side::AtLeast | Side::Above, false) => Censored::at_least(limit),
        }
    }

    /// The limit of a cell such as `BLQ`, which the model must state.
    fn limit(&self, row: usize, side: Side) -> Result<f64> {
        let (field, stated) = match side {
            Side::Below | Side::AtMost => ("lower_limit", &self.member.entry.lower_limit),
            Side::AtLeast | Side::Above => ("upper_limit", &self.member.entry.upper_limit),
        };
        match stated {
            Some(Amount::Number(limit)) => Ok(*limit),
            Some(Amount::Formula(name)) => {
                let table = self.sheet.table;
                let column = find(self.source, table, &self.member.substitute(name), name)?;
                let limit = table.numbers(column, &[row])?[0];
                let missing = || table.cell_error(row, column, "this row needs its limit");
                Some(limit)
                    .filter(|limit| !limit.is_nan())
                    .ok_or_else(missing)
            }
            None => {
                let help = format!(
                    "give the limit beside `equals`, as in `{field}: 0.2` or `{field}: \
                     \"column\"`; or empty the cell if the value is missing"
                );
                Err(self.refuse(row, "is not a number, and its limit is not stated", &help))
            }
        }
    }

    fn stated(&self) -> Result<Vec<Censored>> {
        let entry = self.member.entry;
        let sides = [
            (Side::Below, &entry.lower_limit),
            (Side::Above, &entry.upper_limit),
        ];
        let mut ranges = Vec::new();
        for (side, stated) in sides.into_iter().filter(|_| !entry.cumulative) {
            let Some(Amount::Number(limit)) = *stated else {
                continue;
            };
            let range = self.beyond(side, limit);
            let is_overlapping = ranges.iter().any(|&other| range.overlaps(other));
            let is_possible = match self.family {
                family if family.is_count() => (0.0..=limits::COUNT_LIMIT).contains(&range.limit()),
                family => limit > 0.0 || !family.is_on_logs(),
            };
            if !limit.is_finite() || !is_possible || is_overlapping {
                let name = &self.member.name;
                let error = InputError::new(format!("`{name}` cannot have {limit} as a limit"));
                let help = "a limit is a value that the noise can give, and the lower is below \
                            the upper";
                return Err(self.member.key.blame(self.source, error.help(help)));
            }
            ranges.push(range);
        }
        Ok(ranges)
    }

    fn check(&self, row: usize, range: Censored, scale: Option<f64>) -> Result<()> {
        let (family, limit) = (self.family, range.limit());
        if family.is_count() {
            self.require_count(row, limit)?;
            self.require_count(row, range.lower.max(0.0))?;
        }
        if family.is_count() && range.lower < range.upper && limit > limits::COUNT_LIMIT {
            let help = format!(
                "the limit of a count may be at most {}",
                limits::COUNT_LIMIT
            );
            return Err(self.refuse(row, "has too large a limit", &help));
        }
        if let (Family::Binomial, Some(trials)) = (family, scale)
            && (range.lower > trials || trials == 0.0)
        {
            let fault = format!("is more than the row's {trials} trials");
            return Err(self.refuse(
                row,
                &fault,
                "observe the number of positives, not a percentage",
            ));
        }
        if family.is_on_logs() && limit <= 0.0 && !self.member.entry.cumulative {
            let help = "noise on logs gives only positive values; write a limit such as `<0.2`, \
                        empty the cell, or choose another noise";
            return Err(self.refuse(row, "is not above zero", help));
        }
        Ok(())
    }

    fn require_count(&self, row: usize, value: f64) -> Result<()> {
        if value >= 0.0 && value.fract() == 0.0 {
            return Ok(());
        }
        let help = "Poisson, NegativeBinomial and Binomial noise give whole numbers from zero up";
        Err(self.refuse(row, "is not a count", help))
    }

    fn refuse(&self, row: usize, fault: &str, help: &str) -> InputError {
        self.sheet.refuse(row, self.column, fault).help(help)
    }
}
