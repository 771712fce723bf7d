//! Linear and convex quadratic programs, by Clarabel, whose verdicts of infeasibility come with
//! certificates.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
use faer::sparse::{SparseColMat, Triplet};
use sprs::{CsMat, TriMat};

use crate::outcome::{Point, Status};

/// A Hessian with a unit diagonal counts as semidefinite if this much more makes it definite.
const ROUNDING: f64 = 1e-13;
/// Clarabel's own default. A convex program that needs more steps is too badly scaled for it.
const MAX_ITERATIONS: usize = 200;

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
    pub row_bounds: Vec<(f64, f64)>,
    /// The lower and upper end for each unknown.
    pub bounds: Vec<(f64, f64)>,
}

/// Where Clarabel ended.
#[derive(Clone, Debug)]
pub struct Solution {
    /// How it ended.
    pub status: Status,
    /// The last point, within the bounds of the unknowns.
    pub point: Point,
    /// How many steps it took.
    pub iterations: usize,
}

/// One row of Clarabel's `A x + s = b`: `sign * value <= sign * bound`.
struct ConicRow {
    /// Of a row, or of an unknown counted after the rows.
    index: usize,
    sign: f64,
    bound: f64,
}

/// The rows of the zero cone, then those of the nonnegative cone.
struct ConicForm {
    rows: Vec<ConicRow>,
    equalities: usize,
}

impl Quadratic {
    /// Whether the Hessian is positive semidefinite, up to rounding.
    pub fn is_convex(&self) -> bool {
        let size = self.gradient.len();
        let mut diagonal = Vec::with_capacity(size);
        let mut entries = Vec::new();
        for k in 0..size {
            diagonal.push(self.hessian.get(k, k).copied().unwrap_or(0.0));
            entries.push(Triplet::new(k, k, 1.0 + ROUNDING));
        }
        for (&value, (row, column)) in self.hessian.iter().filter(|(value, _)| **value != 0.0) {
            if !(diagonal[row] > 0.0 && diagonal[column] > 0.0) {
                return false;
            }
            if row != column {
                let scaled = value / (diagonal[row] * diagonal[column]).sqrt();
                entries.push(Triplet::new(row, column, scaled));
            }
        }
        SparseColMat::try_new_from_triplets(size, size, &entries)
            .is_ok_and(|matrix| matrix.sp_cholesky(faer::Side::Upper).is_ok())
    }

    /// Solves to a relative `tolerance`.
    pub fn solve(&self, tolerance: f64, max_iterations: usize) -> Solution {
        let form = self.conic_form();
        let settings = DefaultSettings {
            verbose: false,
            max_iter: max_iterations.min(MAX_ITERATIONS) as u32,
            tol_gap_abs: tolerance,
            tol_gap_rel: tolerance,
            tol_feas: tolerance,
            ..DefaultSettings::default()
        };
        let cones = [
            SupportedConeT::ZeroConeT(form.equalities),
            SupportedConeT::NonnegativeConeT(form.rows.len() - form.equalities),
        ];
        let hessian = convert(&self.hessian);
        let matrix = convert(&self.matrix(&form));
        let right_side: Vec<f64> = form.rows.iter().map(|row| row.sign * row.bound).collect();
        let solver = DefaultSolver::new(
            &hessian,
            &self.gradient,
            &matrix,
            &right_side,
            &cones,
            settings,
        );
        let Ok(mut solver) = solver else {
            return Solution {
                status: Status::Stalled,
                point: Point::new(vec![0.0; self.bounds.len()]),
                iterations: 0,
            };
        };
        solver.solve();
        let solution = solver.solution;
        Solution {
            status: translate(solution.status),
            point: self.point(&form, solution.x, &solution.z, tolerance),
            iterations: solution.iterations as usize,
        }
    }

    fn conic_form(&self) -> ConicForm {
        let mut rows = Vec::new();
        let mut inequalities = Vec::new();
        for (index, &(lower, upper)) in self.row_bounds.iter().chain(&self.bounds).enumerate() {
            if lower == upper {
                rows.push(ConicRow {
                    index,
                    sign: 1.0,
                    bound: upper,
                });
                continue;
            }
            for (sign, bound) in [(-1.0, lower), (1.0, upper)] {
                if bound.is_finite() {
                    inequalities.push(ConicRow { index, sign, bound });
                }
            }
        }
        let equalities = rows.len();
        rows.append(&mut inequalities);
        ConicForm { rows, equalities }
    }

    fn matrix(&self, form: &ConicForm) -> CsMat<f64> {
        let mut matrix = TriMat::new((form.rows.len(), self.bounds.len()));
        for (k, row) in form.rows.iter().enumerate() {
            if let Some(entries) = self.rows.outer_view(row.index) {
                for (column, value) in entries.iter() {
                    matrix.add_triplet(k, column, row.sign * value);
                }
            } else {
                matrix.add_triplet(k, row.index - self.row_bounds.len(), row.sign);
            }
        }
        matrix.to_csc()
    }

    /// Clarabel's primal and dual variables as a point.
    fn point(&self, form: &ConicForm, mut x: Vec<f64>, duals: &[f64], barrier: f64) -> Point {
        for (x, &(lower, upper)) in x.iter_mut().zip(&self.bounds) {
            *x = x.max(lower).min(upper);
        }
        let mut row_multipliers = vec![0.0; self.row_bounds.len() + self.bounds.len()];
        for (row, dual) in form.rows.iter().zip(duals) {
            row_multipliers[row.index] += row.sign * dual;
        }
        let bound_multipliers = row_multipliers.split_off(self.row_bounds.len());
        Point {
            x,
            row_multipliers,
            bound_multipliers,
            barrier,
        }
    }
}

fn translate(status: SolverStatus) -> Status {
    match status {
        SolverStatus::Solved => Status::Converged,
        SolverStatus::PrimalInfeasible => Status::Infeasible,
        SolverStatus::DualInfeasible => Status::Unbounded,
        SolverStatus::MaxIterations => Status::IterationLimit,
        _ => Status::Stalled,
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
