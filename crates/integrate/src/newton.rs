//! The matrices of a step's iteration.
//!
//! With `Z` the changes at the nodes, the stage equations are `D Z / h = f(y + Z)`. The simplified
//! Newton iteration of Hairer and Wanner (1996, section IV.8) solves them in the eigenvectors of
//! `D`, where they fall apart into one system `(z - h J) w = r` for each eigenvalue `z`.

use knotwork_diff::Simd;

use crate::dynamics::Dynamics;
use crate::formula::Evaluator;
use crate::lu::{Entry, Pattern};
use crate::tableau::{PAIRS, TABLEAU, Tableau};

/// The iteration is given up after this many corrections; a shorter step is then cheaper.
pub(crate) const MAX_CORRECTIONS: usize = 12;

/// The node at which the Jacobian is taken: near the middle, where it differs least from the
/// others'.
pub(crate) const MIDDLE: usize = 3;

/// The factors of `z - h J`, with each eigenvalue in a lane.
pub(crate) struct Newton<'a> {
    pub(crate) pattern: &'a Pattern,
    pub(crate) tableau: &'a Tableau,
    pub(crate) length: f64,
    /// The entries of `J`, in the order of the dynamics' couplings.
    pub(crate) jacobian: Vec<f64>,
    pub(crate) factors: Vec<Entry>,
    row: Vec<Entry>,
}

impl<'a> Newton<'a> {
    pub(crate) fn new(dynamics: &'a Dynamics) -> Self {
        Self {
            pattern: &dynamics.pattern,
            tableau: &TABLEAU,
            length: 0.0,
            jacobian: vec![0.0; dynamics.couplings.len()],
            factors: vec![Entry::ZERO; dynamics.pattern.len()],
            row: vec![Entry::ZERO; dynamics.sizes.len()],
        }
    }

    /// From the `derivatives` of the dynamics. Also gives each rate's slope by its own state.
    #[inline(always)]
    pub(crate) fn factor(
        &mut self,
        simd: Simd,
        dynamics: &Dynamics,
        derivatives: &Evaluator<'_>,
        length: f64,
        damping: &mut [f64],
    ) {
        self.length = length;
        self.factors.fill(Entry::ZERO);
        let mut shifts = Entry::splat(self.tableau.eigenvalues[0]);
        for pair in 0..PAIRS {
            (shifts.re[pair], shifts.im[pair]) = (
                self.tableau.eigenvalues[pair].re,
                self.tableau.eigenvalues[pair].im,
            );
        }
        // Multiplied through by the step, whose reciprocal's square could overflow.
        for (coupling, entry) in dynamics.couplings.iter().zip(&mut self.jacobian) {
            *entry = derivatives.output(coupling.output)[MIDDLE];
            self.factors[coupling.slot].re = [-length * *entry; 4];
        }
        for (state, damping) in damping.iter_mut().enumerate() {
            let pivot = &mut self.factors[self.pattern.diagonal(state)];
            *damping = -pivot.re[0] / length;
            *pivot = Entry {
                re: simd.plus_product(pivot.re, [1.0; 4], shifts.re),
                im: shifts.im,
            };
        }
        self.pattern.factor(simd, &mut self.factors, &mut self.row);
    }
}

/// Follows the sizes of an iteration's corrections, in allowed errors.
pub(crate) struct Convergence {
    goal: f64,
    /// So many corrections shrink too unevenly to show what is left.
    uneven: usize,
    count: usize,
    last: f64,
}

impl Convergence {
    pub(crate) fn new(goal: f64, tolerance: f64, uneven: usize) -> Self {
        Self {
            goal: goal.max(100.0 * f64::EPSILON / tolerance),
            uneven,
            count: 0,
            last: f64::NAN,
        }
    }

    /// Whether it has converged, once that is decided.
    pub(crate) fn judge(&mut self, size: f64) -> Option<bool> {
        let contraction = size / std::mem::replace(&mut self.last, size);
        self.count += 1;
        // What is left is a geometric series.
        let is_shrinking = self.count > self.uneven && contraction < 0.5;
        if size <= self.goal || (is_shrinking && 2.0 * contraction * size <= self.goal) {
            return Some(true);
        }
        let has_failed = !size.is_finite() || (self.count > 3 && contraction > 0.9);
        (has_failed || self.count == MAX_CORRECTIONS).then_some(false)
    }
}
