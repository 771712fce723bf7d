//! What the trust-region method needs to know of a problem.

use std::ops::ControlFlow;

use sprs::CsMat;

use crate::Status;

/// The curve along which an unknown moves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Geometry {
    /// A straight line.
    Linear,
    /// By factors while it is far from zero, and in a straight line near it, so that it can reach
    /// zero.
    NonNegative,
    /// By factors.
    Logarithmic,
}

/// An unknown.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// Its lower bound. Equal bounds hold it.
    pub lower: f64,
    /// Its upper bound.
    pub upper: f64,
    /// Its typical size, to within a few decades.
    pub size: f64,
    /// How it moves.
    pub geometry: Geometry,
}

/// A constraint: `lower <= value <= upper` for one row.
#[derive(Clone, Copy, Debug)]
pub struct RowLimits {
    /// The row.
    pub row: usize,
    /// The lower end, or minus infinity.
    pub lower: f64,
    /// The upper end, or infinity.
    pub upper: f64,
    /// The error in the row's value.
    pub noise: f64,
}

/// A cost that depends on the unknowns through rows `v(x)`, at one point.
#[derive(Clone, Debug)]
pub struct Linearisation {
    /// The cost, in units in which a difference of one is significant.
    pub cost: f64,
    /// How far it is above that of a perfect fit.
    pub misfit: f64,
    /// Its error, from rounding and integration.
    pub noise: f64,
    /// `v(x)`
    pub values: Vec<f64>,
    /// Their derivatives, by rows.
    pub jacobian: CsMat<f64>,
    /// The cost's slope by each row.
    pub slopes: Vec<f64>,
    /// A curvature for each row, never negative.
    pub weights: Vec<f64>,
    /// The constraints, which are the same at every point. Their rows have no slope and no weight.
    pub constraints: Vec<RowLimits>,
}

impl Linearisation {
    /// Calls `visit(column, value)` for each entry of a row of the Jacobian.
    #[inline]
    pub(super) fn for_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let entries = self.jacobian.indptr().outer_inds_sz(row);
        for (&column, &value) in self.jacobian.indices()[entries.clone()]
            .iter()
            .zip(&self.jacobian.data()[entries])
        {
            visit(column, value);
        }
    }

    /// `J' factors`
    pub(super) fn transposed_product(&self, factors: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.jacobian.cols()];
        for (row, &factor) in factors
            .iter()
            .enumerate()
            .filter(|(_, factor)| **factor != 0.0)
        {
            self.for_row(row, |column, value| product[column] += factor * value);
        }
        product
    }

    /// `J direction`
    pub(super) fn product(&self, direction: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.values.len()];
        for (row, sum) in product.iter_mut().enumerate() {
            self.for_row(row, |column, value| *sum += value * direction[column]);
        }
        product
    }

    /// The cost's derivative by each unknown.
    pub fn gradient(&self) -> Vec<f64> {
        self.transposed_product(&self.slopes)
    }

    /// The difference in cost that counts as large: one, or less where even the whole misfit is
    /// smaller.
    pub(super) fn unit(&self) -> f64 {
        self.misfit.clamp(1e-200, 1.0)
    }
}

/// One line of the iteration log.
#[derive(Clone, Copy, Debug)]
pub struct Iteration {
    /// The cost.
    pub cost: f64,
    /// The misfit.
    pub misfit: f64,
    /// The largest violation of a constraint.
    pub infeasibility: f64,
    /// The gain that a whole Gauss-Newton step promises.
    pub gain: f64,
    /// The radius of the trust region.
    pub radius: f64,
    /// The length of the step that was tried, in the same measure.
    pub step_length: f64,
}

/// A cost to minimise.
pub trait Objective {
    /// The cost and its derivatives, all finite; or `None` where it is undefined.
    fn linearise(&mut self, x: &[f64]) -> Option<Linearisation>;

    /// The cost alone, to within its noise, where there are no constraints. It may be far cheaper.
    fn cost(&mut self, x: &[f64]) -> Option<f64> {
        self.linearise(x).map(|at| at.cost)
    }

    /// Sees each iteration, and may end the solve with a status.
    fn observe(&mut self, _iteration: &Iteration) -> ControlFlow<Status> {
        ControlFlow::Continue(())
    }
}
