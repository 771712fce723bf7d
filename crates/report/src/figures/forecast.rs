//! Figures of a forecast: fan charts, scenarios, and the bands of states and definitions.

use indexmap::IndexMap;
use knotwork_infer::results::{Analysis, Curves, Fan, Interval, Outlook, Paths, Scenario, Summary};

use super::section::{LIMIT, Section, section, time_axis};
use crate::format::percent;
use crate::plot::{Axis, BLACK, BLUE, Colour, GREEN, GREY, Mark, ORANGE, PALETTE, Plot};
use crate::recent::{recent_limits, recent_rows};
use crate::topic::Topic;

/// Picks one of the lists of bands.
type Pick = fn(&Paths) -> &IndexMap<String, Vec<Summary>>;

pub(super) fn sections(analysis: &Analysis) -> Vec<Section> {
    let Some(outlook) = &analysis.outlook else {
        return Vec::new();
    };
    let painter = Painter {
        outlook,
        fans: &analysis.forecast,
        time: time_axis(outlook.origin.as_deref(), []),
        level: percent(analysis.heading.level),
    };
    let mut sections = vec![painter.forecasts(), painter.scenarios()];
    if let Some(curves) = &analysis.curves {
        sections.extend(painter.paths("Definitions in the forecast", curves, |all| {
            &all.definitions
        }));
        sections.extend(painter.paths("States in the forecast", curves, |all| &all.states));
    }
    sections
}

struct Painter<'a> {
    outlook: &'a Outlook,
    fans: &'a IndexMap<String, Fan>,
    time: Axis,
    level: String,
}

impl Painter<'_> {
    fn forecasts(&self) -> Section {
        let note = format!(
            "If the model is right, each value to come has a {} chance of falling in the light \
             band, and a 50% chance of falling in the dark one.",
            self.level
        );
        let chart = |(column, fan): (&String, &Fan)| {
            let mut plot = self.plot(format!("Forecast of {column}"), column);
            self.add_fan(&mut plot, BLUE, &fan.times, &fan.summaries);
            self.add_rows(&mut plot, column, fan);
            plot
        };
        section((Topic::Answer, "Forecast"), &note, self.fans, chart)
    }

    fn scenarios(&self) -> Section {
        let note = "Each scenario changes some constants from where the data end. It runs on \
                    the same draws as the base case, and the difference is taken draw by draw.";
        let mut plots = Vec::new();
        for (column, base) in self.fans {
            for (name, scenario) in &self.outlook.scenarios {
                plots.extend(self.scenario(name, scenario, column, base));
                plots.extend(self.difference(name, scenario, column));
            }
        }
        section(
            (Topic::Scenarios, "Each scenario over time"),
            note,
            plots,
            |plot| plot,
        )
    }

    fn scenario(&self, name: &str, scenario: &Scenario, column: &str, base: &Fan) -> Option<Plot> {
        let fan = scenario.forecast.get(column)?;
        let mut plot = self.plot(format!("{name}: {column}"), column);
        self.add_fan(&mut plot, GREEN, &fan.times, &fan.summaries);
        let mark = if base.times.len() > 1 {
            Mark::Dashes
        } else {
            Mark::Rings
        };
        plot.add(
            "base case",
            mark,
            BLUE,
            medians(&base.times, &base.summaries),
        );
        self.add_rows(&mut plot, column, fan);
        Some(plot)
    }

    fn difference(&self, name: &str, scenario: &Scenario, column: &str) -> Option<Plot> {
        let fan = scenario.difference.forecast.get(column)?;
        let mut plot = self.plot(
            format!("{name}: change in {column}"),
            "scenario − base case",
        );
        plot.add_levels("", &[0.0]);
        self.add_fan(&mut plot, GREEN, &fan.times, &fan.summaries);
        Some(plot)
    }

    fn paths(&self, title: &'static str, curves: &Curves, pick: Pick) -> Option<Section> {
        let note = "In the draws behind the forecast. The bands are pointwise, and a scenario is \
                    shown by its median.";
        let base = curves.forecast.as_ref()?;
        let chart = |(name, band): (&String, &Vec<Summary>)| {
            let mut plot = self.plot(name.clone(), name);
            self.add_fan(&mut plot, BLUE, &base.times, band);
            for ((scenario, paths), &colour) in curves.scenarios.iter().zip(&PALETTE[1..]) {
                let band = pick(paths).get(name).map_or(&[][..], Vec::as_slice);
                let future = medians(&paths.times, band).filter(|at| at.0 >= self.outlook.start);
                plot.add(scenario, Mark::Line, colour, future);
            }
            let start = [(self.outlook.start, f64::NAN)];
            plot.add("end of data", Mark::Upright, GREY, start);
            plot
        };
        Some(section((Topic::States, title), note, pick(base), chart))
    }

    fn plot(&self, title: String, value: &str) -> Plot {
        Plot::new(title, self.time.clone(), Axis::linear(value))
    }

    fn add_fan(&self, plot: &mut Plot, colour: Colour, times: &[f64], summaries: &[Summary]) {
        // A band through one time would have no width.
        let reach = if times.len() == 1 {
            0.15 * self.outlook.every
        } else {
            0.0
        };
        let offsets = &[-reach, reach][..if times.len() == 1 { 2 } else { 1 }];
        let mut band = |label: &str, opacity: f64, pick: fn(&Summary) -> Interval| {
            let ranges = times.iter().zip(summaries).flat_map(|(time, summary)| {
                let Interval { lower, upper, .. } = pick(summary);
                offsets
                    .iter()
                    .map(move |offset| [time + offset, lower, upper])
            });
            plot.add_ranges(label, Mark::Band(opacity), colour, ranges);
        };
        band(&self.level, 0.16, |summary| summary.interval);
        band("50%", 0.32, |summary| summary.half);
        let mark = if times.len() > 1 {
            Mark::Line
        } else {
            Mark::Dots
        };
        plot.add("median", mark, colour, medians(times, summaries));
    }

    fn add_rows(&self, plot: &mut Plot, column: &str, fan: &Fan) {
        let Some(rows) = self.outlook.rows.get(column) else {
            return;
        };
        plot.add(
            "data",
            Mark::Dots,
            BLACK,
            recent_rows(rows, fan).iter().copied(),
        );
        let limits = recent_limits(rows, fan, self.outlook.start).iter().copied();
        plot.add(LIMIT, Mark::Rings, GREY, limits);
        plot.add(
            "held-out data",
            Mark::Rings,
            ORANGE,
            rows.unseen.iter().copied(),
        );
    }
}

fn medians(times: &[f64], summaries: &[Summary]) -> impl Iterator<Item = (f64, f64)> {
    let values = summaries.iter().map(|summary| summary.median);
    times.iter().copied().zip(values)
}
