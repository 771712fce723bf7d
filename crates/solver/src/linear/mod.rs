//! The Newton matrix: its pattern, its factors, and accurate solves with them.
//!
//! Vectors here list the unknowns and then the kept rows. The matrix is stored in elimination order, so that no
//! factorisation has to permute a copy of it.

mod dense;
mod envelope;
mod pattern;
mod sparse;
mod storage;
mod structure;
mod symbolic;
mod tiled;

use std::sync::Arc;

pub use structure::{Ordering, Structure};

pub(crate) use storage::Storage;

use dense::DenseFactor;
use sparse::SparseFactor;
use tiled::TiledFactor;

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

/// One way to factor a matrix, given the values of its slots. Vectors are in the order of elimination.
trait Factor: Send + Sync {
    /// Factors the matrix, and counts its positive and negative pivots. It may give up on one that is not a number, or
    /// once more than `rows` are negative.
    fn compute(&mut self, values: &[f64], rows: usize) -> Option<(usize, usize)>;

    fn log_determinant(&self) -> f64;

    fn solve(&mut self, vector: &mut [f64]);

    /// `result -= A x`, `A` being the whole symmetric matrix.
    fn subtract_product(&self, values: &[f64], x: &[f64], result: &mut [f64]);
}

pub(crate) struct Matrix {
    pub(crate) structure: Arc<Structure>,
    pub(crate) values: Vec<f64>,
    /// For each kept row, what is taken off its diagonal in the factor alone. Refinement undoes its effect.
    pub(crate) softening: Vec<f64>,
    /// For each index, the factor that makes its equation of order one. Only refinement needs it.
    pub(crate) balance: Vec<f64>,
    factor: Box<dyn Factor>,
    ordered: Vec<f64>,
    right_side: Vec<f64>,
    residual: Vec<f64>,
    candidate: Vec<f64>,
}

impl Matrix {
    pub(crate) fn new(structure: Arc<Structure>) -> Self {
        let factor: Box<dyn Factor> = match structure.storage.clone() {
            Storage::Dense(pattern) => Box::new(DenseFactor::new(pattern)),
            Storage::Sparse(pattern, symbolic) => Box::new(SparseFactor::new(pattern, symbolic)),
            Storage::Tiled(envelope) if envelope.side == 4 => {
                Box::new(TiledFactor::<4>::new(envelope))
            }
            Storage::Tiled(envelope) => Box::new(TiledFactor::<8>::new(envelope)),
        };
        let padded = structure.storage.padded_size();
        let refined = vec![
            0.0;
            if structure.needs_refinement {
                padded
            } else {
                0
            }
        ];
        Self {
            values: vec![0.0; structure.storage.slots()],
            softening: vec![0.0; structure.kept.len()],
            factor,
            ordered: vec![0.0; padded],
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
        let signs = self.factor.compute(&self.values, self.structure.kept.len());
        self.soften(1.0);
        signs.map_or(Inertia::Indefinite, |(positive, negative)| {
            Inertia::of(positive, negative, &self.structure)
        })
    }

    fn soften(&mut self, sign: f64) {
        for (&slot, softening) in self.structure.diagonal[self.structure.unknowns..]
            .iter()
            .zip(&self.softening)
        {
            self.values[slot as usize] += sign * softening;
        }
    }

    /// The logarithm of the size of the factored matrix's determinant.
    pub(crate) fn log_determinant(&self) -> f64 {
        self.factor.log_determinant()
    }

    /// Solves in place, and gives the relative residual where that is measured.
    pub(crate) fn solve(&mut self, vector: &mut [f64]) -> f64 {
        let position = &self.structure.position;
        self.ordered[position.len()..].fill(0.0);
        position
            .iter()
            .zip(&*vector)
            .for_each(|(&at, &value)| self.ordered[at as usize] = value);
        let error = if self.structure.needs_refinement {
            self.solve_and_refine()
        } else {
            self.factor.solve(&mut self.ordered);
            0.0
        };
        self.structure
            .position
            .iter()
            .zip(vector)
            .for_each(|(&at, value)| *value = self.ordered[at as usize]);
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
            self.candidate
                .iter_mut()
                .zip(&self.residual)
                .for_each(|(value, correction)| *value += correction);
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
        self.factor
            .subtract_product(&self.values, &self.candidate, &mut self.residual);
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
