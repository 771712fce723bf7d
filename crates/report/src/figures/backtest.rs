//! Figures of a backtest: its forecasts, and how honest and how sharp they were.

use indexmap::IndexSet;
use knotwork_infer::results::{Backtest, Forecast, Score};

use super::section::{Section, course, few, section, time_axis};
use crate::format::{horizons, percent};
use crate::plot::{Axis, BLACK, BLUE, Colour, GREY, Mark, ORANGE, Plot};
use crate::topic::Topic;

/// A plot of forecasts is at most this many times as high as its medians and data reach. An early
/// forecast's interval would otherwise flatten all the rest.
const HEADROOM: f64 = 2.0;

/// A line of a plot: its label, its colour, and the number that it follows.
type Line = (&'static str, Colour, fn(&Score) -> Option<f64>);

pub(super) fn sections(backtest: &Backtest) -> Vec<Section> {
    let time = time_axis(backtest.origin.as_deref(), []);
    let cutoff = Axis {
        label: "cut-off".to_owned(),
        ..time.clone()
    };
    let note = format!(
        "Each line is the median forecast from the cut-off of its colour, with its {} interval. \
         The dots are what came. A very high interval is drawn with a flat top.",
        percent(backtest.heading.level)
    );
    let columns = || backtest.scores.keys();
    let names = backtest.cutoffs.iter().flat_map(|own| own.estimates.keys());
    vec![
        section((Topic::Answer, "Forecasts"), &note, columns(), |name| {
            forecasts(backtest, &time, name)
        }),
        calibration(backtest),
        section(
            (Topic::Scores, "Scores by cut-off"),
            "Lower is better.",
            columns(),
            |name| scores(backtest, &cutoff, name),
        ),
        section(
            (Topic::Estimates, "Estimates by cut-off"),
            "With the intervals of the draws behind each forecast.",
            IndexSet::<&String>::from_iter(names),
            |name| estimates(backtest, &cutoff, name),
        ),
    ]
}

fn forecasts(backtest: &Backtest, time: &Axis, name: &str) -> Plot {
    let mut plot = Plot::new(
        format!("Forecasts of {name}"),
        time.clone(),
        Axis::linear(name),
    );
    let is_own = |forecast: &&Forecast| forecast.column == name;
    for (origin, colour) in few(&backtest.cutoffs) {
        let own = origin.forecasts.iter().filter(is_own);
        let ranges = own
            .clone()
            .map(|at| [at.time, at.interval.lower, at.interval.upper]);
        let medians = own
            .clone()
            .map(|at| (at.time, at.median.unwrap_or(at.predicted)));
        // One row makes neither a band nor a line.
        let (spread, centre) = match own.count() {
            1 => (Mark::Whiskers, Mark::Rings),
            _ => (Mark::Band(0.12), Mark::Line),
        };
        plot.add_ranges("", spread, colour, ranges);
        plot.add(&origin.label, centre, colour, medians);
    }
    let all = backtest.cutoffs.iter().flat_map(|own| &own.forecasts);
    let rows = all
        .filter(is_own)
        .map(|at| [at.time, at.observed].map(f64::to_bits));
    let rows = IndexSet::<[u64; 2]>::from_iter(rows).into_iter();
    plot.add(
        "data",
        Mark::Dots,
        BLACK,
        rows.map(|row| row.map(f64::from_bits).into()),
    );
    let centres = plot.layers.iter().flat_map(|layer| &layer.points);
    let centres = centres
        .filter(|point| point[2].is_nan())
        .map(|point| point[1]);
    let (low, high) = (centres.clone().reduce(f64::min), centres.reduce(f64::max));
    plot.ceiling = low
        .zip(high)
        .map(|(low, high)| low + HEADROOM * (high - low))
        .filter(|top| Some(*top) > high);
    plot
}

fn scores(backtest: &Backtest, cutoff: &Axis, name: &str) -> Plot {
    let series = |of: fn(&Score) -> f64| {
        let origins = backtest.cutoffs.iter();
        origins.filter_map(move |origin| Some((origin.time, of(origin.scores.get(name)?))))
    };
    let height = Axis::suited_to("score", series(|score| score.wis).map(|(_, wis)| wis));
    let mut plot = Plot::new(format!("Scores of {name}"), cutoff.clone(), height);
    plot.add_joined("mean abs. error", ORANGE, series(|score| score.mae));
    plot.add_joined("interval score", BLUE, series(|score| score.wis));
    plot
}

fn estimates(backtest: &Backtest, cutoff: &Axis, name: &str) -> Plot {
    let points = backtest.cutoffs.iter().map(|origin| {
        let value = origin.estimates.get(name).copied().unwrap_or(f64::NAN);
        (origin.time, value, origin.intervals.get(name).copied())
    });
    let height = Axis::suited_to(name, points.clone().map(|(_, value, _)| value));
    let plot = Plot::new(format!("Estimate of {name}"), cutoff.clone(), height);
    course(plot, backtest.heading.level, points)
}

fn calibration(backtest: &Backtest) -> Section {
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
        held_against_claimed(backtest),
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
    section((Topic::Scores, "Calibration"), note, plots, |plot| plot)
}

fn held_against_claimed(backtest: &Backtest) -> Plot {
    let (x, y) = ("share that should be held", "share of rows held");
    let mut plot = Plot::new("Calibration", Axis::linear(x), Axis::linear(y));
    plot.add("honest", Mark::Dashes, GREY, [(0.0, 0.0), (1.0, 1.0)]);
    let points = backtest.calibration.iter();
    plot.add_joined(
        "central intervals",
        BLUE,
        points.map(|own| (own.nominal, own.observed)),
    );
    plot
}

fn by_horizon(
    backtest: &Backtest,
    (title, value): (&str, &str),
    aims: &[f64],
    lines: [Line; 2],
) -> Plot {
    let horizon = Axis::names("time ahead", backtest.horizons.iter().map(horizons));
    let mut plot = Plot::new(
        format!("{title} by time ahead"),
        horizon,
        Axis::linear(value),
    );
    plot.add_levels("", aims);
    for (label, colour, of) in lines {
        let groups = backtest.horizons.iter().enumerate();
        let points = groups.filter_map(|(k, group)| Some((k as f64, of(&group.overall)?)));
        plot.add_joined(label, colour, points);
    }
    plot
}
