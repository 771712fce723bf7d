//! Data from a model: its states integrated from known values, then observed with its noise.

mod integrate;

use std::sync::Arc;

use knotwork_model::{InputError, Model, Rule, Subject, Symbol};
use rand::rngs::ChaCha8Rng;

use crate::discrete::Layout;
use crate::fit::{Fit, Session};
use crate::formula::Formula;
use crate::random::{Purpose, stream};
use crate::results::{Heading, Numbers, Simulated, SimulatedColumn};
use crate::{Error, Finding, Monitor, curves, noise};
use integrate::{Integrator, Path};

const TOLERANCE: f64 = 1e-10;

/// The values that data are simulated from.
#[derive(Clone, Debug)]
pub struct Truth {
    /// For each experiment and parameter.
    pub(crate) parameters: Vec<Vec<f64>>,
    /// For each experiment and state: its first value, which counts only if it has no `initial`.
    first_values: Vec<Vec<f64>>,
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
        let series = curves::pairs(model, model.observations.len())
            .map(|(column, experiment)| &model.experiments[experiment].series[column]);
        let columns =
            curves::names(model)
                .0
                .into_iter()
                .zip(series.map(|series| SimulatedColumn {
                    times: series.times.clone(),
                    values: series.values.clone(),
                }));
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
            parameters: vec![parameters; model.experiments.len()],
            first_values: vec![first_values; model.experiments.len()],
            sds,
        }
    }

    /// The values of a fit to the model's own data; `None` if that fails.
    pub fn fitted(model: Arc<Model>, monitor: &dyn Monitor) -> Result<Option<Self>, Error> {
        let fit = Fit::new(model, monitor)?;
        Ok(fit
            .outcome
            .converged()
            .then(|| Self::of_session(&fit.session)))
    }

    fn of_session(session: &Session) -> Self {
        Self {
            sds: session.sds.clone(),
            ..Self::of_unknowns(&session.model, &session.grid.layout, &session.point.x)
        }
    }

    pub(crate) fn of_unknowns(model: &Model, layout: &Layout, x: &[f64]) -> Self {
        let for_each = |count: usize, value: &dyn Fn(usize, usize) -> f64| {
            (0..model.experiments.len())
                .map(|experiment| (0..count).map(|index| value(experiment, index)).collect())
                .collect()
        };
        Self {
            parameters: for_each(model.parameters.len(), &|experiment, index| {
                x[layout.parameter(experiment, index)]
            }),
            first_values: for_each(model.states.len(), &|experiment, state| {
                layout.value(x, experiment, state, model.span.0)
            }),
            sds: Vec::new(),
        }
    }

    /// Sets a parameter or a whole family, a state's first value, or with `sd.NAME` a column's sd or a state's discrepancy.
    pub fn set(&mut self, model: &Model, name: &str, value: f64) -> Result<(), InputError> {
        let mut found = false;
        for (experiment, data) in model.experiments.iter().enumerate() {
            let parameters = model
                .parameters
                .iter()
                .map(|parameter| &parameter.name)
                .zip(&mut self.parameters[experiment]);
            let states = model
                .states
                .iter()
                .zip(&mut self.first_values[experiment])
                .filter(|(state, _)| state.initial.is_none())
                .map(|(state, slot)| (&state.name, slot));
            for (_, slot) in parameters.chain(states).filter(|(own, _)| {
                *own == name || data.qualify(own) == name || own.split('[').next() == Some(name)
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
            .filter(|(index, _)| is_open(&self.parameters, *index))
            .map(|(_, parameter)| parameter.name.clone());
        let states = model
            .states
            .iter()
            .enumerate()
            .filter(|(index, state)| state.initial.is_none() && is_open(&self.first_values, *index))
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

    /// The states at these times, without discrepancy.
    pub(crate) fn integrate(
        &self,
        model: &Model,
        experiment: usize,
        times: Vec<f64>,
        tolerance: f64,
    ) -> Result<Path, InputError> {
        Integrator::new(model, self, experiment).run(times, tolerance, None)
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
        let (mut simulated, estimands) = (model.clone(), model.estimands());
        let mut truth: Numbers = estimands
            .iter()
            .map(|estimand| (estimand.name.clone(), f64::NAN))
            .collect();
        let columns: Vec<Formula> = model
            .observations
            .iter()
            .map(|observation| Formula::new(&model.equations, &[observation.equals]))
            .collect();
        let quantities = Formula::new(
            &model.equations,
            &model
                .quantities
                .iter()
                .map(|quantity| quantity.value)
                .collect::<Vec<_>>(),
        );
        for (experiment, data) in simulated.experiments.iter_mut().enumerate() {
            let mut times: Vec<f64> = read_times(&quantities, &[model.span.0]).collect();
            times.extend(
                columns
                    .iter()
                    .zip(&data.series)
                    .flat_map(|(formula, series)| read_times(formula, &series.times)),
            );
            let path = Integrator::new(model, self, experiment).run(
                times,
                TOLERANCE,
                noise.discrepancy.then_some(&mut rng),
            )?;
            let reader = Reader {
                model,
                truth: self,
                experiment,
                path: &path,
            };
            for (column, (series, formula)) in data.series.iter_mut().zip(&columns).enumerate() {
                reader.observe(
                    column,
                    formula,
                    series,
                    noise.observations.then_some(&mut rng),
                )?;
            }
            let values = reader.read(&quantities, model.span.0);
            for (estimand, slot) in estimands
                .iter()
                .zip(truth.values_mut())
                .filter(|(estimand, _)| estimand.experiment == experiment)
            {
                *slot = match estimand.subject {
                    Subject::Parameter(index) => self.parameters[experiment][index],
                    Subject::Quantity(index) => values[index],
                };
            }
        }
        Ok(Simulation {
            model: simulated,
            truth,
        })
    }

    /// Makes the model start its fits from these values.
    pub(crate) fn use_as_start(&self, model: &mut Model) {
        model
            .parameters
            .iter_mut()
            .zip(&self.parameters[0])
            .for_each(|(parameter, &value)| parameter.start = Some(value));
        let is_estimated = !model.estimates_discrepancy();
        for (pool, &sd) in model
            .pools
            .iter_mut()
            .zip(&self.sds)
            .filter(|(pool, sd)| is_estimated && pool.rule == Rule::Estimate && sd.is_finite())
        {
            pool.start = Some(sd);
        }
    }
}

/// The times at which a formula reads states, when `t` takes these values.
fn read_times<'a>(formula: &'a Formula, nows: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
    let whens = formula.symbols.iter().filter_map(|symbol| {
        if let Symbol::State(_, when) = symbol {
            Some(when)
        } else {
            None
        }
    });
    whens.flat_map(move |when| nows.iter().map(|&now| when.time(now)))
}

struct Reader<'a> {
    model: &'a Model,
    truth: &'a Truth,
    experiment: usize,
    path: &'a Path,
}

impl Reader<'_> {
    fn read(&self, formula: &Formula, now: f64) -> Vec<f64> {
        formula.evaluate(|symbol| match symbol {
            Symbol::Parameter(index) => self.truth.parameters[self.experiment][index],
            Symbol::State(state, when) => self.path.at(state, when.time(now)),
            Symbol::Input(input, when) => {
                self.model.experiments[self.experiment].signals[input].at(when.time(now))
            }
            _ => now,
        })
    }

    fn observe(
        &self,
        column: usize,
        formula: &Formula,
        series: &mut knotwork_model::Series,
        mut rng: Option<&mut ChaCha8Rng>,
    ) -> Result<(), InputError> {
        let (observation, (first, last)) = (
            &self.model.observations[column],
            curves::readable(self.model, column),
        );
        series.values.fill(f64::NAN);
        for k in series.between(first, last) {
            let (time, spread) = (
                series.times[k],
                series
                    .sds
                    .get(k)
                    .copied()
                    .or(observation.pool.map(|pool| self.truth.sds[pool]))
                    .unwrap_or(1.0),
            );
            let mean = self.read(formula, time)[0];
            let is_possible = match observation.family {
                knotwork_model::Family::LogNormal => mean > 0.0,
                family => !family.is_count() || mean > -0.5,
            };
            if !mean.is_finite() || !is_possible {
                return Err(InputError::new(format!(
                    "`{}` is {mean} at {}, which its noise cannot be drawn around",
                    observation.column,
                    self.model.format_time(time)
                )));
            }
            series.values[k] = rng.as_deref_mut().map_or(mean, |rng| {
                noise::draw(observation.family, spread, mean, rng)
            });
        }
        Ok(())
    }
}
