//! What the factorisations have in common.

/// How many pivots have each sign. The rest are zero or not numbers.
#[derive(Clone, Copy, Default)]
pub(super) struct PivotSigns {
    pub(super) positive: usize,
    pub(super) negative: usize,
}

/// One way to factor a matrix, given the values of its slots. Vectors are in the order of
/// elimination.
pub(super) trait Factor: Send + Sync {
    /// Factors the matrix, and counts its positive and negative pivots. It may give up on one that
    /// is not a number, or once more than `rows` are negative.
    fn compute(&mut self, values: &[f64], rows: usize) -> Option<PivotSigns>;

    fn log_determinant(&self) -> f64;

    fn solve(&mut self, vector: &mut [f64]);

    /// `result -= A x`, `A` being the whole symmetric matrix.
    fn subtract_product(&self, values: &[f64], x: &[f64], result: &mut [f64]);
}
