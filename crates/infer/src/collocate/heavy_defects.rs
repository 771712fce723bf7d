//! Discrepancies so small that their weights hide the data in the Hessian.
//!
//! The Hessian's diagonal grows as one over the square of a discrepancy, while the curvature along
//! the equations' own solutions, which only the data give, does not. Rounding and any ridge are
//! fractions of that diagonal, so they swamp it. The Hessian is therefore split as
//! `K + A' S^-1 A`. `K` keeps only the share `S` of such a weight, and is factored. The rest is
//! put back by Woodbury's identity, in which nothing large appears:
//!
//! ```text
//! H^-1 g = K^-1 (g - A' y),   where   (S + A K^-1 A') y = A K^-1 g
//! ```

use std::ops::Range;

use knotwork_diff::{System, Workspace};
use knotwork_solver::trust_region::dot;
use knotwork_solver::{Curvature, Nlp};

use super::mesh::Kind;
use super::solution::Solution;
use crate::numbers::add_multiple;

/// In the factor, a state's defects outweigh the data by at most this, which leaves the data half
/// the digits. No answer depends on it.
const MAX_RATIO: f64 = 1e8;
/// Past this the data are lost in the fit's own matrix too, so there may be no optimum to describe.
const LOST_RATIO: f64 = 1.0 / f64::EPSILON;
/// Conjugate gradients take about a step for each mode in which the data rival the lighter weights.
const MAX_STEPS: usize = 1000;

/// One state's defects in one experiment.
struct Weighed {
    state: usize,
    /// Their place among the terms.
    term: usize,
    /// What they charge for changes of the unknowns' own sizes, over what the data do.
    ratio: f64,
}

fn weigh(solution: &Solution, nlp: &Nlp) -> Vec<Weighed> {
    let (objective, system) = (solution.objective(), &solution.iterate.grid.system);
    let defects = objective.defects(Kind::Smooth);
    let Some(sizes) = nlp.scale.as_ref().filter(|_| !defects.is_empty()) else {
        return Vec::new();
    };
    let (x, mut magnitudes) = (&solution.iterate.point.x, vec![0.0; system.rows()]);
    system.magnitudes(&mut Workspace::default(), x, sizes, &mut magnitudes);
    let of_data = objective.data_weight();
    let weighed = |state: usize, rows: &Range<usize>| {
        let term = nlp.terms.iter().rposition(|term| term.rows == *rows)?;
        let mut ratio = 0.0;
        nlp.terms[term]
            .for_each(|_, row, _, weight| ratio += (weight * magnitudes[row]).powi(2) / of_data);
        Some(Weighed { state, term, ratio })
    };
    let all = defects.iter();
    all.filter_map(|own| weighed(own.state, &own.rows))
        .collect()
}

/// The states whose discrepancies are too small for double precision to see the data beside them.
pub(crate) fn states_that_hide_the_data(solution: &Solution) -> Vec<&str> {
    let mut all = weigh(solution, &solution.objective().nlp());
    all.retain(|own| own.ratio > LOST_RATIO);
    all.dedup_by_key(|own| own.state);
    let states = &solution.problem.model.states;
    all.iter()
        .map(|own| states[own.state].name.as_str())
        .collect()
}

/// The part `A' S^-1 A` of the Hessian. `A` is these rows of the Jacobian, times their weights.
pub(super) struct HeavyDefects<'a> {
    system: &'a System,
    x: &'a [f64],
    rows: Vec<usize>,
    weights: Vec<f64>,
    shares: Vec<f64>,
}

impl<'a> HeavyDefects<'a> {
    /// Takes that part out of `nlp`, which is then `K`'s.
    pub(super) fn take(solution: &'a Solution, nlp: &mut Nlp) -> Self {
        let mut heavy = Self {
            system: &solution.iterate.grid.system,
            x: &solution.iterate.point.x,
            rows: Vec::new(),
            weights: Vec::new(),
            shares: Vec::new(),
        };
        for Weighed { term, ratio, .. } in weigh(solution, nlp) {
            if ratio > MAX_RATIO && ratio <= LOST_RATIO {
                let (term, share) = (&mut nlp.terms[term], MAX_RATIO / ratio);
                term.weight *= share.sqrt();
                term.for_each(|_, row, _, weight| {
                    heavy.rows.push(row);
                    heavy.weights.push(weight * (2.0 * (1.0 - share)).sqrt());
                    heavy.shares.push(share);
                });
            }
        }
        heavy
    }

    /// `H^-1 gradient`, by conjugate gradients on `y`; NaN if those do not converge.
    pub(super) fn solve(
        &self,
        factor: &mut Curvature<'_>,
        work: &mut Workspace,
        gradient: &[f64],
    ) -> Vec<f64> {
        let mut solution = gradient.to_vec();
        factor.solve(&mut solution);
        if self.rows.is_empty() {
            return solution;
        }
        let mut residual = self.product(work, &solution);
        let mut direction = residual.clone();
        for _ in 0..MAX_STEPS {
            if self.error_bound(&residual) <= f64::EPSILON * dot(gradient, &solution).abs() {
                return solution;
            }
            let mut change = self.transposed_product(work, &direction);
            factor.solve(&mut change);
            let mut image = self.product(work, &change);
            for ((entry, share), along) in image.iter_mut().zip(&self.shares).zip(&direction) {
                *entry += share * along;
            }
            let before = dot(&residual, &residual);
            let length = before / dot(&direction, &image);
            add_multiple(&mut solution, -length, &change);
            add_multiple(&mut residual, -length, &image);
            let kept = dot(&residual, &residual) / before;
            for (along, left) in direction.iter_mut().zip(&residual) {
                *along = left + kept * *along;
            }
        }
        vec![f64::NAN; solution.len()]
    }

    /// On the error of `g' H^-1 g`, since the matrix of `y` is at least `S`.
    fn error_bound(&self, residual: &[f64]) -> f64 {
        let pairs = residual.iter().zip(&self.shares);
        pairs.map(|(left, share)| left * left / share).sum()
    }

    /// `A direction`
    fn product(&self, work: &mut Workspace, direction: &[f64]) -> Vec<f64> {
        let mut changes = vec![0.0; self.system.rows()];
        self.system.product(work, self.x, direction, &mut changes);
        let pairs = self.rows.iter().zip(&self.weights);
        pairs.map(|(&row, weight)| weight * changes[row]).collect()
    }

    /// `A' y`
    fn transposed_product(&self, work: &mut Workspace, y: &[f64]) -> Vec<f64> {
        let (mut all, mut product) = (vec![0.0; self.system.rows()], vec![0.0; self.x.len()]);
        for ((&row, weight), y) in self.rows.iter().zip(&self.weights).zip(y) {
            all[row] = weight * y;
        }
        self.system
            .transposed_product(work, self.x, &all, &mut product);
        product
    }
}
