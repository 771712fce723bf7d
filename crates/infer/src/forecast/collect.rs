//! What is read of each future, and how those readings become draws of the rows to come.

use std::sync::Arc;

use knotwork_model::{InputError, Model, Series};
use rand::rngs::ChaCha8Rng;

use super::ensemble::{Design, Draws, Ensemble};
use super::options::OPTIONS;
use super::totals::{Increase, Step, last_total};
use crate::error::Error;
use crate::likelihood::{are_counts, cut_at_zero, family, pairs};
use crate::numbers::sorted;
use crate::random::{Purpose, stream};
use crate::reduce::{Readings, Times};
use crate::results::quantile;

/// Each cell has this many words of its draw's generator, so that a scenario's noise keeps step
/// with the base case's.
const WORDS_A_CELL: u128 = 64;

/// One value of the unknowns with one path, read at [`reading_times`] with cumulative columns as
/// totals.
pub(super) struct Future {
    pub(super) sds: Vec<f64>,
    /// The base case, and then each scenario.
    pub(super) cases: Vec<Readings>,
    /// How many draws share it.
    pub(super) draws: usize,
}

#[derive(Default)]
pub(super) struct Futures {
    pub(super) futures: Vec<Future>,
    pub(super) effective_size: f64,
    pub(super) warnings: Vec<String>,
}

pub(super) fn scenario_models(model: &Model, design: &Design) -> Vec<Arc<Model>> {
    let wanted = model.scenarios.iter().filter(|_| design.with_scenarios);
    wanted.map(|scenario| Arc::clone(&scenario.model)).collect()
}

/// The time and the value from which a running total goes on. Any other column has the start of the
/// span.
fn anchor(model: &Model, column: usize, experiment: usize) -> (f64, f64) {
    let series = &model.experiments[experiment].series[column];
    last_total(series, f64::INFINITY).unwrap_or((model.span.0, 0.0))
}

/// For each series: its anchor, its cells and the curves' times. A running total then has the last
/// fitted row before each of those times.
pub(super) fn reading_times(model: &Model, design: &Design) -> Times {
    let own = |((column, experiment), cells): ((usize, usize), &Vec<f64>)| {
        let series = &model.experiments[experiment].series[column];
        let known = design
            .curves
            .iter()
            .filter_map(|&time| last_total(series, time));
        [
            &[anchor(model, column, experiment).0],
            &cells[..],
            &design.curves,
            &Vec::from_iter(known.map(|(time, _)| time)),
        ]
        .concat()
    };
    Times {
        columns: pairs(model, model.observations.len())
            .zip(&design.cells)
            .map(own)
            .collect(),
        states: design.curves.clone(),
    }
}

/// Appends one draw to lists that go by time and then draw.
fn push_draw(lists: &mut Vec<Vec<f64>>, values: &[f64]) {
    lists.resize(values.len(), Vec::new());
    for (list, &value) in lists.iter_mut().zip(values) {
        list.push(value);
    }
}

/// The rows to come of one series.
fn noisy_cells(
    model: &Model,
    (series, steps): (usize, &[Step]),
    (readings, sds): (&Readings, &[f64]),
    rng: &mut ChaCha8Rng,
) -> Vec<f64> {
    let (column, experiment) = (
        series / model.experiments.len(),
        series % model.experiments.len(),
    );
    let (observation, own) = (
        &model.observations[column],
        &model.experiments[experiment].series[column],
    );
    let (means, mut total) = (
        &readings.columns.means[series],
        anchor(model, column, experiment).1,
    );
    let (mut cells, mut increase) = (Vec::new(), Increase::default());
    for (k, step) in steps.iter().enumerate() {
        let row = own.latest_cell(step.time);
        let scale = readings.columns.scale(model, sds, series, k + 1, row);
        rng.set_word_pos((rng.get_word_pos() + 1).next_multiple_of(WORDS_A_CELL));
        let value = if observation.cumulative.is_some() {
            increase.extend(observation.family, scale, means[k + 1] - means[k], rng);
            total + increase.value
        } else {
            family::draw(observation.family, scale, means[k + 1], rng)
        };
        cells.extend(step.is_shown.then_some(value));
        if step.ends_row {
            (total, increase) = (value, Increase::default());
        }
    }
    cells
}

/// A series at the curves' times, from its readings there and after. A running total goes on from
/// its last fitted row, as the fit's own curve does.
fn curve(series: &Series, times: &[f64], means: &[f64]) -> Vec<f64> {
    let value = |(k, &time): (usize, &f64)| match last_total(series, time) {
        Some((_, total)) => total + (means[k] - means[times.len() + k]),
        None => means[k],
    };
    times.iter().enumerate().map(value).collect()
}

fn draws_of(
    model: &Model,
    design: &Design,
    steps: &[Vec<Step>],
    futures: &[&Future],
    case: usize,
) -> Draws {
    let lists = |count: usize| vec![Vec::new(); count * model.experiments.len()];
    let mut draws = Draws {
        cells: lists(model.observations.len()),
        columns: lists(model.observations.len()),
        states: lists(model.states.len()),
        definitions: lists(model.definitions.len()),
        estimates: Vec::new(),
    };
    for (draw, future) in futures.iter().enumerate() {
        let readings = &future.cases[case];
        let mut rng = stream(model.uncertainty.seed, Purpose::Rows, draw);
        for (series, (column, experiment)) in pairs(model, model.observations.len()).enumerate() {
            let (own, steps) = (
                &model.experiments[experiment].series[column],
                &steps[series],
            );
            let noisy = noisy_cells(model, (series, steps), (readings, &future.sds), &mut rng);
            push_draw(&mut draws.cells[series], &noisy);
            let means = &readings.columns.means[series][1 + steps.len()..];
            push_draw(
                &mut draws.columns[series],
                &curve(own, &design.curves, means),
            );
        }
        let states = draws.states.iter_mut().zip(&readings.states);
        for (lists, values) in states.chain(draws.definitions.iter_mut().zip(&readings.definitions))
        {
            push_draw(lists, values);
        }
        push_draw(&mut draws.estimates, &readings.estimates);
    }
    cut_counts_at_zero(model, &mut draws);
    draws
}

fn cut_counts_at_zero(model: &Model, draws: &mut Draws) {
    let lists = draws.cells.iter_mut().zip(&mut draws.columns);
    for ((column, experiment), (cells, curve)) in pairs(model, model.observations.len()).zip(lists)
    {
        let series = &model.experiments[experiment].series[column];
        let rows = series.shown()[series.fitted.clone()].iter().copied();
        let median = |cell: &Vec<f64>| quantile(&sorted(cell.iter().copied()), 0.5);
        // Noise on logs gives no negative value, though a state with a discrepancy may have one.
        if model.observations[column].family.is_on_logs()
            || are_counts(rows, cells.iter().map(median))
        {
            cut_at_zero(cells.iter_mut().chain(curve).flatten());
        }
    }
}

pub(super) fn collect(
    model: &Model,
    design: &Design,
    steps: &[Vec<Step>],
    found: Futures,
) -> Result<Ensemble, Error> {
    let futures: Vec<&Future> = found
        .futures
        .iter()
        .flat_map(|own| std::iter::repeat_n(own, own.draws))
        .collect();
    let base = draws_of(model, design, steps, &futures, 0);
    let is_whole = |draw: &usize| {
        base.cells
            .iter()
            .flatten()
            .all(|cell| cell[*draw].is_finite())
    };
    let lost = design.draws - (0..futures.len()).filter(is_whole).count();
    if 2 * lost > design.draws {
        let error = InputError::new(format!(
            "{lost} of {} futures could not be followed to the horizon",
            design.draws
        ));
        return Err(error
            .help("shorten the horizon, or give `scale: Log` to states that must stay positive")
            .into());
    }
    let mut warnings = found.warnings;
    if lost as f64 > 0.005 * design.draws as f64 {
        warnings.push(format!(
            "{lost} of {} futures could not be followed to the horizon and are left out, so the \
             intervals may be too narrow; shorten the horizon, or give `scale: Log` to states that \
             must stay positive",
            design.draws
        ));
    }
    if found.effective_size < OPTIONS.few_points.min(0.5 * design.draws as f64) {
        warnings.push(format!(
            "the forecast rests on only {:.0} independent draws of the parameters and noise \
             levels; raise `--draws`, or give priors to what the data leave open",
            found.effective_size
        ));
    }
    let mut sds = Vec::new();
    for future in &futures {
        push_draw(&mut sds, &future.sds);
    }
    let scenarios = 1..=scenario_models(model, design).len();
    Ok(Ensemble {
        base,
        scenarios: scenarios
            .map(|case| draws_of(model, design, steps, &futures, case))
            .collect(),
        sds,
        effective_size: found.effective_size,
        warnings,
    })
}
