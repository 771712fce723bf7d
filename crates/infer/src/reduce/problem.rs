//! The unknowns of an exact model. Nothing here changes during a fit, and threads share it.

use std::sync::Arc;

use knotwork_integrate::Direction;
use knotwork_model::{Model, Scale, Subject};
use knotwork_solver::trust_region::{Geometry, Variable};

use super::simulator::Simulator;
use crate::start::{Sizes, Values};

pub(crate) struct Problem {
    pub(crate) model: Arc<Model>,
    pub(crate) simulator: Simulator,
    /// Those of each experiment in turn, and the shared ones last, which keeps the factor sparse.
    pub(crate) variables: Vec<Variable>,
    /// For each experiment and direction, its unknown.
    pub(super) unknowns: Vec<Vec<usize>>,
    /// The directions in the order of their unknowns.
    order: Vec<usize>,
    /// For each experiment, its constraints: their places among the simulator's, and their limits.
    pub(super) constraints: Vec<Vec<(usize, (f64, f64))>>,
}

fn variable(min: f64, max: f64, size: f64, scale: Scale) -> Variable {
    let geometry = match scale {
        Scale::Log => Geometry::Logarithmic,
        Scale::Linear if min >= 0.0 => Geometry::NonNegative,
        Scale::Linear => Geometry::Linear,
    };
    Variable {
        lower: min,
        upper: max,
        size,
        geometry,
    }
}

impl Problem {
    /// How many unknowns a model has, but for any boundary conditions.
    pub(crate) fn size(model: &Model) -> usize {
        let experiments = model.experiments.len();
        let free = model
            .parameters
            .iter()
            .filter(|parameter| parameter.min < parameter.max);
        let parameters: usize = free
            .map(|parameter| if parameter.each { experiments } else { 1 })
            .sum();
        parameters
            + experiments
                * model
                    .states
                    .iter()
                    .filter(|state| state.initial.is_none())
                    .count()
    }

    pub(crate) fn new(model: Arc<Model>, sizes: &Sizes) -> Self {
        let simulator = Simulator::exact(&model, sizes);
        let directions = simulator.dynamics.directions();
        let is_own = |k: &usize| match directions[*k] {
            Direction::Parameter(index) => model.parameters[index].each,
            Direction::FirstValue(_) => true,
        };
        let (own, shared): (Vec<usize>, Vec<usize>) = (0..directions.len()).partition(is_own);
        let variable = |k: usize| match directions[k] {
            Direction::Parameter(index) => {
                let parameter = &model.parameters[index];
                variable(
                    parameter.min,
                    parameter.max,
                    sizes.parameters[index],
                    parameter.scale,
                )
            }
            Direction::FirstValue(index) => {
                let state = &model.states[index];
                variable(state.min, state.max, sizes.states[index], state.scale)
            }
        };
        let mut variables = Vec::new();
        let mut unknowns = vec![vec![0; directions.len()]; model.experiments.len()];
        for unknowns in &mut unknowns {
            for &k in &own {
                unknowns[k] = variables.len();
                variables.push(variable(k));
            }
        }
        for &k in &shared {
            for unknowns in &mut unknowns {
                unknowns[k] = variables.len();
            }
            variables.push(variable(k));
        }
        let constraints = (0..unknowns.len())
            .map(|experiment| constraints(&model, &simulator, experiment))
            .collect();
        Self {
            model,
            simulator,
            variables,
            unknowns,
            order: [own, shared].concat(),
            constraints,
        }
    }

    /// The unknown that a parameter is in an experiment, unless its bounds fix it.
    pub(super) fn parameter_unknown(&self, experiment: usize, parameter: usize) -> Option<usize> {
        let direction = self
            .simulator
            .dynamics
            .directions()
            .iter()
            .position(|own| *own == Direction::Parameter(parameter))?;
        Some(self.unknowns[experiment][direction])
    }

    /// The same for an estimand.
    pub(crate) fn unknown_of(&self, estimand: usize) -> Option<usize> {
        let estimand = &self.simulator.estimands[estimand];
        let Subject::Parameter(index) = estimand.subject else {
            return None;
        };
        self.parameter_unknown(estimand.experiment, index)
    }

    /// An experiment's derivatives in its directions, each with its unknown and in the order of
    /// those.
    pub(super) fn entries<'a>(
        &'a self,
        experiment: usize,
        gradient: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let order = if gradient.is_empty() {
            &[]
        } else {
            &self.order[..]
        };
        let unknowns = &self.unknowns[experiment];
        order
            .iter()
            .map(move |&direction| (unknowns[direction], gradient[direction]))
    }

    pub(crate) fn values(&self, x: &[f64]) -> Values {
        let mut values = Values::from_fn(
            &self.model,
            |_, index| self.model.parameters[index].min,
            |_, _| 0.0,
        );
        for (experiment, unknowns) in self.unknowns.iter().enumerate() {
            for (direction, &unknown) in self.simulator.dynamics.directions().iter().zip(unknowns) {
                match *direction {
                    Direction::Parameter(index) => {
                        values.parameters[experiment][index] = x[unknown]
                    }
                    Direction::FirstValue(state) => {
                        values.first_values[experiment][state] = x[unknown]
                    }
                }
            }
        }
        values
    }

    /// The unknowns nearest to these values.
    pub(crate) fn unknowns_from(&self, values: &Values) -> Vec<f64> {
        let mut x = vec![0.0; self.variables.len()];
        for (experiment, unknowns) in self.unknowns.iter().enumerate() {
            for (direction, &unknown) in self.simulator.dynamics.directions().iter().zip(unknowns) {
                let value = match *direction {
                    Direction::Parameter(index) => values.parameters[experiment][index],
                    Direction::FirstValue(state) => values.first_values[experiment][state],
                };
                x[unknown] = value
                    .max(self.variables[unknown].lower)
                    .min(self.variables[unknown].upper);
            }
        }
        x
    }
}

fn constraints(
    model: &Model,
    simulator: &Simulator,
    experiment: usize,
) -> Vec<(usize, (f64, f64))> {
    let written = model.constraints.iter().enumerate();
    let own = written
        .filter(|(_, constraint)| experiment == 0 || model.differs_by_experiment(constraint.body));
    let conditions =
        (model.constraints.len()..simulator.constraints.len()).map(|index| (index, (0.0, 0.0)));
    own.map(|(index, constraint)| (index, (constraint.lower, constraint.upper)))
        .chain(conditions)
        .collect()
}
