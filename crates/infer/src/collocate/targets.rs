//! What one solve aims at, and where it stands.

use std::sync::Arc;

use knotwork_model::{Model, Scale};
use knotwork_solver::Point;

use super::grid::Collocation;
use super::mesh::Kind;
use super::options::{MeshAccuracy, OPTIONS};
use crate::likelihood::Data;
use crate::numbers::largest;
use crate::start::Sizes;

/// The data, weights and pins of one solve.
#[derive(Clone)]
pub(crate) struct Targets {
    pub(crate) data: Arc<Data>,
    /// In a replicate, the noise in each term of the discrepancies.
    pub(super) defects: Option<Arc<[Vec<f64>]>>,
    /// The value of each pool.
    pub(crate) sds: Vec<f64>,
    /// The value at which each of the grid's pins is held, if it is.
    pub(crate) pins: Vec<Option<f64>>,
    /// For each experiment, the time from which rows are held back; or none.
    pub(super) cutoffs: Vec<f64>,
    /// Which of the options' accuracies applies.
    pub(crate) refinements: usize,
    /// Whether all parameters are pinned, so that constraints on those alone are for the caller to
    /// keep.
    pub(super) holds_parameters: bool,
    pub(super) relaxation: Relaxation,
}

/// The ways in which the first solves of a homotopy are easier than the true one.
#[derive(Clone, Debug, Default)]
pub(super) struct Relaxation {
    /// Exact equations are only penalised, this many times as hard as the data.
    pub(super) penalty_weight: Option<f64>,
    /// All noise is taken for Gaussian, with these further factors on the weights of each series's
    /// cells, if any.
    pub(super) gaussian: Option<Vec<Vec<f64>>>,
    /// The guards of exact states are left out. Equations mostly keep their bounds by themselves,
    /// while a coarse mesh may not, so those guards are imposed only when a converged fit breaks
    /// one.
    pub(super) is_unguarded: bool,
}

impl Targets {
    pub(super) fn new(data: Arc<Data>, sds: Vec<f64>) -> Self {
        Self {
            data,
            defects: None,
            sds,
            pins: Vec::new(),
            cutoffs: Vec::new(),
            refinements: 0,
            holds_parameters: false,
            relaxation: Relaxation::default(),
        }
    }

    pub(super) fn mesh_accuracy(&self, model: &Model) -> MeshAccuracy {
        let own = OPTIONS.accuracies[self.refinements];
        let asked = model
            .spline
            .tolerance
            .filter(|_| !Kind::Smooth.occurs_in(model));
        MeshAccuracy {
            tolerance: own.tolerance.min(asked.unwrap_or(1.0)),
            ..own
        }
    }
}

/// A point on a mesh.
#[derive(Clone)]
pub(crate) struct Iterate {
    pub(crate) grid: Arc<Collocation>,
    pub(crate) point: Point,
    /// The sizes by which steps and errors are measured.
    pub(crate) sizes: Sizes,
}

impl Iterate {
    /// Takes the sizes from the present point. None falls fast, since a point may be near zero only
    /// in passing.
    pub(super) fn measure_sizes(&mut self, model: &Model) {
        let (layout, x) = (&self.grid.layout, &self.point.x);
        let experiments = 0..model.experiments.len();
        for (state, size) in self
            .sizes
            .states
            .iter_mut()
            .enumerate()
            .filter(|(state, _)| model.states[*state].scale == Scale::Linear)
        {
            let columns = experiments
                .clone()
                .flat_map(|experiment| layout.coefficients(experiment, state, 0));
            *size = largest(columns.map(|column| x[column])).max(0.01 * *size);
        }
        for (index, size) in self.sizes.parameters.iter_mut().enumerate() {
            *size = largest(
                experiments
                    .clone()
                    .map(|experiment| x[layout.parameter(experiment, index)]),
            )
            .max(0.1 * *size);
        }
    }

    /// The value of each row of the system.
    pub(super) fn values(&self) -> Vec<f64> {
        self.grid.system.evaluate(&self.point.x)
    }
}
