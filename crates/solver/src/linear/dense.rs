//! Bunch-Kaufman factors of a small, equilibrated matrix, by faer. Pivoting makes them safe for any
//! shape.

use std::sync::Arc;

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::lblt::{factor, solve};
use faer::perm::PermRef;
use faer::{Mat, MatMut, Par};

use super::factor::{Factor, PivotSigns};
use super::pattern::Pattern;

/// Each pass takes the root of the imbalance that is left, and pivoting copes with the rest.
const EQUILIBRATION_PASSES: usize = 3;
/// After equilibration, this much on a row's diagonal gives dependent rows a pivot of the right
/// sign.
const ROW_REGULARISATION: f64 = 1e-13;
/// After equilibration, a smaller pivot is rounding error.
const ZERO_PIVOT: f64 = 1e-15;

pub(super) struct DenseFactor {
    pattern: Arc<Pattern>,
    factors: Mat<f64>,
    subdiagonal: Diag<f64>,
    forward: Vec<usize>,
    inverse: Vec<usize>,
    scale: Vec<f64>,
    largest: Vec<f64>,
    memory: MemBuffer,
}

impl DenseFactor {
    pub(super) fn new(pattern: Arc<Pattern>) -> Self {
        let size = pattern.size();
        let factoring =
            factor::cholesky_in_place_scratch::<usize, f64>(size, Par::Seq, Default::default());
        Self {
            pattern,
            factors: Mat::zeros(size, size),
            subdiagonal: Diag::zeros(size),
            forward: vec![0; size],
            inverse: vec![0; size],
            scale: vec![1.0; size],
            largest: vec![0.0; size],
            memory: MemBuffer::new(factoring.or(solve::solve_in_place_scratch::<usize, f64>(
                size,
                1,
                Par::Seq,
            ))),
        }
    }

    /// Ruiz's iteration towards a largest entry of one in every row.
    fn equilibrate(&mut self, values: &[f64]) {
        self.scale.fill(1.0);
        for _ in 0..EQUILIBRATION_PASSES {
            self.largest.fill(0.0);
            for ((row, column), value) in self.pattern.places().zip(values) {
                let size = (value * self.scale[row] * self.scale[column]).abs();
                self.largest[row] = self.largest[row].max(size);
                self.largest[column] = self.largest[column].max(size);
            }
            for (scale, &largest) in self.scale.iter_mut().zip(&self.largest) {
                if largest > 0.0 {
                    *scale /= largest.sqrt();
                }
            }
        }
    }

    fn apply_scale(&self, vector: &mut [f64]) {
        for (value, scale) in vector.iter_mut().zip(&self.scale) {
            *value *= scale;
        }
    }

    /// Visits the eigenvalues of the block-diagonal factor.
    fn for_eigenvalues(&self, mut visit: impl FnMut(f64)) {
        let mut k = 0;
        while k < self.scale.len() {
            let (a, b) = (self.factors[(k, k)], self.subdiagonal[k]);
            if b == 0.0 {
                visit(a);
                k += 1;
            } else {
                let c = self.factors[(k + 1, k + 1)];
                let radius = (0.5 * (a - c)).hypot(b);
                visit(0.5 * (a + c) + radius);
                visit(0.5 * (a + c) - radius);
                k += 2;
            }
        }
    }
}

impl Factor for DenseFactor {
    fn compute(&mut self, values: &[f64], rows: usize) -> Option<PivotSigns> {
        if !values.iter().all(|value| value.is_finite()) {
            return None;
        }
        self.equilibrate(values);
        self.factors.fill(0.0);
        // faer writes only the entries of the blocks that it makes, so those of an earlier factor
        // must go.
        self.subdiagonal.as_mut().column_vector_mut().fill(0.0);
        for ((row, column), value) in self.pattern.places().zip(values) {
            self.factors[(column, row)] = value * self.scale[row] * self.scale[column];
        }
        for k in self.scale.len() - rows..self.scale.len() {
            self.factors[(k, k)] -= ROW_REGULARISATION;
        }
        let (matrix, stack) = (self.factors.as_mut(), MemStack::new(&mut self.memory));
        factor::cholesky_in_place(
            matrix,
            self.subdiagonal.as_mut(),
            &mut self.forward,
            &mut self.inverse,
            Par::Seq,
            stack,
            Default::default(),
        );
        let mut signs = PivotSigns::default();
        self.for_eigenvalues(|value| {
            signs.positive += usize::from(value > ZERO_PIVOT);
            signs.negative += usize::from(value < -ZERO_PIVOT);
        });
        Some(signs)
    }

    fn log_determinant(&self) -> f64 {
        let mut sum = self.scale.iter().map(|scale| -2.0 * scale.ln()).sum();
        self.for_eigenvalues(|value| sum += value.abs().ln());
        sum
    }

    fn solve(&mut self, vector: &mut [f64]) {
        let size = vector.len();
        self.apply_scale(vector);
        solve::solve_in_place(
            self.factors.as_ref(),
            self.factors.diagonal(),
            self.subdiagonal.as_ref(),
            PermRef::new_checked(&self.forward, &self.inverse, size),
            MatMut::from_column_major_slice_mut(vector, size, 1),
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
        self.apply_scale(vector);
    }

    fn subtract_product(&self, values: &[f64], x: &[f64], result: &mut [f64]) {
        self.pattern.subtract_product(values, x, result);
    }
}
