//! The curvature at an optimum, for standard errors and sensitivities.

use std::sync::Arc;

use super::{Run, Settings, Solver, Start};
use crate::{Nlp, Point};

/// A side whose barrier curves less than this share of the objective's own curvature is not binding.
const BINDING: f64 = 1e-3;

/// What to add to the diagonal before factoring.
#[derive(Clone, Copy, Debug)]
pub enum Ridge {
    /// This share of each entry.
    Relative(f64),
    /// This much, over the square of each unknown's typical size.
    Absolute(f64),
}

/// The factored Hessian of the Lagrangian at an optimum, with the constraints that bind there.
pub struct Curvature<'a> {
    solver: &'a mut Solver,
}

impl Solver {
    /// Factors the curvature at `point`, an optimum of `goal`. Gives `None` where it is not positive in every
    /// feasible direction.
    pub fn curvature(
        &mut self,
        goal: &Nlp,
        point: &Point,
        gauss_newton: bool,
        ridge: Ridge,
    ) -> Option<Curvature<'_>> {
        let structure = Arc::clone(&self.matrix.structure);
        let mut run = Run {
            goal,
            settings: Settings::default(),
            structure: &structure,
            state: self,
        };
        run.begin(point, Start::Warm).ok()?;
        let Solver {
            frame,
            current,
            duals,
            ..
        } = &mut *run.state;
        for ((side, dual), slack) in frame.sides.iter().zip(duals).zip(&current.slacks) {
            if *dual / slack < BINDING * frame.unit * side.scale.powi(2) {
                *dual = 0.0;
            }
        }
        run.assemble(gauss_newton);
        Curvature { solver: self }.with_ridge(goal, ridge)
    }
}

impl Curvature<'_> {
    /// The same curvature, factored again with another ridge.
    pub fn with_ridge(self, goal: &Nlp, ridge: Ridge) -> Option<Self> {
        let Solver {
            frame,
            diagonal,
            metric,
            ..
        } = &mut *self.solver;
        for (index, (metric, diagonal)) in metric.iter_mut().zip(&*diagonal).enumerate() {
            *metric = match ridge {
                Ridge::Relative(share) => {
                    share * (diagonal.abs() + 1e-6 * frame.unit / goal.size(index).powi(2))
                }
                Ridge::Absolute(amount) => amount / goal.size(index).powi(2),
            };
        }
        let structure = Arc::clone(&self.solver.matrix.structure);
        Run {
            goal,
            settings: Settings::default(),
            structure: &structure,
            state: self.solver,
        }
        .try_shift(1.0)
        .then_some(self)
    }

    /// Turns a gradient by the unknowns into the Hessian's inverse times it.
    pub fn solve(&mut self, gradient: &mut [f64]) {
        let Solver {
            frame,
            by_index: vector,
            matrix,
            ..
        } = &mut *self.solver;
        vector.fill(0.0);
        vector[..gradient.len()].copy_from_slice(gradient);
        frame.fixed.iter().for_each(|&index| vector[index] = 0.0);
        matrix.solve(vector);
        gradient.copy_from_slice(&vector[..gradient.len()]);
    }

    /// How the optimum moves with the target of the equality on `row`, by the implicit function theorem.
    pub fn tangent(&mut self, row: usize) -> &[f64] {
        let Solver {
            by_index: vector,
            matrix,
            ..
        } = &mut *self.solver;
        let unknowns = matrix.structure.unknowns;
        vector.fill(0.0);
        vector[unknowns
            + matrix
                .structure
                .kept
                .partition_point(|&kept| (kept as usize) < row)] = 1.0;
        matrix.solve(vector);
        &vector[..unknowns]
    }

    /// The logarithm of the size of the determinant, up to a constant that depends only on the rows in use.
    pub fn log_determinant(&self) -> f64 {
        self.solver.matrix.log_determinant()
    }
}
