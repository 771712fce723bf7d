//! An LU factor with its determinant, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::perm::PermRef;
use faer::sparse::linalg::colamd;
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Mat, MatMut, Par};
use sprs::CsMat;

/// Pivoting fills in most of a matrix that starts with this share of its entries, and a dense
/// factor is then faster.
const FULL: f64 = 0.1;

pub(super) enum Lu {
    Dense(PartialPivLu<f64>),
    Sparse(SparseLu),
}

impl Lu {
    /// `None` unless the matrix is square, finite and regular.
    pub(super) fn new(matrix: &CsMat<f64>) -> Option<Self> {
        (matrix.cols() == matrix.rows() && matrix.data().iter().all(|value| value.is_finite()))
            .then_some(())?;
        let lu = if matrix.density() > FULL {
            let mut dense = Mat::zeros(matrix.rows(), matrix.cols());
            matrix
                .iter()
                .for_each(|(&value, place)| dense[place] = value);
            Self::Dense(dense.partial_piv_lu())
        } else {
            Self::Sparse(SparseLu::new(&matrix.to_csc())?)
        };
        lu.log_determinant().is_finite().then_some(lu)
    }

    /// The logarithm of the determinant's size.
    pub(super) fn log_determinant(&self) -> f64 {
        match self {
            Self::Dense(lu) => lu
                .U()
                .diagonal()
                .column_vector()
                .iter()
                .map(|pivot| pivot.abs().ln())
                .sum(),
            Self::Sparse(lu) => {
                let entries = lu.factors.u_factor_unsorted().triplet_iter();
                entries
                    .filter(|entry| entry.row == entry.col)
                    .map(|entry| entry.val.abs().ln())
                    .sum()
            }
        }
    }

    pub(super) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut solution = right.to_vec();
        let column = MatMut::from_column_major_slice_mut(&mut solution, right.len(), 1);
        match self {
            Self::Dense(lu) => lu.solve_in_place(column),
            Self::Sparse(lu) => lu.solve_in_place(column),
        }
        solution
    }
}

pub(super) struct SparseLu {
    factors: SimplicialLu<usize, f64>,
    rows: [Vec<usize>; 2],
    columns: [Vec<usize>; 2],
}

impl SparseLu {
    fn new(matrix: &CsMat<f64>) -> Option<Self> {
        let size = matrix.rows();
        let starts = matrix.proper_indptr();
        let pattern =
            SymbolicSparseColMatRef::new_checked(size, size, &starts, None, matrix.indices());
        let mut lu = Self {
            factors: SimplicialLu::new(),
            rows: [vec![0; size], vec![0; size]],
            columns: [vec![0; size], vec![0; size]],
        };
        let needs = colamd::order_scratch::<usize>(size, size, matrix.nnz()).or(
            simplicial::factorize_simplicial_numeric_lu_scratch::<usize, f64>(size, size),
        );
        let (mut memory, [forward, inverse], [row_forward, row_inverse]) =
            (MemBuffer::new(needs), &mut lu.columns, &mut lu.rows);
        colamd::order(
            forward,
            inverse,
            pattern,
            colamd::Control::default(),
            MemStack::new(&mut memory),
        )
        .ok()?;
        let (matrix, order) = (
            SparseColMatRef::new(pattern, matrix.data()),
            PermRef::new_checked(forward, inverse, size),
        );
        simplicial::factorize_simplicial_numeric_lu(
            row_forward,
            row_inverse,
            &mut lu.factors,
            matrix,
            order,
            MemStack::new(&mut memory),
        )
        .ok()?;
        Some(lu)
    }

    fn solve_in_place(&self, column: MatMut<'_, f64>) {
        let size = column.nrows();
        let [rows, columns] = [&self.rows, &self.columns]
            .map(|[forward, inverse]| PermRef::new_checked(forward, inverse, size));
        let mut memory = MemBuffer::new(simplicial::solve_in_place_scratch::<usize, f64>(
            size,
            1,
            Par::Seq,
        ));
        self.factors.solve_in_place_with_conj(
            rows,
            columns,
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut memory),
        );
    }
}
