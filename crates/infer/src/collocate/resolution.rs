//! First meshes on which splines can follow a known path.
//!
//! A spline's own error counts as discrepancy. Where the discrepancy is small, a coarse mesh thus
//! charges the true dynamics so much that a fit gives them up for slower ones, and no refinement
//! from there leads back.

use std::f64::consts::{SQRT_2, TAU};

use knotwork_model::{Model, Scale};

use super::mesh::{Kind, Mesh};
use crate::numbers::distinct;
use crate::reduce::{Readings, Times};
use crate::start::Sizes;

/// What the splines' error may add to the objective, for each fitted value. Doubling the basis
/// later takes away the rest.
const CHARGE: f64 = 0.1;
/// A piece that is far longer than the path's own scale understates its error, so it is judged again.
const PASSES: usize = 8;
/// No piece is cut into more than this many in one pass.
const MOST_PARTS: usize = 8;
/// Doubling the basis can still mend a charge of this many times the allowance.
const MOST_EXCESS: f64 = 100.0;
/// A piece is sampled this share of its length from each end, where the path may jump.
const MARGIN: f64 = 1e-3;

/// A path near the answer, and the value of each pool.
pub(crate) struct Guide<'a> {
    pub(crate) read: Box<dyn Fn(&Times) -> Readings + 'a>,
    pub(crate) sds: &'a [f64],
}

/// The rms error of a spline's slope, times the length `h` of its piece, over `h^(d+1) x^(d+1)`.
/// It is that of the Bernoulli polynomial `B_d / d!`.
fn slope_error(degree: usize) -> f64 {
    SQRT_2 / TAU.powi(degree as i32)
}

/// Whether a discrepancy is so small that splines with a piece to each `gap` could be charged for a
/// path of the states' own size.
pub(crate) fn may_be_coarse(model: &Model, sizes: &Sizes, sds: &[f64], gap: f64) -> bool {
    let is_small = |(state, &size): (&knotwork_model::State, &f64)| {
        let size = if state.scale == Scale::Log { 1.0 } else { size };
        // The fourth difference of a path that zigzags by its size.
        let error = slope_error(3) * 8.0 * size;
        state
            .discrepancy
            .is_some_and(|pool| error > sds[pool] * gap.sqrt())
    };
    model.states.iter().zip(&sizes.states).any(is_small)
}

impl Guide<'_> {
    /// Cuts the meshes finer where the splines would be charged for following the path, to at most
    /// `most` pieces each. Says whether that was enough.
    pub(super) fn resolve(&self, model: &Model, meshes: &mut [Mesh], most: usize) -> bool {
        let mut excess = 0.0_f64;
        for _ in 0..PASSES {
            let samples = Vec::from_iter(meshes.iter().map(samples));
            let times = Times {
                columns: Vec::new(),
                states: distinct(samples.iter().flatten().flatten().copied()),
            };
            let (readings, mut is_cut) = ((self.read)(&times), false);
            excess = 0.0;
            for (experiment, (mesh, pieces)) in meshes.iter_mut().zip(&samples).enumerate() {
                let charge =
                    |piece: &Vec<f64>| self.charge(model, experiment, piece, (&times, &readings));
                let charges = Vec::from_iter(pieces.iter().map(charge));
                let series = model.experiments[experiment].series.iter();
                let allowed =
                    CHARGE * series.map(|own| own.fitted.len()).sum::<usize>().max(1) as f64;
                let own = charges.iter().sum::<f64>() / allowed;
                excess = excess.max(own);
                let limit = (most / pieces.len()).min(MOST_PARTS);
                if own > 1.0 && limit > 1 {
                    let parts = parts(&charges, allowed, mesh.basis(Kind::Smooth).degree);
                    (*mesh, is_cut) = (
                        mesh.split(Kind::Smooth, |piece| parts[piece].min(limit)),
                        true,
                    );
                }
            }
            if !is_cut {
                break;
            }
        }
        excess <= MOST_EXCESS
    }

    /// The integral over one piece of the squared error of each slope, in units of its discrepancy.
    fn charge(
        &self,
        model: &Model,
        experiment: usize,
        piece: &[f64],
        (times, readings): (&Times, &Readings),
    ) -> f64 {
        let (order, length) = (piece.len() - 1, piece[piece.len() - 1] - piece[0]);
        let of_state = |(index, state): (usize, &knotwork_model::State)| {
            let path = &readings.states[index * model.experiments.len() + experiment];
            let value = |time: &f64| {
                state
                    .scale
                    .apply(path[times.states.partition_point(|own| own < time)])
            };
            let difference = highest_difference(piece.iter().map(value).collect())
                * (order as f64).powi(order as i32);
            let error = slope_error(order - 1) * difference / self.sds[state.discrepancy?];
            Some(error * error / length).filter(|charge| charge.is_finite())
        };
        model.states.iter().enumerate().filter_map(of_state).sum()
    }
}

/// For each piece, enough even times to give the first derivative that its polynomial lacks.
fn samples(mesh: &Mesh) -> Vec<Vec<f64>> {
    let basis = mesh.basis(Kind::Smooth);
    let share = |k: usize| MARGIN + (1.0 - 2.0 * MARGIN) * k as f64 / (basis.degree + 1) as f64;
    let within = |(from, to): (f64, f64)| {
        (0..=basis.degree + 1)
            .map(|k| from + share(k) * (to - from))
            .collect()
    };
    basis.pieces().map(within).collect()
}

fn highest_difference(mut values: Vec<f64>) -> f64 {
    while values.len() > 1 {
        values = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    }
    values[0]
}

/// Into how many to cut each piece, so that all are charged half of what is `allowed`. A piece's
/// charge falls as the `2 degree`th power of its parts.
fn parts(charges: &[f64], allowed: f64, degree: usize) -> Vec<usize> {
    let each = 0.5 * allowed / charges.len() as f64;
    let count = |charge: &f64| (charge / each).powf(0.5 / degree as f64).ceil().max(1.0) as usize;
    charges.iter().map(count).collect()
}
