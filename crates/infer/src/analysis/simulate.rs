//! Data from a model: its states integrated from known values, then observed with its noise.

use std::sync::Arc;

use knotwork_integrate::Driver;
use knotwork_model::{Family, InputError, Model, Quantity};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::finding::Finding;
use super::random_paths::WhiteNoise;
use super::{curves, totals};
use crate::error::Error;
use crate::estimate::Fit;
use crate::likelihood::{family, pairs};
use crate::monitor::Monitor;
use crate::numbers::distinct;
use crate::random::{Purpose, stream};
use crate::reduce::{Precision, Readings, Simulator, Times, Undefined};
use crate::results::{Heading, Numbers, Simulated, SimulatedColumn};
use crate::start::{self, Values};

/// A random path gets its noise at this many even times, and at those of the rows.
const NOISE_STEPS: usize = 4000;

/// The values that data are simulated from.
#[derive(Clone, Debug)]
pub struct Truth {
    values: Values,
    /// For each pool.
    sds: Vec<f64>,
}

/// Which sources of noise to include.
#[derive(Clone, Copy, Debug)]
pub struct Noise {
    /// That of the observations.
    pub observations: bool,
    /// That of the states with a discrepancy.
    pub discrepancy: bool,
}

/// A model whose data are simulated.
#[derive(Clone, Debug)]
pub struct Simulation {
    /// The model, with new values in every cell that it can predict and NaN in any other.
    pub model: Model,
    /// The true value of each parameter and quantity.
    pub truth: Numbers,
}

impl Simulation {
    /// The data set as a result.
    pub fn finding(&self) -> Finding {
        let model = &self.model;
        let column = |(column, experiment): (usize, usize)| {
            let series = &model.experiments[experiment].series[column];
            let (times, values) = series.as_written(model.observations[column].family);
            let censored = (0..series.ranges.len()).filter(|&row| series.range(row).is_some());
            SimulatedColumn {
                times,
                values,
                censored: censored.collect(),
            }
        };
        let series = pairs(model, model.observations.len()).map(column);
        let columns = curves::names(model).0.into_iter().zip(series);
        Finding::Simulated(Simulated {
            heading: Heading::of_model(model),
            origin: model.calendar.map(|calendar| calendar.format(0.0)),
            truth: self.truth.clone(),
            columns: columns.collect(),
        })
    }
}

impl Truth {
    /// The file's own values: each `start`, and each fixed sd. What it leaves open is NaN.
    pub fn stated(model: &Model) -> Self {
        let parameters: Vec<f64> = model
            .parameters
            .iter()
            .map(|parameter| {
                parameter
                    .start
                    .or((parameter.min == parameter.max).then_some(parameter.min))
                    .unwrap_or(f64::NAN)
            })
            .collect();
        let first_values: Vec<f64> = model
            .states
            .iter()
            .map(|state| state.start.unwrap_or(f64::NAN))
            .collect();
        let sds = model
            .pools
            .iter()
            .map(|pool| pool.start.unwrap_or(f64::NAN))
            .collect();
        Self {
            values: Values::from_fn(
                model,
                |_, index| parameters[index],
                |_, state| first_values[state],
            ),
            sds,
        }
    }

    /// The values of a fit to the model's own data; `None` if that fails.
    pub fn fitted(model: Arc<Model>, monitor: &dyn Monitor) -> Result<Option<Self>, Error> {
        let fit = Fit::new(model, monitor)?;
        Ok(fit.solution.converged().then(|| Self {
            values: fit.solution.values(),
            sds: fit.solution.sds().to_vec(),
        }))
    }

    /// Sets a parameter or a whole family, a state's first value, or with `sd.NAME` a column's sd
    /// or a state's discrepancy.
    pub fn set(&mut self, model: &Model, name: &str, value: f64) -> Result<(), InputError> {
        let mut found = false;
        for (experiment, data) in model.experiments.iter().enumerate() {
            let parameters = model
                .parameters
                .iter()
                .map(|parameter| &parameter.name)
                .zip(&mut self.values.parameters[experiment]);
            let states = model
                .states
                .iter()
                .zip(&mut self.values.first_values[experiment])
                .filter(|(state, _)| state.initial.is_none())
                .map(|(state, slot)| (&state.name, slot));
            for (_, slot) in parameters.chain(states).filter(|(own, _)| {
                *own == name
                    || data.qualify(own) == name
                    || own.split(['[', '(']).next() == Some(name)
            }) {
                (*slot, found) = (value, true);
            }
        }
        let pools = model
            .observations
            .iter()
            .map(|observation| (&observation.column, observation.pool))
            .chain(
                model
                    .states
                    .iter()
                    .map(|state| (&state.name, state.discrepancy)),
            );
        if let Some(pool) = pools
            .filter(|(own, _)| name.strip_prefix("sd.") == Some(own))
            .find_map(|(_, pool)| pool)
            .filter(|_| value > 0.0)
        {
            (self.sds[pool], found) = (value, true);
        }
        let help =
            "name a parameter, a state without `initial`, or `sd.COLUMN` with a value above zero";
        if found && value.is_finite() {
            Ok(())
        } else {
            Err(InputError::new(format!("cannot make `{name}` {value} in the truth")).help(help))
        }
    }

    /// Refuses a truth that leaves open a value which this noise needs.
    pub fn check(&self, model: &Model, noise: Noise) -> Result<(), InputError> {
        let is_open =
            |table: &[Vec<f64>], index: usize| table.iter().any(|values| values[index].is_nan());
        let lacks_sd = |pool: Option<usize>, is_needed: bool| {
            is_needed && pool.is_some_and(|pool| self.sds[pool].is_nan())
        };
        let parameters = model
            .parameters
            .iter()
            .enumerate()
            .filter(|(index, _)| is_open(&self.values.parameters, *index))
            .map(|(_, parameter)| parameter.name.clone());
        let states = model
            .states
            .iter()
            .enumerate()
            .filter(|(index, state)| {
                state.initial.is_none() && is_open(&self.values.first_values, *index)
            })
            .map(|(_, state)| state.name.clone());
        let sds = model
            .observations
            .iter()
            .filter(|observation| lacks_sd(observation.pool, noise.observations))
            .map(|observation| format!("sd.{}", observation.column));
        let discrepancies = model
            .states
            .iter()
            .filter(|state| lacks_sd(state.discrepancy, noise.discrepancy))
            .map(|state| format!("sd.{}", state.name));
        match parameters
            .chain(states)
            .chain(sds)
            .chain(discrepancies)
            .next()
        {
            Some(name) => Err(InputError::new(format!(
                "there is no value for `{name}` to simulate from"
            ))
            .help(format!(
                "give it a `start`, pass `--truth {name}=VALUE`, or use `--fitted`"
            ))),
            None => Ok(()),
        }
    }

    /// The `index`th data set of the model's seed.
    pub fn simulate(
        &self,
        model: &Model,
        noise: Noise,
        index: usize,
    ) -> Result<Simulation, InputError> {
        self.check(model, noise)?;
        let mut rng = stream(model.uncertainty.seed, Purpose::Simulation, index);
        let rows = |(column, experiment): (usize, usize)| {
            let (first, last) = curves::readable(model, column);
            model.experiments[experiment].series[column].between(first, last)
        };
        let times = |(column, experiment): (usize, usize)| {
            model.experiments[experiment].series[column].times[rows((column, experiment))].to_vec()
        };
        let times = Times {
            columns: pairs(model, model.observations.len()).map(times).collect(),
            states: Vec::new(),
        };
        let readings = self.integrate(model, &times, noise.discrepancy.then_some(&mut rng))?;

        let mut simulated = model.clone();
        for (index, (column, experiment)) in pairs(model, model.observations.len()).enumerate() {
            let (observation, series) = (
                &model.observations[column],
                &mut simulated.experiments[experiment].series[column],
            );
            let own = &model.experiments[experiment].series[column];
            series.values.fill(f64::NAN);
            series.ranges = vec![None; series.values.len()];
            for (k, row) in rows((column, experiment)).enumerate() {
                let (mean, scale) = (
                    readings.columns.means[index][k],
                    readings.columns.scale(model, &self.sds, index, k, row),
                );
                let range = own.written_range(row);
                // A model may say outright that a value is infinite or undefined.
                let is_stated = model
                    .equations
                    .graph
                    .as_constant(observation.equals)
                    .is_some();
                // Before a first dose there is nothing, which no noise lifts above a limit.
                let is_hidden = noise.observations
                    && mean <= 0.0
                    && observation.family.is_on_logs()
                    && observation.reported(range, mean, scale).1.is_some();
                if (noise.observations || !is_stated)
                    && !is_hidden
                    && !can_draw(
                        observation.family,
                        mean,
                        if noise.observations { scale } else { 1.0 },
                    )
                {
                    let time = model.format_time(series.times[row]);
                    return Err(InputError::new(format!(
                        "`{}` is {mean} at {time}, which its noise cannot be drawn around",
                        observation.column
                    )));
                }
                (series.values[row], series.ranges[row]) = if noise.observations {
                    let value = family::draw(observation.family, scale, mean, &mut rng);
                    observation.reported(range, value, scale)
                } else {
                    (mean, None)
                };
            }
            series.versions.clear();
            if let Some((time, total)) = &mut series.base
                && total.is_nan()
            {
                *total = self.total_at(model, (column, experiment), *time)?;
            }
            totals::accumulate(series);
        }
        if !noise.discrepancy && model.parameters.iter().any(|own| own.is_first_value) {
            simulated.warnings.push(
                "the parameters that wander were given no random changes; add `--discrepancy` for \
                 those"
                    .to_owned(),
            );
        }
        let names = model.estimands().into_iter().map(|estimand| estimand.name);
        Ok(Simulation {
            model: simulated,
            truth: names.zip(readings.estimates).collect(),
        })
    }

    /// The base of a running total that has no data to take one from.
    fn total_at(
        &self,
        model: &Model,
        (column, experiment): (usize, usize),
        time: f64,
    ) -> Result<f64, InputError> {
        let (observation, mut probe) = (&model.observations[column], model.clone());
        let name = String::new();
        probe.definitions =
            Vec::from_iter(observation.cumulative.map(|value| Quantity { name, value }));
        let times = Times {
            columns: Vec::new(),
            states: vec![time],
        };
        let total = self.integrate(&probe, &times, None)?.definitions[experiment][0];
        Ok(if observation.family.is_count() {
            total.round()
        } else {
            total
        })
    }

    /// With a stream, the discrepancies are noise.
    fn integrate(
        &self,
        model: &Model,
        times: &Times,
        rng: Option<&mut ChaCha8Rng>,
    ) -> Result<Readings, InputError> {
        let mut sizes = start::sizes(model, &model.equations, &[]);
        sizes.parameters.clone_from(&self.values.parameters[0]);
        let simulator = Simulator::exact(model, &sizes);
        if !simulator.dynamics.boundary_conditions().is_empty() {
            return Err(InputError::new(
                "an `initial` that refers to a later time, or to itself, cannot be simulated from",
            ));
        }
        let readings =
            match rng.filter(|_| model.states.iter().any(|state| state.discrepancy.is_some())) {
                None => simulator.read(
                    model,
                    &self.values,
                    times,
                    Precision::FINE.tighter().unwrap_or(Precision::FINE),
                    None,
                ),
                Some(rng) => {
                    let (from, to) = model.span;
                    let even = (1..=NOISE_STEPS)
                        .map(|k| from + (to - from) * k as f64 / NOISE_STEPS as f64);
                    let stops = distinct(
                        even.chain(
                            times
                                .columns
                                .iter()
                                .flatten()
                                .copied()
                                .filter(|time| *time > from),
                        ),
                    );
                    let seed: u64 = rng.random();
                    let drivers = |experiment: usize| -> Box<dyn Driver> {
                        Box::new(WhiteNoise {
                            model,
                            sds: &self.sds,
                            stops: &stops,
                            rng: stream(seed, Purpose::Simulation, experiment),
                        })
                    };
                    simulator.read(model, &self.values, times, Precision::ROUGH, Some(&drivers))
                }
            };
        match readings.failure {
            Some(failure) => Err(InputError::new(
                Undefined::Integration(failure).describe(model, "from these values"),
            )
            .help("check the values")),
            None => Ok(readings),
        }
    }
}

fn can_draw(family: Family, mean: f64, scale: f64) -> bool {
    let is_possible = match family {
        _ if family.is_on_logs() => mean > 0.0,
        Family::Binomial => (mean - 0.5).abs() <= 0.5 + 1e-6,
        _ => !family.is_count() || mean > -0.5,
    };
    is_possible && mean.is_finite() && scale >= 0.0
}
