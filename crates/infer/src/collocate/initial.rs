//! First values for the splines' coefficients.

use knotwork_diff::threads;
use knotwork_model::{Model, Scale};

use super::layout::Layout;
use crate::likelihood::pairs;
use crate::numbers::distinct;
use crate::reduce::{Readings, Times};
use crate::start::{Guess, Values};

/// Straight between the points, and level beyond them.
fn interpolate(curve: &[(f64, f64)], time: f64) -> f64 {
    let next = curve.partition_point(|(at, _)| *at < time);
    match (next.checked_sub(1).map(|last| curve[last]), curve.get(next)) {
        (Some((from, low)), Some(&(to, high))) => low + (high - low) * (time - from) / (to - from),
        _ => curve[next.min(curve.len() - 1)].1,
    }
}

/// Unknowns with the guess's parameters, and with each state near `value(experiment, state, time)`.
fn along(
    model: &Model,
    layout: &Layout,
    guess: &Guess,
    value: impl Fn(usize, usize, f64) -> f64 + Sync,
) -> Vec<f64> {
    let mut x = vec![0.0; layout.unknowns];
    for (index, experiment) in pairs(model, model.parameters.len()) {
        x[layout.parameter(experiment, index)] = guess.parameters[index];
    }
    for (index, experiment) in pairs(model, model.states.len()) {
        let (state, basis) = (&model.states[index], layout.basis(experiment, index));
        let margin = 1e-3 * guess.levels[index].abs().min(state.max - state.min);
        let mut values = vec![0.0; basis.len()];
        threads::update(&mut values, |start, part| {
            for (entry, k) in part.iter_mut().zip(start..) {
                *entry = value(experiment, index, basis.centre(k));
            }
        });
        for (column, value) in layout.coefficients(experiment, index, 0).zip(values) {
            let is_inside = state.scale == Scale::Log && state.min < value && value < state.max;
            x[column] = state.scale.apply(if is_inside {
                value
            } else {
                value.max(state.min + margin).min(state.max - margin)
            });
        }
    }
    x
}

/// Unknowns in which each observed state follows its data and each hidden one is level.
pub(crate) fn along_data(model: &Model, layout: &Layout, guess: &Guess) -> Vec<f64> {
    let curves: Vec<_> = (0..model.experiments.len())
        .map(|experiment| guess.curves(model, experiment))
        .collect();
    along(model, layout, guess, |experiment, state, time| {
        interpolate(&curves[experiment][state], time)
    })
}

/// Unknowns with these values of the parameters, in which the states follow what `read` gives, if
/// that is defined.
pub(crate) fn along_readings(
    model: &Model,
    layout: &Layout,
    guess: &Guess,
    values: &Values,
    read: &dyn Fn(&Times) -> Readings,
) -> Option<Vec<f64>> {
    let bases = layout.meshes.iter().flat_map(|mesh| {
        super::mesh::Kind::ALL
            .into_iter()
            .filter_map(|kind| mesh.part(kind))
    });
    let states =
        distinct(bases.flat_map(|part| {
            (0..part.basis.len()).map(|k| part.basis.centre(k).min(model.span.1))
        }));
    let times = Times {
        columns: Vec::new(),
        states,
    };
    let readings = read(&times);
    let value = |experiment: usize, state: usize, time: f64| {
        let place = times
            .states
            .partition_point(|&known| known < time)
            .min(times.states.len() - 1);
        readings.states[state * model.experiments.len() + experiment][place]
    };
    let mut x = along(model, layout, guess, value);
    for (index, experiment) in pairs(model, model.parameters.len()) {
        x[layout.parameter(experiment, index)] = values.parameters[experiment][index];
    }
    readings
        .states
        .iter()
        .flatten()
        .all(|value| value.is_finite())
        .then_some(x)
}
