//! A linearisation in the making: the rows of the data, the priors and the constraints.

use knotwork_solver::trust_region::{Linearisation, RowLimits};
use sprs::CsMat;

use super::options::OPTIONS;
use super::problem::Problem;
use super::undefined::Undefined;
use crate::likelihood::Row;

pub(super) struct Rows<'a> {
    problem: &'a Problem,
    /// The relative error of a mean.
    pub(super) accuracy: f64,
    values: Vec<f64>,
    slopes: Vec<f64>,
    weights: Vec<f64>,
    curvatures: Vec<(usize, usize, f64)>,
    constraints: Vec<RowLimits>,
    /// The Jacobian, by rows.
    starts: Vec<usize>,
    columns: Vec<usize>,
    entries: Vec<f64>,
    misfit: f64,
    /// What the rows' errors add to the cost: the square of the first order, which has either sign,
    /// and the second.
    noise: (f64, f64),
}

impl<'a> Rows<'a> {
    pub(super) fn new(problem: &'a Problem, accuracy: f64) -> Self {
        Self {
            problem,
            accuracy,
            values: Vec::new(),
            slopes: Vec::new(),
            weights: Vec::new(),
            curvatures: Vec::new(),
            constraints: Vec::new(),
            starts: vec![0],
            columns: Vec::new(),
            entries: Vec::new(),
            misfit: 0.0,
            noise: (0.0, 0.0),
        }
    }

    /// Adds a row, given the error and the derivatives of what its link is taken of.
    pub(super) fn push(
        &mut self,
        row: &Row,
        error: f64,
        gradient: impl Iterator<Item = (usize, f64)>,
    ) -> Result<(), Undefined> {
        let mut sum = row.loss + row.link + row.slope + row.weight;
        for (column, slope) in gradient.filter(|(_, slope)| *slope != 0.0) {
            self.columns.push(column);
            self.entries.push(row.link_slope * slope);
            sum += row.link_slope * slope;
        }
        self.starts.push(self.columns.len());
        self.curvatures
            .push((self.values.len(), self.values.len(), row.curvature));
        self.values.push(row.link);
        self.slopes.push(row.slope);
        self.weights.push(row.weight);
        self.misfit += row.loss;
        let error = (error * row.link_slope).abs();
        self.noise.0 += (row.slope * error).powi(2);
        self.noise.1 += 0.5 * row.weight * error * error;
        if sum.is_finite() {
            Ok(())
        } else {
            Err(Undefined::Other)
        }
    }

    /// Gives the next two rows this mixed derivative.
    pub(super) fn couple_next_two(&mut self, mixed: f64) {
        let next = self.values.len();
        self.curvatures.push((next, next + 1, mixed));
    }

    /// The number that the next constraint will have.
    pub(super) fn next_constraint(&self) -> usize {
        self.constraints.len()
    }

    pub(super) fn constrain(
        &mut self,
        experiment: usize,
        value: f64,
        gradient: &[f64],
        (lower, upper): (f64, f64),
    ) -> Result<(), Undefined> {
        self.constraints.push(RowLimits {
            row: self.values.len(),
            lower,
            upper,
            noise: self.accuracy * value.abs(),
        });
        let row = Row {
            link: value,
            ..Row::FLAT
        };
        self.push(&row, 0.0, self.problem.entries(experiment, gradient))
    }

    pub(super) fn finish(self, scale_parts: f64) -> (Linearisation, Vec<(usize, usize, f64)>) {
        let count = self.values.len();
        let rounding =
            OPTIONS.rounding * (self.misfit.abs() + scale_parts.abs()) * (count as f64).sqrt();
        let at = Linearisation {
            cost: self.misfit + scale_parts,
            misfit: self.misfit,
            noise: self.noise.0.sqrt() + self.noise.1 + rounding,
            jacobian: CsMat::new(
                (count, self.problem.variables.len()),
                self.starts,
                self.columns,
                self.entries,
            ),
            values: self.values,
            slopes: self.slopes,
            weights: self.weights,
            constraints: self.constraints,
        };
        (at, self.curvatures)
    }
}
