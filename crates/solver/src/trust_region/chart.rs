//! Coordinates about one point, in which a step of one changes an unknown by about its own size.
//!
//! They depend on no unit, and a product of powers of positive unknowns is linear in them.

use super::objective::{Geometry, Linearisation, Variable};
use super::triangle::Triangle;

/// An unknown that cannot be negative moves in a straight line below this fraction of the size that
/// matters.
const LINEAR_RANGE: f64 = 1e-3;

/// With no more unknowns than this, sorting the rows costs more than it saves.
const FEW_UNKNOWNS: usize = 12;

#[derive(Clone, Debug)]
pub(super) struct Chart<'a> {
    pub(super) variables: &'a [Variable],
    pub(super) x: Vec<f64>,
    /// The derivative of each unknown by its coordinate.
    pub(super) sizes: Vec<f64>,
}

impl<'a> Chart<'a> {
    pub(super) fn new(variables: &'a [Variable], x: &[f64], at: &Linearisation) -> Self {
        let mut curvatures = vec![0.0; x.len()];
        for (row, weight) in at.weights.iter().enumerate() {
            at.for_row(row, |column, value| {
                curvatures[column] += weight * value * value
            });
        }
        let size = |k: usize| {
            // Near zero, the size is the change that would alter the misfit outright, unless that
            // is more than typical.
            let floor = (at.misfit.max(1.0) / curvatures[k])
                .sqrt()
                .min(variables[k].size)
                .max(f64::MIN_POSITIVE);
            match variables[k].geometry {
                Geometry::Linear => x[k].abs().max(floor),
                Geometry::NonNegative => x[k] + LINEAR_RANGE * floor,
                Geometry::Logarithmic => x[k].max(f64::MIN_POSITIVE),
            }
        };
        Self {
            variables,
            x: x.to_vec(),
            sizes: (0..x.len()).map(size).collect(),
        }
    }

    fn is_curved(&self, k: usize) -> bool {
        self.variables[k].geometry != Geometry::Linear
    }

    /// The coordinate at which an unknown has this value.
    pub(super) fn coordinate(&self, k: usize, value: f64) -> f64 {
        let relative = (value - self.x[k]) / self.sizes[k];
        if self.is_curved(k) {
            relative.max(-1.0).ln_1p()
        } else {
            relative
        }
    }

    /// The unknowns after a step. One that reaches a bound lands exactly on it.
    pub(super) fn point(&self, step: &[f64]) -> Vec<f64> {
        let moved = |k: usize| {
            let Variable {
                lower,
                upper,
                geometry,
                ..
            } = self.variables[k];
            match geometry {
                _ if step[k] <= self.coordinate(k, lower) => lower,
                _ if step[k] >= self.coordinate(k, upper) => upper,
                Geometry::Linear => (self.x[k] + self.sizes[k] * step[k]).clamp(lower, upper),
                Geometry::NonNegative => {
                    (self.x[k] + self.sizes[k] * step[k].exp_m1()).clamp(lower, upper)
                }
                Geometry::Logarithmic => (self.x[k] * step[k].exp()).clamp(lower, upper),
            }
        };
        (0..step.len()).map(moved).collect()
    }

    /// A gradient by the unknowns, or a step in the coordinates, times the sizes.
    pub(super) fn scaled(&self, vector: &[f64]) -> Vec<f64> {
        vector
            .iter()
            .zip(&self.sizes)
            .map(|(value, size)| value * size)
            .collect()
    }

    /// The gradient by the coordinates at the end of a step, given that by the unknowns there.
    pub(super) fn gradient_after(&self, step: &[f64], gradient: &[f64]) -> Vec<f64> {
        let stretch = |k: usize| {
            if self.is_curved(k) {
                step[k].exp()
            } else {
                1.0
            }
        };
        (0..step.len())
            .map(|k| gradient[k] * self.sizes[k] * stretch(k))
            .collect()
    }

    /// The factor of the Gauss-Newton matrix `J' W J`, in these coordinates.
    ///
    /// Many rows with the same few entries, as those of one experiment have, are first reduced
    /// among themselves.
    pub(super) fn factor(&self, at: &Linearisation) -> Triangle {
        let columns =
            |index: usize| &at.jacobian.indices()[at.jacobian.indptr().outer_inds_sz(index)];
        let mut indices: Vec<usize> = (0..at.weights.len())
            .filter(|&index| at.weights[index] > 0.0)
            .collect();
        if self.x.len() > FEW_UNKNOWNS {
            indices.sort_by_key(|&index| columns(index));
        }
        let mut row = vec![0.0; self.x.len()];
        let mut factor = Triangle::diagonal(&row);
        for group in indices.chunk_by(|&a, &b| columns(a) == columns(b)) {
            let columns = columns(group[0]);
            if group.len() > 2 * columns.len() && 2 * columns.len() <= row.len() {
                let reduced = self.reduce(at, group, columns.len());
                for k in 0..columns.len() {
                    columns
                        .iter()
                        .zip(reduced.row(k))
                        .for_each(|(&column, &value)| row[column] = value);
                    factor.add_row(&mut row);
                }
                continue;
            }
            for &index in group {
                let root = at.weights[index].sqrt();
                at.for_row(index, |column, value| {
                    row[column] = root * value * self.sizes[column]
                });
                factor.add_row(&mut row);
            }
        }
        factor
    }

    /// The factor of rows that have the same `count` entries, in those alone.
    fn reduce(&self, at: &Linearisation, indices: &[usize], count: usize) -> Triangle {
        let mut row = vec![0.0; count];
        let mut factor = Triangle::diagonal(&row);
        for &index in indices {
            let root = at.weights[index].sqrt();
            row.clear();
            at.for_row(index, |column, value| {
                row.push(root * value * self.sizes[column])
            });
            factor.add_row(&mut row);
        }
        factor
    }
}
