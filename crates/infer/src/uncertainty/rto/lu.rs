//! A sparse LU factor with its determinant, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::colamd;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par};
use sprs::CsMat;

pub(super) struct Lu {
    factors: SimplicialLu<usize, f64>,
    rows: [Vec<usize>; 2],
    columns: [Vec<usize>; 2],
}

impl Lu {
    /// `None` unless the matrix is square, finite and regular.
    pub(super) fn new(matrix: &CsMat<f64>) -> Option<Self> {
        let (matrix, size) = (matrix.to_csc(), matrix.rows());
        (matrix.cols() == size && matrix.data().iter().all(|value| value.is_finite())).then_some(())?;
        let starts = matrix.proper_indptr();
        let pattern = SymbolicSparseColMatRef::new_checked(size, size, &starts, None, matrix.indices());
        let mut lu = Self {
            factors: SimplicialLu::new(),
            rows: [vec![0; size], vec![0; size]],
            columns: [vec![0; size], vec![0; size]],
        };
        let needs = colamd::order_scratch::<usize>(size, size, matrix.nnz())
            .or(simplicial::factorize_simplicial_numeric_lu_scratch::<usize, f64>(size, size));
        let (mut memory, [forward, inverse], [row_forward, row_inverse]) =
            (MemBuffer::new(needs), &mut lu.columns, &mut lu.rows);
        colamd::order(forward, inverse, pattern, colamd::Control::default(), MemStack::new(&mut memory)).ok()?;
        let (matrix, order) =
            (SparseColMatRef::new(pattern, matrix.data()), PermRef::new_checked(forward, inverse, size));
        simplicial::factorize_simplicial_numeric_lu(
            row_forward,
            row_inverse,
            &mut lu.factors,
            matrix,
            order,
            MemStack::new(&mut memory),
        )
        .ok()?;
        lu.log_determinant().is_finite().then_some(lu)
    }

    /// The logarithm of the determinant's size.
    pub(super) fn log_determinant(&self) -> f64 {
        self.factors
            .u_factor_unsorted()
            .triplet_iter()
            .filter(|entry| entry.row == entry.col)
            .map(|entry| entry.val.abs().ln())
            .sum()
    }

    pub(super) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let (mut solution, size) = (right.to_vec(), right.len());
        let [rows, columns] =
            [&self.rows, &self.columns].map(|[forward, inverse]| PermRef::new_checked(forward, inverse, size));
        let mut memory = MemBuffer::new(simplicial::solve_in_place_scratch::<usize, f64>(size, 1, Par::Seq));
        self.factors.solve_in_place_with_conj(
            rows,
            columns,
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut solution, size, 1),
            Par::Seq,
            MemStack::new(&mut memory),
        );
        solution
    }
}
