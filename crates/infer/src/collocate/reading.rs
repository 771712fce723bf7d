//! Reading a solution's columns, states and defects at chosen times.

use std::sync::Arc;

use super::grid::Probe;
use super::layout::Layout;
use super::mesh::Kind;
use super::solution::Solution;
use crate::likelihood::pairs;
use crate::reduce::{Readings, Times};

/// Reads at fixed times. It is quickest for solutions on the meshes that it was made for.
pub(crate) struct Reader {
    layout: Arc<Layout>,
    columns: Probe,
    states: Probe,
}

impl Reader {
    pub(crate) fn new(solution: &Solution, times: &Times) -> Self {
        let (model, terms, grid) = (
            &solution.problem.model,
            &solution.problem.terms,
            &solution.iterate.grid,
        );
        let of_series = |column: usize, experiment: usize| {
            times.of_series(column * model.experiments.len() + experiment)
        };
        Self {
            layout: Arc::clone(&grid.layout),
            columns: grid.probe(model, &terms.columns, &of_series),
            states: grid.probe(model, &terms.states, &|_, _| &times.states[..]),
        }
    }

    /// `times` are those that it was made for.
    pub(crate) fn read(&self, solution: &Solution, times: &Times) -> Readings {
        let layout = &solution.iterate.grid.layout;
        if !Arc::ptr_eq(&self.layout, layout) && self.layout.meshes != layout.meshes {
            return Self::new(solution, times).read(solution, times);
        }
        let (model, x) = (&solution.problem.model, &solution.iterate.point.x);
        let (columns, states) = (
            self.columns.system.evaluate(x),
            self.states.system.evaluate(x),
        );
        let mut readings = Readings {
            estimates: solution.estimates(),
            ..Readings::default()
        };
        for (column, experiment) in pairs(model, model.observations.len()) {
            let output =
                |output: usize| columns[self.columns.rows.get(column, experiment, output)].to_vec();
            readings.columns.means.push(output(0));
            readings.columns.formulas.push(
                model.observations[column]
                    .sd_formula
                    .map_or(Vec::new(), |_| output(1)),
            );
        }
        readings.states = pairs(model, model.states.len() + model.definitions.len())
            .map(|(list, experiment)| states[self.states.rows.get(list, experiment, 0)].to_vec())
            .collect();
        let count = model.states.len() * model.experiments.len();
        readings.definitions = readings.states.split_off(count);
        readings
    }
}

/// `x' - rate` at these times, for each state with a discrepancy in each experiment, with its name.
pub(crate) fn defects(solution: &Solution, times: &[f64]) -> Vec<(String, Vec<f64>)> {
    let (model, dynamics) = (
        &solution.problem.model,
        &solution.problem.terms.dynamics[Kind::Smooth as usize],
    );
    let probe = solution
        .iterate
        .grid
        .probe(model, &dynamics.stencils, &|_, _| times);
    let values = probe.system.evaluate(&solution.iterate.point.x);
    let mut curves = Vec::new();
    for (list, group) in dynamics.groups.iter().enumerate() {
        for (output, experiment) in pairs(model, group.states.len()) {
            let name =
                model.experiments[experiment].qualify(&model.states[group.states[output]].name);
            curves.push((
                name,
                values[probe.rows.get(list, experiment, output)].to_vec(),
            ));
        }
    }
    curves
}
