//! Drawing a plot as SVG, with plotters.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::format::shortened;
use crate::plot::{Axis, Layer, Mark, Plot, Scale};
use crate::ticks::{Tick, ticks};

/// plotters rounds to whole units, so a figure is drawn this many times larger than it is shown.
const ZOOM: i32 = 4;
const FONT: i32 = 13 * ZOOM;
/// The width of a digit in the widest of the usual fonts. Letters are a little less on average.
const LETTER: i32 = FONT * 64 / 100;
const MARGIN: i32 = 6 * ZOOM;

/// A figure's width and height in pixels. Its text is the same size in both.
#[derive(Clone, Copy)]
pub(crate) struct Size(i32, i32);

impl Size {
    /// For a phone, or three abreast.
    pub(crate) const SMALL: Self = Self(390, 290);
    pub(crate) const LARGE: Self = Self(660, 420);
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

pub(crate) fn draw(plot: &Plot, Size(width, height): Size) -> String {
    let (mut svg, zoomed) = (
        String::new(),
        [width, height].map(|side| (ZOOM * side) as u32),
    );
    draw_on(
        &SVGBackend::with_string(&mut svg, zoomed.into()).into_drawing_area(),
        plot,
    )
    .expect("a string takes any write");
    let dimensions = |zoom: i32| format!(r#"width="{}" height="{}""#, zoom * width, zoom * height);
    svg.replacen(&dimensions(ZOOM), &dimensions(1), 1)
}

/// plotters sets text at four fifths of the size that it is given.
fn font(size: i32) -> FontDesc<'static> {
    ("sans-serif", f64::from(size) * 1.24).into_font()
}

fn width_of(text: &str) -> i32 {
    text.chars().count() as i32 * LETTER
}

/// Where a plot's data go on the page, and what labels its sides.
struct Frame {
    left: i32,
    right: i32,
    top: i32,
    bottom: i32,
    x_ticks: Vec<Tick>,
    y_ticks: Vec<Tick>,
}

impl Frame {
    fn new(plot: &Plot, [xs, ys]: [&Range<f64>; 2], top: i32, (width, height): (i32, i32)) -> Self {
        let share = |range: &Range<f64>, part: i32, whole: i32| {
            (range.end - range.start) * f64::from(part) / f64::from(whole)
        };
        let bottom = height - MARGIN - 3 * FONT;
        let y_ticks = ticks(&plot.y.scale, ys, |_| share(ys, 2 * FONT, bottom - top));
        let widest = y_ticks.iter().map(|tick| width_of(&tick.label)).max();
        let caption = if has_y_caption(plot) { 3 * FONT / 2 } else { 0 };
        let left = MARGIN + (caption + widest.unwrap_or(0) + FONT / 2).max(3 * LETTER);
        let right = width - MARGIN - 2 * LETTER;
        let room = |label: &str| share(xs, width_of(label) + 2 * LETTER, right - left);
        Self {
            left,
            right,
            top,
            bottom,
            x_ticks: ticks(&plot.x.scale, xs, room),
            y_ticks,
        }
    }
}

/// It would only repeat a title that ends in it.
fn has_y_caption(plot: &Plot) -> bool {
    let is_repeated =
        plot.title == plot.y.label || plot.title.ends_with(&format!(" {}", plot.y.label));
    !is_repeated || matches!(plot.y.scale, Scale::Log)
}

fn draw_on(root: &Area<'_>, plot: &Plot) -> Drawn {
    let (width, height) = root.dim_in_pixel();
    let (width, height) = (width as i32, height as i32);
    root.fill(&WHITE)?;
    let title = shortened(&plot.title, (width / (LETTER * 6 / 5)) as usize);
    let bold = font(FONT * 11 / 10).style(FontStyle::Bold);
    root.draw(&Text::new(title, (MARGIN, MARGIN), bold))?;
    let (xs, ys) = (range(plot, &plot.x, &[0]), range(plot, &plot.y, &[1, 2]));
    let frame = Frame::new(
        plot,
        [&xs, &ys],
        legend(root, plot, width)?,
        (width, height),
    );
    let mut chart = ChartBuilder::on(root)
        .margin_left(frame.left)
        .margin_right(width - frame.right)
        .margin_top(frame.top)
        .margin_bottom(height - frame.bottom)
        .build_cartesian_2d(xs.clone(), ys.clone())?;
    draw_ticks(root, &chart, &frame, width)?;
    draw_captions(root, plot, &frame, [&xs, &ys])?;
    plot.layers
        .iter()
        .try_for_each(|layer| draw_layer(&mut chart, plot, layer, (&xs, &ys)))
}

fn anchored(font: FontDesc<'static>, across: HPos) -> TextStyle<'static> {
    font.color(&RGBColor(70, 70, 70))
        .pos(Pos::new(across, VPos::Center))
}

fn draw_ticks(root: &Area<'_>, chart: &Chart<'_, '_>, frame: &Frame, width: i32) -> Drawn {
    let rule = |ends: [(i32, i32); 2], grey: u8| {
        let style = RGBColor(grey, grey, grey).stroke_width(ZOOM as u32);
        root.draw(&PathElement::new(ends, style))
    };
    for Tick { at, label } in &frame.y_ticks {
        let y = chart.backend_coord(&(chart.x_range().start, *at)).1;
        rule([(frame.left, y), (frame.right, y)], 232)?;
        let style = anchored(font(FONT), HPos::Right);
        root.draw_text(label, &style, (frame.left - FONT / 2, y))?;
    }
    for Tick { at, label } in &frame.x_ticks {
        let x = chart.backend_coord(&(*at, chart.y_range().start)).0;
        rule([(x, frame.top), (x, frame.bottom)], 232)?;
        rule([(x, frame.bottom), (x, frame.bottom + FONT / 4)], 130)?;
        let reach = width_of(label) / 2;
        if (reach..width - reach).contains(&x) {
            let style = anchored(font(FONT), HPos::Center);
            root.draw_text(label, &style, (x, frame.bottom + FONT))?;
        }
    }
    rule(
        [(frame.left, frame.bottom), (frame.right, frame.bottom)],
        130,
    )
}

fn draw_captions(root: &Area<'_>, plot: &Plot, frame: &Frame, [xs, ys]: [&Range<f64>; 2]) -> Drawn {
    let text = caption(&plot.x, xs, frame.right - frame.left);
    let centre = (
        frame.left.midpoint(frame.right),
        frame.bottom + 5 * FONT / 2,
    );
    root.draw_text(&text, &anchored(font(FONT), HPos::Center), centre)?;
    if has_y_caption(plot) {
        let text = caption(&plot.y, ys, frame.bottom - frame.top + 4 * FONT);
        let upright = anchored(font(FONT).transform(FontTransform::Rotate270), HPos::Center);
        let centre = (MARGIN + FONT / 2, frame.top.midpoint(frame.bottom));
        root.draw_text(&text, &upright, centre)?;
    }
    Ok(())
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
fn legend(root: &Area<'_>, plot: &Plot, page_width: i32) -> Drawn<i32> {
    let (mut x, mut y, mut seen) = (MARGIN, MARGIN + 2 * FONT, Vec::new());
    for layer in plot.layers.iter().filter(|layer| !layer.label.is_empty()) {
        if seen.contains(&&layer.label) {
            continue;
        }
        seen.push(&layer.label);
        let label = shortened(&layer.label, 26);
        let (key, width) = (FONT + FONT / 4, width_of(&label) * 17 / 20);
        if x + key + width + FONT / 2 > page_width - MARGIN {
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
    Ok(if seen.is_empty() { y } else { y + FONT * 5 / 4 })
}

fn place(axis: &Axis, value: f64) -> f64 {
    if matches!(axis.scale, Scale::Log) {
        value.log10()
    } else {
        value
    }
}

/// A point in the units of the axes.
fn placed(plot: &Plot, [x, y, upper]: [f64; 3]) -> [f64; 3] {
    let upper = plot.ceiling.filter(|top| *top < upper).unwrap_or(upper);
    [place(&plot.x, x), place(&plot.y, y), place(&plot.y, upper)]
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
        .flat_map(|&point| coordinates.iter().map(move |&k| placed(plot, point)[k]))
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

fn caption(axis: &Axis, range: &Range<f64>, length: i32) -> String {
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
    let most = (length / LETTER) as usize;
    shortened(&axis.label, most.saturating_sub(note.len()).max(8)) + &note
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
        .map(|&point| placed(plot, point))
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
