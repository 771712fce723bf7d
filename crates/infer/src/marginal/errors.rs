//! Standard errors: the doubt about the paths at the optimum, plus what the doubt about that
//! optimum adds.

use std::sync::Arc;

use knotwork_solver::trust_region::dot;

use super::backward::go_back;
use super::mesh::Target;
use super::mode::{Effort, Mode};
use super::newton::Coordinate;
use super::options::OPTIONS;
use super::problem::Layout;
use crate::numbers::add_multiple;

/// An estimand is not determined if the vague priors account for more than this share of its
/// precision.
const VAGUE_SHARE: f64 = 0.9;

/// A variance, and the part of it by which it would grow, to first order, without the vague priors.
#[derive(Clone, Copy, Default)]
struct Variance {
    total: f64,
    vague: f64,
}

impl Mode {
    /// The same, with these estimands as terms. They are free until their pins are given sds.
    pub(super) fn with_pins(&self, pins: Vec<usize>) -> Option<Self> {
        let problem = self.problem.laid_out(Layout {
            pins,
            ..self.problem.layout.clone()
        });
        self.recast(
            Arc::new(problem),
            self.integrated.places.clone(),
            Effort::Fine,
        )
    }

    /// Each pin's number, its experiment, and its place among that one's terms.
    fn pin_terms(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        self.problem
            .meshes
            .iter()
            .enumerate()
            .flat_map(|(experiment, mesh)| {
                mesh.terms
                    .iter()
                    .enumerate()
                    .filter_map(move |(k, term)| match term.target {
                        Target::Pin(pin) => Some((pin, experiment, k)),
                        Target::Cell(_) => None,
                    })
            })
    }

    /// The value of each estimand that has a pin.
    pub(super) fn pinned_values(&self) -> Vec<f64> {
        let mut values = vec![f64::NAN; self.pins.len()];
        for (pin, experiment, k) in self.pin_terms() {
            values[pin] = self.paths[experiment].cells[k].mean;
        }
        values
    }

    /// The variance of a term's mean with the other unknowns held: its row, solved with the
    /// smoother's factor.
    fn variance(&self, experiment: usize, k: usize) -> Variance {
        let (path, mesh) = (&self.paths[experiment], &self.problem.meshes[experiment]);
        let (shape, size) = (path.shape, path.shape.deviation());
        let (mut row, mut scratch) = (vec![0.0; shape.row()], vec![0.0; shape.row()]);
        row[shape.noise..][..size].copy_from_slice(&path.slopes[2 * size * k..][..size]);
        let mut total = 0.0;
        for interval in (0..mesh.terms[k].node).rev() {
            go_back(path, mesh, interval, &mut row, &mut scratch);
            let pivots = path
                .gain(interval)
                .unwrap_or_default()
                .chunks_exact(shape.row());
            for (column, pivot) in pivots.enumerate() {
                let share = row[column] / pivot[column];
                add_multiple(&mut row, -share, pivot);
                total += share * share;
            }
        }
        let mut form = vec![0.0; self.integrated.places.len()];
        self.add_first_slopes(experiment, path, &row[shape.noise..], &mut form);
        let whitened = self.factor.solve_transposed(form);
        total += dot(&whitened, &whitened);
        let changes = self
            .factor
            .solve(whitened)
            .into_iter()
            .zip(self.vague_priors(&self.x));
        Variance {
            total,
            vague: changes
                .map(|(change, prior)| (change / prior.width).powi(2))
                .sum(),
        }
    }

    /// The change in each pinned estimand along a direction of the held unknowns.
    fn pinned_slopes(&self, held: &[usize], direction: &[f64]) -> Vec<f64> {
        let side = |length: f64| {
            let mut x = self.x.clone();
            for (&place, change) in held.iter().zip(direction) {
                let unknown = &self.problem.unknowns.list[place];
                x[place] += length * change;
                if !(unknown.lower..=unknown.upper).contains(&x[place]) {
                    return None;
                }
            }
            Some((length, self.at(x, Effort::Difference)?.pinned_values()))
        };
        let here = || (0.0, self.pinned_values());
        let (from, behind) = side(-OPTIONS.difference).unwrap_or_else(here);
        let (to, ahead) = side(OPTIONS.difference).unwrap_or_else(here);
        let length = (to - from).max(OPTIONS.difference);
        ahead
            .iter()
            .zip(behind)
            .map(|(ahead, behind)| (ahead - behind) / length)
            .collect()
    }
}

/// The standard error of each estimand, or `None` where it is undefined or the data do not
/// determine it.
///
/// `basis` has independent changes of one standard error in the held unknowns, which have these
/// coordinates.
pub(super) fn standard_errors(
    mode: &Mode,
    estimates: &[f64],
    basis: &[Vec<f64>],
    coordinates: &[Coordinate],
) -> Vec<Option<f64>> {
    let defined: Vec<usize> = (0..estimates.len())
        .filter(|&k| estimates[k].is_finite())
        .collect();
    let mut errors = vec![None; estimates.len()];
    let Some(pinned) = mode.with_pins(defined.clone()) else {
        return errors;
    };
    let held = mode.held();
    let slopes: Vec<Vec<f64>> = basis
        .iter()
        .map(|direction| pinned.pinned_slopes(&held, direction))
        .collect();
    for (pin, experiment, k) in pinned.pin_terms() {
        let mut variance = pinned.variance(experiment, k);
        let mut changes = vec![0.0; held.len()];
        for (direction, slopes) in basis.iter().zip(&slopes) {
            variance.total += slopes[pin].powi(2);
            add_multiple(&mut changes, slopes[pin], direction);
        }
        for ((change, own), &place) in changes.iter().zip(coordinates).zip(&held) {
            if !mode.problem.unknowns.list[place].is_level() {
                variance.vague += (change / own.reach).powi(2);
            }
        }
        let share = variance.vague / variance.total.max(f64::MIN_POSITIVE);
        errors[defined[pin]] =
            (share < VAGUE_SHARE).then(|| (variance.total / (1.0 - share)).sqrt());
    }
    errors
}
