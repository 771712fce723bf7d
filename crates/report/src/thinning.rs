//! Which points of a long layer are drawn.

/// `[x, y, upper]`
type Point = [f64; 3];

/// A layer with more points than this is thinned.
const MAX_POINTS: usize = 900;
/// Outliers are judged within each of this many stretches, since a series may have a trend.
const STRETCHES: usize = 30;
/// Tukey's "far out": so many interquartile ranges beyond a quartile.
const FENCE: f64 = 3.0;

/// What the points of a layer show.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Curve,
    /// The area from `y` to `upper`.
    Band,
    Cloud,
}

/// Keeps every peak and outlier, and the order of the points.
pub(crate) fn thinned(points: Vec<Point>, shape: Shape) -> Vec<Point> {
    if points.len() <= MAX_POINTS {
        return points;
    }
    let mut kept = match shape {
        Shape::Curve => envelope(&points, 1),
        Shape::Band => envelope(&points, 2),
        Shape::Cloud => sample_and_outliers(&points),
    };
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|k| points[k]).collect()
}

/// The first, the lowest and the highest point of each stretch, and the last of all.
fn envelope(points: &[Point], top: usize) -> Vec<usize> {
    let count = points.len();
    let (length, mut kept) = (count.div_ceil(MAX_POINTS / 3), vec![count - 1]);
    for first in (0..count).step_by(length) {
        let stretch = || first..count.min(first + length);
        kept.push(first);
        kept.extend(stretch().min_by(|&a, &b| points[a][1].total_cmp(&points[b][1])));
        kept.extend(stretch().max_by(|&a, &b| points[a][top].total_cmp(&points[b][top])));
    }
    kept
}

/// An even sample, since the density of a cloud matters, with the worst of what lies far out.
fn sample_and_outliers(points: &[Point]) -> Vec<usize> {
    let (count, mut outliers) = (points.len(), Vec::new());
    let length = count.div_ceil(STRETCHES);
    for (first, stretch) in (0..).step_by(length).zip(points.chunks(length)) {
        for axis in [0, 1] {
            let values = Vec::from_iter(stretch.iter().map(|point| point[axis]));
            outliers.extend(far_out(&values).map(|(k, distance)| (first + k, distance)));
        }
    }
    outliers.sort_by(|a, b| b.1.total_cmp(&a.1));
    let worst = outliers.iter().take(MAX_POINTS / 3).map(|&(k, _)| k);
    (0..count)
        .step_by(count.div_ceil(MAX_POINTS))
        .chain(worst)
        .collect()
}

/// The places of the values beyond the fence, each with its distance in interquartile ranges.
fn far_out(values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [low, high] = [1, 3].map(|quarters| sorted[quarters * sorted.len() / 4]);
    let distance = move |value: &f64| (low - value).max(value - high) / (high - low);
    values
        .iter()
        .map(distance)
        .enumerate()
        .filter(|&(_, distance)| distance > FENCE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_an_outlier_both_replicates_and_the_ends() {
        let mut points = Vec::from_iter((0..2000).map(|k| [k, k % 2, 2].map(f64::from)));
        (points[1001][1], points[1003][2]) = (60.0, 70.0);
        for shape in [Shape::Curve, Shape::Cloud] {
            let dots = thinned(points.clone(), shape);
            let count = |y: f64| dots.iter().filter(|point| point[1] == y).count();
            assert!(count(60.0) == 1 && count(0.0) > 250 && count(1.0) > 250);
            assert!(dots.len() <= MAX_POINTS + 1);
        }
        let band = thinned(points.clone(), Shape::Band);
        assert!([0, 1003, 1999].iter().all(|&k| band.contains(&points[k])));
    }
}
