//! Assembling the Newton matrix, and altering it until its step leads downhill.

use super::frame::Role;
use super::{Run, Solver};
use crate::linear::{Inertia, Storage};

/// A diagonal entry this large takes its index out of the system without a change of pattern.
pub(super) const DETACHED: f64 = 1e100;
/// This much of each diagonal entry is added to it, so that rounding cannot make a flat direction look curved downward.
const ROUNDING_SHIFT: f64 = 1e-15;
const MAX_SHIFT: f64 = 1e40;
/// What dependent equalities get on their diagonal, in scaled terms.
const DEPENDENT_SOFTENING: f64 = 1e-8;
/// What any equality gets where there is no pivoting, so that a zero pivot cannot occur.
const ROUNDING_SOFTENING: f64 = 1e-14;
/// A misfit uses its second derivatives once a step gains less than this share; before that they mostly mislead.
const NEAR: f64 = 0.01;
/// An old factor is good enough if its step's decrement is under this share of the last.
const REUSE_RATE: f64 = 0.02;

impl Run<'_> {
    /// Factors the matrix with the least change that gives it the inertia of a minimum.
    pub(super) fn factor(&mut self) -> bool {
        let (course, is_misfit) = (&self.state.course, self.state.frame.is_misfit);
        let damping = course.damping;
        let is_near = course.is_warm || course.last_gain < NEAR;
        if !is_misfit || is_near {
            self.assemble(false);
            if self.try_shift(damping) || (!is_misfit && self.find_shift()) {
                return true;
            }
        }
        self.assemble(true);
        self.try_shift(damping) || self.find_shift()
    }

    /// Close to an optimum the matrix hardly changes, so the last factor gives a good step at a third of the price.
    /// Says whether it did.
    pub(super) fn reuse_factor(&mut self) -> bool {
        let Solver {
            course,
            frame,
            current,
            duals,
            side_weights,
            ..
        } = &*self.state;
        let is_settled = course.iterations > 0
            && course.last_step == 1.0
            && course.shift == 0.0
            && !course.is_gauss_newton
            && course.barrier <= 2.0 * course.tolerance;
        // A side matters if its curvature is not negligible beside the objective's; then it must be about unchanged.
        let is_unchanged = |k: usize| {
            let (now, then) = (duals[k] / current.slacks[k], side_weights[k]);
            (now - then).abs()
                <= 0.5 * then.min(now) + 1e-12 * frame.unit * frame.sides[k].scale.powi(2)
        };
        if !(frame.is_misfit
            && is_settled
            && course.last_decrement < 1e-3 * current.objective
            && (0..duals.len()).all(is_unchanged))
        {
            return false;
        }
        self.state.step.corrections.fill(0.0);
        self.collect_side_multipliers();
        self.find_direction(if self.state.frame.sides.is_empty() {
            0.0
        } else {
            self.state.course.barrier
        });
        self.state.course.is_stale = true;
        self.state.step.decrement < REUSE_RATE * self.state.course.last_decrement
            && !self.wake_sides()
    }

    /// The search of Wächter and Biegler's algorithm IC, which starts near the last shift that worked.
    pub(super) fn find_shift(&mut self) -> bool {
        let course = &self.state.course;
        let first = if self.state.frame.is_misfit {
            1e-12
        } else {
            1e-4
        };
        let (mut shift, growth) = if course.last_shift == 0.0 {
            (first, 100.0)
        } else {
            ((course.last_shift / 3.0).max(1e-20), 8.0)
        };
        while shift < MAX_SHIFT {
            if shift > self.state.course.damping && self.try_shift(shift) {
                self.state.course.last_shift = shift;
                return true;
            }
            shift *= growth;
        }
        false
    }

    /// Fills the matrix. Without `gauss_newton`, it holds the rows' second derivatives.
    pub(super) fn assemble(&mut self, gauss_newton: bool) {
        self.collect_side_multipliers();
        let Solver {
            course,
            current,
            duals,
            side_weights,
            ..
        } = &mut *self.state;
        course.is_stale = false;
        side_weights
            .iter_mut()
            .zip(&*duals)
            .zip(&current.slacks)
            .for_each(|((weight, dual), slack)| *weight = dual / slack);
        self.weigh_rows(gauss_newton);
        self.fill_matrix(gauss_newton);
        let Solver {
            frame,
            course,
            side_weights,
            matrix,
            diagonal,
            metric,
            ..
        } = &mut *self.state;
        course.is_gauss_newton = gauss_newton;
        // Marquardt's metric, with a fading memory, unless barriers or penalties would swamp the diagonal.
        let by_curvature =
            frame.is_misfit && frame.equalities.is_empty() && frame.row_sides().is_empty();
        for (index, (diagonal, metric)) in diagonal.iter_mut().zip(metric).enumerate() {
            *diagonal = *matrix.diagonal(index);
            let by_scale = frame.unit / self.goal.size(index).powi(2);
            *metric = if by_curvature {
                diagonal.abs().max(0.5 * *metric).max(1e-12 * by_scale)
            } else {
                by_scale
            };
        }
        for (side, weight) in frame.sides[..frame.bound_sides].iter().zip(&*side_weights) {
            diagonal[side.index as usize] += weight;
        }
    }

    fn weigh_rows(&mut self, gauss_newton: bool) {
        let Solver {
            frame,
            current,
            side_weights,
            weights,
            ..
        } = &mut *self.state;
        weights.fill(0.0);
        for term in &self.goal.terms {
            term.for_each(
                #[inline(always)]
                |loss, row, target, weight| {
                    let shape = loss.shape(current.lifted[row], target, weight);
                    weights[row] = if gauss_newton {
                        shape.safe_curvature
                    } else {
                        shape.curvature
                    };
                },
            );
        }
        for (side, weight) in frame
            .row_sides()
            .iter()
            .zip(&side_weights[frame.bound_sides..])
        {
            weights[side.index as usize] += weight;
        }
        // Penalising an equality as well as imposing it changes no step, but gives its unknowns sound pivots.
        let couplings = self.structure.functions.couplings();
        for equality in frame
            .equalities
            .iter()
            .filter(|equality| couplings[equality.row].is_folded())
        {
            weights[equality.row] = frame.unit * equality.scale.powi(2);
        }
    }

    fn fill_matrix(&mut self, gauss_newton: bool) {
        let Solver {
            frame,
            work,
            current,
            multipliers,
            weights,
            by_row,
            matrix,
            ..
        } = &mut *self.state;
        let multipliers = if gauss_newton {
            by_row.fill(0.0);
            &*by_row
        } else {
            &*multipliers
        };
        self.structure.functions.matrix(
            work,
            &current.x,
            multipliers,
            weights,
            &self.structure.slots,
            &mut matrix.values,
        );
        let softening = if self.structure.rows_may_lead {
            DEPENDENT_SOFTENING
        } else if !matches!(self.structure.storage, Storage::Dense(_)) {
            ROUNDING_SOFTENING
        } else {
            0.0
        };
        let unknowns = self.structure.unknowns;
        for (k, (&role, &row)) in frame.roles.iter().zip(&self.structure.kept).enumerate() {
            let (diagonal, row_softening, balance) = match role {
                Role::Equality(index) => {
                    let scale = frame.equalities[index].scale;
                    (
                        0.0,
                        softening / (frame.unit * scale * scale),
                        scale * frame.unit,
                    )
                }
                Role::Weighted if weights[row as usize] > 1.0 / DETACHED => (
                    -1.0 / weights[row as usize],
                    0.0,
                    weights[row as usize].min(frame.unit),
                ),
                _ => (-DETACHED, 0.0, 0.0),
            };
            *matrix.diagonal(unknowns + k) = diagonal;
            matrix.softening[k] = row_softening;
            if let Some(slot) = matrix.balance.get_mut(unknowns + k) {
                *slot = balance;
            }
        }
        matrix
            .balance
            .iter_mut()
            .take(unknowns)
            .enumerate()
            .for_each(|(index, balance)| *balance = self.goal.size(index));
        if !frame.fixed.is_empty() {
            self.detach_fixed();
        }
    }

    /// Clears the rows and columns of fixed unknowns, whose derivatives need not even exist.
    fn detach_fixed(&mut self) {
        let Solver {
            frame,
            matrix,
            by_index: is_free,
            ..
        } = &mut *self.state;
        is_free.fill(1.0);
        frame
            .fixed
            .iter()
            .for_each(|&index| is_free[self.structure.position[index] as usize] = 0.0);
        self.structure.storage.for_places(|slot, row, column| {
            if is_free[row] * is_free[column] == 0.0 {
                matrix.values[slot] = f64::from(row == column);
            }
        });
    }

    /// Factors with `shift` times the metric on the diagonal, and says whether the inertia is right.
    pub(super) fn try_shift(&mut self, shift: f64) -> bool {
        let Solver {
            course,
            matrix,
            diagonal,
            metric,
            ..
        } = &mut *self.state;
        course.shift = shift;
        for (index, (diagonal, metric)) in diagonal.iter().zip(&*metric).enumerate() {
            *matrix.diagonal(index) = diagonal + ROUNDING_SHIFT * diagonal.abs() + shift * metric;
        }
        match matrix.factor() {
            Inertia::DependentRows => {
                self.soften_rows() && self.state.matrix.factor() == Inertia::Right
            }
            inertia => inertia == Inertia::Right,
        }
    }

    /// Makes dependent equalities solvable, and says whether that changed anything.
    pub(super) fn soften_rows(&mut self) -> bool {
        let Solver { frame, matrix, .. } = &mut *self.state;
        let mut changed = false;
        for (role, softening) in frame.roles.iter().zip(&mut matrix.softening) {
            if let Role::Equality(index) = role {
                let softer =
                    DEPENDENT_SOFTENING / (frame.unit * frame.equalities[*index].scale.powi(2));
                changed |= softer > 2.0 * *softening;
                *softening = softer;
            }
        }
        changed
    }

    /// Factors the matrix of a projection onto the equalities.
    pub(super) fn factor_identity(&mut self) -> bool {
        self.state.weights.fill(0.0);
        self.fill_matrix(true);
        let Solver {
            frame,
            diagonal,
            metric,
            ..
        } = &mut *self.state;
        diagonal.fill(0.0);
        metric
            .iter_mut()
            .enumerate()
            .for_each(|(index, metric)| *metric = frame.unit / self.goal.size(index).powi(2));
        self.try_shift(1.0)
    }
}
