//! The curvature at an optimum, for standard errors and sensitivities.

use std::sync::Arc;

use super::kkt::{self, Metric};
use super::problem::{Problem, Start};
use super::state::{Hessian, State};
use super::{algorithm, inertia, start};
use crate::linear::Structure;
use crate::nlp::Nlp;
use crate::outcome::Point;
use crate::settings::Settings;

/// An inequality whose barrier curves less than this fraction of the objective is inactive.
const ACTIVE_CURVATURE: f64 = 1e-3;
/// A relative ridge takes each entry to be at least this fraction of the objective's typical
/// curvature, so that an unknown with no effect gets a pivot too.
const LEAST_CURVATURE: f64 = 1e-6;

/// What to add to the diagonal before factoring.
#[derive(Clone, Copy, Debug)]
pub enum Ridge {
    /// This fraction of each entry.
    Relative(f64),
    /// This much, over the square of each unknown's typical size.
    Absolute(f64),
}

/// The factored Hessian of the Lagrangian at an optimum, with the constraints that are active
/// there.
pub struct Curvature<'a> {
    structure: &'a Arc<Structure>,
    state: &'a mut State,
}

impl<'a> Curvature<'a> {
    /// Assembles the KKT matrix at `point`, if that can be evaluated, but does not factor it.
    pub(super) fn assemble(
        structure: &'a Arc<Structure>,
        state: &'a mut State,
        nlp: &Nlp,
        point: &Point,
        hessian: Hessian,
    ) -> Option<Self> {
        let problem = &Problem {
            nlp,
            structure,
            settings: &Settings::default(),
        };
        let started = algorithm::with_policy(problem, Start::Warm, |policy| {
            start::initialise(problem, state, policy, point, Start::Warm)
        });
        if started.is_break() {
            return None;
        }
        for (k, inequality) in state.constraints.inequalities.iter().enumerate() {
            let active = ACTIVE_CURVATURE * state.scales.objective * inequality.scale.powi(2);
            if state.duals[k] / state.current.slacks[k] < active {
                state.duals[k] = 0.0;
            }
        }
        kkt::assemble(problem, state, hessian, Metric::TypicalSizes);
        Some(Self { structure, state })
    }

    /// The same curvature, factored again with another ridge.
    pub fn with_ridge(self, nlp: &Nlp, ridge: Ridge) -> Option<Self> {
        let least = LEAST_CURVATURE * self.state.scales.objective;
        let kkt = &mut self.state.kkt;
        for (index, (metric, diagonal)) in kkt.metric.iter_mut().zip(&kkt.diagonal).enumerate() {
            let square = nlp.size(index).powi(2);
            *metric = match ridge {
                Ridge::Relative(fraction) => fraction * (diagonal.abs() + least / square),
                Ridge::Absolute(amount) => amount / square,
            };
        }
        let problem = Problem {
            nlp,
            structure: self.structure,
            settings: &Settings::default(),
        };
        if inertia::factor(&problem, self.state, 1.0) {
            Some(self)
        } else {
            None
        }
    }

    /// Turns a gradient by the unknowns into the Hessian's inverse times it.
    pub fn solve(&mut self, gradient: &mut [f64]) {
        let vector = &mut self.state.kkt_scratch;
        vector.fill(0.0);
        vector[..gradient.len()].copy_from_slice(gradient);
        self.state.constraints.zero_fixed(vector);
        self.state.kkt.matrix.solve(vector);
        gradient.copy_from_slice(&vector[..gradient.len()]);
    }

    /// How the optimum moves with the target of the equality on `row`, by the implicit function
    /// theorem.
    pub fn tangent(&mut self, row: usize) -> &[f64] {
        let unknowns = self.structure.unknowns;
        let vector = &mut self.state.kkt_scratch;
        vector.fill(0.0);
        vector[unknowns + self.structure.kept_before(row)] = 1.0;
        self.state.kkt.matrix.solve(vector);
        &vector[..unknowns]
    }

    /// The logarithm of the size of the determinant, up to a constant that depends only on the rows
    /// in use.
    pub fn log_determinant(&self) -> f64 {
        self.state.kkt.matrix.log_determinant()
    }
}
