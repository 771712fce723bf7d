//! Figures of uncertainty: profiles over their histograms, trajectories along them, joint regions
//! and pairs.

use contour::ContourBuilder;
use knotwork_infer::results::{Analysis, Curves, Excursion, Joint, Profile};

use super::section::{Section, along, axis_of, section};
use crate::format::{percent, significant};
use crate::plot::{Axis, BLACK, BLUE, GREEN, GREY, Mark, ORANGE, Plot};
use crate::topic::Topic;

const BINS: usize = 20;

pub(super) fn sections(analysis: &Analysis) -> Vec<Section> {
    let sampled = analysis.estimates.keys().filter(|name| {
        !analysis.profiles.contains_key(*name) && !samples(analysis, name).1.is_empty()
    });
    let names = analysis.profiles.keys().chain(sampled);
    let note = "How well the data allow each value, with everything else refitted. A curve that \
                stays high on one side sets no limit there. Histograms of samples are scaled to \
                the same height.";
    let about = |title| (Topic::Estimates, title);
    let marginal = |name: &String| marginal(analysis, name);
    let mut sections = vec![section(
        about("Profiles and samples"),
        note,
        names,
        marginal,
    )];
    if let Some(curves) = &analysis.curves {
        let note = "The curve that changes most along each profile, halfway out and at each end.";
        let (title, names) = ("Trajectories along the profiles", analysis.profiles.keys());
        sections.push(section(about(title), note, names, |name| {
            excursions(curves, name)
        }));
    }
    let note = "The solid line bounds the confidence region of the pair, and points where the \
                model has no solution count as outside it. The dashed one is smaller: its shadows \
                on the axes are the single intervals.";
    let region = |joint| joint_region(analysis, joint);
    sections.push(section(
        about("Joint profiles"),
        note,
        &analysis.joint,
        region,
    ));
    let note = "The most strongly correlated pairs in the samples. A thin cloud means that the \
                data fix a combination better than its parts.";
    let cloud = |(a, b): (&str, &str)| {
        let mut plot = Plot::new(format!("{a} and {b}"), Axis::linear(a), Axis::linear(b));
        add_cloud(&mut plot, analysis, a, b);
        plot
    };
    sections.push(section(
        about("Parameter pairs"),
        note,
        pairs(analysis),
        cloud,
    ));
    sections
}

/// The method that sampled a name, and its samples.
fn samples<'a>(analysis: &'a Analysis, name: &str) -> (&'static str, &'a [f64]) {
    let bootstrap = analysis
        .bootstrap
        .as_ref()
        .and_then(|bootstrap| Some(("bootstrap", &bootstrap.samples.get(name)?[..])));
    bootstrap
        .or_else(|| Some(("posterior", &analysis.rto.as_ref()?.samples.get(name)?[..])))
        .unwrap_or(("", &[]))
}

fn marginal(analysis: &Analysis, name: &str) -> Plot {
    let profile: Option<&Profile> = analysis.profiles.get(name);
    let points = || profile.into_iter().flat_map(|profile| &profile.points);
    let (method, values) = samples(analysis, name);
    let axis = if values.is_empty() {
        Axis::suited_to(name, points().map(|point| point.value))
    } else {
        Axis::linear(name)
    };
    let mut plot = Plot::new(
        format!(
            "{} of {name}",
            if profile.is_some() {
                "Profile"
            } else {
                "Samples"
            }
        ),
        axis,
        Axis::linear(if profile.is_some() {
            "relative likelihood"
        } else {
            "relative frequency"
        }),
    );
    plot.add_ranges(method, Mark::Band(0.35), GREY, histogram(values));
    let likelihoods = points().map(|point| (point.value, (-0.5 * point.deviance).exp()));
    plot.add_joined("profile", BLUE, likelihoods);
    let ends = profile.map_or_else(
        || {
            analysis
                .interval(name)
                .map_or([None; 2], |ends| [Some(ends.lower), Some(ends.upper)])
        },
        |profile| [profile.lower, profile.upper],
    );
    plot.add(
        &format!("{} interval", percent(analysis.heading.level)),
        Mark::Upright,
        ORANGE,
        ends.into_iter().flatten().map(|end| (end, f64::NAN)),
    );
    plot.add_levels("", &[0.0]);
    plot
}

/// The outline of a histogram whose highest bar is one.
fn histogram(values: &[f64]) -> Vec<[f64; 3]> {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let Some((low, high)) = finite()
        .reduce(f64::min)
        .zip(finite().reduce(f64::max))
        .filter(|(low, high)| low < high)
    else {
        return Vec::new();
    };
    let (mut counts, width) = ([0.0; BINS], (high - low) / BINS as f64);
    finite().for_each(|value| counts[(((value - low) / width) as usize).min(BINS - 1)] += 1.0);
    let highest = counts.into_iter().fold(1.0, f64::max);
    (0..BINS)
        .flat_map(|bin| {
            [bin, bin + 1].map(|edge| [low + edge as f64 * width, 0.0, counts[bin] / highest])
        })
        .collect()
}

fn excursions(curves: &Curves, name: &str) -> Plot {
    let mut own: Vec<&Excursion> = curves
        .excursions
        .iter()
        .filter(|excursion| excursion.name == name)
        .collect();
    own.sort_by(|a, b| a.value.total_cmp(&b.value));
    let (Some(first), Some(last)) = (own.first(), own.last()) else {
        return Plot::new("", Axis::default(), Axis::default());
    };
    let change = |k: &usize| {
        let pairs = || first.curves[*k].values.iter().zip(&last.curves[*k].values);
        pairs()
            .map(|(a, b)| (a - b).abs())
            .filter(|gap| gap.is_finite())
            .sum::<f64>()
            / pairs().count() as f64
            / pairs()
                .map(|(a, b)| a.abs().max(b.abs()))
                .fold(f64::MIN_POSITIVE, f64::max)
    };
    // Observed columns come first, and are what a forecast is about; a hidden state is shown only
    // if they hardly move.
    let count = first.curves.len().min(last.curves.len());
    let most = |count: usize| (0..count).max_by(|a, b| change(a).total_cmp(&change(b)));
    let k = most(count.min(curves.columns.len()))
        .filter(|k| change(k) > 0.005)
        .or(most(count))
        .unwrap_or(0);
    let shown = first.curves.get(k).map_or("", |curve| &curve.name);
    let mut plot = Plot::new(
        format!("By {name}: {shown}"),
        axis_of(curves),
        Axis::linear(shown),
    );
    for (excursion, colour) in own
        .iter()
        .zip([BLUE, (86, 180, 233), (230, 159, 0), ORANGE])
    {
        let values = excursion
            .curves
            .get(k)
            .map_or(&[][..], |curve| &curve.values);
        plot.add(
            &format!("at {}", significant(excursion.value, 4)),
            Mark::Line,
            colour,
            along(&curves.excursion_times, values),
        );
    }
    plot
}

fn joint_region(analysis: &Analysis, joint: &Joint) -> Plot {
    let [a, b] = &joint.names;
    let mut plot = Plot::new(
        format!("Joint profile of {a} and {b}"),
        Axis::linear(a),
        Axis::linear(b),
    );
    add_cloud(&mut plot, analysis, a, b);
    let level = percent(analysis.heading.level);
    plot.add(
        &format!("{level} region"),
        Mark::Line,
        BLUE,
        contour(joint, joint.region),
    );
    plot.add(
        &format!("{level} singly"),
        Mark::Dashes,
        GREEN,
        contour(joint, joint.single),
    );
    plot
}

/// The lines at one deviance, with gaps between them.
fn contour(joint: &Joint, deviance: f64) -> Vec<(f64, f64)> {
    let (columns, rows) = (joint.x.len(), joint.y.len());
    // The root of the deviance is nearly straight, so it interpolates well. A point with no
    // solution is far outside.
    let height = |i: usize, j: usize| {
        -joint
            .deviance
            .get(i)
            .and_then(|line| line.get(j))
            .filter(|value| !value.is_nan())
            .map_or(1e3, |value| value.max(0.0).sqrt())
    };
    let heights: Vec<f64> = (0..rows)
        .flat_map(|j| (0..columns).map(move |i| height(i, j)))
        .collect();
    let Some(lines) = (columns > 1 && rows > 1)
        .then(|| {
            ContourBuilder::new(columns, rows, true)
                .lines(&heights, &[-deviance.sqrt()])
                .ok()
        })
        .flatten()
    else {
        return Vec::new();
    };
    // The library puts each value at the centre of a unit cell, and closes its lines along the edge
    // of the grid.
    let place = |axis: &[f64], at: f64| match (at - 0.5) / (axis.len() - 1) as f64 {
        share if (0.0..=1.0).contains(&share) => axis[0] + share * (axis[axis.len() - 1] - axis[0]),
        _ => f64::NAN,
    };
    let rings = lines.iter().flat_map(|line| &line.geometry().0);
    rings
        .flat_map(|ring| {
            ring.0
                .iter()
                .map(|point| (place(&joint.x, point.x), place(&joint.y, point.y)))
                .chain([(f64::NAN, f64::NAN)])
        })
        .collect()
}

fn add_cloud(plot: &mut Plot, analysis: &Analysis, a: &str, b: &str) {
    let (method, xs) = samples(analysis, a);
    plot.add(
        method,
        Mark::Specks,
        GREY,
        along(xs, samples(analysis, b).1),
    );
    plot.add(
        "estimate",
        Mark::Dots,
        BLACK,
        analysis
            .estimates
            .get(a)
            .copied()
            .zip(analysis.estimates.get(b).copied()),
    );
}

fn pairs(analysis: &Analysis) -> Vec<(&str, &str)> {
    const NAMES: usize = 40;
    const PAIRS: usize = 6;
    let standardised = |name: &String| {
        let values = samples(analysis, name).1;
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let size = values
            .iter()
            .map(|value| (value - mean).powi(2))
            .sum::<f64>()
            .sqrt();
        size.is_normal().then(|| {
            values
                .iter()
                .map(|value| (value - mean) / size)
                .collect::<Vec<f64>>()
        })
    };
    let parameters = analysis.estimates.keys();
    let parameters = parameters
        .filter(|name| !analysis.quantities.contains(name))
        .take(NAMES);
    let columns: Vec<(&str, Vec<f64>)> = parameters
        .filter_map(|name| Some((name.as_str(), standardised(name)?)))
        .collect();
    let mut pairs: Vec<(f64, &str, &str)> = Vec::new();
    for (k, (a, xs)) in columns.iter().enumerate() {
        pairs.extend(
            columns[k + 1..]
                .iter()
                .map(|(b, ys)| (along(xs, ys).map(|(x, y)| x * y).sum::<f64>().abs(), *a, *b)),
        );
    }
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    pairs
        .into_iter()
        .take(PAIRS)
        .map(|(_, a, b)| (a, b))
        .collect()
}
