//! Which variable each equality is eliminated with.

use knotwork_solver::Nlp;
use sprs::CsMat;

use crate::numbers::largest;

/// An entry under this fraction of its row's largest would make a poor pivot.
const LEAST_ENTRY: f64 = 0.01;

/// Pairs of an equality's row and a free variable. Short rows choose first, and each takes a steep
/// variable that few other rows read, since its pivot then fills in little.
pub(super) fn pairs(nlp: &Nlp, jacobian: &CsMat<f64>) -> Vec<(usize, usize)> {
    let mut is_free: Vec<bool> = nlp
        .lower
        .iter()
        .zip(&nlp.upper)
        .map(|(a, b)| a < b)
        .collect();
    is_free.resize(jacobian.cols(), false);
    let mut readers = vec![0.0_f64; jacobian.cols()];
    jacobian
        .indices()
        .iter()
        .for_each(|&column| readers[column] += 1.0);
    let equalities = nlp
        .constraints
        .iter()
        .filter(|rows| rows.lower == rows.upper);
    let mut rows: Vec<usize> = equalities.flat_map(|rows| rows.rows.clone()).collect();
    rows.sort_by_key(|&row| jacobian.indptr().nnz_in_outer_sz(row));
    let mut choose = |row: usize| {
        let slopes = jacobian.outer_view(row)?;
        let least = LEAST_ENTRY * largest(slopes.data().iter().copied());
        let merit = |&(column, slope): &(usize, &f64)| slope.abs() / readers[column].powi(2);
        let (column, _) = slopes
            .iter()
            .filter(|&(column, slope)| is_free[column] && slope.abs() >= least)
            .max_by(|a, b| merit(a).total_cmp(&merit(b)))?;
        is_free[column] = false;
        Some((row, column))
    };
    rows.into_iter().filter_map(&mut choose).collect()
}
