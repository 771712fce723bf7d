//! Linear and convex quadratic programs, by Clarabel, whose verdicts of infeasibility come with certificates.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use faer::sparse::{SparseColMat, Triplet};
use sprs::{CsMat, TriMat};

use crate::{Point, Status};

/// Minimise `x' hessian x / 2 + gradient' x`, with bounds on `x` and on `rows x`.
#[derive(Clone, Debug)]
pub struct Quadratic {
    /// The upper triangle, by columns.
    pub hessian: CsMat<f64>,
    /// The gradient at zero.
    pub gradient: Vec<f64>,
    /// The constraints' coefficients, by rows.
    pub rows: CsMat<f64>,
    /// The lower and upper end for each row.
    pub limits: Vec<(f64, f64)>,
    /// The lower and upper end for each unknown.
    pub bounds: Vec<(f64, f64)>,
}

/// One row of Clarabel's `A x + s = b`: a side of the limit or bound of this index, limits first.
struct Side {
    index: usize,
    sign: f64,
    end: f64,
}

impl Quadratic {
    /// Whether the Hessian is positive semidefinite, up to rounding.
    pub fn is_convex(&self) -> bool {
        const ROUNDING: f64 = 1e-13;
        let size = self.gradient.len();
        let diagonal: Vec<f64> = (0..size)
            .map(|k| self.hessian.get(k, k).copied().unwrap_or(0.0))
            .collect();
        let mut entries: Vec<_> = (0..size)
            .map(|k| Triplet::new(k, k, 1.0 + ROUNDING))
            .collect();
        for (&value, (row, column)) in self.hessian.iter().filter(|(value, _)| **value != 0.0) {
            if !(diagonal[row] > 0.0 && diagonal[column] > 0.0) {
                return false;
            }
            entries.extend((row != column).then(|| {
                Triplet::new(
                    row,
                    column,
                    value / (diagonal[row] * diagonal[column]).sqrt(),
                )
            }));
        }
        SparseColMat::try_new_from_triplets(size, size, &entries)
            .is_ok_and(|matrix| matrix.sp_cholesky(faer::Side::Upper).is_ok())
    }

    /// Solves to a relative `tolerance`. Gives the status, the point and the number of iterations.
    pub fn solve(&self, tolerance: f64, max_iterations: usize) -> (Status, Point, usize) {
        let (sides, equalities) = self.sides();
        let settings = DefaultSettings {
            verbose: false,
            max_iter: max_iterations.min(200) as u32,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            tol_feas: tolerance,
            ..DefaultSettings::default()
        };
        let cones = [
            SupportedConeT::ZeroConeT(equalities),
            SupportedConeT::NonnegativeConeT(sides.len() - equalities),
        ];
        let ends: Vec<f64> = sides.iter().map(|side| side.sign * side.end).collect();
        let Ok(mut solver) = DefaultSolver::new(
            &convert(&self.hessian),
            &self.gradient,
            &convert(&self.matrix(&sides)),
            &ends,
            &cones,
            settings,
        ) else {
            return (Status::Stalled, Point::new(vec![0.0; self.bounds.len()]), 0);
        };
        solver.solve();
        let solution = solver.solution;
        let mut row_multipliers = vec![0.0; self.limits.len() + self.bounds.len()];
        sides
            .iter()
            .zip(&solution.z)
            .for_each(|(side, z)| row_multipliers[side.index] += side.sign * z);
        let bound_multipliers = row_multipliers.split_off(self.limits.len());
        let status = match solution.status {
            SolverStatus::Solved => Status::Converged,
            SolverStatus::PrimalInfeasible => Status::Infeasible,
            SolverStatus::DualInfeasible => Status::Unbounded,
            SolverStatus::MaxIterations => Status::IterationLimit,
            _ => Status::Stalled,
        };
        let x = solution
            .x
            .iter()
            .zip(&self.bounds)
            .map(|(x, &(lower, upper))| x.max(lower).min(upper))
            .collect();
        (
            status,
            Point {
                x,
                row_multipliers,
                bound_multipliers,
                barrier: tolerance,
            },
            solution.iterations as usize,
        )
    }

    /// All sides with the equalities first, and the number of those.
    fn sides(&self) -> (Vec<Side>, usize) {
        let (mut sides, mut inequalities) = (Vec::new(), Vec::new());
        for (index, &(lower, upper)) in self.limits.iter().chain(&self.bounds).enumerate() {
            if lower == upper {
                sides.push(Side {
                    index,
                    sign: 1.0,
                    end: upper,
                });
            } else {
                let both = [
                    Side {
                        index,
                        sign: -1.0,
                        end: lower,
                    },
                    Side {
                        index,
                        sign: 1.0,
                        end: upper,
                    },
                ];
                inequalities.extend(both.into_iter().filter(|side| side.end.is_finite()));
            }
        }
        let equalities = sides.len();
        sides.append(&mut inequalities);
        (sides, equalities)
    }

    fn matrix(&self, sides: &[Side]) -> CsMat<f64> {
        let mut matrix = TriMat::new((sides.len(), self.bounds.len()));
        for (row, side) in sides.iter().enumerate() {
            match self.rows.outer_view(side.index) {
                Some(entries) => entries
                    .iter()
                    .for_each(|(column, value)| matrix.add_triplet(row, column, side.sign * value)),
                None => matrix.add_triplet(row, side.index - self.limits.len(), side.sign),
            }
        }
        matrix.to_csc()
    }
}

fn convert(matrix: &CsMat<f64>) -> CscMatrix<f64> {
    CscMatrix::new(
        matrix.rows(),
        matrix.cols(),
        matrix.proper_indptr().to_vec(),
        matrix.indices().to_vec(),
        matrix.data().to_vec(),
    )
}
