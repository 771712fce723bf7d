//! B-splines on clamped knots. Repeated knots give the kinks, jumps and finite elements that other
//! states need.

use knotwork_diff::MAX_WIDTH;

/// The B-splines that are not zero at one time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sample {
    /// The index of the first of them.
    pub(crate) first: usize,
    pub(crate) values: [f64; MAX_WIDTH],
    pub(crate) slopes: [f64; MAX_WIDTH],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Basis {
    pub(crate) degree: usize,
    /// In order, with each end repeated `degree + 1` times.
    knots: Vec<f64>,
}

impl Basis {
    /// `inner` are in order and strictly inside the span.
    pub(crate) fn new(
        degree: usize,
        (from, to): (f64, f64),
        inner: impl IntoIterator<Item = f64>,
    ) -> Self {
        let end = |time| std::iter::repeat_n(time, degree + 1);
        Self {
            degree,
            knots: end(from).chain(inner).chain(end(to)).collect(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    /// The start and end of each polynomial piece.
    pub(crate) fn pieces(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.knots
            .windows(2)
            .filter(|pair| pair[0] < pair[1])
            .map(|pair| (pair[0], pair[1]))
    }

    /// Where the `k`th B-spline ends.
    pub(crate) fn support_end(&self, k: usize) -> f64 {
        self.knots[k + self.degree + 1]
    }

    /// The time for which the `k`th coefficient stands (its Greville abscissa).
    pub(crate) fn centre(&self, k: usize) -> f64 {
        self.knots[k + 1..=k + self.degree].iter().sum::<f64>() / self.degree as f64
    }

    /// The last knot at or before `time`, or with `from_left` strictly before it.
    fn span(&self, time: f64, from_left: bool) -> usize {
        let (low, high) = (self.degree, self.len() - 1);
        let is_before = |knot: f64| if from_left { knot < time } else { knot <= time };
        // Uniform knots, the usual case when there are many, need no search.
        let share = (time - self.knots[0]) / (self.knots[high + 1] - self.knots[0]);
        let guess = (low + (share * (high + 1 - low) as f64) as usize).min(high);
        if is_before(self.knots[guess]) && !is_before(self.knots[guess + 1]) {
            return guess;
        }
        low + self.knots[low + 1..=high].partition_point(|&knot| is_before(knot))
    }

    /// The recurrence of Cox and de Boor.
    pub(crate) fn sample(&self, time: f64, from_left: bool) -> Sample {
        let span = self.span(time, from_left);
        let mut sample = Sample {
            first: span - self.degree,
            ..Sample::default()
        };
        sample.values[0] = 1.0;
        for order in 1..=self.degree {
            let (mut carried, mut carried_slope) = (0.0, 0.0);
            for k in 0..order {
                let (left, right) = (self.knots[span + 1 + k - order], self.knots[span + 1 + k]);
                let share = sample.values[k] / (right - left);
                sample.values[k] = carried + (right - time) * share;
                sample.slopes[k] = carried_slope - order as f64 * share;
                (carried, carried_slope) = ((time - left) * share, order as f64 * share);
            }
            (sample.values[order], sample.slopes[order]) = (carried, carried_slope);
        }
        sample
    }

    /// The weights on this basis's coefficients that give the `k`th coefficient of the same spline
    /// in `finer`, which must hold all of this basis's knots. This is the Oslo algorithm: the
    /// recurrence, with a knot for each order.
    pub(crate) fn refinement_weights(&self, finer: &Self, k: usize) -> Sample {
        let span = self.span(finer.knots[k], false);
        let mut sample = Sample {
            first: span - self.degree,
            ..Sample::default()
        };
        sample.values[0] = 1.0;
        for order in 1..=self.degree {
            let (time, mut carried) = (finer.knots[k + order], 0.0);
            for k in 0..order {
                let (left, right) = (self.knots[span + 1 + k - order], self.knots[span + 1 + k]);
                let share = sample.values[k] / (right - left);
                sample.values[k] =
                    std::mem::replace(&mut carried, (time - left) * share) + (right - time) * share;
            }
            sample.values[order] = carried;
        }
        sample
    }

    /// The basis with each piece cut into `parts(piece)` equal ones, joined by knots of this
    /// multiplicity.
    pub(crate) fn split(&self, multiplicity: usize, parts: impl Fn(usize) -> usize) -> Self {
        self.with_knots(self.pieces().enumerate().flat_map(|(piece, (from, to))| {
            let count = parts(piece);
            (1..count).flat_map(move |k| {
                std::iter::repeat_n(from + (to - from) * k as f64 / count as f64, multiplicity)
            })
        }))
    }

    pub(crate) fn with_knots(&self, more: impl Iterator<Item = f64>) -> Self {
        let mut knots: Vec<f64> = self.knots.iter().copied().chain(more).collect();
        knots.sort_by(f64::total_cmp);
        Self {
            degree: self.degree,
            knots,
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn random_basis(rng: &mut ChaCha8Rng) -> Basis {
        let degree = rng.random_range(1..=5);
        let mut inner = Vec::new();
        for k in 0..rng.random_range(0..8) {
            inner.extend(std::iter::repeat_n(
                -1.0 + 0.35 * (k as f64 + rng.random_range(0.1..0.9)),
                rng.random_range(1..=degree + 1),
            ));
        }
        Basis::new(degree, (-1.0, 2.0), inner)
    }

    fn combine(weights: &[f64], first: usize, coefficients: &[f64]) -> f64 {
        weights
            .iter()
            .zip(&coefficients[first..])
            .map(|(weight, coefficient)| weight * coefficient)
            .sum()
    }

    #[test]
    fn splines_sum_to_one_and_reproduce_polynomials_at_every_knot() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..200 {
            let basis = random_basis(&mut rng);
            let (root, degree) = (rng.random_range(-2.0..2.0), basis.degree as i32);
            // Marsden's identity gives the coefficients of (t - root)^degree.
            let coefficients: Vec<f64> = (0..basis.len())
                .map(|k| {
                    basis.knots[k + 1..=k + basis.degree]
                        .iter()
                        .map(|knot| knot - root)
                        .product()
                })
                .collect();
            for time in basis
                .knots
                .iter()
                .copied()
                .chain([rng.random_range(-1.0..2.0)])
            {
                for from_left in [false, true] {
                    let Sample {
                        first,
                        values,
                        slopes,
                    } = basis.sample(time, from_left);
                    assert!((values.iter().sum::<f64>() - 1.0).abs() < 1e-13);
                    assert!(
                        (combine(&values, first, &coefficients) - (time - root).powi(degree)).abs()
                            < 1e-10
                    );
                    assert!(
                        (combine(&slopes, first, &coefficients)
                            - f64::from(degree) * (time - root).powi(degree - 1))
                        .abs()
                            < 1e-9
                    );
                }
            }
        }
    }

    #[test]
    fn refinement_keeps_the_curve() {
        let mut rng = ChaCha8Rng::seed_from_u64(2);
        for _ in 0..200 {
            let coarse = random_basis(&mut rng);
            let fine = coarse.split(rng.random_range(1..=coarse.degree), |piece| 1 + piece % 3);
            let old: Vec<f64> = (0..coarse.len())
                .map(|_| rng.random_range(-1.0..1.0))
                .collect();
            let new: Vec<f64> = (0..fine.len())
                .map(|k| coarse.refinement_weights(&fine, k))
                .map(|sample| combine(&sample.values, sample.first, &old))
                .collect();
            let time = rng.random_range(-1.0..2.0);
            let [before, after] = [(&coarse, &old), (&fine, &new)].map(|(basis, coefficients)| {
                let sample = basis.sample(time, false);
                combine(&sample.values, sample.first, coefficients)
            });
            assert!((before - after).abs() < 1e-12);
        }
    }
}
