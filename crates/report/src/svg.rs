//! Drawing a plot as SVG, with plotters.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::format::{shortened, significant};
use crate::plot::{Axis, Layer, Mark, Plot, Scale};

/// plotters rounds to whole units, so a figure is drawn this many times larger than it is shown.
const ZOOM: i32 = 4;
const WIDTH: i32 = 460 * ZOOM;
const HEIGHT: i32 = 330 * ZOOM;
const FONT: i32 = 13 * ZOOM;
/// About the width of a character.
const LETTER: i32 = FONT * 58 / 100;
const MARGIN: i32 = 10 * ZOOM;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(crate) fn draw(plot: &Plot) -> String {
    let mut svg = String::new();
    draw_on(
        &SVGBackend::with_string(&mut svg, (WIDTH as u32, HEIGHT as u32)).into_drawing_area(),
        plot,
    )
    .expect("a string takes any write");
    svg.replacen(
        &format!(r#"width="{WIDTH}" height="{HEIGHT}""#),
        &format!(r#"width="{}" height="{}""#, WIDTH / ZOOM, HEIGHT / ZOOM),
        1,
    )
}

/// plotters sets text at four fifths of the size that it is given.
fn font(size: i32) -> FontDesc<'static> {
    ("sans-serif", f64::from(size) * 1.24).into_font()
}

fn draw_on(root: &Area<'_>, plot: &Plot) -> Drawn {
    root.fill(&WHITE)?;
    let title = font(FONT * 11 / 10).style(FontStyle::Bold);
    root.draw(&Text::new(
        shortened(&plot.title, 46),
        (MARGIN, MARGIN),
        title,
    ))?;
    let top = legend(root, plot)?;
    let (xs, ys) = (range(plot, &plot.x, &[0]), range(plot, &plot.y, &[1, 2]));
    let (x_label, y_label) = (
        |value: &f64| tick(&plot.x, &xs, *value),
        |value: &f64| tick(&plot.y, &ys, *value),
    );
    let widest = |range: &Range<f64>, label: &dyn Fn(&f64) -> String| {
        RangedCoordf64::from(range.clone())
            .key_points(7)
            .iter()
            .map(|value| label(value).chars().count() as i32)
            .max()
            .unwrap_or(1)
    };
    let (x_width, y_width) = (
        widest(&xs, &x_label) * LETTER,
        widest(&ys, &y_label) * LETTER,
    );
    let mut builder = ChartBuilder::on(root);
    builder
        .margin_top(top)
        .margin_left(MARGIN / 2)
        .margin_right(MARGIN.max(x_width / 2))
        .margin_bottom(MARGIN / 2);
    let mut chart = builder
        .x_label_area_size(3 * FONT)
        .y_label_area_size(y_width + 2 * FONT + FONT / 4)
        .build_cartesian_2d(xs.clone(), ys.clone())?;
    chart
        .configure_mesh()
        .x_labels(((WIDTH - y_width - 3 * FONT) / (x_width + FONT / 4)).clamp(2, 9) as usize)
        .y_labels(7)
        .max_light_lines(0)
        .bold_line_style(RGBColor(232, 232, 232).stroke_width(ZOOM as u32))
        .axis_style(RGBColor(110, 110, 110).stroke_width(ZOOM as u32))
        .set_all_tick_mark_size(3 * ZOOM)
        .label_style(font(FONT))
        .x_label_formatter(&x_label)
        .y_label_formatter(&y_label)
        .x_desc(caption(&plot.x, &xs, 52))
        .y_desc(caption(&plot.y, &ys, 30))
        .draw()?;
    plot.layers
        .iter()
        .try_for_each(|layer| draw_layer(&mut chart, plot, layer, (&xs, &ys)))
}

fn colour(layer: &Layer) -> RGBColor {
    RGBColor(layer.colour.0, layer.colour.1, layer.colour.2)
}

fn stroke(layer: &Layer) -> ShapeStyle {
    colour(layer).stroke_width(if layer.mark == Mark::Line { 7 } else { 5 } * ZOOM as u32 / 4)
}

fn circle<Place>(layer: &Layer, centre: Place) -> Circle<Place, i32> {
    match layer.mark {
        Mark::Specks => Circle::new(centre, 2 * ZOOM, colour(layer).mix(0.45).filled()),
        Mark::Rings => Circle::new(centre, 5 * ZOOM / 2, stroke(layer)),
        _ => Circle::new(centre, 5 * ZOOM / 2, colour(layer).filled()),
    }
}

/// Draws the legend in rows above the plot, where it hides nothing, and gives the height used.
fn legend(root: &Area<'_>, plot: &Plot) -> Result<i32, DrawingAreaErrorKind<std::io::Error>> {
    let (mut x, mut y, mut seen) = (MARGIN, MARGIN + 2 * FONT, Vec::new());
    for layer in plot.layers.iter().filter(|layer| !layer.label.is_empty()) {
        if seen.contains(&&layer.label) {
            continue;
        }
        seen.push(&layer.label);
        let label = shortened(&layer.label, 30);
        let (key, width) = (
            FONT + FONT / 4,
            label.chars().count() as i32 * LETTER * 9 / 10,
        );
        if x + key + width + FONT / 2 > WIDTH - MARGIN {
            (x, y) = (MARGIN, y + FONT * 5 / 4);
        }
        match layer.mark {
            Mark::Band(opacity) => root.draw(&Rectangle::new(
                [(x, y - FONT / 3), (x + key, y + FONT / 3)],
                colour(layer).mix(opacity).filled(),
            )),
            Mark::Dots | Mark::Rings | Mark::Specks => root.draw(&circle(layer, (x + key / 2, y))),
            Mark::Line | Mark::Whiskers => {
                root.draw(&PathElement::new([(x, y), (x + key, y)], stroke(layer)))
            }
            _ => [0, 3].into_iter().try_for_each(|k| {
                root.draw(&PathElement::new(
                    [(x + k * key / 5, y), (x + (k + 2) * key / 5, y)],
                    stroke(layer),
                ))
            }),
        }?;
        root.draw(&Text::new(
            label,
            (x + key + FONT / 3, y - FONT * 2 / 5),
            font(FONT * 12 / 13),
        ))?;
        x += key + width + FONT + FONT / 3;
    }
    Ok(if seen.is_empty() { y } else { y + FONT })
}

fn place(axis: &Axis, value: f64) -> f64 {
    if matches!(axis.scale, Scale::Log) {
        value.log10()
    } else {
        value
    }
}

/// A range that holds these coordinates of every point, and is never too narrow or too wide to
/// divide.
fn range(plot: &Plot, axis: &Axis, coordinates: &[usize]) -> Range<f64> {
    if let Scale::Names(names) = &axis.scale {
        return -0.5..names.len().max(1) as f64 - 0.5;
    }
    let values = plot
        .layers
        .iter()
        .flat_map(|layer| &layer.points)
        .flat_map(|point| coordinates.iter().map(|&k| place(axis, point[k])))
        .filter(|value| value.abs() < 1e290);
    let (low, high) = values
        .fold(None, |ends, value| {
            Some(ends.map_or((value, value), |(low, high): (f64, f64)| {
                (low.min(value), high.max(value))
            }))
        })
        .unwrap_or((0.0, 1.0));
    let size = low.abs().max(high.abs());
    let margin = if high - low > (1e-9 * size).max(1e-290) {
        0.04 * (high - low)
    } else if size > 1e-290 {
        0.05 * size
    } else {
        1.0
    };
    low - margin..high + margin
}

fn tick(axis: &Axis, range: &Range<f64>, value: f64) -> String {
    let width = range.end - range.start;
    let trimmed = |text: String| {
        let (digits, power) = text.split_at(text.find('e').unwrap_or(text.len()));
        (if digits.contains('.') {
            digits.trim_end_matches('0').trim_end_matches('.')
        } else {
            digits
        })
        .to_owned()
            + power
    };
    match &axis.scale {
        Scale::Log => trimmed(significant(
            10f64.powf(value),
            if width < 0.05 {
                5
            } else if width < 1.0 {
                3
            } else {
                2
            },
        )),
        Scale::Dates(calendar) => calendar.date(value).map_or(String::new(), |date| {
            date.strftime(if width < 10.0 && value.fract() != 0.0 {
                "%H:%M"
            } else if width < 500.0 {
                "%-d %b"
            } else {
                "%b %Y"
            })
            .to_string()
        }),
        Scale::Names(names) => names
            .get(value.round() as usize)
            .filter(|_| (value - value.round()).abs() < 1e-6)
            .map_or(String::new(), |name| shortened(name, 12)),
        Scale::Linear if value.abs() < 1e-6 * width => "0".to_owned(),
        Scale::Linear => trimmed(significant(
            value,
            crate::format::digits_for(value, width, 2) + 1,
        )),
    }
}

fn caption(axis: &Axis, range: &Range<f64>, most: usize) -> String {
    let note = match &axis.scale {
        Scale::Log => " (log scale)".to_owned(),
        Scale::Dates(calendar) => {
            match [range.start, range.end].map(|time| calendar.date(time).map(|date| date.year())) {
                [Some(first), Some(last)] if first != last => format!(", {first} to {last}"),
                [year, _] => year.map_or(String::new(), |year| format!(", {year}")),
            }
        }
        _ => String::new(),
    };
    shortened(&axis.label, most - note.len()) + &note
}

fn draw_layer(
    chart: &mut Chart<'_, '_>,
    plot: &Plot,
    layer: &Layer,
    (xs, ys): (&Range<f64>, &Range<f64>),
) -> Drawn {
    let points: Vec<[f64; 3]> = layer
        .points
        .iter()
        .map(|&[x, y, upper]| [place(&plot.x, x), place(&plot.y, y), place(&plot.y, upper)])
        .collect();
    let is_shown = |point: &[f64; 3]| {
        xs.contains(&point[0])
            && ys.contains(&point[1])
            && (ys.contains(&point[2]) || !matches!(layer.mark, Mark::Band(_) | Mark::Whiskers))
    };
    let runs = || {
        points
            .split(|point| !is_shown(point))
            .filter(|run| !run.is_empty())
    };
    let path = |run: &[[f64; 3]]| {
        run.iter()
            .map(|point| (point[0], point[1]))
            .collect::<Vec<_>>()
    };
    let dashed: Vec<Vec<(f64, f64)>> =
        match layer.mark {
            Mark::Dashes => runs().map(path).collect(),
            Mark::Level => points
                .iter()
                .filter(|point| ys.contains(&point[1]))
                .map(|point| vec![(xs.start, point[1]), (xs.end, point[1])])
                .collect(),
            Mark::Upright => points
                .iter()
                .filter(|point| xs.contains(&point[0]))
                .map(|point| vec![(point[0], ys.start), (point[0], ys.end)])
                .collect(),
            Mark::Line => {
                return chart
                    .draw_series(runs().map(|run| PathElement::new(path(run), stroke(layer))))
                    .map(drop);
            }
            Mark::Whiskers => {
                return chart
                    .draw_series(runs().flatten().map(|&[x, y, upper]| {
                        PathElement::new([(x, y), (x, upper)], stroke(layer))
                    }))
                    .map(drop);
            }
            Mark::Dots | Mark::Rings | Mark::Specks => {
                return chart
                    .draw_series(runs().flatten().map(|&[x, y, _]| circle(layer, (x, y))))
                    .map(drop);
            }
            Mark::Band(opacity) => {
                let outline = |run: &[[f64; 3]]| {
                    path(run)
                        .into_iter()
                        .chain(run.iter().rev().map(|point| (point[0], point[2])))
                        .collect::<Vec<_>>()
                };
                return chart
                    .draw_series(
                        runs().map(|run| Polygon::new(outline(run), colour(layer).mix(opacity))),
                    )
                    .map(drop);
            }
        };
    dashed.into_iter().try_for_each(|path| {
        chart
            .draw_series(DashedLineSeries::new(
                path,
                6 * ZOOM,
                4 * ZOOM,
                stroke(layer),
            ))
            .map(drop)
    })
}
