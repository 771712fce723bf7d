//! Reading a session's states and columns at chosen times.

use std::sync::Arc;

use indexmap::IndexMap;
use knotwork_model::{Family, Model, Series, Symbol};

use crate::discrete::{Kind, Layout, Probe, distinct_times};
use crate::fit::Session;
use crate::noise;
use crate::results::{Cell, Curve, Curves, Unseen};

const EVEN_TIMES: usize = 200;

/// Times at which to show curves: whole days or even steps, both sides of each event, and up to `most` data times.
pub(crate) fn display_times(model: &Model, most: usize) -> Vec<f64> {
    let (from, to) = model.span;
    let is_daily = model.calendar.is_some() && (60.0..=400.0).contains(&(to - from));
    let steps = if is_daily {
        (to - from) as usize
    } else {
        EVEN_TIMES
    };
    let mut times: Vec<f64> = (0..=steps)
        .map(|k| {
            from + if is_daily {
                k as f64
            } else {
                (to - from) * k as f64 / steps as f64
            }
        })
        .map(|time| time.min(to))
        .collect();
    let mut data: Vec<f64> = model.experiments.iter().flat_map(distinct_times).collect();
    data.sort_by(f64::total_cmp);
    data.dedup();
    times.extend(
        data.iter()
            .step_by(data.len().div_ceil(most).max(1))
            .chain([&to]),
    );
    times.extend(
        model
            .events
            .iter()
            .flat_map(|event| [event.at - 1e-9 * (to - from), event.at]),
    );
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier <= 1e-12 * (to - from));
    times
}

/// The times at which a column reads every state inside the span.
pub(crate) fn readable(model: &Model, column: usize) -> (f64, f64) {
    let (from, to) = model.span;
    let shifts = model
        .equations
        .used(&[model.observations[column].equals])
        .into_iter()
        .filter_map(|symbol| match symbol {
            Symbol::State(_, when @ knotwork_model::When::Shifted(_)) => Some(when.time(0.0)),
            _ => None,
        });
    let whole = if model.states.is_empty() {
        (f64::NEG_INFINITY, f64::INFINITY)
    } else {
        (from, to)
    };
    shifts.fold(whole, |(first, last), shift| {
        (first.max(from - shift), last.min(to - shift))
    })
}

/// Reads all columns and states at fixed times, for any session of one model.
pub(crate) struct Sampler {
    pub(crate) times: Vec<f64>,
    layout: Arc<Layout>,
    columns: Probe,
    states: Probe,
    readable: Vec<(f64, f64)>,
}

impl Sampler {
    pub(crate) fn new(session: &Session, times: Vec<f64>) -> Self {
        let probe = |stencils| {
            session
                .grid
                .probe(&session.model, stencils, &|_, _| &times[..])
        };
        let readable = (0..session.model.observations.len())
            .map(|column| readable(&session.model, column))
            .collect();
        Self {
            layout: Arc::clone(&session.grid.layout),
            columns: probe(&session.terms.observations),
            states: probe(&session.terms.states),
            readable,
            times,
        }
    }

    /// Each column in each experiment, then each state likewise.
    pub(crate) fn read(&self, session: &Session) -> Vec<Vec<f64>> {
        if !Arc::ptr_eq(&self.layout, &session.grid.layout)
            && self.layout.meshes != session.grid.layout.meshes
        {
            return Self::new(session, self.times.clone()).read(session);
        }
        let (model, mut curves) = (&session.model, Vec::new());
        for (probe, lists) in [
            (&self.columns, model.observations.len()),
            (&self.states, model.states.len()),
        ] {
            let values = probe.system.evaluate(&session.point.x);
            curves
                .extend(pairs(model, lists).map(|(list, experiment)| {
                    values[probe.rows.get(list, experiment, 0)].to_vec()
                }));
        }
        for ((column, _), curve) in pairs(model, model.observations.len()).zip(&mut curves) {
            let (first, last) = self.readable[column];
            curve
                .iter_mut()
                .zip(&self.times)
                .filter(|(_, time)| !(first..=last).contains(*time))
                .for_each(|(value, _)| *value = f64::NAN);
        }
        curves
    }

    /// The same, with names.
    pub(crate) fn curves(&self, session: &Session) -> Vec<Curve> {
        let (columns, states) = names(&session.model);
        columns
            .into_iter()
            .chain(states)
            .zip(self.read(session))
            .map(|(name, values)| Curve {
                name,
                values,
                ..Curve::default()
            })
            .collect()
    }
}

/// Each of `count` columns or states, with each experiment.
pub(crate) fn pairs(model: &Model, count: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
    let experiments = model.experiments.len();
    (0..count).flat_map(move |index| (0..experiments).map(move |experiment| (index, experiment)))
}

/// The names of the columns and of the states, in the order of [`Sampler::read`].
pub(crate) fn names(model: &Model) -> (Vec<String>, Vec<String>) {
    let columns = pairs(model, model.observations.len()).map(|(column, experiment)| {
        model.experiments[experiment].qualify(&model.observations[column].column)
    });
    let states = pairs(model, model.states.len()).map(|(state, experiment)| {
        model.experiments[experiment].qualify(&model.states[state].name)
    });
    (columns.collect(), states.collect())
}

/// For each column and experiment, the cells that `pick` chooses among those that can be predicted.
pub(crate) fn cells(session: &Session, pick: impl Fn(&Series, usize) -> bool) -> Vec<Vec<Cell>> {
    let model = &session.model;
    let chosen = |(column, experiment): (usize, usize)| {
        let (series, (first, last)) = (
            &model.experiments[experiment].series[column],
            readable(model, column),
        );
        series
            .between(first, last)
            .filter(|&k| pick(series, k))
            .collect::<Vec<usize>>()
    };
    let chosen: Vec<Vec<usize>> = pairs(model, model.observations.len()).map(chosen).collect();
    let of = |((column, experiment), cells): ((usize, usize), &Vec<usize>)| {
        cells
            .iter()
            .map(|&k| model.experiments[experiment].series[column].times[k])
            .collect()
    };
    let times: Vec<Vec<f64>> = pairs(model, model.observations.len())
        .zip(&chosen)
        .map(of)
        .collect();
    let probe =
        session.grid.probe(
            model,
            &session.terms.observations,
            &|column: usize, experiment: usize| {
                &times[column * model.experiments.len() + experiment][..]
            },
        );
    let values = probe.system.evaluate(&session.point.x);
    let build = |((column, experiment), cells): ((usize, usize), &Vec<usize>)| {
        let series = &model.experiments[experiment].series[column];
        let cell = |(&k, &fitted): (&usize, &f64)| {
            let residual = noise::residual(
                model.observations[column].family,
                series.sds.get(k).copied().unwrap_or(session.spread(column)),
                fitted,
                series.values[k],
            );
            Cell {
                time: series.times[k],
                value: series.values[k],
                fitted,
                residual,
                is_unseen: !series.fitted.contains(&k),
            }
        };
        cells
            .iter()
            .zip(&values[probe.rows.get(column, experiment, 0)])
            .map(cell)
            .collect()
    };
    pairs(model, model.observations.len())
        .zip(&chosen)
        .map(build)
        .collect()
}

pub(crate) fn score_unseen(session: &Session) -> IndexMap<String, Unseen> {
    let model = &session.model;
    if model
        .experiments
        .iter()
        .flat_map(|experiment| &experiment.series)
        .all(|series| series.fitted.len() == series.times.len())
    {
        return IndexMap::new();
    }
    let unseen = cells(session, |series, k| !series.fitted.contains(&k));
    let score = |(observation, cells): (&knotwork_model::Observation, &[Vec<Cell>])| {
        let errors: Vec<f64> = cells
            .iter()
            .flatten()
            .map(|cell| (cell.value - cell.fitted).abs())
            .collect();
        let mean = |power: i32| {
            errors.iter().map(|error| error.powi(power)).sum::<f64>() / errors.len() as f64
        };
        mean(2).is_finite().then(|| {
            (
                observation.column.clone(),
                Unseen {
                    rows: errors.len(),
                    mae: mean(1),
                    rmse: mean(2).sqrt(),
                },
            )
        })
    };
    model
        .observations
        .iter()
        .zip(unseen.chunks(model.experiments.len()))
        .filter_map(score)
        .collect()
}

pub(crate) fn of_fit(session: &Session) -> Curves {
    let model = &session.model;
    // Every experiment is shown at all of these times, so with several they must be few.
    let sampler = Sampler::new(
        session,
        display_times(
            model,
            if model.experiments.len() == 1 {
                usize::MAX
            } else {
                EVEN_TIMES
            },
        ),
    );
    let mut columns = sampler.curves(session);
    let mut states = columns.split_off(model.observations.len() * model.experiments.len());
    for ((curve, cells), (column, _)) in columns
        .iter_mut()
        .zip(cells(session, |_, _| true))
        .zip(pairs(model, model.observations.len()))
    {
        curve.cells = cells;
        curve.residual_kind = residual_kind(model.observations[column].family).to_owned();
    }
    for observation in &model.observations {
        if let Some(Symbol::State(state, _)) = model
            .equations
            .graph
            .as_symbol(observation.equals)
            .map(|index| model.equations.meaning(index))
        {
            states[state * model.experiments.len()..][..model.experiments.len()]
                .iter_mut()
                .for_each(|curve| curve.is_observed = true);
        }
    }
    Curves {
        origin: model.calendar.map(|calendar| calendar.format(0.0)),
        discrepancies: discrepancies(session, &sampler.times),
        times: sampler.times,
        states,
        columns,
        excursion_times: display_times(model, EVEN_TIMES),
        excursions: Vec::new(),
        parameters: (0..session.terms.estimands.len())
            .filter_map(|estimand| session.parameter_column(estimand))
            .count(),
        model_text: model.text.clone(),
    }
}

fn residual_kind(family: Family) -> &'static str {
    match family {
        Family::Normal | Family::Laplace => "residual / sd",
        Family::LogNormal => "log residual / sd",
        Family::Poisson | Family::NegativeBinomial => "deviance residual",
        Family::StudentT(_) => "normal score",
    }
}

fn discrepancies(session: &Session, times: &[f64]) -> Vec<Curve> {
    let (model, dynamics) = (
        &session.model,
        &session.terms.dynamics[Kind::Smooth as usize],
    );
    let probe = session.grid.probe(model, &dynamics.stencils, &|_, _| times);
    let (values, mut curves) = (probe.system.evaluate(&session.point.x), Vec::new());
    for (list, group) in dynamics.groups.iter().enumerate() {
        for (output, experiment) in pairs(model, group.states.len()) {
            let name =
                model.experiments[experiment].qualify(&model.states[group.states[output]].name);
            curves.push(Curve {
                name,
                values: values[probe.rows.get(list, experiment, output)].to_vec(),
                ..Curve::default()
            });
        }
    }
    curves
}
