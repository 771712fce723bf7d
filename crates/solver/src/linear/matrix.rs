//! The KKT matrix, with its factor and iterative refinement.

use std::sync::Arc;

use knotwork_diff::threads::{scatter, update, zeros};

use super::factor::Factor;
use super::multifrontal::MultifrontalFactor;
use super::sparse::SparseFactor;
use super::storage::Storage;
use super::structure::Structure;
use super::tiled::TiledFactor;
use super::twisted::TwistedFactor;

/// Refinement ends at this relative residual, which no longer slows Newton's method.
const GOOD_RESIDUAL: f64 = 1e-10;
/// It ends after this many rounds, which together cost about as much as a factorisation.
const MAX_REFINEMENTS: usize = 8;
/// It also ends on a round that leaves more than this fraction of the residual.
const SLOW_REFINEMENT: f64 = 0.5;
/// A round that leaves more than this fraction has only stirred rounding errors, and is discarded.
const FAILED_REFINEMENT: f64 = 0.9;

/// The signs of the pivots, against those of a minimum: positive for each unknown and negative for
/// each kept row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inertia {
    Correct,
    /// Some feasible direction does not curve upward.
    Indefinite,
    /// The kept rows are not independent.
    DependentRows,
}

pub(crate) struct KktMatrix {
    structure: Arc<Structure>,
    pub(crate) values: Vec<f64>,
    /// For each kept row, `δ_c`: what is taken off its diagonal in the factor alone. Refinement
    /// undoes its effect.
    pub(crate) constraint_regularisation: Vec<f64>,
    /// For each index, the factor that makes its equation of order one. Only refinement needs it.
    pub(crate) residual_scaling: Vec<f64>,
    factor: Box<dyn Factor>,
    ordered: Vec<f64>,
    right_side: Vec<f64>,
    residual: Vec<f64>,
    candidate: Vec<f64>,
}

impl KktMatrix {
    pub(crate) fn new(structure: Arc<Structure>) -> Self {
        let factor: Box<dyn Factor> = match structure.storage.clone() {
            Storage::Multifrontal(lower, tree) => Box::new(MultifrontalFactor::new(lower, tree)),
            Storage::Sparse(pattern, symbolic) => Box::new(SparseFactor::new(pattern, symbolic)),
            Storage::Tiled(envelope) if envelope.width == 4 => {
                Box::new(TiledFactor::<4>::new(envelope))
            }
            Storage::Tiled(envelope) => Box::new(TiledFactor::<8>::new(envelope)),
            Storage::Twisted(twist) if twist.tail.width == 4 => {
                Box::new(TwistedFactor::<4>::new(twist))
            }
            Storage::Twisted(twist) => Box::new(TwistedFactor::<8>::new(twist)),
        };
        let padded = structure.storage.padded_size();
        let refined_size = if structure.needs_refinement {
            padded
        } else {
            0
        };
        let refined = zeros(refined_size);
        Self {
            values: zeros(structure.storage.slots()),
            constraint_regularisation: zeros(structure.kept.len()),
            factor,
            ordered: zeros(padded),
            residual_scaling: refined.clone(),
            right_side: refined.clone(),
            residual: refined.clone(),
            candidate: refined,
            structure,
        }
    }

    /// Copies out the diagonal for the unknowns.
    pub(crate) fn read_diagonal(&self, diagonal: &mut [f64]) {
        update(diagonal, |start, part| {
            for (entry, &slot) in part.iter_mut().zip(&self.structure.diagonal[start..]) {
                *entry = self.values[slot as usize];
            }
        });
    }

    /// Sets it to `value(unknown)`.
    pub(crate) fn set_diagonal(&mut self, value: impl Fn(usize) -> f64 + Sync) {
        let slots = &self.structure.diagonal[..self.structure.unknowns];
        scatter(&mut self.values, slots, value);
    }

    /// Makes the rows and columns of these unknowns those of the identity.
    pub(crate) fn detach(&mut self, unknowns: &[usize]) {
        let is_free = &mut self.ordered;
        is_free.fill(1.0);
        for &index in unknowns {
            is_free[self.structure.position[index] as usize] = 0.0;
        }
        self.structure.storage.for_places(|slot, row, column| {
            if is_free[row] * is_free[column] == 0.0 {
                self.values[slot] = if row == column { 1.0 } else { 0.0 };
            }
        });
    }

    /// Sets the diagonal entry of the `k`th kept row, its `δ_c` and the scale of its residual.
    #[inline(always)]
    pub(crate) fn set_kept_row(
        &mut self,
        k: usize,
        diagonal: f64,
        regularisation: f64,
        scale: f64,
    ) {
        let index = self.structure.unknowns + k;
        self.values[self.structure.diagonal[index] as usize] = diagonal;
        self.constraint_regularisation[k] = regularisation;
        if self.structure.needs_refinement {
            self.residual_scaling[index] = scale;
        }
    }

    pub(crate) fn factor(&mut self) -> Inertia {
        let intermediates = self.structure.functions.intermediates();
        let positive = self.structure.unknowns + intermediates;
        let negative = self.structure.kept.len() + intermediates;
        self.add_constraint_regularisation(-1.0);
        let signs = self.factor.compute(&self.values, negative);
        self.add_constraint_regularisation(1.0);
        match signs {
            Some(signs) if signs.negative < negative => Inertia::DependentRows,
            Some(signs) if signs.positive >= positive => Inertia::Correct,
            _ => Inertia::Indefinite,
        }
    }

    fn add_constraint_regularisation(&mut self, sign: f64) {
        let slots = &self.structure.diagonal[self.structure.unknowns..];
        for (&slot, amount) in slots.iter().zip(&self.constraint_regularisation) {
            self.values[slot as usize] += sign * amount;
        }
    }

    /// The logarithm of the size of the factored matrix's determinant.
    pub(crate) fn log_determinant(&self) -> f64 {
        self.factor.log_determinant()
    }

    /// Solves in place.
    pub(crate) fn solve(&mut self, vector: &mut [f64]) {
        let position = &self.structure.position;
        self.ordered[position.len()..].fill(0.0);
        for &auxiliary in &position[vector.len()..] {
            self.ordered[auxiliary as usize] = 0.0;
        }
        for (&at, &value) in position.iter().zip(&*vector) {
            self.ordered[at as usize] = value;
        }
        if self.structure.needs_refinement {
            self.solve_and_refine();
        } else {
            self.factor.solve(&mut self.ordered);
        }
        for (&at, value) in self.structure.position.iter().zip(vector) {
            *value = self.ordered[at as usize];
        }
    }

    fn solve_and_refine(&mut self) {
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
            for (value, correction) in self.candidate.iter_mut().zip(&self.residual) {
                *value += correction;
            }
            let next = self.measure_candidate() / size;
            if next < FAILED_REFINEMENT * error {
                self.ordered.copy_from_slice(&self.candidate);
            }
            if next.is_nan() || next >= SLOW_REFINEMENT * error {
                break;
            }
            error = next;
        }
    }

    fn measure_candidate(&mut self) -> f64 {
        self.residual.copy_from_slice(&self.right_side);
        self.factor
            .subtract_product(&self.values, &self.candidate, &mut self.residual);
        self.norm(&self.residual)
    }

    fn norm(&self, ordered: &[f64]) -> f64 {
        let mut sum = 0.0;
        for (&at, scale) in self.structure.position.iter().zip(&self.residual_scaling) {
            sum += (ordered[at as usize] * scale).abs();
        }
        sum
    }
}
