//! The constants of the six-stage Radau IIA method, of order 11 (Hairer and Wanner, 1996, section
//! IV.5).
//!
//! Over a step, the states' change `u` is the polynomial of degree six that is zero at the start
//! and meets the equations at the six Radau nodes. Those and two probes of the error fill the eight
//! lanes of one evaluation.

use std::sync::LazyLock;

use knotwork_diff::{LANES, Lanes, Simd};
use num_complex::Complex64;

use crate::lu::{Entry, Pattern};
use crate::packs::Complexes;

pub(crate) const STAGES: usize = 6;
/// The eigenvalues of the stage equations come in this many conjugate pairs.
pub(crate) const PAIRS: usize = STAGES / 2;

/// A weight for the change at each node.
pub(crate) type Weights = [f64; STAGES];

pub(crate) struct Tableau {
    /// The nodes, then the probes, as fractions of the step. The probes are its start and the
    /// widest gap's middle.
    pub(crate) points: [f64; LANES],
    /// What gives `u` at each point.
    pub(crate) values: [Weights; LANES],
    /// What gives its slope there. The nodes' rows are the inverse of the Runge-Kutta matrix, `D`.
    pub(crate) slopes: [Weights; LANES],
    /// What gives its coefficients, from the linear one up.
    pub(crate) monomials: [Weights; STAGES],
    /// `D = T diag(eigenvalues) T^-1`, with one of each conjugate pair.
    pub(crate) eigenvalues: [Complex64; PAIRS],
    /// The columns of `T`, doubled to stand for their conjugates too.
    pub(crate) vectors: [[Complex64; STAGES]; PAIRS],
    /// The rows of its inverse.
    pub(crate) covectors: [[Complex64; STAGES]; PAIRS],
    /// The same, laid out for the states.
    pub(crate) columns: Columns,
}

/// Matrices by columns, each of which fills the lanes.
#[derive(Default)]
pub(crate) struct Columns {
    /// From the change at each node to minus the slope at each point.
    pub(crate) slopes: [Lanes; STAGES],
    /// From each node to the eigenvectors: real parts in the first half, and imaginary in the
    /// second.
    pub(crate) covectors: [Lanes; STAGES],
    /// From the real and then the imaginary part of each eigenvector to the change at each point.
    pub(crate) vectors: [[Lanes; PAIRS]; 2],
}

pub(crate) static TABLEAU: LazyLock<Tableau> = LazyLock::new(Tableau::new);

/// The coefficients, from the constant up, of the monic polynomial with these roots.
fn with_roots(roots: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut coefficients = vec![1.0];
    for root in roots {
        coefficients.insert(0, 0.0);
        for k in 0..coefficients.len() - 1 {
            coefficients[k] -= root * coefficients[k + 1];
        }
    }
    coefficients
}

fn derivative(coefficients: &[f64]) -> Vec<f64> {
    (1..coefficients.len())
        .map(|k| k as f64 * coefficients[k])
        .collect()
}

fn evaluate(coefficients: &[f64], x: Complex64) -> Complex64 {
    coefficients
        .iter()
        .rev()
        .fold(Complex64::ZERO, |sum, coefficient| sum * x + coefficient)
}

/// All roots of a polynomial, by the simultaneous iteration of Weierstrass, Durand and Kerner.
fn roots(coefficients: &[f64]) -> [Complex64; STAGES] {
    let mut roots: [Complex64; STAGES] =
        std::array::from_fn(|k| Complex64::new(0.4, 0.9).powi(k as i32));
    for _ in 0..200 {
        for k in 0..STAGES {
            let others: Complex64 = (0..STAGES)
                .filter(|&j| j != k)
                .map(|j| roots[k] - roots[j])
                .product();
            roots[k] -= evaluate(coefficients, roots[k]) / (others * coefficients[STAGES]);
        }
    }
    roots
}

impl Tableau {
    fn new() -> Self {
        let mut points = [0.0; LANES];
        for (point, (node, _)) in points.iter_mut().zip(radau_rule(STAGES)) {
            *point = node;
        }
        points[STAGES + 1] = points[2].midpoint(points[3]);
        let mut tableau = Self {
            points,
            values: Default::default(),
            slopes: Default::default(),
            monomials: Default::default(),
            eigenvalues: Default::default(),
            vectors: Default::default(),
            covectors: Default::default(),
            columns: Columns::default(),
        };
        tableau.values = points.map(|point| tableau.values_at(point));
        tableau.slopes = points.map(|point| tableau.slopes_at(point));
        for (stage, &point) in points[..STAGES].iter().enumerate() {
            let polynomial = with_roots(tableau.zeros(stage).into_iter());
            let scale = evaluate(&polynomial, point.into()).re;
            for power in 0..STAGES {
                tableau.monomials[power][stage] = polynomial[power + 1] / scale;
            }
        }
        tableau.diagonalise();
        tableau.columns = tableau.columns();
        tableau
    }

    fn columns(&self) -> Columns {
        let mut columns = Columns::default();
        for stage in 0..STAGES {
            columns.slopes[stage] = Lanes(self.slopes.map(|weights| -weights[stage]));
            for pair in 0..PAIRS {
                let (covector, vector) = (self.covectors[pair][stage], self.vectors[pair][stage]);
                columns.covectors[stage].0[pair] = covector.re;
                columns.covectors[stage].0[LANES / 2 + pair] = covector.im;
                for (point, weights) in self.values.iter().enumerate() {
                    columns.vectors[0][pair].0[point] += weights[stage] * vector.re;
                    columns.vectors[1][pair].0[point] -= weights[stage] * vector.im;
                }
            }
        }
        columns
    }

    /// Where the Lagrange polynomial of a stage is zero: at the start, and at the other nodes.
    #[inline]
    fn zeros(&self, stage: usize) -> [f64; STAGES] {
        std::array::from_fn(|k| if k == stage { 0.0 } else { self.points[k] })
    }

    /// What gives `u` at any fraction of the step.
    pub(crate) fn values_at(&self, fraction: f64) -> Weights {
        std::array::from_fn(|stage| {
            let product = |x: f64| {
                self.zeros(stage)
                    .iter()
                    .map(|zero| x - zero)
                    .product::<f64>()
            };
            product(fraction) / product(self.points[stage])
        })
    }

    /// The same at a fraction in each lane: the weights of each node.
    #[inline(always)]
    pub(crate) fn values_at_each(&self, simd: Simd, fractions: [f64; LANES]) -> [Lanes; STAGES] {
        let mut columns = [Lanes(fractions); STAGES];
        for (stage, column) in columns.iter_mut().enumerate() {
            for (other, &node) in self.points[..STAGES].iter().enumerate() {
                let factor = if other == stage {
                    [self.monomials[STAGES - 1][stage]; LANES]
                } else {
                    simd.plus_product(fractions, [-1.0; LANES], [node; LANES])
                };
                column.0 = simd.times(column.0, factor);
            }
        }
        columns
    }

    /// What gives its slope there.
    pub(crate) fn slopes_at(&self, fraction: f64) -> Weights {
        std::array::from_fn(|stage| {
            let (mut value, mut slope, mut scale) = (1.0, 0.0, 1.0);
            for zero in self.zeros(stage) {
                slope = slope * (fraction - zero) + value;
                value *= fraction - zero;
                scale *= self.points[stage] - zero;
            }
            slope / scale
        })
    }

    /// An eigenvector is a polynomial with `u' - z u` a multiple of `M`, the polynomial whose roots
    /// are the nodes. So `u` is a multiple of `M + M' / z + M'' / z^2 + ...`, and the eigenvalues
    /// are the `z` that make `u(0)` zero.
    fn diagonalise(&mut self) {
        let nodes = with_roots(self.points[..STAGES].iter().copied());
        let derivatives: Vec<Vec<f64>> =
            std::iter::successors(Some(nodes), |last| Some(derivative(last)))
                .take(STAGES + 1)
                .collect();
        let series = |x: f64| -> Vec<f64> {
            derivatives
                .iter()
                .rev()
                .map(|each| evaluate(each, x.into()).re)
                .collect()
        };
        let mut eigenvalues = roots(&series(0.0));
        eigenvalues.sort_by(|a, b| b.im.total_cmp(&a.im));

        let pattern = Pattern::new(
            STAGES,
            (0..STAGES * STAGES).map(|k| (k / STAGES, k % STAGES)),
        );
        let mut factors = vec![Entry::ZERO; pattern.len()];
        let mut inverse = [[Complexes::<LANES>::ZERO]; STAGES];
        let entry = |stage: usize, k: usize| evaluate(&series(self.points[stage]), eigenvalues[k]);
        for stage in 0..STAGES {
            inverse[stage][0].re[stage] = 1.0;
            for k in 0..STAGES {
                factors[pattern.slot(stage, k)] = Entry::splat(entry(stage, k));
            }
        }
        pattern.factor(Simd::PORTABLE, &mut factors, &mut [Entry::ZERO; STAGES]);
        pattern.solve(Simd::PORTABLE, &factors, &mut inverse, |entry, _| {
            Complexes::splat(entry.lane(0))
        });
        self.vectors = std::array::from_fn(|k| std::array::from_fn(|stage| 2.0 * entry(stage, k)));
        self.covectors =
            std::array::from_fn(|k| std::array::from_fn(|stage| inverse[k][0].lane(stage)));
        self.eigenvalues = std::array::from_fn(|k| eigenvalues[k]);
    }
}

/// The Legendre polynomials of degrees `n` and `n - 1` at `x`, by Bonnet's recurrence.
fn legendre(n: usize, x: f64) -> (f64, f64) {
    let (mut last, mut before) = (x, 1.0);
    for k in 1..n {
        (last, before) = (
            ((2 * k + 1) as f64 * x * last - k as f64 * before) / (k + 1) as f64,
            last,
        );
    }
    (last, before)
}

/// The `n` nodes of Radau quadrature on the unit interval, in order and each with its weight. The
/// last is at one.
pub fn radau_rule(n: usize) -> Vec<(f64, f64)> {
    let mut rule = Vec::new();
    for k in (0..n).rev() {
        // On -1..1 the nodes are the roots of P(n) - P(n - 1). Newton's method finds them from
        // Chebyshev's.
        let mut x = (std::f64::consts::TAU * k as f64 / (2 * n - 1) as f64).cos();
        for _ in 0..if k == 0 { 0 } else { 8 } {
            let (last, before) = legendre(n, x);
            x -= (last - before) * (1.0 + x) / (n as f64 * (last + before));
        }
        rule.push((
            0.5 * (x + 1.0),
            0.5 * (1.0 + x) / (n as f64 * legendre(n, x).1).powi(2),
        ));
    }
    rule
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_integrates_polynomials_to_its_order() {
        for n in 1..=6 {
            for power in 0..=2 * n as i32 - 2 {
                let integral: f64 = radau_rule(n)
                    .iter()
                    .map(|(node, weight)| weight * node.powi(power))
                    .sum();
                assert!(
                    (integral - 1.0 / f64::from(power + 1)).abs() < 1e-14,
                    "{n} nodes, power {power}"
                );
            }
        }
    }

    #[test]
    fn the_eigenvectors_rebuild_the_stage_matrix() {
        let Tableau {
            slopes,
            eigenvalues,
            vectors,
            covectors,
            ..
        } = &*TABLEAU;
        for (i, j) in (0..STAGES * STAGES).map(|k| (k / STAGES, k % STAGES)) {
            let entry: f64 = (0..PAIRS)
                .map(|k| (vectors[k][i] * eigenvalues[k] * covectors[k][j]).re)
                .sum();
            assert!((entry - slopes[i][j]).abs() < 1e-7, "{entry} at {i}, {j}");
        }
    }
}
