//! A solution's splines as the driver of an integration, which checks its exact states.

use std::cell::Cell;

use knotwork_integrate::Driver;
use knotwork_model::Scale;

use super::mesh::Kind;
use super::solution::Solution;
use crate::numbers::distinct;

/// Gives the states with a discrepancy their splines. With `gap`, it also puts the exact ones back
/// on theirs at each knot, and keeps there the largest relative distance that they had from them.
pub(crate) struct Spline<'a> {
    solution: &'a Solution,
    experiment: usize,
    knots: Vec<f64>,
    gap: Option<&'a Cell<f64>>,
}

impl<'a> Spline<'a> {
    pub(crate) fn new(
        solution: &'a Solution,
        experiment: usize,
        gap: Option<&'a Cell<f64>>,
    ) -> Self {
        let mesh = &solution.iterate.grid.layout.meshes[experiment];
        let kinds = if gap.is_some() {
            &Kind::ALL[..]
        } else {
            &[Kind::Smooth]
        };
        let ends = kinds
            .iter()
            .filter_map(|&kind| mesh.part(kind))
            .flat_map(|part| part.basis.pieces().map(|(_, to)| to));
        Self {
            solution,
            experiment,
            knots: distinct(ends),
            gap,
        }
    }

    /// A state as it is held, and its slope.
    fn sample(&self, state: usize, time: f64, from_left: bool) -> (f64, f64) {
        let (layout, x) = (
            &self.solution.iterate.grid.layout,
            &self.solution.iterate.point.x,
        );
        let sample = layout.basis(self.experiment, state).sample(time, from_left);
        let combine = |weights: &[f64]| {
            layout
                .coefficients(self.experiment, state, sample.first)
                .zip(weights)
                .map(|(column, weight)| weight * x[column])
                .sum()
        };
        (combine(&sample.values), combine(&sample.slopes))
    }

    fn knot_before(&self, stop: usize) -> f64 {
        stop.checked_sub(1)
            .map_or(self.solution.problem.model.span.0, |last| self.knots[last])
    }
}

impl Driver for Spline<'_> {
    fn stops(&self) -> &[f64] {
        &self.knots
    }

    fn act(&mut self, stop: usize, states: &mut [f64], _: &[f64]) {
        for (index, (state, integrated)) in self
            .solution
            .problem
            .model
            .states
            .iter()
            .zip(states)
            .enumerate()
        {
            let at = |time: f64| state.scale.invert(self.sample(index, time, false).0);
            let value = at(self.knots[stop]);
            match (Kind::of(state), self.gap) {
                (Kind::Exact, None) => continue,
                (Kind::Exact, Some(gap)) if *integrated != value => {
                    let size = value
                        .abs()
                        .max(at(self.knot_before(stop)).abs())
                        .max(1e-30 * self.solution.iterate.sizes.states[index]);
                    gap.set(gap.get().max((*integrated - value).abs() / size));
                }
                _ => {}
            }
            *integrated = value;
        }
    }

    fn slope(&self, state: usize, time: f64, next_stop: usize) -> f64 {
        let next_stop = next_stop.min(self.knots.len() - 1);
        let (from, to) = (self.knot_before(next_stop), self.knots[next_stop]);
        let (value, slope) = self.sample(state, time.clamp(from, to), time > from.midpoint(to));
        if self.solution.problem.model.states[state].scale == Scale::Log {
            slope * value.exp()
        } else {
            slope
        }
    }
}
