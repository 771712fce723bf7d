//! A fit's states and columns over time, beside its data.

use indexmap::IndexMap;
use knotwork_graph::Id;
use knotwork_model::{InputError, Model, Series, Symbol, When};

use super::totals;
use crate::collocate;
use crate::estimate::{Reader, Solution};
use crate::forecast::RowsToCome;
use crate::likelihood::{self, family, pairs};
use crate::numbers::distinct;
use crate::reduce::{Readings, Times};
use crate::results::{Cell, Curve, Curves, Unseen};

pub(super) const EVEN_TIMES: usize = 200;

/// With more experiments than this, a column is shown only where it was measured, and the states
/// only in the first so many.
const MOST_EXPERIMENTS: usize = 30;

/// Times at which to show curves: whole days or even steps, both sides of each event, and up to
/// `most` data times.
pub(super) fn display_times(model: &Model, most: usize) -> Vec<f64> {
    let (from, to) = model.span;
    let is_daily = model.calendar.is_some() && (60.0..=400.0).contains(&(to - from));
    let (steps, step) = if is_daily {
        ((to - from) as usize, 1.0)
    } else {
        (EVEN_TIMES, (to - from) / EVEN_TIMES as f64)
    };
    let even = (0..=steps).map(|k| (from + k as f64 * step).min(to));
    let data = distinct(
        model
            .experiments
            .iter()
            .flat_map(|each| &each.series)
            .flat_map(Series::fitted_times)
            .copied(),
    );
    let some_data = data
        .iter()
        .copied()
        .step_by(data.len().div_ceil(most).max(1));
    let events = model
        .events
        .iter()
        .flat_map(|event| [event.at - 1e-9 * (to - from), event.at]);
    let mut times = distinct(even.chain(some_data).chain(events).chain([to]));
    times.dedup_by(|later, earlier| *later - *earlier <= 1e-12 * (to - from));
    times
}

/// The times at which a column reads every state inside the span.
pub(super) fn readable(model: &Model, column: usize) -> (f64, f64) {
    times_inside(model, model.observations[column].equals)
}

fn times_inside(model: &Model, root: Id) -> (f64, f64) {
    let (from, to) = model.span;
    let (mut first, mut last) = if model.states.is_empty() {
        (f64::NEG_INFINITY, f64::INFINITY)
    } else {
        (from, to)
    };
    for symbol in model.equations.used(&[root]) {
        if let Symbol::State(_, when @ When::Shifted(_)) = symbol {
            first = first.max(from - when.time(0.0));
            last = last.min(to - when.time(0.0));
        }
    }
    (first, last)
}

/// Reads all columns, states and definitions at one list of times, for any solution of one model.
pub(super) struct Sampler {
    reader: Reader,
    /// For each column, and then each definition.
    readable: Vec<(f64, f64)>,
    /// For each series.
    pub(super) rows: Vec<RowsToCome>,
}

impl Sampler {
    pub(super) fn new(solution: &Solution, times: Vec<f64>) -> Self {
        let none = all_series(solution.model()).map(|_| RowsToCome::default());
        Self::with_rows(solution, times, none.collect())
    }

    /// One that also reads what the noise of so many predictions needs.
    pub(super) fn predicting(
        solution: &Solution,
        times: Vec<f64>,
        draws: usize,
    ) -> Result<Self, InputError> {
        let model = solution.model();
        let end = |column: usize| readable(model, column).1.min(model.span.1);
        let rows = pairs(model, model.observations.len())
            .map(|pair| RowsToCome::new(model, pair, end(pair.0), draws));
        Ok(Self::with_rows(
            solution,
            times,
            rows.collect::<Result<_, _>>()?,
        ))
    }

    fn with_rows(solution: &Solution, times: Vec<f64>, rows: Vec<RowsToCome>) -> Self {
        let model = solution.model();
        let of_series = |((column, experiment), to_come): ((usize, usize), &RowsToCome)| {
            let series = &model.experiments[experiment].series[column];
            let rows = series.between(f64::NEG_INFINITY, readable(model, column).1);
            [
                &times[..],
                &to_come.times,
                series.base.map_or(&[][..], |_| &series.times[rows]),
            ]
            .concat()
        };
        let columns = pairs(model, model.observations.len())
            .zip(&rows)
            .map(of_series);
        let roots = model.observations.iter().map(|each| each.equals);
        let roots = roots.chain(model.definitions.iter().map(|each| each.value));
        let times = Times {
            columns: columns.collect(),
            states: times,
        };
        Self {
            reader: Reader::new(solution, times),
            readable: roots.map(|root| times_inside(model, root)).collect(),
            rows,
        }
    }

    pub(super) fn times(&self) -> &[f64] {
        &self.reader.times.states
    }

    /// The mean of a running total is only what the model adds to it: see [`Self::add_totals`].
    /// Those at its rows to come follow those at the times.
    pub(super) fn read(&self, solution: &Solution) -> Readings {
        let (model, mut readings) = (solution.model(), self.reader.read(solution));
        let means = &mut readings.columns.means;
        for (k, (series, means)) in all_series(model).zip(means.iter_mut()).enumerate() {
            if series.base.is_some() {
                let count = self.times().len() + self.rows[k].times.len();
                let (at_times, at_rows) = means.split_at(count);
                let times = &self.reader.times.columns[k][..count];
                *means = totals::additions(series, times, at_times, at_rows);
            }
        }
        let curves = means.iter_mut().chain(&mut readings.definitions);
        for ((index, _), values) in pairs(model, self.readable.len()).zip(curves) {
            let (first, last) = self.readable[index];
            for (value, time) in values.iter_mut().zip(self.times()) {
                if !(first..=last).contains(time) {
                    *value = f64::NAN;
                }
            }
        }
        readings
    }

    /// Adds to the values of each running total what was known of it, and keeps those at the times.
    pub(super) fn add_totals(&self, model: &Model, columns: &mut [Vec<f64>]) {
        for (series, values) in all_series(model).zip(columns) {
            values.truncate(self.times().len());
            for (value, &time) in values.iter_mut().zip(self.times()) {
                *value += totals::known_before(series, time);
            }
        }
    }

    /// Each column in each experiment, then each state and each definition likewise.
    pub(super) fn curves(&self, solution: &Solution) -> Vec<Curve> {
        let (model, mut readings) = (solution.model(), self.read(solution));
        self.add_totals(model, &mut readings.columns.means);
        let (columns, states) = names(model);
        let values = [
            readings.columns.means,
            readings.states,
            readings.definitions,
        ];
        let names = [columns, states, definition_names(model)];
        let named = names
            .into_iter()
            .flatten()
            .zip(values.into_iter().flatten());
        named
            .map(|(name, values)| Curve {
                name,
                values,
                ..Curve::default()
            })
            .collect()
    }
}

fn all_series(model: &Model) -> impl Iterator<Item = &Series> {
    pairs(model, model.observations.len())
        .map(|(column, experiment)| &model.experiments[experiment].series[column])
}

/// The name of each definition in each experiment.
pub(super) fn definition_names(model: &Model) -> Vec<String> {
    pairs(model, model.definitions.len())
        .map(|(k, experiment)| model.experiments[experiment].qualify(&model.definitions[k].name))
        .collect()
}

/// The names of the columns and of the states, in the order of [`Sampler::curves`].
pub(super) fn names(model: &Model) -> (Vec<String>, Vec<String>) {
    let column = |(column, experiment): (usize, usize)| {
        model.experiments[experiment].qualify(&model.observations[column].column)
    };
    let state = |(state, experiment): (usize, usize)| {
        model.experiments[experiment].qualify(&model.states[state].name)
    };
    (
        pairs(model, model.observations.len()).map(column).collect(),
        pairs(model, model.states.len()).map(state).collect(),
    )
}

/// For each series, the cells that `pick` chooses among those that can be predicted.
///
/// Those of a running total hold totals, with the residuals of the increments.
pub(super) fn cells(solution: &Solution, pick: impl Fn(&Series, usize) -> bool) -> Vec<Vec<Cell>> {
    let model = solution.model();
    let (mut chosen, mut times) = (Vec::new(), Times::default());
    for (column, experiment) in pairs(model, model.observations.len()) {
        let series = &model.experiments[experiment].series[column];
        let (first, last) = readable(model, column);
        let rows: Vec<usize> = series
            .between(first, last)
            .filter(|&row| series.base.is_some() || pick(series, row))
            .collect();
        times
            .columns
            .push(rows.iter().map(|&row| series.times[row]).collect());
        chosen.push(rows);
    }
    let fitted = Reader::new(solution, times).read(solution).columns;
    let of_series = |(index, (column, experiment)): (usize, (usize, usize))| {
        let series = &model.experiments[experiment].series[column];
        let (rows, means) = (&chosen[index], &fitted.means[index]);
        let expected = totals::expected(series, rows, means);
        let cell = |(k, &row): (usize, &usize)| {
            let term = likelihood::Cell {
                family: model.observations[column].family,
                scale: fitted.scale(model, solution.sds(), index, k, row),
                mean: means[k],
                value: series.values[row],
                range: series.range(row),
            };
            Cell {
                time: series.times[row],
                value: series.shown()[row],
                fitted: expected[k],
                residual: term.residual(),
                is_censored: term.range.is_some(),
                is_unseen: !series.fitted.contains(&row),
            }
        };
        let picked = rows
            .iter()
            .enumerate()
            .filter(|&(_, &row)| pick(series, row));
        picked.map(cell).collect()
    };
    pairs(model, model.observations.len())
        .enumerate()
        .map(of_series)
        .collect()
}

pub(super) fn score_unseen(solution: &Solution) -> IndexMap<String, Unseen> {
    let (model, mut scores) = (solution.model(), IndexMap::new());
    if model
        .experiments
        .iter()
        .flat_map(|each| &each.series)
        .all(|series| series.fitted.len() == series.times.len())
    {
        return scores;
    }
    let unseen = cells(solution, |series, row| {
        !series.fitted.contains(&row) && series.range(row).is_none()
    });
    for (observation, cells) in model
        .observations
        .iter()
        .zip(unseen.chunks(model.experiments.len()))
    {
        let errors: Vec<f64> = cells
            .iter()
            .flatten()
            .map(|cell| (cell.value - cell.fitted).abs())
            .collect();
        let mean = |power: i32| {
            errors.iter().map(|error| error.powi(power)).sum::<f64>() / errors.len() as f64
        };
        if mean(2).is_finite() {
            scores.insert(
                observation.column.clone(),
                Unseen {
                    rows: errors.len(),
                    mae: mean(1),
                    rmse: mean(2).sqrt(),
                },
            );
        }
    }
    scores
}

pub(super) fn of_fit(solution: &Solution) -> Curves {
    let model = solution.model();
    let experiments = model.experiments.len();
    // Every experiment is shown at all of these times, so with several they must be few.
    let times = display_times(
        model,
        if experiments == 1 {
            usize::MAX
        } else {
            EVEN_TIMES
        },
    );
    let mut columns = Sampler::new(solution, times.clone()).curves(solution);
    let mut states = columns.split_off(model.observations.len() * experiments);
    let mut definitions = states.split_off(model.states.len() * experiments);
    for (index, (curve, cells)) in columns
        .iter_mut()
        .zip(cells(solution, |_, _| true))
        .enumerate()
    {
        let observation = &model.observations[index / experiments];
        curve.cells = cells;
        curve.residual_kind = family::residual_kind(observation.family).to_owned();
        if let Some(Symbol::State(state, _)) = model
            .equations
            .graph
            .as_symbol(observation.equals)
            .map(|index| model.equations.meaning(index))
        {
            states[state * experiments + index % experiments].is_observed = true;
        }
    }
    if experiments > MOST_EXPERIMENTS {
        columns.retain(|curve| !curve.cells.is_empty());
        for curves in [&mut states, &mut definitions] {
            let mut indices = (0..experiments).cycle();
            curves.retain(|_| indices.next().is_some_and(|index| index < MOST_EXPERIMENTS));
        }
    }
    let defects = match solution {
        Solution::Collocated(solution) => collocate::defects(solution, &times),
        Solution::Marginal(solution) => solution.defects(&times),
        Solution::Integrated(_) => Vec::new(),
    };
    Curves {
        origin: model.calendar.map(|calendar| calendar.format(0.0)),
        discrepancies: defects
            .into_iter()
            .map(|(name, values)| Curve {
                name,
                values,
                ..Curve::default()
            })
            .collect(),
        times,
        states,
        definitions,
        columns,
        excursion_times: display_times(model, EVEN_TIMES),
        excursions: Vec::new(),
        forecast: None,
        scenarios: IndexMap::new(),

        model_text: model.text.clone(),
        tables: match &*model.templates {
            [] => Vec::new(),
            _ => model.fill_templates(&solution.values().parameters[0], &solution.fitted().means),
        },
    }
}
