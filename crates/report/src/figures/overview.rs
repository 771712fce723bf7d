//! Figures of a fit with too many series for each to have its own. A series is one column in one
//! experiment.

use indexmap::IndexMap;
use knotwork_infer::results::{Analysis, Cell, Curve, Curves};

use super::section::{LIMIT, MAX_PLOTS, Section, along, is_fitted, section, time_axis};
use crate::plot::{Axis, BLACK, GREY, Mark, PALETTE, Plot};
use crate::topic::Topic;

/// A legend has room for this many series.
const SERIES_A_PLOT: usize = 6;

pub(super) fn measured(curves: &Curves) -> impl Iterator<Item = &Curve> + Clone {
    curves
        .columns
        .iter()
        .filter(|curve| !curve.cells.is_empty())
}

pub(super) fn is_needed(curves: &Curves) -> bool {
    measured(curves).count() > MAX_PLOTS
}

pub(super) fn sections(analysis: &Analysis) -> Vec<Section> {
    let Some(curves) = analysis.curves.as_ref().filter(|curves| is_needed(curves)) else {
        return Vec::new();
    };
    let topic = match analysis.outlook {
        Some(_) => Topic::Fit,
        None => Topic::Answer,
    };
    let mut columns = IndexMap::<&str, Vec<(String, &Curve)>>::new();
    for curve in measured(curves) {
        let (column, label) = curve.name.split_once('[').unwrap_or((&curve.name, ""));
        // A member of a family in an experiment is `y[1][A]`.
        let label = label.strip_suffix(']').unwrap_or(label).replace("][", ", ");
        columns.entry(column).or_default().push((label, curve));
    }
    // Every column gets a plot before any gets a second.
    let mut groups = Vec::new();
    for (&column, series) in &columns {
        groups.extend(
            series
                .chunks(SERIES_A_PLOT)
                .map(|own| (column, own))
                .enumerate(),
        );
    }
    groups.sort_by_key(|(turn, _)| *turn);
    let note = format!(
        "Every fitted value of {} series. The closer a point is to the dashes, the better it is \
         fitted.",
        measured(curves).count()
    );
    vec![
        section(
            (topic, "All series at once"),
            &note,
            [curves],
            fitted_against_observed,
        ),
        section(
            (topic, "Each column"),
            "The fit in each experiment, with its data. A ring is held out, or known only by a limit.",
            groups,
            |(_, (column, series))| overlay(curves, column, series),
        ),
        section(
            (Topic::Fit, "Residuals"),
            "The series go by column, and then by experiment. If the noise is as declared, about \
             19 in 20 residuals lie within ±2.",
            [curves],
            residuals,
        ),
    ]
}

fn fitted_against_observed(curves: &Curves) -> Plot {
    let cells = || {
        measured(curves)
            .flat_map(|curve| &curve.cells)
            .filter(is_fitted)
    };
    let both = || cells().flat_map(|cell| [cell.value, cell.fitted]);
    let [x, y] = ["observed", "fitted"].map(|label| Axis::suited_to(label, both()));
    let mut plot = Plot::new("Fitted against observed", x, y);
    let ends = [both().reduce(f64::min), both().reduce(f64::max)];
    plot.add(
        "",
        Mark::Dashes,
        GREY,
        ends.into_iter().flatten().map(|end| (end, end)),
    );
    let points = |is_censored: bool| {
        let own = cells().filter(move |cell| cell.is_censored == is_censored);
        own.map(|cell| (cell.value, cell.fitted))
    };
    plot.add("", Mark::Specks, BLACK, points(false));
    plot.add(LIMIT, Mark::Rings, GREY, points(true));
    plot
}

/// The curves end with the data, since another column may go on far longer.
fn overlay(curves: &Curves, column: &str, series: &[(String, &Curve)]) -> Plot {
    let times = || {
        series
            .iter()
            .flat_map(|(_, curve)| &curve.cells)
            .map(|cell| cell.time)
    };
    let end = times().fold(f64::NEG_INFINITY, f64::max);
    let shown = curves.times.partition_point(|&time| time < end) + 1;
    let time = time_axis(curves.origin.as_deref(), times());
    let mut plot = Plot::new(column, time, Axis::linear(column));
    for ((label, curve), colour) in series.iter().zip(PALETTE) {
        plot.add(
            label,
            Mark::Line,
            colour,
            along(&curves.times, &curve.values).take(shown),
        );
        let data = |is_ring: bool| {
            let own = curve
                .cells
                .iter()
                .filter(move |cell| (cell.is_unseen || cell.is_censored) == is_ring);
            own.map(|cell: &Cell| (cell.time, cell.value))
        };
        plot.add(label, Mark::Dots, colour, data(false));
        plot.add(label, Mark::Rings, colour, data(true));
    }
    plot
}

fn residuals(curves: &Curves) -> Plot {
    let (x, y) = (Axis::linear("series"), Axis::linear("residual"));
    let mut plot = Plot::new("Residuals of every series", x, y);
    plot.add_levels("±2", &[-2.0, 2.0]);
    let points = measured(curves).enumerate().flat_map(|(index, curve)| {
        let cells = curve.cells.iter().filter(is_fitted);
        cells.map(move |cell| (index as f64 + 1.0, cell.residual))
    });
    plot.add("", Mark::Specks, BLACK, points);
    plot
}
