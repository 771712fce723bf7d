//! What a figure shows, apart from how it is drawn.

use knotwork_model::Calendar;

use crate::sheet::Sheet;
use crate::thinning::{Shape, thinned};

/// The colours of Okabe and Ito, which stay apart for colour-blind readers.
pub(crate) const PALETTE: [Colour; 7] = [
    BLUE,
    ORANGE,
    GREEN,
    (204, 121, 167),
    (86, 180, 233),
    (230, 159, 0),
    GREY,
];
pub(crate) const BLUE: Colour = (0, 114, 178);
pub(crate) const ORANGE: Colour = (213, 94, 0);
pub(crate) const GREEN: Colour = (0, 158, 115);
pub(crate) const GREY: Colour = (120, 120, 120);
pub(crate) const BLACK: Colour = (30, 30, 30);

pub(crate) type Colour = (u8, u8, u8);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Mark {
    Line,
    Dashes,
    Dots,
    /// Smaller and fainter, for clouds of samples.
    Specks,
    Rings,
    /// The area from `y` to `upper`, at this opacity.
    Band(f64),
    /// An upright line from `y` to `upper`.
    Whiskers,
    /// Dashes across the whole plot at each `y`.
    Level,
    /// Dashes up the whole plot at each `x`.
    Upright,
}

#[derive(Clone, Debug)]
pub(crate) struct Layer {
    /// Layers with the same label share one entry of the legend; those with none have no entry.
    pub(crate) label: String,
    pub(crate) mark: Mark,
    pub(crate) colour: Colour,
    /// `[x, y, upper]`; NaN for what a mark does not use, and for a gap.
    pub(crate) points: Vec<[f64; 3]>,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Scale {
    #[default]
    Linear,
    Log,
    Dates(Calendar),
    /// Whole numbers, which stand for these names.
    Names(Vec<String>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Axis {
    pub(crate) label: String,
    pub(crate) scale: Scale,
}

impl Axis {
    pub(crate) fn linear(label: &str) -> Self {
        Self {
            label: label.to_owned(),
            scale: Scale::Linear,
        }
    }

    pub(crate) fn log(label: &str) -> Self {
        Self {
            label: label.to_owned(),
            scale: Scale::Log,
        }
    }

    /// Whole numbers from zero, which stand for these names.
    pub(crate) fn names(label: &str, names: impl IntoIterator<Item = String>) -> Self {
        Self {
            label: label.to_owned(),
            scale: Scale::Names(names.into_iter().collect()),
        }
    }

    /// Logarithmic if the values are positive and most of them would crowd at one end.
    pub(crate) fn suited_to(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> = values
            .into_iter()
            .filter(|value| value.is_finite())
            .collect();
        values.sort_by(f64::total_cmp);
        let is_crowded = values.len() > 2
            && values[0] > 0.0
            && values[values.len() / 2] < 0.08 * values[values.len() - 1];
        if is_crowded {
            Self::log(label)
        } else {
            Self::linear(label)
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Plot {
    pub(crate) title: String,
    pub(crate) x: Axis,
    pub(crate) y: Axis,
    pub(crate) layers: Vec<Layer>,
    /// The height at which bands are cut off in the drawing, though not in its numbers.
    pub(crate) ceiling: Option<f64>,
}

impl Plot {
    pub(crate) fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self {
            title: title.into(),
            x,
            y,
            layers: Vec::new(),
            ceiling: None,
        }
    }

    /// Adds a layer of `(x, y)`, unless it is empty.
    pub(crate) fn add(
        &mut self,
        label: &str,
        mark: Mark,
        colour: Colour,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        self.add_ranges(
            label,
            mark,
            colour,
            points.into_iter().map(|(x, y)| [x, y, f64::NAN]),
        );
    }

    /// Adds dots that a line joins.
    pub(crate) fn add_joined(
        &mut self,
        label: &str,
        colour: Colour,
        points: impl Iterator<Item = (f64, f64)> + Clone,
    ) {
        self.add(label, Mark::Line, colour, points.clone());
        self.add(label, Mark::Dots, colour, points);
    }

    /// Adds dashes across the plot at each height.
    pub(crate) fn add_levels(&mut self, label: &str, heights: &[f64]) {
        self.add(
            label,
            Mark::Level,
            GREY,
            heights.iter().map(|&y| (f64::NAN, y)),
        );
    }

    /// Adds a layer of `[x, y, upper]`, unless it is empty.
    pub(crate) fn add_ranges(
        &mut self,
        label: &str,
        mark: Mark,
        colour: Colour,
        points: impl IntoIterator<Item = [f64; 3]>,
    ) {
        let shape = match mark {
            Mark::Band(_) | Mark::Whiskers => Shape::Band,
            Mark::Specks => Shape::Cloud,
            _ => Shape::Curve,
        };
        let points = thinned(points.into_iter().collect(), shape);
        if points
            .iter()
            .any(|point| point[usize::from(mark != Mark::Upright)].is_finite())
        {
            self.layers.push(Layer {
                label: label.to_owned(),
                mark,
                colour,
                points,
            });
        }
    }

    /// The title as a part of a file's name.
    pub(crate) fn slug(&self) -> String {
        let words: Vec<&str> = self
            .title
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect();
        words.join("-").to_lowercase().chars().take(48).collect()
    }

    /// The numbers that are drawn, one point to a row.
    pub(crate) fn numbers(&self) -> Sheet {
        let mut sheet = Sheet::new(&["series", "x_label", "x", "y", "y_upper"]);
        for layer in &self.layers {
            for &[x, y, upper] in layer
                .points
                .iter()
                .filter(|point| point.iter().any(|value| value.is_finite()))
            {
                let label = match &self.x.scale {
                    Scale::Dates(calendar) if x.is_finite() => calendar.format(x),
                    Scale::Names(names) if x.is_finite() => {
                        names.get(x.round() as usize).cloned().unwrap_or_default()
                    }
                    _ => String::new(),
                };
                sheet.row(&[&layer.label, &label], [x, y, upper]);
            }
        }
        sheet
    }
}
