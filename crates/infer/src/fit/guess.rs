//! First values for all unknowns: from the file, the data and the typical sizes, then at random around those.

use knotwork_graph::Id;
use knotwork_model::{Equations, Model, Parameter, Symbol, When};
use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::magnitudes::{Sizes, without_logarithm};
use crate::discrete::Layout;
use crate::simulate::Truth;

/// A value for each parameter, and a level for each state that the data do not show.
#[derive(Clone, Debug)]
pub(crate) struct Guess {
    pub(crate) parameters: Vec<f64>,
    levels: Vec<f64>,
}

/// `value` if it is inside the bounds, and else a point about `size` inside the one that it is past.
fn inside(value: f64, min: f64, max: f64, size: f64) -> f64 {
    let margin = |bound: f64| {
        (0.3 * (max - min)).min(if bound == 0.0 {
            size
        } else {
            0.5 * bound.abs()
        })
    };
    match value {
        _ if value <= min => min + margin(min),
        _ if value >= max => max - margin(max),
        _ => value,
    }
}

fn first_value(parameter: &Parameter, size: f64) -> f64 {
    let Parameter { min, max, .. } = *parameter;
    let centre = parameter
        .prior
        .map(|prior| prior.centre)
        .filter(|centre| min < *centre && *centre < max && *centre != 0.0);
    parameter.start.map_or_else(
        || inside(centre.unwrap_or(size), min, max, size),
        |start| start.clamp(min, max),
    )
}

impl Guess {
    /// The file's own start.
    pub(crate) fn new(model: &Model, sizes: &Sizes) -> Self {
        let parameters = model
            .parameters
            .iter()
            .zip(&sizes.parameters)
            .map(|(parameter, &size)| first_value(parameter, size))
            .collect();
        let levels = model
            .states
            .iter()
            .zip(&sizes.states)
            .map(|(state, &size)| {
                state
                    .start
                    .unwrap_or_else(|| inside(0.5 * size, state.min, state.max, size))
            });
        Self {
            parameters,
            levels: levels.collect(),
        }
    }

    /// Each value moved by up to a factor of ten, or by `decades` if it is a parameter that the file gives no start.
    /// Where a parameter may be of either sign, that changes now and then.
    pub(crate) fn scattered(
        &self,
        model: &Model,
        sizes: &Sizes,
        decades: f64,
        rng: &mut ChaCha8Rng,
    ) -> Self {
        let mut scatter =
            |value: f64, min: f64, max: f64, size: f64, may_flip: bool, decades: f64| {
                let sign = if may_flip && min < 0.0 && max > 0.0 && rng.random_bool(0.2) {
                    -1.0
                } else {
                    1.0
                };
                let moved = sign
                    * if value == 0.0 { size } else { value }
                    * 10f64.powf(rng.random_range(-decades..decades));
                if (min..=max).contains(&moved) || !(max - min).is_finite() {
                    inside(moved, min, max, size)
                } else {
                    min + (max - min) * rng.random_range(0.05..0.95)
                }
            };
        let parameters = model
            .parameters
            .iter()
            .zip(&self.parameters)
            .zip(&sizes.parameters);
        let parameters = parameters
            .map(|((parameter, &value), &size)| {
                scatter(
                    value,
                    parameter.min,
                    parameter.max,
                    size,
                    true,
                    if parameter.start.is_some() {
                        1.0
                    } else {
                        decades
                    },
                )
            })
            .collect();
        let levels = model.states.iter().zip(&self.levels).zip(&sizes.states);
        Self {
            parameters,
            levels: levels
                .map(|((state, &level), &size)| {
                    scatter(level, state.min, state.max, size, false, 1.0)
                })
                .collect(),
        }
    }

    /// Unknowns in which each observed state follows its data and each hidden one is level.
    pub(crate) fn along_data(&self, model: &Model, layout: &Layout) -> Vec<f64> {
        let mut x = vec![0.0; layout.unknowns];
        for experiment in 0..model.experiments.len() {
            self.parameters
                .iter()
                .enumerate()
                .for_each(|(index, &value)| x[layout.parameter(experiment, index)] = value);
            let mut curves = self.curves(model, experiment);
            for (index, state) in model.states.iter().enumerate() {
                let (basis, curve) = (layout.basis(experiment, index), &mut curves[index]);
                let initial = state
                    .initial
                    .map(|initial| {
                        model.equations.evaluate(initial, |symbol| {
                            self.value(model, experiment, symbol, model.span.0)
                        })
                    })
                    .filter(|value| value.is_finite());
                match initial {
                    _ if state.start.is_some() => *curve = vec![(model.span.0, self.levels[index])],
                    Some(value)
                        if !curve.is_empty() || value.abs() > 0.1 * self.levels[index].abs() =>
                    {
                        curve.insert(0, (model.span.0, value))
                    }
                    _ if curve.is_empty() => curve.push((model.span.0, self.levels[index])),
                    _ => {}
                }
                let margin = 1e-3 * self.levels[index].abs().min(state.max - state.min);
                for (k, column) in layout.coefficients(experiment, index, 0).enumerate() {
                    x[column] = interpolate(curve, basis.centre(k))
                        .max(state.min + margin)
                        .min(state.max - margin);
                }
            }
        }
        x
    }

    /// An expression's value at the start of the first experiment.
    pub(crate) fn at_start(&self, model: &Model, equations: &Equations, root: Id) -> f64 {
        let plain = |symbol: Symbol| self.value(model, 0, symbol, model.span.0);
        equations.evaluate(root, |symbol| match symbol {
            Symbol::State(state, _) if let Some(initial) = model.states[state].initial => {
                equations.evaluate(initial, plain)
            }
            _ => plain(symbol),
        })
    }

    fn value(&self, model: &Model, experiment: usize, symbol: Symbol, time: f64) -> f64 {
        match symbol {
            Symbol::Parameter(index) => self.parameters[index],
            Symbol::State(index, _) => self.levels[index],
            Symbol::Input(input, when) => {
                model.experiments[experiment].signals[input].at(when.time(time))
            }
            _ => time,
        }
    }

    /// For each state, the points that a column gives for it: one that is a straight-line function of it alone.
    fn curves(&self, model: &Model, experiment: usize) -> Vec<Vec<(f64, f64)>> {
        let mut curves = vec![Vec::new(); model.states.len()];
        for (observation, series) in model
            .observations
            .iter()
            .zip(&model.experiments[experiment].series)
        {
            let (equals, restore) = without_logarithm(model, observation.equals);
            let used = model.equations.used(&[equals]);
            let varying: Vec<Symbol> = used
                .into_iter()
                .filter(|symbol| matches!(symbol, Symbol::State(..) | Symbol::Time))
                .collect();
            let [own @ Symbol::State(state, When::NOW)] = varying[..] else {
                continue;
            };
            let at = |level: f64| {
                model.equations.evaluate(equals, |symbol| {
                    if symbol == own {
                        level
                    } else {
                        self.value(model, experiment, symbol, model.span.0)
                    }
                })
            };
            let level = self.levels[state].abs().max(f64::MIN_POSITIVE);
            let (offset, slope) = (at(0.0), (at(level) - at(0.0)) / level);
            let is_straight = slope.is_normal()
                && (at(3.0 * level) - offset - 3.0 * level * slope).abs()
                    <= 1e-9 * (level * slope).abs();
            if is_straight && series.fitted.len() > curves[state].len() {
                curves[state] = series
                    .fitted_times()
                    .iter()
                    .zip(series.fitted_values())
                    .map(|(&time, &value)| (time, (restore(value) - offset) / slope))
                    .collect();
            }
        }
        curves
    }
}

/// The unknowns `x`, with each state replaced by the equations' solution from their parameters and first values.
pub(crate) fn along_equations(model: &Model, layout: &Layout, mut x: Vec<f64>) -> Option<Vec<f64>> {
    let truth = Truth::of_unknowns(model, layout, &x);
    for experiment in 0..model.experiments.len() {
        let places = |state: usize| {
            let basis = layout.basis(experiment, state);
            layout
                .coefficients(experiment, state, 0)
                .enumerate()
                .map(move |(k, column)| (column, basis.centre(k)))
        };
        let times = (0..model.states.len())
            .flat_map(places)
            .map(|(_, time)| time)
            .collect();
        let path = truth.integrate(model, experiment, times, 1e-4).ok()?;
        for state in 0..model.states.len() {
            places(state).for_each(|(column, time)| x[column] = path.at(state, time));
        }
    }
    Some(x)
}

/// Straight between the points, and level beyond them.
fn interpolate(curve: &[(f64, f64)], time: f64) -> f64 {
    let next = curve.partition_point(|(at, _)| *at < time);
    match (next.checked_sub(1).map(|last| curve[last]), curve.get(next)) {
        (Some((from, low)), Some(&(to, high))) => low + (high - low) * (time - from) / (to - from),
        _ => curve[next.min(curve.len() - 1)].1,
    }
}
