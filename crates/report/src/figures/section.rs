//! A section of figures, and what its plots share.

use knotwork_model::Calendar;

use crate::plot::{Axis, Plot, Scale};

/// A section shows at most this many plots, which keeps the report of a large model small.
pub(super) const MAX_PLOTS: usize = 12;

pub(crate) struct Section {
    pub(crate) title: &'static str,
    pub(crate) note: String,
    pub(crate) plots: Vec<Plot>,
    /// Whether it goes above the tables.
    pub(crate) leads: bool,
}

/// A section with a plot of each of the first few items.
pub(super) fn section<T>(
    title: &'static str,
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
        title,
        note: format!("{note}{more}"),
        plots,
        leads: false,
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

pub(super) fn along<'a>(
    times: &'a [f64],
    values: &'a [f64],
) -> impl Iterator<Item = (f64, f64)> + 'a {
    times.iter().copied().zip(values.iter().copied())
}
