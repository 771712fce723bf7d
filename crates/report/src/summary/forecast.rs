//! What a forecast says.

use indexmap::IndexMap;
use knotwork_infer::results::{Analysis, Fan, Outlook, Peak, Scenario, Summary};

use super::contents::Contents;
use crate::block::{Block, table, text};
use crate::format::{Clock, chance, counted, percent, with_interval};
use crate::sketch::sketch;
use crate::topic::Topic;

/// The answers have about this many rows of the forecast, and at least one for each column.
const HEADLINE_ROWS: usize = 4;
/// The table of the forecast has about this many, and at least four for each column.
const TABLE_ROWS: usize = 30;
/// A peak that is less likely than this to lie ahead is not worth a sentence.
const LEAST_CHANCE: f64 = 0.05;

/// At most so many times of a fan, evenly spread. The last is always one of them.
fn spread(fan: &Fan, most: usize) -> impl Iterator<Item = (&f64, &Summary)> {
    let stride = fan.times.len().div_ceil(most).max(1);
    fan.times
        .iter()
        .zip(&fan.summaries)
        .rev()
        .step_by(stride)
        .rev()
}

fn cells(summary: &Summary) -> [String; 2] {
    with_interval(summary.median, Some(summary.interval))
}

fn row(name: String, summary: &Summary) -> Vec<String> {
    [name].into_iter().chain(cells(summary)).collect()
}

/// Each column up to the horizon. The first is followed by its scenarios there.
pub(super) fn headline_rows(analysis: &Analysis) -> Vec<Vec<String>> {
    let (Some(outlook), mut rows) = (&analysis.outlook, Vec::new()) else {
        return Vec::new();
    };
    let clock = Clock::of(outlook);
    for (index, (column, fan)) in analysis.forecast.iter().enumerate() {
        for (&time, summary) in spread(fan, (HEADLINE_ROWS / analysis.forecast.len()).max(1)) {
            rows.push(row(clock.row(column, time), summary));
        }
        for (name, scenario) in outlook.scenarios.iter().filter(|_| index == 0) {
            let last = scenario
                .forecast
                .get(column)
                .and_then(|fan| fan.summaries.last());
            rows.extend(last.map(|summary| row(format!("the same with {name}"), summary)));
        }
    }
    rows
}

/// A sentence on the peak of the first column, unless that has surely passed.
pub(super) fn peak_to_come(analysis: &Analysis) -> Option<Block> {
    let outlook = analysis.outlook.as_ref()?;
    let (column, peak) = outlook.peaks.first()?;
    let what = if outlook.rows.get(column)?.cumulative {
        "the rise in "
    } else {
        ""
    };
    (peak.to_come >= LEAST_CHANCE).then(|| {
        let chance = chance(peak.to_come);
        text(format!(
            "The chance that {what}`{column}` has yet to peak is {chance}."
        ))
    })
}

pub(super) fn add_details(contents: &mut Contents, analysis: &Analysis) {
    let Some(outlook) = &analysis.outlook else {
        return;
    };
    let writer = Writer {
        outlook,
        fans: &analysis.forecast,
        clock: Clock::of(outlook),
        level: percent(analysis.heading.level),
    };
    let start = writer.clock.when(writer.clock.row_end(outlook.start));
    contents.lead = Some(format!("A forecast from the data that end {start}."));
    contents.sketch = writer.sketch();
    contents.fold(Topic::Forecast, writer.columns());
    contents.fold(Topic::Forecast, writer.peaks());
    contents.fold(Topic::Forecast, writer.notes());
    for (name, scenario) in &outlook.scenarios {
        contents.print(Topic::Scenarios, writer.scenario(name, scenario));
    }
    contents.print(
        Topic::Estimates,
        writer.draws("in the forecast", &[("", &outlook.estimates)]),
    );
    let sd = &outlook.sd;
    let levels = [
        ("noise of ", &sd.observe),
        ("discrepancy of ", &sd.discrepancy),
    ];
    contents.fold(Topic::Fit, writer.draws("level in the forecast", &levels));
}

struct Writer<'a> {
    outlook: &'a Outlook,
    fans: &'a IndexMap<String, Fan>,
    clock: Clock,
    level: String,
}

impl Writer<'_> {
    fn interval(&self) -> String {
        format!("{} interval", self.level)
    }

    fn date(&self, time: f64) -> String {
        self.clock.short(self.clock.row_end(time))
    }

    fn date_heading(&self) -> &str {
        self.clock.row_kind().unwrap_or("at")
    }

    fn notes(&self) -> Block {
        text(format!(
            "The peak of a running total is its largest rise in one step. The forecast is made of \
             {}, which rest on the equivalent of {:.0} independent draws of the parameters.",
            counted(self.outlook.draws, "random future"),
            self.outlook.effective_size
        ))
    }

    fn sketch(&self) -> Option<Block> {
        let (name, fan) = self.fans.first()?;
        let mut lines = sketch(fan, self.outlook.rows.get(name)?, self.clock, &self.level)?;
        lines.insert(0, name.to_owned());
        Some(Block::Sketch { lines })
    }

    fn columns(&self) -> Option<Block> {
        let mut rows = Vec::new();
        for (name, fan) in self.fans {
            for (&time, summary) in spread(fan, (TABLE_ROWS / self.fans.len()).max(4)) {
                let [median, interval] = cells(summary);
                let [_, half] = with_interval(summary.median, Some(summary.half));
                rows.push(vec![name.clone(), self.date(time), median, half, interval]);
            }
        }
        table(
            &[
                "forecast of",
                self.date_heading(),
                "median",
                "50% interval",
                &self.interval(),
            ],
            rows,
        )
    }

    fn peaks(&self) -> Option<Block> {
        let row = |(name, peak): (&String, &Peak)| {
            let [size, sizes] = cells(&peak.size);
            let times = [peak.time.interval.lower, peak.time.interval.upper];
            let times = times.map(|time| self.date(time)).join(" to ");
            let [sizes, times] = if peak.to_come == 0.0 {
                Default::default()
            } else {
                [sizes, times]
            };
            let time = self.date(peak.time.median);
            vec![
                name.clone(),
                size,
                sizes,
                time,
                times,
                chance(peak.to_come),
                chance(peak.at_end),
            ]
        };
        let interval = self.interval();
        let header = [
            "peak of",
            "size",
            &interval,
            self.date_heading(),
            &interval,
            "yet to come",
            "at the horizon",
        ];
        table(&header, self.outlook.peaks.iter().map(row))
    }

    /// The names of each list get its prefix. A level that is fixed is left out.
    fn draws(&self, title: &str, lists: &[(&str, &IndexMap<String, Summary>)]) -> Option<Block> {
        let mut rows = Vec::new();
        for (prefix, named) in lists {
            for (name, summary) in *named {
                if prefix.is_empty() || summary.interval.lower != summary.interval.upper {
                    rows.push(row(format!("{prefix}{name}"), summary));
                }
            }
        }
        table(&[title, "median", &self.interval()], rows)
    }

    /// Each column at the horizon, its peak, and the quantities, where the scenario changes them.
    fn scenario(&self, name: &str, scenario: &Scenario) -> Option<Block> {
        let (outlook, change) = (self.outlook, &scenario.difference);
        let mut rows = Vec::new();
        for (column, fan) in self.fans {
            let name = self.clock.row(column, *fan.times.last()?);
            let cases = [self.fans, &scenario.forecast, &change.forecast];
            let lasts = cases.map(|fans| fans.get(column)?.summaries.last());
            rows.extend(compared(name, lasts));
            let [before, after] = [&outlook.peaks, &scenario.peaks]
                .map(|peaks| peaks.get(column).map(|peak| &peak.size));
            let sizes = [
                before,
                after,
                change.peak_sizes.get(column).filter(|by| !is_zero(by)),
            ];
            rows.extend(compared(format!("peak of {column}"), sizes));
        }
        for (name, _) in change.estimates.iter().filter(|(_, by)| !is_zero(by)) {
            let cases = [&outlook.estimates, &scenario.estimates, &change.estimates];
            rows.extend(compared(name.clone(), cases.map(|named| named.get(name))));
        }
        let (title, interval) = (format!("scenario {name}"), self.interval());
        table(
            &[
                &title,
                "without",
                "with",
                &interval,
                "difference",
                &interval,
            ],
            rows,
        )
    }
}

/// A row of the base case, the scenario and their difference.
fn compared(name: String, [base, own, difference]: [Option<&Summary>; 3]) -> Option<Vec<String>> {
    let [without, _] = cells(base?);
    Some([[name, without], cells(own?), cells(difference?)].concat())
}

fn is_zero(summary: &Summary) -> bool {
    summary.interval.lower == 0.0 && summary.interval.upper == 0.0
}
