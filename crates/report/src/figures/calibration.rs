//! Figures of how honest and how sharp a backtest's forecasts were.

use knotwork_infer::results::{Backtest, Score};

use super::section::{Section, section};
use crate::format::horizons;
use crate::plot::{Axis, BLUE, Colour, GREY, Mark, ORANGE, Plot, Scale};

/// A line of a plot: its label, its colour, and the number that it follows.
type Line = (&'static str, Colour, fn(&Score) -> Option<f64>);

pub(super) fn section_of(backtest: &Backtest) -> Section {
    let note = "Over all columns. Honest intervals lie on the dashes; below them, they are too \
                narrow. A relative score under 1 beats a flat line.";
    let coverage: [Line; 2] = [
        ("95% interval", BLUE, |score| score.coverage_95),
        ("50% interval", ORANGE, |score| score.coverage_50),
    ];
    let skill: [Line; 2] = [
        ("interval score", BLUE, |score| score.relative_wis),
        ("on log(1 + x)", ORANGE, |score| score.relative_log_wis),
    ];
    let plots = [
        calibration(backtest),
        by_horizon(
            backtest,
            ("Coverage", "share of rows held"),
            &[0.5, 0.95],
            coverage,
        ),
        by_horizon(
            backtest,
            ("Score", "relative to a flat line"),
            &[1.0],
            skill,
        ),
    ];
    let plots = plots.into_iter().filter(|_| backtest.overall.is_some());
    section("Calibration", note, plots, |plot| plot)
}

fn calibration(backtest: &Backtest) -> Plot {
    let (x, y) = ("nominal coverage", "observed coverage");
    let mut plot = Plot::new("Calibration", Axis::linear(x), Axis::linear(y));
    plot.add("honest", Mark::Dashes, GREY, [(0.0, 0.0), (1.0, 1.0)]);
    let points = backtest.calibration.iter();
    let points = points.map(|point| (point.nominal, point.observed));
    for mark in [Mark::Line, Mark::Dots] {
        plot.add("central intervals", mark, BLUE, points.clone());
    }
    plot
}

fn by_horizon(
    backtest: &Backtest,
    (title, value): (&str, &str),
    aims: &[f64],
    lines: [Line; 2],
) -> Plot {
    let horizon = Axis {
        label: "horizon".to_owned(),
        scale: Scale::Names(backtest.horizons.iter().map(horizons).collect()),
    };
    let mut plot = Plot::new(format!("{title} by horizon"), horizon, Axis::linear(value));
    plot.add(
        "",
        Mark::Level,
        GREY,
        aims.iter().map(|&aim| (f64::NAN, aim)),
    );
    for (label, colour, of) in lines {
        let groups = backtest.horizons.iter().enumerate();
        let points = groups.filter_map(|(k, group)| Some((k as f64, of(&group.overall)?)));
        for mark in [Mark::Line, Mark::Dots] {
            plot.add(label, mark, colour, points.clone());
        }
    }
    plot
}
