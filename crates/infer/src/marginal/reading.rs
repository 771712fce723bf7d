//! Paths between their nodes and after their last term, and all that a result reads of them.

use knotwork_model::Model;

use super::compiled::{definition_readout, total_readout};
use super::flow::{Flow, evaluator, noise_shapes};
use super::mesh::Mesh;
use super::mode::Mode;
use super::options::OPTIONS;
use super::path::{Path, Setting};
use super::probe::{Probe, nearest};
use super::problem::Problem;
use crate::numbers::{distinct, largest};
use crate::reduce::{Readings, Times};

impl Path {
    /// Its states and noise, without their linear model.
    pub(super) fn bare(&self) -> Self {
        Self {
            shape: self.shape,
            states: self.states.clone(),
            noise: self.noise.clone(),
            cuts: self.cuts.clone(),
            cut_ends: self.cut_ends.clone(),
            sds: self.sds.clone(),
            ..Self::default()
        }
    }

    /// Goes on until a time, or for as long as the states can be followed. `draw` gives each
    /// coefficient of the noise.
    pub(super) fn go_on(&mut self, flow: &mut Flow<'_>, until: f64, mut draw: impl FnMut() -> f64) {
        let mut noise = vec![0.0; self.shape.noise];
        let times = &flow.mesh.times;
        for interval in (self.intervals()..times.len() - 1).take_while(|&k| times[k] < until) {
            noise.fill_with(&mut draw);
            let start = &self.states[interval * self.shape.states..];
            if !flow.cross_closely(interval, start, &noise, &[], &mut self.cuts) {
                return;
            }
            self.cut_ends.push(self.cuts.len());
            self.noise.extend_from_slice(&noise);
            self.states.extend(flow.states());
        }
    }

    /// Appends the states at any time; NaN where the path does not reach.
    fn push_states(&self, flow: &mut Flow<'_>, time: f64, target: &mut Vec<f64>) {
        let interval = flow.mesh.interval_at(time);
        let is_node = flow.mesh.is_at(interval, time) || interval + 1 == flow.mesh.times.len();
        if is_node && interval <= self.intervals() {
            target.extend_from_slice(self.states_at(interval));
        } else if interval < self.intervals() {
            let (start, noise) = (self.states_at(interval), self.noise_on(interval));
            flow.advance(interval, time, start, noise, self.cuts_of(interval));
            target.extend(flow.states());
        } else {
            target.resize(target.len() + self.shape.states, f64::NAN);
        }
    }

    /// The white noise of the `k`th noisy state at a time, for a level of one.
    pub(super) fn forcing(&self, mesh: &Mesh, k: usize, time: f64) -> f64 {
        let interval = mesh.interval_at(time);
        if interval >= self.intervals() {
            return 0.0;
        }
        let (from, length) = (
            mesh.times[interval],
            mesh.times[interval + 1] - mesh.times[interval],
        );
        let shapes = noise_shapes(length, (time - from) / length);
        shapes[0] * self.noise_on(interval)[2 * k] + shapes[1] * self.noise_on(interval)[2 * k + 1]
    }

    /// Its states and its noise on another mesh, as far as it reaches, with no cuts.
    pub(super) fn remeshed(&self, setting: Setting<'_>, mesh: &Mesh) -> Self {
        let mut flow = Flow::new(setting.problem, setting.experiment, setting.x, None);
        let old = setting.mesh();
        let mut new = Self {
            shape: self.shape,
            states: self.states_at(0).to_vec(),
            sds: self.sds.clone(),
            ..Self::default()
        };
        // Two Gauss points are exact for the product of two straight lines.
        let fractions = [-0.5, 0.5].map(|side| 0.5 + side / 3f64.sqrt());
        for pair in mesh.times[..=mesh.interval_at(old.times[self.intervals()])].windows(2) {
            let length = pair[1] - pair[0];
            for coefficient in 0..self.shape.noise {
                let term = |fraction: f64| {
                    let forcing = self.forcing(old, coefficient / 2, pair[0] + fraction * length);
                    0.5 * length * forcing * noise_shapes(length, fraction)[coefficient % 2]
                };
                new.noise.push(fractions.map(term).iter().sum());
            }
            self.push_states(&mut flow, pair[1], &mut new.states);
            new.cut_ends.push(0);
        }
        new
    }
}

impl Mode {
    /// The states whose most likely paths pass well beyond their bounds, which the smoother does
    /// not impose.
    pub(crate) fn states_out_of_bounds(&self) -> Vec<&str> {
        let states = &self.problem.model.states;
        let is_out = |index: usize, path: &Path| {
            let state = &states[index];
            let values = path.states.iter().skip(index).step_by(states.len());
            let mut values = values.map(|&value| state.scale.invert(value));
            let leeway = OPTIONS.bound_leeway * largest(values.clone());
            values.any(|value| value < state.min - leeway || value > state.max + leeway)
        };
        let found =
            (0..states.len()).filter(|&index| self.paths.iter().any(|path| is_out(index, path)));
        found.map(|index| states[index].name.as_str()).collect()
    }
}

/// Where a list of probes' values belongs.
#[derive(Clone, Copy)]
enum Destination {
    Column(usize),
    Definition(usize),
    Estimand(usize),
}

/// What is read of one experiment.
struct Schedule {
    /// Every time at which a state is read, once.
    times: Vec<f64>,
    lists: Vec<(Destination, Vec<Probe>)>,
    /// The place of each time at which all states are wanted.
    curves: Vec<usize>,
}

/// Reads paths of one model at fixed times, whatever their meshes.
pub(super) struct Reader {
    schedules: Vec<Schedule>,
}

impl Reader {
    /// A cumulative column is read as its increments, or else as its total.
    pub(crate) fn new(problem: &Problem, times: &Times, as_totals: bool) -> Self {
        let experiments = 0..problem.model.experiments.len();
        Self {
            schedules: experiments
                .map(|own| schedule(problem, own, times, as_totals))
                .collect(),
        }
    }

    /// The most likely paths, which have no noise after the last row.
    pub(crate) fn read(&self, mode: &Mode) -> Readings {
        self.read_with(&mode.problem, &mode.x, |experiment, flow, until| {
            let mut path = mode.paths[experiment].bare();
            path.go_on(flow, until, || 0.0);
            path
        })
    }

    /// `path` gives an experiment's path, at least until a time.
    pub(super) fn read_with(
        &self,
        problem: &Problem,
        x: &[f64],
        mut path: impl FnMut(usize, &mut Flow<'_>, f64) -> Path,
    ) -> Readings {
        let (model, count) = (&*problem.model, self.schedules.len());
        let mut readings = Readings::empty(model, problem.estimands.len());
        for (experiment, schedule) in self.schedules.iter().enumerate() {
            let mut flow = Flow::new(problem, experiment, x, None);
            let path = path(
                experiment,
                &mut flow,
                schedule.times.last().copied().unwrap_or(model.span.0),
            );
            let mut states = Vec::with_capacity(schedule.times.len() * model.states.len());
            for &time in &schedule.times {
                path.push_states(&mut flow, time, &mut states);
            }
            for (index, state) in model.states.iter().enumerate() {
                let value = |place: &usize| {
                    state
                        .scale
                        .invert(states[place * model.states.len() + index])
                };
                readings.states[index * count + experiment] =
                    schedule.curves.iter().map(value).collect();
            }
            for (destination, probes) in &schedule.lists {
                let mut values = evaluator(
                    &problem.compiled.readouts[probes[0].readout],
                    &flow.parameters,
                );
                for probe in probes {
                    probe.run(&mut values, &states, model.states.len());
                    store(&mut readings, model, *destination, experiment, |root| {
                        values.value(root)
                    });
                }
            }
        }
        readings
    }
}

fn store(
    readings: &mut Readings,
    model: &Model,
    destination: Destination,
    experiment: usize,
    root: impl Fn(usize) -> f64,
) {
    let place = |index: usize| index * model.experiments.len() + experiment;
    match destination {
        Destination::Column(column) => {
            readings.columns.means[place(column)].push(root(0));
            readings.columns.formulas[place(column)]
                .extend(model.observations[column].sd_formula.map(|_| root(1)));
        }
        Destination::Definition(index) => readings.definitions[place(index)].push(root(0)),
        Destination::Estimand(index) => readings.estimates[index] = root(0),
    }
}

fn schedule(problem: &Problem, experiment: usize, times: &Times, as_totals: bool) -> Schedule {
    let model = &*problem.model;
    let probes = |readout: usize, times: &[f64]| -> Vec<Probe> {
        times
            .iter()
            .map(|&time| problem.probe(experiment, readout, time))
            .collect()
    };
    let mut lists = Vec::new();
    for column in 0..model.observations.len() {
        let own = times.of_series(column * model.experiments.len() + experiment);
        let readout = if as_totals {
            total_readout(model, column)
        } else {
            column
        };
        lists.push((Destination::Column(column), probes(readout, own)));
    }
    for index in 0..model.definitions.len() {
        let own = probes(definition_readout(model, index), &times.states);
        lists.push((Destination::Definition(index), own));
    }
    for (index, estimand) in problem.estimands.iter().enumerate() {
        if estimand.experiment == experiment {
            lists.push((
                Destination::Estimand(index),
                vec![problem.estimand_probe(index)],
            ));
        }
    }
    lists.retain(|(_, probes)| !probes.is_empty());
    let read = lists
        .iter()
        .flat_map(|(_, probes)| probes)
        .flat_map(Probe::times);
    let all = distinct(
        read.chain(times.states.iter().copied())
            .chain([model.span.0]),
    );
    for probe in lists.iter_mut().flat_map(|(_, probes)| probes) {
        probe.locate(&all);
    }
    Schedule {
        curves: times
            .states
            .iter()
            .map(|&time| nearest(&all, time))
            .collect(),
        times: all,
        lists,
    }
}
