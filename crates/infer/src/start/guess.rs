//! First values for all unknowns: from the file, the data and the typical sizes, then at random
//! around those.

use knotwork_graph::Id;
use knotwork_model::{Equations, Model, Parameter, Scale, Series, Symbol, When};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::magnitudes::{Sizes, typical_scale, wanders, without_logarithm};
use super::values::Values;

/// A value for each parameter, and a level for each state that the data do not show.
#[derive(Clone, Debug)]
pub(crate) struct Guess {
    pub(crate) parameters: Vec<f64>,
    pub(crate) levels: Vec<f64>,
}

/// The values that a parameter or a state may take.
#[derive(Clone, Copy)]
struct Range {
    min: f64,
    max: f64,
    size: f64,
    scale: Scale,
}

impl Range {
    /// `value` if it is inside the bounds, and else a point about `size` inside the one that it is
    /// past.
    fn inside(self, value: f64) -> f64 {
        let Self { min, max, size, .. } = self;
        let margin = |bound: f64| {
            (0.3 * (max - min)).min(if bound == 0.0 {
                size
            } else {
                0.5 * bound.abs()
            })
        };
        if value <= min {
            min + margin(min)
        } else if value >= max {
            max - margin(max)
        } else {
            value
        }
    }

    /// A value drawn evenly on the scale, if both bounds are finite there.
    fn anywhere(self, rng: &mut ChaCha8Rng) -> Option<f64> {
        let (from, to) = (self.scale.apply(self.min), self.scale.apply(self.max));
        let value = (to - from)
            .is_finite()
            .then(|| from + (to - from) * rng.random::<f64>())?;
        Some(self.scale.invert(value).clamp(self.min, self.max))
    }

    /// `value` moved by up to this many decades, and to the other sign with this probability if it
    /// may have either.
    fn near(self, value: f64, decades: f64, flips: f64, rng: &mut ChaCha8Rng) -> f64 {
        let sign = if self.min < 0.0 && self.max > 0.0 && rng.random_bool(flips) {
            -1.0
        } else {
            1.0
        };
        let centre = if value == 0.0 { self.size } else { value };
        let moved = sign * centre * 10f64.powf(rng.random_range(-decades..decades));
        if (self.min..=self.max).contains(&moved) {
            return moved;
        }
        self.anywhere(rng).unwrap_or_else(|| self.inside(moved))
    }
}

fn parameter_range(parameter: &Parameter, size: f64) -> Range {
    Range {
        min: parameter.min,
        max: parameter.max,
        size,
        scale: parameter.scale,
    }
}

fn state_range(model: &Model, sizes: &Sizes, state: usize) -> Range {
    let own = &model.states[state];
    Range {
        min: own.min,
        max: own.max,
        size: sizes.states[state],
        scale: own.scale,
    }
}

fn first_value(parameter: &Parameter, size: f64) -> f64 {
    let Parameter { min, max, .. } = *parameter;
    let centre = parameter
        .prior
        .map(|prior| prior.centre)
        .filter(|centre| min < *centre && *centre < max && *centre != 0.0);
    match parameter.start {
        Some(start) => start.clamp(min, max),
        None => parameter_range(parameter, size).inside(centre.unwrap_or(size)),
    }
}

impl Guess {
    /// The file's own start.
    pub(crate) fn new(model: &Model, sizes: &Sizes) -> Self {
        let parameters = model
            .parameters
            .iter()
            .zip(&sizes.parameters)
            .map(|(parameter, &size)| first_value(parameter, size));
        let level = |state: usize| {
            let range = state_range(model, sizes, state);
            model.states[state]
                .start
                .unwrap_or_else(|| range.inside(0.5 * range.size))
        };
        Self {
            parameters: parameters.collect(),
            levels: (0..model.states.len()).map(level).collect(),
        }
    }

    /// A random start around this one: within a decade, or if `is_wide` within three of what the
    /// file gives no start for, and anywhere between finite bounds.
    pub(crate) fn scattered(
        &self,
        model: &Model,
        sizes: &Sizes,
        is_wide: bool,
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mut scattered = self.clone();
        for (index, (parameter, value)) in model
            .parameters
            .iter()
            .zip(&mut scattered.parameters)
            .enumerate()
        {
            let range = parameter_range(parameter, sizes.parameters[index]);
            let decades = if is_wide && parameter.start.is_none() {
                3.0
            } else {
                1.0
            };
            let anywhere = if is_wide { range.anywhere(rng) } else { None };
            *value = anywhere.unwrap_or_else(|| range.near(*value, decades, 0.2, rng));
        }
        for (state, level) in scattered.levels.iter_mut().enumerate() {
            *level = state_range(model, sizes, state).near(*level, 1.0, 0.0, rng);
        }
        scattered
    }

    /// Values to integrate from.
    pub(crate) fn values(&self, model: &Model) -> Values {
        let curves: Vec<_> = (0..model.experiments.len())
            .map(|experiment| self.curves(model, experiment))
            .collect();
        Values::from_fn(
            model,
            |_, index| self.parameters[index],
            |experiment, index| {
                let (state, level) = (&model.states[index], self.levels[index]);
                let first = curves[experiment][index][0].1;
                // A row may lie on a bound or past it, where a state could never grow from.
                if state.min < first && first < state.max {
                    first
                } else {
                    first
                        .clamp(state.min, state.max)
                        .mul_add(0.999, 0.001 * level)
                }
            },
        )
    }

    /// For each state, points on a first guess at it: its data where a column shows it, and else
    /// one level.
    pub(crate) fn curves(&self, model: &Model, experiment: usize) -> Vec<Vec<(f64, f64)>> {
        let from = model.span.0;
        let mut curves = self.observed_curves(model, experiment);
        for ((state, curve), &level) in model.states.iter().zip(&mut curves).zip(&self.levels) {
            let value = |initial: Id| {
                model
                    .equations
                    .evaluate(initial, |symbol| self.value(model, experiment, symbol))
            };
            match state.initial.map(value).filter(|value| value.is_finite()) {
                _ if state.start.is_some() => *curve = vec![(from, level)],
                Some(value)
                    if !curve.is_empty()
                        || wanders(model, state)
                        || value.abs() > 0.1 * level.abs() =>
                {
                    curve.insert(0, (from, value))
                }
                _ if curve.is_empty() => curve.push((from, level)),
                _ => {}
            }
        }
        curves
    }

    /// An expression's value at the start of the first experiment.
    pub(crate) fn at_start(&self, model: &Model, equations: &Equations, root: Id) -> f64 {
        let plain = |symbol: Symbol| self.value(model, 0, symbol);
        equations.evaluate(root, |symbol| match symbol {
            Symbol::State(state, _) if let Some(initial) = model.states[state].initial => {
                equations.evaluate(initial, plain)
            }
            _ => plain(symbol),
        })
    }

    fn value(&self, model: &Model, experiment: usize, symbol: Symbol) -> f64 {
        match symbol {
            Symbol::Parameter(index) => self.parameters[index],
            Symbol::State(index, _) | Symbol::StateAt(index, _) => self.levels[index],
            Symbol::Input(input, when) => {
                model.experiments[experiment].signals[input].at(when.time(model.span.0))
            }
            _ => model.span.0,
        }
    }

    /// For each state, the points that a column gives for it: one that is a straight-line function
    /// of it alone.
    fn observed_curves(&self, model: &Model, experiment: usize) -> Vec<Vec<(f64, f64)>> {
        let mut curves = vec![Vec::new(); model.states.len()];
        for (observation, series) in model
            .observations
            .iter()
            .zip(&model.experiments[experiment].series)
        {
            let measured = observation.cumulative.unwrap_or(observation.equals);
            let (equals, restore) = without_logarithm(model, measured);
            let mut varying = model.equations.used(&[equals]);
            varying.retain(|symbol| *symbol == Symbol::Time || symbol.state().is_some());
            let [own @ Symbol::State(state, When::NOW)] = varying[..] else {
                continue;
            };
            let at = |level: f64| {
                model.equations.evaluate(equals, |symbol| {
                    if symbol == own {
                        level
                    } else {
                        self.value(model, experiment, symbol)
                    }
                })
            };
            let level = self.levels[state].abs().max(f64::MIN_POSITIVE);
            let offset = at(0.0);
            let slope = (at(level) - offset) / level;
            let is_straight = slope.is_normal()
                && (at(3.0 * level) - offset - 3.0 * level * slope).abs()
                    <= 1e-9 * (level * slope).abs();
            if is_straight && series.fitted.len() > curves[state].len() {
                let initial = model.states[state].initial.map(|initial| {
                    at(model
                        .equations
                        .evaluate(initial, |symbol| self.value(model, experiment, symbol)))
                });
                curves[state] = fitted_levels(series, model.span.0, initial)
                    .into_iter()
                    .map(|(time, value)| (time, (restore(value) - offset) / slope))
                    .collect();
            }
        }
        curves
    }
}

/// A column's fitted cells. Only the increments of a running total count, so it is moved to begin
/// at the model's `initial` total, going back to `from` at the pace of its first increment.
fn fitted_levels(series: &Series, from: f64, initial: Option<f64>) -> Vec<(f64, f64)> {
    let values = series.shown()[series.fitted.clone()].iter().copied();
    let cells = series.fitted_times().iter().copied().zip(values);
    let Some((time, total)) = series.base else {
        return cells.collect();
    };
    let pace = series.values[0] / (series.times[0] - time);
    let shift = initial.map_or(0.0, |initial| initial + pace * (time - from) - total);
    let cells = series.base.into_iter().chain(cells);
    cells.map(|(time, total)| (time, total + shift)).collect()
}

/// The value of each pool in the first round.
pub(crate) fn first_sds(model: &Model, sizes: &Sizes) -> Vec<f64> {
    let mut guesses = vec![0.0f64; model.pools.len()];
    for (column, observation) in model.observations.iter().enumerate() {
        if let Some(pool) = observation.pool {
            guesses[pool] = guesses[pool].max(typical_scale(model, column));
        }
    }
    for (state, &size) in model.states.iter().zip(&sizes.states) {
        // Enough for the state to wander a fiftieth of its size in the data's time scale.
        let size = if state.scale == Scale::Log { 1.0 } else { size };
        if let Some(pool) = state.discrepancy {
            guesses[pool] = guesses[pool].max(0.02 * size / sizes.time.sqrt());
        }
    }
    let pools = model.pools.iter().zip(guesses);
    pools
        .map(|(pool, guess)| {
            pool.start
                .unwrap_or(if guess > 0.0 { guess } else { 1.0 }.clamp(pool.min, pool.max))
        })
        .collect()
}
