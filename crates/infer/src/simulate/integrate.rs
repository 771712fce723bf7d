//! The states from one break to the next: by diffsol's BDF method, or by Euler-Maruyama where there is noise.

use diffsol::{NalgebraLU, NalgebraMat, OdeBuilder, OdeSolverMethod, OdeSolverStopReason};
use knotwork_diff::{Entry, jacobian};
use knotwork_model::{InputError, Model, Symbol, When};
use rand::rngs::ChaCha8Rng;

use super::Truth;
use crate::discrete::{breaks, round_off};
use crate::formula::Formula;
use crate::random::normal;

/// The steps of Euler-Maruyama over the whole span.
const EULER_STEPS: f64 = 20_000.0;
const ROOT_WIDTH: f64 = 1e-12;

/// The states at a list of times.
pub(crate) struct Path {
    times: Vec<f64>,
    states: Vec<Vec<f64>>,
    /// The times that the integrator stepped to.
    pub(crate) steps: Vec<f64>,
}

impl Path {
    /// A state at one of the times that were asked for.
    pub(crate) fn at(&self, state: usize, time: f64) -> f64 {
        self.states[self
            .times
            .partition_point(|&known| known < time)
            .min(self.times.len() - 1)][state]
    }

    fn next_time(&self) -> f64 {
        self.times
            .get(self.states.len())
            .copied()
            .unwrap_or(f64::INFINITY)
    }
}

pub(super) struct Integrator<'a> {
    model: &'a Model,
    truth: &'a Truth,
    experiment: usize,
    rates: Formula,
    slopes: Formula,
    pattern: Vec<Entry>,
}

impl<'a> Integrator<'a> {
    pub(super) fn new(model: &'a Model, truth: &'a Truth, experiment: usize) -> Self {
        let mut equations = model.equations.clone();
        let rates = round_off(
            &mut equations,
            &model
                .states
                .iter()
                .map(|state| state.rate)
                .collect::<Vec<_>>(),
            &mut indexmap::IndexSet::new(),
        );
        let states: Vec<_> = (0..model.states.len())
            .map(|state| equations.symbol(Symbol::State(state, When::NOW)))
            .collect();
        let symbols: Vec<usize> = states
            .into_iter()
            .filter_map(|id| equations.graph.as_symbol(id))
            .collect();
        let pattern = jacobian(&mut equations.graph, &rates, &symbols);
        let slopes = Formula::new(
            &equations,
            &pattern.iter().map(|entry| entry.value).collect::<Vec<_>>(),
        );
        Self {
            model,
            truth,
            experiment,
            rates: Formula::new(&equations, &rates),
            slopes,
            pattern,
        }
    }

    fn value(&self, symbol: Symbol, states: &[f64], time: f64) -> f64 {
        match symbol {
            Symbol::Parameter(index) => self.truth.parameters[self.experiment][index],
            Symbol::State(state, _) => states[state],
            Symbol::Input(input, when) => {
                self.model.experiments[self.experiment].signals[input].at(when.time(time))
            }
            Symbol::Width(_) => ROOT_WIDTH,
            _ => time,
        }
    }

    fn first_states(&self) -> Vec<f64> {
        let mut states = self.truth.first_values[self.experiment].clone();
        // An initial value may use others, in any order; each pass settles at least one more.
        for _ in 0..states.len() {
            let value = |(state, &own): (&knotwork_model::State, &f64)| {
                state.initial.map_or(own, |initial| {
                    self.model.equations.evaluate(initial, |symbol| {
                        self.value(symbol, &states, self.model.span.0)
                    })
                })
            };
            let next: Vec<f64> = self.model.states.iter().zip(&states).map(value).collect();
            if std::mem::replace(&mut states, next) == states {
                break;
            }
        }
        states
    }

    pub(super) fn run(
        &self,
        mut times: Vec<f64>,
        tolerance: f64,
        mut rng: Option<&mut ChaCha8Rng>,
    ) -> Result<Path, InputError> {
        let (from, to) = self.model.span;
        times
            .iter_mut()
            .for_each(|time| *time = time.clamp(from, to));
        times.sort_by(f64::total_cmp);
        times.dedup();
        let (mut path, mut states, mut now) = (
            Path {
                times,
                states: Vec::new(),
                steps: Vec::new(),
            },
            self.first_states(),
            from,
        );
        let has_noise = self
            .model
            .states
            .iter()
            .any(|state| state.discrepancy.is_some());
        for end in breaks(self.model, &self.model.experiments[self.experiment])
            .into_iter()
            .map(|found| found.time)
            .chain([to])
            .filter(|_| !self.model.states.is_empty())
        {
            let reached = match rng.as_deref_mut().filter(|_| has_noise) {
                Some(rng) => Some(self.wander(states, (now, end), &mut path, rng)),
                None => self.flow(states, (now, end), tolerance, &mut path),
            };
            let failure = || {
                InputError::new(format!(
                    "the equations cannot be integrated from {} to {}",
                    self.model.format_time(now),
                    self.model.format_time(end)
                ))
                .help("a state may blow up or leave the domain of a function; check the values")
            };
            states = reached
                .filter(|states| states.iter().all(|value| value.is_finite()))
                .ok_or_else(failure)?;
            let before = states.clone();
            for &(state, value) in self
                .model
                .events
                .iter()
                .filter(|event| event.at == end)
                .flat_map(|event| &event.set)
            {
                states[state] = self
                    .model
                    .equations
                    .evaluate(value, |symbol| self.value(symbol, &before, end));
            }
            now = end;
        }
        path.states.resize(path.times.len(), states);
        Ok(path)
    }

    /// Integrates from one break to the next, recording all times before its end.
    fn flow(
        &self,
        first: Vec<f64>,
        (from, to): (f64, f64),
        tolerance: f64,
        path: &mut Path,
    ) -> Option<Vec<f64>> {
        let max_steps = (300.0 * tolerance.powf(-0.3)) as usize + 1000 * path.times.len();
        let inside = |time: f64| {
            (from + time)
                .max(from + 1e-12 * (to - from))
                .min(to - 1e-12 * (to - from))
                .max(from.next_up())
                .min(to.next_down())
        };
        let largest = crate::largest(first.iter().copied());
        let floors = first.iter().map(|value| {
            tolerance
                * 1e-6
                * [value.abs(), largest, 1.0]
                    .into_iter()
                    .find(|size| *size > 0.0)
                    .unwrap_or(1.0)
        });
        let rates = |states: &[f64], _: &[f64], time: f64, rates: &mut [f64]| {
            rates.copy_from_slice(
                &self
                    .rates
                    .evaluate(|symbol| self.value(symbol, states, inside(time))),
            )
        };
        let product =
            |states: &[f64], _: &[f64], time: f64, direction: &[f64], product: &mut [f64]| {
                product.fill(0.0);
                let slopes = self
                    .slopes
                    .evaluate(|symbol| self.value(symbol, states, inside(time)));
                self.pattern.iter().zip(slopes).for_each(|(entry, slope)| {
                    product[entry.row] += slope * direction[entry.column]
                });
            };
        self.rates
            .evaluate(|symbol| self.value(symbol, &first, inside(0.0)))
            .iter()
            .chain(&first)
            .all(|value| value.is_finite())
            .then_some(())?;
        let builder = OdeBuilder::<NalgebraMat<f64>>::new()
            .rtol(tolerance)
            .atol(floors.collect::<Vec<f64>>())
            .rhs_implicit(rates, product);
        let mut problem = builder
            .init(
                |_: &[f64], _: f64, states: &mut [f64]| states.copy_from_slice(&first),
                first.len(),
            )
            .build()
            .ok()?;
        problem.ode_options.max_nonlinear_solver_failures = usize::MAX;
        problem.ode_options.min_timestep = 1e-18 * (to - from);
        problem.ode_options.max_number_timesteps = usize::MAX;
        let mut solver = problem.bdf::<NalgebraLU<f64>>().ok()?;
        solver.set_stop_time(to - from).ok()?;
        for _ in 0..max_steps {
            let is_done = solver.step().ok()? == OdeSolverStopReason::TstopReached;
            let reached = solver.state().t;
            path.steps.push(from + reached);
            let states_at = |time: f64| {
                solver.interpolate(time.min(reached)).ok().map(|states| {
                    (0..first.len())
                        .map(|state| states[state])
                        .collect::<Vec<f64>>()
                })
            };
            while path.next_time() < to && (is_done || path.next_time() - from <= reached) {
                path.states.push(if path.next_time() == from {
                    first.clone()
                } else {
                    states_at(path.next_time() - from)?
                });
            }
            if is_done {
                return states_at(reached);
            }
        }
        None
    }

    /// The same with each discrepancy as white noise. States are kept within their bounds.
    fn wander(
        &self,
        mut states: Vec<f64>,
        (mut now, to): (f64, f64),
        path: &mut Path,
        rng: &mut ChaCha8Rng,
    ) -> Vec<f64> {
        let longest = (self.model.span.1 - self.model.span.0) / EULER_STEPS;
        while now < to {
            while path.next_time() <= now {
                path.states.push(states.clone());
            }
            let next = (now + longest).min(path.next_time()).min(to);
            let (step, rates) = (
                next - now,
                self.rates
                    .evaluate(|symbol| self.value(symbol, &states, now.midpoint(next))),
            );
            for ((value, state), rate) in states.iter_mut().zip(&self.model.states).zip(rates) {
                let kick = state
                    .discrepancy
                    .map_or(0.0, |pool| self.truth.sds[pool] * step.sqrt() * normal(rng));
                *value = (*value + step * rate + kick).clamp(state.min, state.max);
            }
            now = next;
        }
        states
    }
}
