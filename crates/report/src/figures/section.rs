//! A section of figures, and what its plots share.

use knotwork_infer::results::{Cell, Curves, Interval};
use knotwork_model::Calendar;

use crate::format::percent;
use crate::plot::{Axis, BLUE, Colour, Mark, PALETTE, Plot, Scale};
use crate::topic::Topic;

/// A section shows at most this many plots, which keeps the report of a large model small.
pub(super) const MAX_PLOTS: usize = 12;
/// The legend's entry for a value beyond a limit.
pub(super) const LIMIT: &str = "known only by a limit";

pub(crate) struct Section {
    pub(crate) topic: Topic,
    pub(crate) title: &'static str,
    pub(crate) note: String,
    pub(crate) plots: Vec<Plot>,
}

/// A section with a plot of each of the first few items.
pub(super) fn section<T>(
    (topic, title): (Topic, &'static str),
    note: &str,
    items: impl IntoIterator<Item = T>,
    plot: impl Fn(T) -> Plot,
) -> Section {
    let mut items = items.into_iter();
    let plots: Vec<Plot> = items
        .by_ref()
        .take(MAX_PLOTS)
        .map(plot)
        .filter(|plot| !plot.layers.is_empty())
        .collect();
    let more = match items.count() {
        0 => String::new(),
        count => {
            format!(" Another {count} are not shown; the CSV and JSON files hold their numbers.")
        }
    };
    Section {
        topic,
        title,
        note: format!("{note}{more}"),
        plots,
    }
}

/// Dates where there are any; else logarithmic if the data were taken that way.
pub(super) fn time_axis(origin: Option<&str>, data_times: impl IntoIterator<Item = f64>) -> Axis {
    match origin.and_then(Calendar::starting) {
        Some(calendar) => Axis {
            label: "date".to_owned(),
            scale: Scale::Dates(calendar),
        },
        None => Axis::suited_to("t", data_times),
    }
}

pub(super) fn axis_of(curves: &Curves) -> Axis {
    let cells = curves.columns.iter().take(1).flat_map(|curve| &curve.cells);
    time_axis(curves.origin.as_deref(), cells.map(|cell| cell.time))
}

pub(super) fn is_fitted(cell: &&Cell) -> bool {
    !cell.is_unseen
}

/// Points joined by a line, with an interval at each where there is one.
pub(super) fn course(
    mut plot: Plot,
    level: f64,
    points: impl Iterator<Item = (f64, f64, Option<Interval>)> + Clone,
) -> Plot {
    let range = |(x, _, ends): (f64, f64, Option<Interval>)| {
        ends.map_or([f64::NAN; 3], |ends| [x, ends.lower, ends.upper])
    };
    let label = format!("{} interval", percent(level));
    plot.add_ranges(&label, Mark::Band(0.2), BLUE, points.clone().map(range));
    plot.add_joined("", BLUE, points.map(|(x, y, _)| (x, y)));
    plot
}

/// At most as many items as there are colours, evenly spread.
pub(super) fn few<T>(items: &[T]) -> impl Iterator<Item = (&T, Colour)> {
    let stride = items.len().div_ceil(PALETTE.len()).max(1);
    items.iter().step_by(stride).zip(PALETTE)
}

pub(super) fn along<'a>(
    times: &'a [f64],
    values: &'a [f64],
) -> impl Iterator<Item = (f64, f64)> + 'a {
    times.iter().copied().zip(values.iter().copied())
}
