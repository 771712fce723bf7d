//! The summary of a forecast.

use indexmap::IndexMap;
use knotwork_infer::results::{Analysis, Fan, Outlook, Peak, Scenario, Summary};

use crate::block::{Block, table, text};
use crate::format::{Clock, amount, amounts, percent};
use crate::sketch::sketch;

/// At most this many columns are sketched.
const MAX_SKETCHES: usize = 3;
/// A column's table shows at most this many times.
const MAX_TIMES: usize = 8;

pub(super) fn of_forecast(analysis: &Analysis) -> Vec<Option<Block>> {
    let Some(outlook) = &analysis.outlook else {
        return Vec::new();
    };
    let writer = Writer {
        outlook,
        clock: Clock::new(outlook.origin.as_deref()),
        level: percent(analysis.heading.level),
    };
    let fans = &analysis.forecast;
    let mut blocks = vec![Some(writer.opening())];
    blocks.extend(
        fans.iter()
            .take(MAX_SKETCHES)
            .map(|(name, fan)| writer.sketch(name, fan)),
    );
    blocks.extend([writer.columns(fans), writer.peaks(), writer.estimates()]);
    for (name, scenario) in &outlook.scenarios {
        blocks.push(writer.scenario(name, scenario, fans));
    }
    blocks
}

struct Writer<'a> {
    outlook: &'a Outlook,
    clock: Clock,
    level: String,
}

impl Writer<'_> {
    fn opening(&self) -> Block {
        text(format!(
            "Forecast from {}: {} draws, with an effective sample size of {:.0}.",
            self.clock.named(self.outlook.start),
            self.outlook.draws,
            self.outlook.effective_size
        ))
    }

    fn sketch(&self, name: &str, fan: &Fan) -> Option<Block> {
        let mut lines = sketch(fan, self.outlook.rows.get(name)?, self.clock, &self.level)?;
        lines.insert(0, name.to_owned());
        Some(Block::Sketch { lines })
    }

    fn columns(&self, fans: &IndexMap<String, Fan>) -> Option<Block> {
        let most = if fans.len() > 2 {
            MAX_TIMES / 2
        } else {
            MAX_TIMES
        };
        let mut rows = Vec::new();
        for (name, fan) in fans {
            // Counted from the end, so that the horizon is always shown.
            let stride = fan.times.len().div_ceil(most).max(1);
            let shown = fan.times.iter().zip(&fan.summaries).rev().step_by(stride);
            for (&time, summary) in shown.rev() {
                rows.push([vec![name.clone(), self.clock.short(time)], cells(summary)].concat());
            }
        }
        table(&["forecast of", "at", "median", "50%", &self.level], rows)
    }

    fn peaks(&self) -> Option<Block> {
        let row = |(name, peak): (&String, &Peak)| {
            let ends = [peak.time.interval.lower, peak.time.interval.upper];
            vec![
                name.clone(),
                amount(peak.size.median),
                amounts(peak.size.interval),
                self.clock.short(peak.time.median),
                ends.map(|time| self.clock.short(time)).join(" to "),
                chance(peak.to_come),
                chance(peak.at_end),
            ]
        };
        let level = self.level.as_str();
        let header = [
            "peak of",
            "size",
            level,
            "at",
            level,
            "to come",
            "at the end",
        ];
        table(&header, self.outlook.peaks.iter().map(row))
    }

    fn estimates(&self) -> Option<Block> {
        let Outlook { estimates, sd, .. } = self.outlook;
        let mut rows = Vec::new();
        for (kind, named) in [
            ("", estimates),
            ("spread of ", &sd.observe),
            ("discrepancy of ", &sd.discrepancy),
        ] {
            let is_doubtful = |summary: &Summary| summary.interval.lower != summary.interval.upper;
            for (name, summary) in named {
                if kind.is_empty() || is_doubtful(summary) {
                    rows.push([vec![format!("{kind}{name}")], cells(summary)].concat());
                }
            }
        }
        table(&["draws of", "median", "50%", &self.level], rows)
    }

    /// Each column at the horizon, its peak, and the quantities, where the scenario changes them.
    fn scenario(
        &self,
        name: &str,
        scenario: &Scenario,
        base: &IndexMap<String, Fan>,
    ) -> Option<Block> {
        let (outlook, change) = (self.outlook, &scenario.difference);
        let mut rows = Vec::new();
        for (column, fan) in base {
            let at = self.clock.named(*fan.times.last()?);
            let cases = [base, &scenario.forecast, &change.forecast];
            let lasts = cases.map(|fans| fans.get(column)?.summaries.last());
            rows.extend(compared(format!("{column} at {at}"), lasts));
            let [before, after] = [&outlook.peaks, &scenario.peaks]
                .map(|peaks| peaks.get(column).map(|peak| &peak.size));
            let sizes = [before, after, change.peak_sizes.get(column)];
            rows.extend(compared(format!("peak of {column}"), sizes));
        }
        for (name, _) in change.estimates.iter().filter(|(_, by)| !is_zero(by)) {
            let cases = [&outlook.estimates, &scenario.estimates, &change.estimates];
            rows.extend(compared(name.clone(), cases.map(|named| named.get(name))));
        }
        let (title, level) = (format!("scenario {name}"), self.level.as_str());
        let header = [&title, "base case", "median", level, "difference", level];
        table(&header, rows)
    }
}

fn cells(summary: &Summary) -> Vec<String> {
    vec![
        amount(summary.median),
        amounts(summary.half),
        amounts(summary.interval),
    ]
}

/// A row of the base case, the scenario and their difference.
fn compared(name: String, [base, own, difference]: [Option<&Summary>; 3]) -> Option<Vec<String>> {
    Some(vec![
        name,
        amount(base?.median),
        amount(own?.median),
        amounts(own?.interval),
        amount(difference?.median),
        amounts(difference?.interval),
    ])
}

fn is_zero(summary: &Summary) -> bool {
    summary.interval.lower == 0.0 && summary.interval.upper == 0.0
}

fn chance(share: f64) -> String {
    if share.is_nan() {
        return "undefined".to_owned();
    }
    format!("{:.0}%", 100.0 * share)
}
