//! The objective's quadratic model along the few directions that keep the equalities.

/// A pivot under this share of the curvature's scale is too near rounding error to rely on.
const LEAST_PIVOT: f64 = 1e-10;

/// The last direction mends the equalities, and is always taken whole. The others are free.
pub(super) struct Quadratic {
    count: usize,
    pub(super) gradient: Vec<f64>,
    pub(super) hessian: Vec<f64>,
    /// Cholesky's lower triangle of the free part. A direction that is held has an infinite pivot.
    factor: Vec<f64>,
}

impl Quadratic {
    pub(super) fn new(count: usize) -> Self {
        Self {
            count,
            gradient: vec![0.0; count],
            hessian: vec![0.0; count * count],
            factor: vec![0.0; count * count],
        }
    }

    pub(super) fn clear(&mut self) {
        self.gradient.fill(0.0);
        self.hessian.fill(0.0);
    }

    /// Adds a loss on a value that changes by `changes` along the directions.
    #[inline(always)]
    pub(super) fn add(&mut self, slope: f64, curvature: f64, changes: &[f64]) {
        for ((gradient, row), &own) in self
            .gradient
            .iter_mut()
            .zip(self.hessian.chunks_mut(self.count))
            .zip(changes)
        {
            *gradient += slope * own;
            row.iter_mut()
                .zip(changes)
                .for_each(|(entry, other)| *entry += curvature * own * other);
        }
    }

    /// Factors the Hessian, and says whether it clearly curves upward. `floor` gives the curvature beside which a
    /// direction's is judged, or `None` if it is held.
    pub(super) fn factor(&mut self, floor: impl Fn(usize) -> Option<f64>) -> bool {
        let Self {
            count,
            hessian,
            factor,
            ..
        } = self;
        let count = *count;
        for i in 0..count - 1 {
            for j in 0..=i {
                let known: f64 = (0..j)
                    .map(|k| factor[i * count + k] * factor[j * count + k])
                    .sum();
                let rest = hessian[i * count + j] - known;
                factor[i * count + j] = match floor(i) {
                    None if i == j => f64::INFINITY,
                    None => 0.0,
                    Some(_) if j < i => rest / factor[j * count + j],
                    Some(floor) if rest > LEAST_PIVOT * floor.max(hessian[i * count + i]) => {
                        rest.sqrt()
                    }
                    Some(_) => return false,
                };
            }
        }
        true
    }

    /// Solves with the lower triangle, and gives `v' H^-1 v` for the vector `v` that it was given.
    pub(super) fn inverse_form(&self, vector: &mut [f64]) -> f64 {
        for (i, row) in self
            .factor
            .chunks(self.count)
            .take(self.count - 1)
            .enumerate()
        {
            vector[i] = (vector[i]
                - row[..i]
                    .iter()
                    .zip(&*vector)
                    .map(|(a, b)| a * b)
                    .sum::<f64>())
                / row[i];
        }
        vector[..self.count - 1]
            .iter()
            .map(|value| value * value)
            .sum()
    }

    /// Finds how far to go along each direction, and gives the decrement, with the price of mending included.
    pub(super) fn minimise(&self, step: &mut [f64]) -> f64 {
        let (count, last) = (self.count, self.count - 1);
        (0..last).for_each(|k| step[k] = -self.gradient[k] - self.hessian[k * count + last]);
        let decrement = self.inverse_form(step);
        for i in (0..last).rev() {
            let known: f64 = (i + 1..last)
                .map(|k| self.factor[k * count + i] * step[k])
                .sum();
            step[i] = (step[i] - known) / self.factor[i * count + i];
        }
        step[last] = 1.0;
        decrement + self.gradient[last].abs() + self.hessian[last * count + last].abs()
    }
}
