//! `L D L'` without pivoting, by faer.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, SymbolicCholeskyRaw};
use faer::{Conj, MatMut, Par, Side};

use super::factor::{Factor, PivotSigns};
use super::pattern::Pattern;

pub(super) struct SparseFactor {
    pattern: Arc<Pattern>,
    symbolic: Arc<SymbolicCholesky<u32>>,
    values: Vec<f64>,
    memory: MemBuffer,
}

impl SparseFactor {
    pub(super) fn new(pattern: Arc<Pattern>, symbolic: Arc<SymbolicCholesky<u32>>) -> Self {
        let factoring =
            symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        let memory =
            MemBuffer::new(factoring.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        Self {
            values: vec![0.0; symbolic.len_val()],
            memory,
            pattern,
            symbolic,
        }
    }

    fn for_pivots(&self, mut visit: impl FnMut(f64)) {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(factor) => {
                factor.col_ptr()[..factor.ncols()]
                    .iter()
                    .for_each(|&start| visit(self.values[start as usize]));
            }
            SymbolicCholeskyRaw::Supernodal(factor) => {
                for node in 0..factor.n_supernodes() {
                    let block = SupernodalLdltRef::new(factor, &self.values)
                        .supernode(node)
                        .val();
                    (0..block.ncols()).for_each(|k| visit(block[(k, k)]));
                }
            }
        }
    }
}

impl Factor for SparseFactor {
    fn compute(&mut self, values: &[f64], _: usize) -> Option<PivotSigns> {
        let side = match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(_) => Side::Upper,
            SymbolicCholeskyRaw::Supernodal(_) => Side::Lower,
        };
        let matrix = SparseColMatRef::new(self.pattern.as_faer(), values);
        let stack = MemStack::new(&mut self.memory);
        self.symbolic
            .factorize_numeric_ldlt(
                &mut self.values,
                matrix,
                side,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .ok()?;
        let mut signs = PivotSigns::default();
        self.for_pivots(|pivot| {
            signs.positive += usize::from(pivot > 0.0 && pivot.is_finite());
            signs.negative += usize::from(pivot < 0.0);
        });
        Some(signs)
    }

    fn log_determinant(&self) -> f64 {
        let mut sum = 0.0;
        self.for_pivots(|pivot| sum += pivot.abs().ln());
        sum
    }

    fn solve(&mut self, vector: &mut [f64]) {
        let column = MatMut::from_column_major_slice_mut(vector, self.symbolic.nrows(), 1);
        LdltRef::new(&self.symbolic, &self.values).solve_in_place_with_conj(
            Conj::No,
            column,
            Par::Seq,
            MemStack::new(&mut self.memory),
        );
    }

    fn subtract_product(&self, values: &[f64], x: &[f64], result: &mut [f64]) {
        self.pattern.subtract_product(values, x, result);
    }
}
