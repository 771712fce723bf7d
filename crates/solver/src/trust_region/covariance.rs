//! The inverse of the cost's exact Hessian at an optimum, and which directions it does not
//! determine.
//!
//! The Hessian is `J' C J`, with `C` the cost's curvature in the rows, plus the rows' own
//! curvatures times their slopes. The second part comes from differences of `J`. Both are taken in
//! the basis `R^-1`, in which the Gauss-Newton matrix is the identity, so that neither scaling nor
//! collinearity costs any accuracy.

use super::chart::Chart;
use super::lagrangian::compliances;
use super::objective::{Geometry, Linearisation, Objective, Variable};
use super::triangle::{Triangle, dot, norm};

/// The difference step is at most this many standard errors, and at most this fraction of any
/// unknown's size.
const STEP: f64 = 1e-2;
const RELATIVE_STEP: f64 = 1e-3;
/// An unknown that could change by this many times its size at no cost is not determined.
const FLAT: f64 = 1e6;
/// A binding constraint is this many times as stiff as the cost along it.
const BINDING: f64 = 1e16;

/// The inverse Hessian, with bounds ignored and binding constraints kept.
pub struct Covariance {
    sizes: Vec<f64>,
    is_free: Vec<bool>,
    /// The Gauss-Newton factor with a ridge at the level of its errors, and with one a hundred
    /// times as stiff.
    sharp: Triangle,
    blunt: Triangle,
    /// The factor of the exact Hessian in the basis of `sharp`, unless that is not positive.
    exact: Option<Triangle>,
    /// A point just across a kink, if the optimum lies on one. The curvature differs there.
    pub across_kink: Option<Vec<f64>>,
}

impl Covariance {
    /// At an optimum `x` with these multipliers, which `at` describes.
    ///
    /// `curvatures` are the entries of `C` on and above its diagonal; without them, the
    /// Gauss-Newton matrix stands for the Hessian. `accuracy` is the relative error of `J`.
    pub fn new(
        objective: &mut dyn Objective,
        variables: &[Variable],
        x: &[f64],
        multipliers: &[f64],
        mut at: Linearisation,
        mut curvatures: Option<Vec<(usize, usize, f64)>>,
        accuracy: f64,
    ) -> Self {
        let chart = Chart::new(variables, x, &at);
        let unconstrained = chart.factor(&at);
        let compliances = compliances(&chart, &at);
        for (k, limits) in at.constraints.iter().enumerate() {
            if multipliers[k] != 0.0 || limits.lower == limits.upper {
                at.slopes[limits.row] = multipliers[k];
                at.weights[limits.row] = BINDING / compliances[k];
                if let Some(curvatures) = &mut curvatures {
                    curvatures.push((limits.row, limits.row, at.weights[limits.row]));
                }
            }
        }
        let is_free: Vec<bool> = variables
            .iter()
            .map(|variable| variable.lower < variable.upper)
            .collect();
        let factor = chart.factor(&at);
        let ridge = |k: usize| {
            let is_relative = variables[k].geometry == Geometry::Logarithmic;
            let size = if is_relative {
                chart.sizes[k]
            } else {
                chart.sizes[k].max(variables[k].size)
            };
            accuracy * unconstrained.column_norm(k) + chart.sizes[k] / (FLAT * size)
        };
        let sharp = factor.damped(ridge, &is_free);
        let blunt = factor.damped(|k| 10.0 * ridge(k), &is_free);
        let mut covariance = Self {
            sizes: chart.sizes.clone(),
            is_free,
            sharp,
            blunt,
            exact: None,
            across_kink: None,
        };
        covariance.exact = curvatures
            .and_then(|own| covariance.exact_factor(objective, &chart, &at, &factor, &own));
        covariance
    }

    fn exact_factor(
        &mut self,
        objective: &mut dyn Objective,
        chart: &Chart<'_>,
        at: &Linearisation,
        factor: &Triangle,
        curvatures: &[(usize, usize, f64)],
    ) -> Option<Triangle> {
        let count = self.sizes.len();
        let mut hessian: Vec<Vec<f64>> = (0..count)
            .map(|k| (0..count).map(|j| f64::from(j == k)).collect())
            .collect();
        // Along a flat direction the exact curvature is only error, of either sign.
        let is_curved = |&k: &usize| {
            self.is_free[k] && norm(&factor.times(&self.sharp.inverse_column(k))) > 0.9
        };
        let curved: Vec<usize> = (0..count).filter(is_curved).collect();
        let mut columns = vec![Vec::new(); count];
        for &k in &curved {
            let direction = self.sharp.inverse_column(k);
            let changes = at.product(&chart.scaled(&direction));
            let mut pulls = vec![0.0; changes.len()];
            for &(row, other, curvature) in curvatures {
                pulls[row] += curvature * changes[other];
                if row != other {
                    pulls[other] += curvature * changes[row];
                }
            }
            let of_cost = self.whiten(&self.sharp, &at.transposed_product(&pulls));
            let of_rows = self.rows_curvature(objective, chart, at, &direction);
            columns[k] = of_cost.iter().zip(of_rows).map(|(a, b)| a + b).collect();
        }
        for &k in &curved {
            for &j in &curved {
                // Row k of a later column is the better conditioned of the two mirror entries.
                hessian[k][j] = columns[k.max(j)][k.min(j)];
            }
        }
        Triangle::cholesky(&hessian, 1e-6)
    }

    /// The change of `J' slopes` along a direction.
    fn rows_curvature(
        &mut self,
        objective: &mut dyn Objective,
        chart: &Chart<'_>,
        at: &Linearisation,
        direction: &[f64],
    ) -> Vec<f64> {
        let reach = |k: usize| {
            let is_relative =
                chart.variables[k].geometry == Geometry::Logarithmic || chart.x[k] != 0.0;
            direction[k].abs() * if is_relative { 1.0 } else { RELATIVE_STEP }
        };
        let step = STEP.min(RELATIVE_STEP / (0..direction.len()).map(reach).fold(0.0, f64::max));
        let (change, here) = (chart.scaled(direction), at.gradient());
        let moved = |step: f64| -> Vec<f64> {
            let pairs = chart.x.iter().zip(&change);
            pairs.map(|(x, change)| x + step * change).collect()
        };
        let mut difference = |step: f64| {
            let there = objective
                .linearise(&moved(step))?
                .transposed_product(&at.slopes);
            let difference: Vec<f64> = there
                .iter()
                .zip(&here)
                .map(|(there, here)| (there - here) / step)
                .collect();
            Some(self.whiten(&self.sharp, &difference))
        };
        match (difference(step), difference(-step)) {
            (Some(forward), Some(backward)) => {
                let gap: Vec<f64> = forward.iter().zip(&backward).map(|(a, b)| a - b).collect();
                if norm(&gap) < 0.3 {
                    let pairs = forward.iter().zip(&backward);
                    return pairs.map(|(a, b)| a.midpoint(*b)).collect();
                }
                // Across a kink the difference is no curvature, and only the other side counts.
                let (smooth, across) = if norm(&forward) < norm(&backward) {
                    (forward, -step)
                } else {
                    (backward, step)
                };
                self.across_kink.get_or_insert_with(|| moved(across));
                smooth
            }
            (forward, backward) => forward
                .or(backward)
                .unwrap_or_else(|| vec![0.0; direction.len()]),
        }
    }

    /// A gradient by the unknowns, in the basis that makes a factor's matrix the identity.
    fn whiten(&self, factor: &Triangle, gradient: &[f64]) -> Vec<f64> {
        let scaled = |k: usize| {
            if self.is_free[k] {
                gradient[k] * self.sizes[k]
            } else {
                0.0
            }
        };
        factor.solve_transposed((0..gradient.len()).map(scaled).collect())
    }

    /// `g' H^-1 g`, or `None` if that is set by the ridge and not by the cost.
    pub fn form(&self, gradient: &[f64]) -> Option<f64> {
        let (sharp, blunt) = (
            self.whiten(&self.sharp, gradient),
            self.whiten(&self.blunt, gradient),
        );
        let is_determined = dot(&sharp, &sharp) <= 1.5 * dot(&blunt, &blunt);
        let whitened = match &self.exact {
            Some(exact) => exact.solve_transposed(sharp),
            None => sharp,
        };
        Some(dot(&whitened, &whitened)).filter(|form| is_determined && form.is_finite())
    }
}
