//! The Newton matrix: its pattern, its factors, and accurate solves with them.
//!
//! Vectors here list the unknowns and then the kept rows. The matrix is stored in elimination order, so that faer
//! never has to permute a copy of it.

mod dense;
mod pattern;
mod sparse;
mod structure;

use std::sync::Arc;

pub use structure::{Ordering, Structure};

use dense::DenseFactor;
use sparse::SparseFactor;

const MAX_REFINEMENTS: usize = 8;
const GOOD_RESIDUAL: f64 = 1e-10;

/// The signs of the pivots, against those of a minimum: positive for each unknown and negative for each kept row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inertia {
    Right,
    /// Some feasible direction does not curve upward.
    Indefinite,
    /// The kept rows are not independent.
    DependentRows,
}

impl Inertia {
    fn of(positive: usize, negative: usize, structure: &Structure) -> Self {
        if negative < structure.kept.len() {
            Self::DependentRows
        } else if positive < structure.unknowns {
            Self::Indefinite
        } else {
            Self::Right
        }
    }
}

enum Factor {
    Sparse(SparseFactor),
    Dense(DenseFactor),
}

pub(crate) struct Matrix {
    pub(crate) structure: Arc<Structure>,
    pub(crate) values: Vec<f64>,
    /// For each kept row, what is taken off its diagonal in the factor alone. Refinement undoes its effect.
    pub(crate) softening: Vec<f64>,
    /// For each index, the factor that makes its equation of order one. Only refinement needs it.
    pub(crate) balance: Vec<f64>,
    factor: Factor,
    ordered: Vec<f64>,
    right_side: Vec<f64>,
    residual: Vec<f64>,
    candidate: Vec<f64>,
}

impl Matrix {
    pub(crate) fn new(structure: Arc<Structure>) -> Self {
        let refined = vec![0.0; if structure.needs_refinement { structure.size() } else { 0 }];
        Self {
            values: vec![0.0; structure.pattern.rows().len()],
            softening: vec![0.0; structure.kept.len()],
            factor: match &structure.symbolic {
                Some(symbolic) => Factor::Sparse(SparseFactor::new(Arc::clone(symbolic))),
                None => Factor::Dense(DenseFactor::new(structure.size())),
            },
            ordered: vec![0.0; structure.size()],
            balance: refined.clone(),
            right_side: refined.clone(),
            residual: refined.clone(),
            candidate: refined,
            structure,
        }
    }

    #[inline(always)]
    pub(crate) fn diagonal(&mut self, index: usize) -> &mut f64 {
        &mut self.values[self.structure.diagonal[index] as usize]
    }

    pub(crate) fn factor(&mut self) -> Inertia {
        self.soften(-1.0);
        let (positive, negative) = match &mut self.factor {
            Factor::Sparse(factor) => factor.compute(&self.structure, &self.values),
            Factor::Dense(factor) => factor.compute(&self.structure, &self.values),
        };
        self.soften(1.0);
        Inertia::of(positive, negative, &self.structure)
    }

    fn soften(&mut self, sign: f64) {
        for (&slot, softening) in self.structure.diagonal[self.structure.unknowns..].iter().zip(&self.softening) {
            self.values[slot as usize] += sign * softening;
        }
    }

    /// The logarithm of the size of the factored matrix's determinant.
    pub(crate) fn log_determinant(&self) -> f64 {
        match &self.factor {
            Factor::Sparse(factor) => factor.log_determinant(),
            Factor::Dense(factor) => factor.log_determinant(),
        }
    }

    /// Solves in place, and gives the relative residual where that is measured.
    pub(crate) fn solve(&mut self, vector: &mut [f64]) -> f64 {
        let position = &self.structure.position;
        position.iter().zip(&*vector).for_each(|(&at, &value)| self.ordered[at as usize] = value);
        let error = if self.structure.needs_refinement {
            self.solve_and_refine()
        } else {
            self.factor.solve(&mut self.ordered);
            0.0
        };
        self.structure.position.iter().zip(vector).for_each(|(&at, value)| *value = self.ordered[at as usize]);
        error
    }

    fn solve_and_refine(&mut self) -> f64 {
        self.right_side.copy_from_slice(&self.ordered);
        let size = self.norm(&self.right_side).max(f64::MIN_POSITIVE);
        self.factor.solve(&mut self.ordered);
        self.candidate.copy_from_slice(&self.ordered);
        let mut error = self.measure_candidate() / size;
        for _ in 0..MAX_REFINEMENTS {
            if error <= GOOD_RESIDUAL {
                break;
            }
            self.factor.solve(&mut self.residual);
            self.candidate.iter_mut().zip(&self.residual).for_each(|(value, correction)| *value += correction);
            let next = self.measure_candidate() / size;
            if next < 0.9 * error {
                self.ordered.copy_from_slice(&self.candidate);
            }
            let is_worth_repeating = next < 0.5 * error;
            error = error.min(next);
            if !is_worth_repeating {
                break;
            }
        }
        error
    }

    fn measure_candidate(&mut self) -> f64 {
        self.residual.copy_from_slice(&self.right_side);
        self.structure.pattern.subtract_product(&self.values, &self.candidate, &mut self.residual);
        self.norm(&self.residual)
    }

    fn norm(&self, ordered: &[f64]) -> f64 {
        let sizes = self
            .structure
            .position
            .iter()
            .zip(&self.balance)
            .map(|(&at, balance)| (ordered[at as usize] * balance).abs());
        sizes.sum()
    }
}

impl Factor {
    fn solve(&mut self, vector: &mut [f64]) {
        match self {
            Self::Sparse(factor) => factor.solve(vector),
            Self::Dense(factor) => factor.solve(vector),
        }
    }
}
