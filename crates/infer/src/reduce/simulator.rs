//! A model's columns, states and quantities from known values.

use std::sync::Arc;

use knotwork_graph::Id;
use knotwork_integrate::{Driver, Dynamics, Equilibria, Failure, Readout, Request, Run};
use knotwork_model::{Estimand, Model, Scale, State, Subject, Symbol, When};

use super::options::{OPTIONS, Precision};
use crate::likelihood::{Fitted, family, pairs};
use crate::start::{Sizes, Values};

/// Makes the driver of an experiment.
pub(crate) type Drivers<'a> = &'a dyn Fn(usize) -> Box<dyn Driver + 'a>;

/// When to read a model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Times {
    /// For each series, or none at all.
    pub(crate) columns: Vec<Vec<f64>>,
    /// For every state and every definition.
    pub(crate) states: Vec<f64>,
}

impl Times {
    /// Those of the fitted cells.
    pub(crate) fn fitted(model: &Model) -> Self {
        let times = |(column, experiment): (usize, usize)| {
            model.experiments[experiment].series[column]
                .fitted_times()
                .to_vec()
        };
        Self {
            columns: pairs(model, model.observations.len()).map(times).collect(),
            states: Vec::new(),
        }
    }

    pub(crate) fn of_series(&self, series: usize) -> &[f64] {
        self.columns.get(series).map_or(&[], Vec::as_slice)
    }
}

/// What was read. A value is NaN where the states could not be followed that far.
#[derive(Clone, Debug, Default)]
pub(crate) struct Readings {
    pub(crate) columns: Fitted,
    /// Each state in each experiment.
    pub(crate) states: Vec<Vec<f64>>,
    /// Each definition in each experiment.
    pub(crate) definitions: Vec<Vec<f64>>,
    /// Each estimand, and how far it moves if each state that it reads changes by its own size.
    pub(crate) estimates: Vec<f64>,
    pub(crate) magnitudes: Vec<f64>,
    pub(crate) failure: Option<Failure>,
}

impl Readings {
    /// With an empty list for all that can be read, and no estimates yet.
    pub(crate) fn empty(model: &Model, estimands: usize) -> Self {
        let lists = |count: usize| vec![Vec::new(); count * model.experiments.len()];
        Self {
            columns: Fitted {
                means: lists(model.observations.len()),
                formulas: lists(model.observations.len()),
            },
            states: lists(model.states.len()),
            definitions: lists(model.definitions.len()),
            estimates: vec![f64::NAN; estimands],
            magnitudes: vec![0.0; estimands],
            failure: None,
        }
    }
}

/// A model compiled for integration, with all that a result reads of it.
pub(crate) struct Simulator {
    pub(crate) dynamics: Dynamics,
    /// For each column: its mean, and then the formula of its scale if it has one.
    pub(super) columns: Vec<Readout>,
    pub(super) quantities: Vec<Readout>,
    /// The model's constraints, and then its boundary conditions.
    pub(super) constraints: Vec<Readout>,
    /// The states, and then the definitions.
    states: Readout,
    pub(crate) estimands: Arc<[Estimand]>,
    /// The smallest ratio of two values in a column whose errors are relative.
    data_range: f64,
}

impl Simulator {
    /// `dynamics` are those of the model.
    pub(crate) fn new(model: &Model, dynamics: Dynamics) -> Self {
        let mut equations = dynamics.equations().clone();
        let states: Vec<Id> = (0..model.states.len())
            .map(|state| equations.symbol(Symbol::State(state, When::NOW)))
            .chain(model.definitions.iter().map(|definition| definition.value))
            .collect();
        let mut readout = |roots: &[Id]| Readout::new(model, &dynamics, &mut equations, roots);
        let column = |observation: &knotwork_model::Observation| -> Vec<Id> {
            std::iter::once(observation.equals)
                .chain(observation.sd_formula)
                .collect()
        };
        let bodies = model
            .constraints
            .iter()
            .map(|constraint| &constraint.body)
            .chain(dynamics.boundary_conditions());
        Self {
            columns: model
                .observations
                .iter()
                .map(|observation| readout(&column(observation)))
                .collect(),
            quantities: model
                .quantities
                .iter()
                .map(|quantity| readout(&[quantity.value]))
                .collect(),
            constraints: bodies.map(|&body| readout(&[body])).collect(),
            states: readout(&states),
            estimands: model.estimands().into(),
            data_range: data_range(model),
            dynamics,
        }
    }

    /// Of a model's own equations, without their discrepancies.
    pub(crate) fn exact(model: &Model, sizes: &Sizes) -> Self {
        Self::new(model, Dynamics::new(model, sizes.typical()))
    }

    /// The fraction of its peak down to which a state is followed.
    pub(crate) fn depth(&self, model: &Model, precision: Precision) -> f64 {
        precision.accuracy(model, self.data_range).depth
    }

    /// An integration without derivatives.
    pub(super) fn run<'a>(
        &self,
        model: &Model,
        values: &'a Values,
        experiment: usize,
        precision: Precision,
    ) -> Run<'a> {
        Run {
            experiment,
            parameters: &values.parameters[experiment],
            first_values: &values.first_values[experiment],
            direction_sizes: &[],
            accuracy: precision.accuracy(model, self.data_range),
            finds_extremes: false,
            max_steps: OPTIONS.max_steps,
        }
    }

    /// The states that pass a bound somewhere in the span, by far more than the integrator's error.
    pub(crate) fn out_of_bounds(
        &self,
        model: &Model,
        values: &Values,
        precision: Precision,
    ) -> Vec<usize> {
        const LEEWAY: f64 = 1e-5;
        let has_bound = |state: &State| {
            let least = if state.scale == Scale::Log {
                0.0
            } else {
                f64::NEG_INFINITY
            };
            state.min > least || state.max.is_finite()
        };
        let (mut found, equilibria) = (Vec::new(), Equilibria::default());
        let is_bounded = model.states.iter().any(has_bound);
        for experiment in (0..model.experiments.len()).filter(|_| is_bounded) {
            let run = Run {
                finds_extremes: true,
                ..self.run(model, values, experiment, precision)
            };
            let observed = self.dynamics.observe_among(run, &[], &equilibria);
            for extreme in &observed.extremes {
                let (state, leeway) = (
                    &model.states[extreme.state],
                    LEEWAY * observed.peaks[extreme.state],
                );
                let is_out =
                    extreme.value < state.min - leeway || extreme.value > state.max + leeway;
                found.extend((is_out && !found.contains(&extreme.state)).then_some(extreme.state));
            }
        }
        found
    }

    /// The columns and states at these times, and the estimands.
    pub(crate) fn read(
        &self,
        model: &Model,
        values: &Values,
        times: &Times,
        precision: Precision,
        drivers: Option<Drivers<'_>>,
    ) -> Readings {
        let (experiments, columns) = (model.experiments.len(), self.columns.len());
        let mut readings = Readings::empty(model, self.estimands.len());
        for (estimate, estimand) in readings.estimates.iter_mut().zip(&*self.estimands) {
            *estimate = values.of(estimand).unwrap_or(f64::NAN);
        }
        let start = [model.span.0];
        let quantities = self.quantities_by_experiment(experiments, 0..self.estimands.len());
        let equilibria = Equilibria::default();
        for (experiment, quantities) in quantities.iter().enumerate() {
            let series = |column: usize| column * experiments + experiment;
            let mut requests: Vec<Request<'_>> = (0..columns)
                .map(|column| (&self.columns[column], times.of_series(series(column))))
                .collect();
            requests.push((&self.states, &times.states));
            requests.extend(quantities.iter().map(|&(_, readout)| (readout, &start[..])));
            let run = self.run(model, values, experiment, precision);
            let observed = match drivers {
                Some(drivers) => {
                    self.dynamics
                        .observe_driven(run, &requests, &equilibria, &mut || drivers(experiment))
                }
                None => self.dynamics.observe_among(run, &requests, &equilibria),
            };
            let list = |request: usize, root: usize| {
                (0..requests[request].1.len())
                    .map(|k| observed.tables[request].value(k, root))
                    .collect()
            };
            for (column, observation) in model.observations.iter().enumerate() {
                readings.columns.means[series(column)] = list(column, 0);
                if observation.sd_formula.is_some() {
                    readings.columns.formulas[series(column)] = list(column, 1);
                }
            }
            for state in 0..model.states.len() {
                readings.states[series(state)] = list(columns, state);
            }
            for k in 0..model.definitions.len() {
                readings.definitions[series(k)] = list(columns, model.states.len() + k);
            }
            for (&(estimand, _), table) in quantities.iter().zip(&observed.tables[columns + 1..]) {
                readings.estimates[estimand] = table.value(0, 0);
                readings.magnitudes[estimand] = table.magnitude(0, 0);
            }
            readings.failure = readings.failure.or(observed.failure);
        }
        readings
    }

    /// For each experiment, those of the estimands that are quantities of it, each with its
    /// readout.
    pub(super) fn quantities_by_experiment(
        &self,
        experiments: usize,
        estimands: impl Iterator<Item = usize>,
    ) -> Vec<Vec<(usize, &Readout)>> {
        let mut lists = vec![Vec::new(); experiments];
        for index in estimands {
            if let Estimand {
                subject: Subject::Quantity(quantity),
                experiment,
                ..
            } = self.estimands[index]
            {
                lists[experiment].push((index, &self.quantities[quantity]));
            }
        }
        lists
    }
}

fn data_range(model: &Model) -> f64 {
    let relative = pairs(model, model.observations.len())
        .filter(|&(column, _)| !family::is_additive(model.observations[column].family));
    let range = |(column, experiment): (usize, usize)| {
        let values = model.experiments[experiment].series[column]
            .fitted_values()
            .iter()
            .copied()
            .filter(|value| *value > 0.0);
        values.clone().fold(f64::INFINITY, f64::min) / values.fold(0.0, f64::max)
    };
    relative.map(range).fold(1.0, f64::min)
}
