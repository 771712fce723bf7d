//! Refining the mesh of the exact states until their equations hold between the collocation points
//! too.

use knotwork_model::{Model, Scale};

use super::grid::{CHECK_NODES, Collocation};
use super::mesh::{Kind, Mesh};
use super::terms::Terms;
use crate::numbers::largest;

/// One pass cuts a piece into at most this many, since the error on a coarse mesh is a poor guide.
const MAX_PARTS: usize = 5;

/// The size that each piece's error is measured against, given the state at the check nodes.
///
/// It is the state's present size, down to a fraction of its largest: the first of `depths` where
/// the state will grow again, as its error then grows with it, and else the second.
fn local_sizes(levels: &[f64], typical: f64, depths: (f64, f64)) -> Vec<f64> {
    let size_of = |levels: &[f64]| largest(levels.iter().copied());
    let (peak, mut to_come) = (size_of(levels).max(1e-6 * typical), 0.0f64);
    let mut sizes: Vec<f64> = (0..levels.len())
        .step_by(CHECK_NODES.len())
        .map(|first| size_of(&levels[first..levels.len().min(first + CHECK_NODES.len() + 1)]))
        .collect();
    for size in sizes.iter_mut().rev() {
        to_come = to_come.max(*size);
        *size = size.max(
            peak * if to_come > depths.1 * peak {
                depths.0
            } else {
                depths.1
            },
        );
    }
    sizes
}

/// For each experiment and piece, the estimated relative error of its worst state.
pub(crate) struct MeshErrors(Vec<Vec<f64>>);

pub(crate) fn mesh_errors(
    model: &Model,
    terms: &Terms,
    grid: &Collocation,
    x: &[f64],
    sizes: &[f64],
    depths: (f64, f64),
) -> MeshErrors {
    let checks = grid.checks(model, terms);
    let values = checks.system.evaluate(x);
    let of_experiment = |(experiment, mesh): (usize, &Mesh)| {
        let Some(part) = mesh.part(Kind::Exact) else {
            return Vec::new();
        };
        let mut errors = vec![0.0f64; part.basis.pieces().count()];
        let degree = part.basis.degree as f64;
        // At degree one the errors of the pieces add up to far more than any one of them.
        let weight = if part.basis.degree == 1 {
            100.0
        } else {
            degree.powi(-2)
        };
        for (list, group) in terms.dynamics[Kind::Exact as usize]
            .groups
            .iter()
            .enumerate()
        {
            for (k, &state) in group.states.iter().enumerate() {
                let [defects, levels, dampings] = [0, 1, 2]
                    .map(|output| &values[checks.rows.get(list, experiment, 3 * k + output)]);
                let scales = match model.states[state].scale {
                    Scale::Linear => local_sizes(levels, sizes[state], depths),
                    Scale::Log => vec![1.0; errors.len()],
                };
                for (piece, ((from, to), error)) in part.basis.pieces().zip(&mut errors).enumerate()
                {
                    for point in piece * CHECK_NODES.len()..(piece + 1) * CHECK_NODES.len() {
                        // A defect acts for the length of the piece, or until a stiff state has
                        // decayed.
                        let duration =
                            1.0 / (1.0 / (weight * (to - from)) + (-dampings[point]).max(0.0));
                        let relative = defects[point].abs() * duration / scales[piece];
                        *error = error.max(if relative.is_nan() { 1.0 } else { relative });
                    }
                }
            }
        }
        errors
    };
    MeshErrors(
        grid.layout
            .meshes
            .iter()
            .enumerate()
            .map(of_experiment)
            .collect(),
    )
}

impl MeshErrors {
    pub(crate) fn worst(&self) -> f64 {
        largest(self.0.iter().flatten().copied())
    }

    /// Meshes that should meet `tolerance`, or come nearer to it.
    pub(crate) fn refine(&self, meshes: &[Mesh], tolerance: f64) -> Vec<Mesh> {
        let split = |(mesh, errors): (&Mesh, &Vec<f64>)| {
            let basis = mesh.basis(Kind::Exact);
            let is_divisible: Vec<bool> = basis
                .pieces()
                .map(|(from, to)| to - from > 1e-11 * from.abs().max(to.abs()))
                .collect();
            // Aim at a third of the tolerance, so that the next solve's small changes do not call
            // for another pass.
            let parts = |piece: usize| {
                (3.0 * errors[piece] / tolerance)
                    .powf(1.0 / (basis.degree + 1) as f64)
                    .ceil() as usize
            };
            mesh.split(Kind::Exact, |piece| {
                if is_divisible[piece] && errors[piece] > 0.5 * tolerance {
                    parts(piece).min(MAX_PARTS)
                } else {
                    1
                }
            })
        };
        meshes.iter().zip(&self.0).map(split).collect()
    }
}
