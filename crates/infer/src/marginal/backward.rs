//! The smoother's pass from the last term to the first node (Bierman, 1977, chapter 6).
//!
//! All that later terms say of a deviation is a few rows of a least squares problem. Going back
//! over an interval turns them into rows in its noise and the deviation before it. Reflections then
//! eliminate the noise.

use knotwork_model::Family;

use super::mesh::{Mesh, Target, Term};
use super::path::{CORNER, Path, Setting, has_scale_formula};
use crate::likelihood::{Cell, Row};
use crate::numbers::add_multiple;

/// Which curvature of each term to use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Curvature {
    /// One that makes good steps from afar.
    ForSteps,
    /// That of Laplace's approximation, which pins have no part in.
    Information,
}

/// What a pass leaves of one experiment.
pub(super) struct Remainder {
    /// Rows in the first deviation, in the smoother's layout.
    pub(super) rows: Vec<f64>,
    /// What the step in the noise gains.
    pub(super) gain: f64,
    /// The logarithm of the determinant of the noise's information.
    pub(super) volume: f64,
}

fn weight(cell: Cell, row: &Row, curvature: Curvature) -> f64 {
    let is_for_steps = curvature == Curvature::ForSteps;
    let is_extreme_share = cell.family == Family::Binomial && [0.0, 1.0].contains(&cell.value);
    match cell.family {
        _ if cell.range.is_some() && is_for_steps => row.weight,
        // With heavy tails, the curvature of a range jumps or turns negative. Gauss-Newton's does
        // neither.
        Family::StudentT(_) | Family::Laplace | Family::LogLaplace if cell.range.is_some() => {
            row.slope * row.slope / (2.0 * row.loss.max(f64::MIN_POSITIVE))
        }
        _ if cell.range.is_some() => row.curvature,
        _ if is_extreme_share => row.weight,
        Family::StudentT(df) if !is_for_steps => 2.0 * (df + 1.0) / (df + 3.0) / cell.scale.powi(2),
        // The curvature by the logarithm of the mean, as for other counts.
        Family::NegativeBinomial if cell.value == 0.0 && cell.mean > 0.0 => {
            row.weight
                * if is_for_steps && cell.mean > 1.0 {
                    1.0
                } else {
                    cell.scale / (cell.scale + cell.mean)
                }
        }
        Family::Poisson | Family::NegativeBinomial if cell.value == 0.0 => row.weight,
        family if family.is_count() && row.link.abs() < 0.7 => row.curvature,
        _ if is_for_steps => row.weight,
        _ => row.curvature,
    }
}

/// Zeroes a column of `rows` by a Householder reflection with `pivot`. Earlier columns must be zero
/// already.
fn reflect(pivot: &mut [f64], rows: &mut [f64], column: usize, sums: &mut [f64]) {
    let width = pivot.len();
    let below: f64 = rows
        .chunks_exact(width)
        .map(|row| row[column] * row[column])
        .sum();
    if below == 0.0 {
        return;
    }
    let length = (pivot[column] * pivot[column] + below)
        .sqrt()
        .copysign(pivot[column]);
    let head = pivot[column] + length;
    let (sums, scale) = (&mut sums[column + 1..], -(length * head).recip());
    for (sum, value) in sums.iter_mut().zip(&pivot[column + 1..]) {
        *sum = head * value;
    }
    for row in rows.chunks_exact(width) {
        add_multiple(sums, row[column], &row[column + 1..]);
    }
    add_multiple(&mut pivot[column + 1..], scale * head, sums);
    pivot[column] = -length;
    for row in rows.chunks_exact_mut(width) {
        let factor = scale * std::mem::take(&mut row[column]);
        add_multiple(&mut row[column + 1..], factor, sums);
    }
}

struct Pass<'a> {
    path: &'a Path,
    setting: Setting<'a>,
    curvature: Curvature,
    rows: Vec<f64>,
    scratch: Vec<f64>,
}

/// Finds the gains of a path.
pub(super) fn smooth(path: &mut Path, setting: Setting<'_>, curvature: Curvature) -> Remainder {
    let (shape, width) = (path.shape, path.shape.row());
    let mut gains = vec![0.0; path.intervals() * shape.noise * width];
    let mut pass = Pass {
        path,
        setting,
        curvature,
        rows: Vec::with_capacity(2 * width * width),
        scratch: vec![0.0; width],
    };
    let mut terms = setting.terms().iter().enumerate().rev().peekable();
    let (mut gain, mut volume) = (0.0, 0.0);
    for node in (0..=path.intervals()).rev() {
        while let Some((k, term)) = terms.next_if(|(_, term)| term.node == node) {
            pass.add_term(k, term);
        }
        pass.compress();
        let Some(interval) = node.checked_sub(1) else {
            break;
        };
        go_back(
            pass.path,
            setting.mesh(),
            interval,
            &mut pass.rows,
            &mut pass.scratch,
        );
        let own = &mut gains[interval * shape.noise * width..][..shape.noise * width];
        for (k, pivot) in own.chunks_exact_mut(width).enumerate() {
            (pivot[k], pivot[width - 1]) = (1.0, -path.noise_on(interval)[k]);
            reflect(pivot, &mut pass.rows, k, &mut pass.scratch);
            gain += pivot[width - 1].powi(2);
            if curvature == Curvature::Information {
                volume += 2.0 * pivot[k].abs().ln();
            }
        }
    }
    let rows = pass.rows;
    path.gains = gains;
    Remainder { rows, gain, volume }
}

impl Pass<'_> {
    fn add_term(&mut self, k: usize, term: &Term) {
        if matches!(term.target, Target::Pin(_)) && self.curvature == Curvature::Information {
            return;
        }
        let cell = self.path.cells[k];
        let row = cell.row(CORNER);
        self.add_row(2 * k, &row, weight(cell, &row, self.curvature));
        if has_scale_formula(self.setting.problem, term) {
            let (of_scale, _) = cell.scale_row(CORNER);
            self.add_row(2 * k + 1, &of_scale, of_scale.weight);
        }
    }

    /// Adds the row whose square is `slope d + weight d^2 / 2`, up to a constant, for a change `d`
    /// in the link.
    fn add_row(&mut self, slopes: usize, row: &Row, weight: f64) {
        let (size, root) = (self.path.shape.deviation(), (0.5 * weight).sqrt());
        if root > 0.0 {
            let slopes = &self.path.slopes[slopes * size..][..size];
            self.rows
                .resize(self.rows.len() + self.path.shape.noise, 0.0);
            self.rows
                .extend(slopes.iter().map(|slope| root * row.link_slope * slope));
            self.rows.push(-0.5 * row.slope / root);
        }
    }

    /// Keeps no more rows than a deviation has entries, once there are enough to pay for that.
    fn compress(&mut self) {
        let (shape, width) = (self.path.shape, self.path.shape.row());
        if self.rows.len() <= (shape.deviation() + 3) * width {
            return;
        }
        for k in 0..shape.deviation() {
            let (pivot, later) = self.rows[k * width..].split_at_mut(width);
            reflect(pivot, later, shape.noise + k, &mut self.scratch);
        }
        self.rows.truncate(shape.deviation() * width);
    }
}

/// Writes rows in terms of an interval's noise, and the deviation at its start.
pub(super) fn go_back(
    path: &Path,
    mesh: &Mesh,
    interval: usize,
    rows: &mut [f64],
    scratch: &mut [f64],
) {
    let (shape, transition) = (path.shape, path.transition(interval));
    let states = shape.noise..shape.noise + shape.states;
    for row in rows.chunks_exact_mut(shape.row()) {
        let factors = &mut scratch[..shape.states];
        factors.copy_from_slice(&row[states.clone()]);
        row[..states.end].fill(0.0);
        for (state, &factor) in factors.iter().enumerate() {
            add_multiple(
                row,
                factor,
                &transition[state * shape.transition()..][..shape.transition()],
            );
        }
        for &(slot, state) in &mesh.nodes[interval].copies {
            row[shape.noise + state] += std::mem::take(&mut row[shape.transition() + slot]);
        }
    }
}
