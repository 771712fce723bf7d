//! `L D L'` without pivoting, by faer.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymbolicCholeskyRaw};
use faer::{Conj, MatMut, Par, Side};

use super::Structure;

pub(super) struct SparseFactor {
    symbolic: Arc<SymbolicCholesky<u32>>,
    values: Vec<f64>,
    memory: MemBuffer,
}

impl SparseFactor {
    pub(super) fn new(symbolic: Arc<SymbolicCholesky<u32>>) -> Self {
        let factoring = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let memory = MemBuffer::new(factoring.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        Self { values: vec![0.0; symbolic.len_val()], memory, symbolic }
    }

    /// Factors the matrix, and counts its positive and negative pivots.
    pub(super) fn compute(&mut self, structure: &Structure, values: &[f64]) -> (usize, usize) {
        let side = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(_) => Side::Upper,
            SymbolicCholeskyRaw::Supernodal(_) => Side::Lower,
        };
        let matrix = SparseColMatRef::new(structure.pattern.as_faer(), values);
        let stack = MemStack::new(&mut self.memory);
        if self
            .symbolic
            .factorize_numeric_ldlt(
                &mut self.values,
                matrix,
                side,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_err()
        {
            return (0, structure.kept.len());
        }
        let (mut positive, mut negative) = (0, 0);
        self.for_pivots(|pivot| {
            positive += usize::from(pivot > 0.0 && pivot.is_finite());
            negative += usize::from(pivot < 0.0);
        });
        (positive, negative)
    }

    pub(super) fn log_determinant(&self) -> f64 {
        let mut sum = 0.0;
        self.for_pivots(|pivot| sum += pivot.abs().ln());
        sum
    }

    fn for_pivots(&self, mut visit: impl FnMut(f64)) {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(factor) => {
                factor.col_ptr()[..factor.ncols()].iter().for_each(|&start| visit(self.values[start as usize]));
            }
            SymbolicCholeskyRaw::Supernodal(factor) => {
                for node in 0..factor.n_supernodes() {
                    let block = SupernodalLdltRef::new(factor, &self.values).supernode(node).val();
                    (0..block.ncols()).for_each(|k| visit(block[(k, k)]));
                }
            }
        }
    }

    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        let column = MatMut::from_column_major_slice_mut(vector, self.symbolic.nrows(), 1);
        LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
    }
}
