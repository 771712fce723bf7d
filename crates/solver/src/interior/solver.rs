//! The public face of the method.

use std::sync::Arc;

use super::algorithm;
use super::curvature::{Curvature, Ridge};
use super::problem::{Problem, Start};
use super::state::{Hessian, State};
use crate::linear::Structure;
use crate::nlp::Nlp;
use crate::outcome::{Observer, Outcome, Point};
use crate::settings::Settings;

/// The storage for solving problems on one [`Structure`]. After its first solve, an iteration
/// allocates nothing unless it has to restore feasibility.
pub struct Solver {
    structure: Arc<Structure>,
    state: State,
}

impl Clone for Solver {
    /// No solve depends on an earlier one, so fresh storage is as good as a copy.
    fn clone(&self) -> Self {
        Self::new(Arc::clone(&self.structure))
    }
}

impl Solver {
    /// Storage for this structure.
    pub fn new(structure: Arc<Structure>) -> Self {
        Self {
            state: State::new(&structure),
            structure,
        }
    }

    /// The value of each row where the last solve ended.
    pub fn values(&self) -> &[f64] {
        &self.state.current.values
    }

    /// Moves `point` to a local optimum of `nlp`, or says why it could not.
    pub fn solve(
        &mut self,
        nlp: &Nlp,
        point: &mut Point,
        start: Start,
        settings: Settings,
        observer: Observer<'_>,
    ) -> Outcome {
        let problem = Problem {
            nlp,
            structure: &self.structure,
            settings: &settings,
        };
        algorithm::solve(&problem, &mut self.state, point, start, observer)
    }

    /// Factors the curvature at `point`, an optimum of `nlp`. Gives `None` where it is not positive
    /// in every feasible direction.
    pub fn curvature(
        &mut self,
        nlp: &Nlp,
        point: &Point,
        gauss_newton: bool,
        ridge: Ridge,
    ) -> Option<Curvature<'_>> {
        let hessian = if gauss_newton {
            Hessian::GaussNewton
        } else {
            Hessian::Exact
        };
        Curvature::assemble(&self.structure, &mut self.state, nlp, point, hessian)?
            .with_ridge(nlp, ridge)
    }
}
