//! One model on one mesh, with a point and the storage to improve it. Every fit, profile and replicate is a session.

use std::sync::Arc;

use knotwork_model::{Model, Subject};
use knotwork_solver::{Nlp, Outcome, Point, Settings, Start, Status};

use super::magnitudes::{self, Sizes};
use super::objective::{Owner, Stage};
use super::solvers::Solvers;
use super::{Guess, spreads};
use crate::discrete::{Collocation, Kind, Mesh, MeshErrors, Terms, mesh_errors};
use crate::results::Numbers;
use crate::simulate::Truth;
use crate::{Error, Monitor, largest};

/// The relative error that refinement of exact states aims at.
const MESH_TOLERANCE: f64 = 1e-6;
/// A mesh that is within this factor of its aim is left alone.
const MESH_LEEWAY: f64 = 3.0;
const MAX_REFINEMENTS: usize = 40;
/// Refinement gives up when one experiment has this many times the pieces that it began with, and this many more.
const MAX_GROWTH: (usize, usize) = (50, 2000);
/// Roots are rounded off within this share of their base's size, and far below any value that it starts at.
const ROOT_WIDTH: f64 = 1e-8;
const MAX_ITERATIONS: usize = 1000;

#[derive(Clone)]
pub(crate) struct Session {
    pub(crate) model: Arc<Model>,
    pub(crate) terms: Arc<Terms>,
    pub(crate) grid: Arc<Collocation>,
    pub(crate) solvers: Solvers,
    pub(crate) goal: Nlp,
    /// What each term of the goal is about.
    pub(crate) owners: Vec<Owner>,
    pub(crate) point: Point,
    /// The value of each pool.
    pub(crate) sds: Vec<f64>,
    pub(crate) sizes: Sizes,
    pub(crate) stage: Stage,
    /// The value at which each of the grid's pins is held, if it is.
    pub(crate) pins: Vec<Option<f64>>,
    /// Whether the goal's targets are a replicate's and not the data's.
    pub(crate) is_perturbed: bool,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    /// The Newton steps taken so far.
    pub(crate) iterations: usize,
    /// The work that may still be spent, in steps times unknowns.
    pub(crate) allowance: usize,
    /// The values and the objective of the fit in which exact equations were only penalised.
    pub(crate) loose_fit: Option<(Truth, f64)>,
    /// The estimated error of the exact states, where refinement had to stop short.
    pub(crate) unresolved: Option<f64>,
    pub(crate) max_pieces: usize,
}

impl Session {
    /// A session on the first mesh. Its point is yet to be set.
    pub(crate) fn new(model: Arc<Model>) -> Result<Self, Error> {
        let meshes: Vec<Mesh> = model
            .experiments
            .iter()
            .map(|experiment| Mesh::new(&model, experiment))
            .collect();
        let parts = || {
            meshes
                .iter()
                .flat_map(|mesh| Kind::ALL.into_iter().filter_map(|kind| mesh.part(kind)))
        };
        let terms = Terms::new(&model, parts().map(|part| part.count()).sum());
        let pieces = parts()
            .map(|part| part.basis.pieces().count())
            .max()
            .unwrap_or(0);
        let sizes = magnitudes::sizes(&model, &terms.equations, &terms.bases);
        let guess = Guess::new(&model, &sizes);
        let width = |(&base, size): (&_, &f64)| {
            (ROOT_WIDTH * size).min(
                Some(1e-4 * guess.at_start(&model, &terms.equations, base).abs())
                    .filter(|width| *width > 0.0)
                    .unwrap_or(f64::INFINITY),
            )
        };
        let widths = terms.bases.iter().zip(&sizes.bases).map(width).collect();
        let grid = Arc::new(Collocation::new(&model, &terms, meshes, widths, &[])?);
        let low_degree = if model.spline.degree.is_some_and(|degree| degree < 3) {
            50
        } else {
            1
        };
        Ok(Self {
            solvers: Solvers::default(),
            goal: Nlp::default(),
            owners: Vec::new(),
            point: Point::default(),
            sds: spreads::first(&model, &sizes),
            stage: Stage::default(),
            pins: Vec::new(),
            is_perturbed: false,
            tolerance: Settings::default().tolerance,
            max_iterations: if model.states.is_empty() {
                5 * MAX_ITERATIONS
            } else if Kind::Exact.occurs_in(&model) {
                MAX_ITERATIONS / 4
            } else {
                MAX_ITERATIONS
            },
            iterations: 0,
            allowance: usize::MAX,
            loose_fit: None,
            unresolved: None,
            max_pieces: low_degree * (MAX_GROWTH.0 * pieces + MAX_GROWTH.1),
            terms: Arc::new(terms),
            model,
            grid,
            sizes,
        })
    }

    pub(crate) fn mesh_tolerance(&self) -> f64 {
        self.model
            .spline
            .tolerance
            .filter(|_| !Kind::Smooth.occurs_in(&self.model))
            .unwrap_or(MESH_TOLERANCE)
    }

    /// Each estimand that is held: its index, its row and its value.
    pub(crate) fn pinned(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.grid
            .pins
            .iter()
            .zip(&self.pins)
            .filter_map(|(&(estimand, row), value)| Some((estimand, row, (*value)?)))
    }

    /// The unknown that an estimand is, if it is a parameter.
    pub(crate) fn parameter_column(&self, estimand: usize) -> Option<usize> {
        let estimand = &self.terms.estimands[estimand];
        let Subject::Parameter(index) = estimand.subject else {
            return None;
        };
        Some(self.grid.layout.parameter(estimand.experiment, index))
    }

    /// The value of each estimand.
    pub(crate) fn estimates(&self) -> Vec<f64> {
        let values = self.grid.readout.system.evaluate(&self.point.x);
        (0..self.terms.estimands.len())
            .map(|estimand| values[self.grid.readout_row(&self.terms, estimand)])
            .collect()
    }

    /// One value for each estimand, by name.
    pub(crate) fn named(&self, values: Vec<f64>) -> Numbers {
        self.terms
            .estimands
            .iter()
            .map(|estimand| estimand.name.clone())
            .zip(values)
            .collect()
    }

    /// A copy that has gone back to an earlier grid. Its point must be set again.
    pub(crate) fn on_grid(&self, grid: &Arc<Collocation>) -> Self {
        Self {
            grid: Arc::clone(grid),
            ..self.clone()
        }
    }

    /// The value of each row of the system.
    pub(crate) fn values(&self) -> Vec<f64> {
        self.grid.system.evaluate(&self.point.x)
    }

    /// The same session, able to pin these estimands.
    pub(crate) fn with_pins(&self, estimands: &[usize]) -> Result<Self, Error> {
        let mut session = self.clone();
        session.pins = vec![None; estimands.len()];
        session.rebuild(self.grid.layout.meshes.clone(), estimands)?;
        Ok(session)
    }

    /// Holds each of the grid's pins at a value, or frees it.
    pub(crate) fn pin(&mut self, values: &[Option<f64>]) {
        let is_same_set = self
            .pins
            .iter()
            .map(Option::is_some)
            .eq(values.iter().map(Option::is_some));
        self.pins.copy_from_slice(values);
        if !is_same_set {
            return self.update_goal();
        }
        // The pins are the last of the limits.
        for (limit, &value) in self
            .goal
            .constraints
            .iter_mut()
            .rev()
            .zip(values.iter().flatten().rev())
        {
            (limit.lower, limit.upper) = (value, value);
        }
    }

    /// Moves to meshes that hold all the present knots.
    pub(crate) fn remesh(&mut self, meshes: Vec<Mesh>) -> Result<(), Error> {
        self.rebuild(
            meshes,
            &self
                .grid
                .pins
                .iter()
                .map(|(estimand, _)| *estimand)
                .collect::<Vec<_>>(),
        )
    }

    fn rebuild(&mut self, meshes: Vec<Mesh>, pinned: &[usize]) -> Result<(), Error> {
        self.point.bound_multipliers.resize(self.point.x.len(), 0.0);
        self.point
            .row_multipliers
            .truncate(self.grid.system.rows() - self.grid.pins.len());
        let is_same = meshes == self.grid.layout.meshes;
        let keeps_smooth = meshes
            .iter()
            .zip(&self.grid.layout.meshes)
            .all(|(new, old)| new.part(Kind::Smooth) == old.part(Kind::Smooth));
        let grid = Arc::new(Collocation::new(
            &self.model,
            &self.terms,
            meshes,
            self.grid.widths.clone(),
            pinned,
        )?);
        if !is_same {
            let Point {
                x,
                bound_multipliers,
                ..
            } = &mut self.point;
            [*x, *bound_multipliers] = self
                .grid
                .layout
                .transfer([x, bound_multipliers], &grid.layout);
            self.point
                .row_multipliers
                .truncate(if keeps_smooth { grid.stable_rows } else { 0 });
        }
        self.point.row_multipliers.resize(grid.system.rows(), 0.0);
        self.solvers = Solvers::default();
        self.grid = grid;
        self.update_goal();
        Ok(())
    }

    /// Takes the typical sizes from the present point.
    pub(crate) fn measure_sizes(&mut self) {
        let (layout, x) = (&self.grid.layout, &self.point.x);
        let largest =
            |columns: &mut dyn Iterator<Item = usize>| largest(columns.map(|column| x[column]));
        let experiments = 0..self.model.experiments.len();
        for (state, size) in self.sizes.states.iter_mut().enumerate() {
            *size = largest(
                &mut experiments
                    .clone()
                    .flat_map(|experiment| layout.coefficients(experiment, state, 0)),
            )
            .max(0.01 * *size);
        }
        for (index, size) in self.sizes.parameters.iter_mut().enumerate() {
            *size = largest(
                &mut experiments
                    .clone()
                    .map(|experiment| layout.parameter(experiment, index)),
            )
            .max(0.1 * *size);
        }
    }

    /// Solves from the present point, refining the mesh and raising the guards until the answer needs neither.
    pub(crate) fn solve(&mut self, monitor: &dyn Monitor) -> Outcome {
        let tolerance = self.tolerance;
        let mut outcome = self.solve_once(Start::Warm, tolerance, monitor);
        for pass in 0.. {
            if !outcome.converged() || !Kind::Exact.occurs_in(&self.model) {
                break;
            }
            let errors = self.mesh_errors();
            self.unresolved =
                Some(errors.worst()).filter(|error| *error > MESH_LEEWAY * self.mesh_tolerance());
            if self.unresolved.is_some()
                && pass < MAX_REFINEMENTS
                && self.refine_by(&errors, self.mesh_tolerance())
            {
                monitor.solving("on a finer mesh");
            } else if self.stage.is_unguarded && self.breaks_a_fence() {
                monitor.solving("with the states' bounds");
                self.stage.is_unguarded = false;
                self.update_goal();
                self.point.barrier = 0.0;
            } else {
                break;
            }
            outcome = self.solve_once(Start::Warm, tolerance, monitor);
        }
        // Numbers from a mesh that is this far from following the equations are not estimates.
        let is_unsound = outcome.converged()
            && self
                .unresolved
                .is_some_and(|error| error > 1e-3f64.max(MESH_LEEWAY * self.mesh_tolerance()));
        if is_unsound {
            Outcome {
                status: Status::Stalled,
                ..outcome
            }
        } else {
            outcome
        }
    }

    /// Refines the mesh of the exact states, and says whether it could.
    pub(crate) fn refine(&mut self, tolerance: f64) -> bool {
        self.refine_by(&self.mesh_errors(), tolerance)
    }

    fn mesh_errors(&self) -> MeshErrors {
        mesh_errors(
            &self.model,
            &self.terms,
            &self.grid,
            &self.point.x,
            &self.sizes.states,
        )
    }

    fn refine_by(&mut self, errors: &MeshErrors, tolerance: f64) -> bool {
        let meshes = errors.refine(&self.grid.layout.meshes, tolerance);
        let is_affordable = meshes
            .iter()
            .all(|mesh| mesh.basis(Kind::Exact).pieces().count() <= self.max_pieces);
        is_affordable && meshes != self.grid.layout.meshes && self.remesh(meshes).is_ok()
    }

    fn breaks_a_fence(&self) -> bool {
        let values = self.solved_values();
        self.fences().iter().any(|fence| {
            values[fence.limit.rows.clone()].iter().any(|&value| {
                value < fence.limit.lower - 2.0 * fence.slack
                    || value > fence.limit.upper + 2.0 * fence.slack
            })
        })
    }

    /// The largest unscaled violation of an equation, a constraint or a bound as the file states it.
    pub(crate) fn infeasibility(&self) -> f64 {
        let fences = Nlp {
            constraints: self.fences().into_iter().map(|fence| fence.limit).collect(),
            ..Nlp::default()
        };
        let values = if fences.constraints.is_empty() && self.goal.constraints.is_empty() {
            Vec::new()
        } else {
            self.values()
        };
        self.goal
            .infeasibility(&self.point.x, &values)
            .max(fences.infeasibility(&[], &values))
    }
}
