//! Random paths: from Laplace's approximation up to the last row, and from the random equations
//! after it.

use std::sync::Arc;

use knotwork_model::Model;
use knotwork_solver::trust_region::dot;
use rand::rngs::ChaCha8Rng;

use super::flow::Flow;
use super::mesh::Mesh;
use super::mode::{Effort, Mode};
use super::path::Path;
use super::problem::{Layout, Problem};
use super::reading::Reader;
use crate::numbers::add_multiple;
use crate::random::normal;
use crate::reduce::{Readings, Times};

/// Draws the paths of a model and of its scenarios, and reads them.
pub(crate) struct Sampler {
    /// A mode on a mesh that has a node at each time that is forecast.
    guide: Mode,
    /// The base case, and then each scenario, all with the times of that mesh.
    cases: Vec<(Problem, Reader)>,
}

impl Sampler {
    /// `cells` are the times of each series that must be nodes, so that all the noise before them
    /// counts.
    pub(crate) fn new(
        mode: &Mode,
        scenarios: &[Arc<Model>],
        cells: &[Vec<f64>],
        times: &Times,
    ) -> Option<Self> {
        let base = &mode.problem;
        let (model, sds) = (&base.model, base.unknowns.sds(&mode.x));
        let parameters = base.unknowns.parameter_values(model, &mode.x, 0);
        let mut others = Vec::new();
        for scenario in scenarios {
            others.push(Problem::new(Arc::clone(scenario), &base.sizes, &sds, &parameters).ok()?);
        }
        let mut nodes = vec![vec![model.last_fitted_time()]; model.experiments.len()];
        for (series, own) in cells.iter().enumerate() {
            let (column, experiment) = (series / nodes.len(), series % nodes.len());
            for &time in own {
                nodes[experiment].extend(base.probe(experiment, column, time).times());
            }
        }
        for (own, breaks) in others
            .iter()
            .flat_map(|other| other.breaks.iter().enumerate())
        {
            nodes[own].extend(breaks);
        }
        let laid_out = base.laid_out(Layout {
            times: nodes,
            ..base.layout.clone()
        });
        let guide = mode.recast(
            Arc::new(laid_out.clone()),
            mode.integrated.places.clone(),
            Effort::Rough,
        )?;
        let others = others.into_iter().map(|other| other.on_nodes_of(&laid_out));
        let case = |problem: Problem| {
            let reader = Reader::new(&problem, times, true);
            (problem, reader)
        };
        Some(Self {
            cases: std::iter::once(laid_out.clone())
                .chain(others)
                .map(case)
                .collect(),
            guide,
        })
    }

    /// At these values of the unknowns that are held, one draw of every case for each generator.
    pub(crate) fn draws(
        &self,
        x: &[f64],
        generators: impl Iterator<Item = ChaCha8Rng>,
    ) -> Option<Vec<Vec<Readings>>> {
        let held = self.guide.held();
        let values: Vec<f64> = held.iter().map(|&place| x[place]).collect();
        let mode = self.guide.moved(&held, &values, Effort::Rough)?;
        let spread = mode.spread();
        Some(
            generators
                .map(|rng| self.draw(&mode, &spread, rng))
                .collect(),
        )
    }

    fn draw(&self, mode: &Mode, spread: &[Vec<f64>], mut rng: ChaCha8Rng) -> Vec<Readings> {
        let mut x = mode.x.clone();
        for direction in spread {
            add_multiple(&mut x, normal(&mut rng), direction);
        }
        for (value, unknown) in x.iter_mut().zip(&mode.problem.unknowns.list) {
            *value = value.clamp(unknown.lower, unknown.upper);
        }
        let pasts: Vec<Path> = (0..mode.paths.len())
            .map(|own| past(mode, own, &x, &mut rng))
            .collect();
        let mut noise = |(past, mesh): (&Path, &Mesh)| -> Vec<f64> {
            let count = (mesh.times.len() - 1 - past.intervals()) * past.shape.noise;
            (0..count).map(|_| normal(&mut rng)).collect()
        };
        let noises: Vec<Vec<f64>> = pasts
            .iter()
            .zip(mode.problem.meshes.iter())
            .map(&mut noise)
            .collect();
        let read = |(problem, reader): &(Problem, Reader)| {
            reader.read_with(problem, &x, |own, flow, _| {
                future(&pasts[own], flow, &noises[own])
            })
        };
        self.cases.iter().map(read).collect()
    }
}

/// A path up to the last term, given the unknowns, by the smoother's linear model.
fn past(mode: &Mode, experiment: usize, x: &[f64], rng: &mut ChaCha8Rng) -> Path {
    let (setting, own) = (mode.setting(experiment, &mode.x), &mode.paths[experiment]);
    let (shape, mut path) = (own.shape, own.bare());
    let mut changes = vec![0.0; shape.noise + shape.deviation()];
    for &(state, place, slope) in &own.first_slopes {
        changes[shape.noise + state] += slope * (x[place] - mode.x[place]);
    }
    for (change, place) in changes[shape.noise + shape.states..]
        .iter_mut()
        .zip(setting.carried_places())
    {
        *change = x[place] - mode.x[place];
    }
    add_multiple(
        &mut path.states[..shape.states],
        1.0,
        &changes[shape.noise..],
    );
    let mut next = vec![0.0; shape.states];
    for interval in 0..own.intervals() {
        let (noise, deviation) = changes.split_at_mut(shape.noise);
        noise.fill_with(|| normal(rng));
        own.respond(interval, deviation, 0.0, noise);
        own.remember(setting.mesh(), interval, deviation);
        add_multiple(&mut path.noise[interval * shape.noise..], 1.0, noise);
        for (state, change) in next.iter_mut().enumerate() {
            *change = dot(
                &own.transition(interval)[state * shape.transition()..][..shape.transition()],
                &changes,
            );
        }
        changes[shape.noise..][..shape.states].copy_from_slice(&next);
        add_multiple(
            &mut path.states[(interval + 1) * shape.states..],
            1.0,
            &next,
        );
    }
    path
}

/// That path to the end of the span with this noise, and with each state kept within its bounds at
/// the nodes.
fn future(past: &Path, flow: &mut Flow<'_>, noise: &[f64]) -> Path {
    let (mut path, times) = (past.clone(), &flow.mesh.times[past.intervals() + 1..]);
    let mut noise = noise.iter().copied();
    keep_end_in_bounds(&mut path, &flow.problem.model);
    for &time in times {
        let reached = path.intervals();
        path.go_on(flow, time, || noise.next().unwrap_or(0.0));
        if path.intervals() == reached {
            break;
        }
        keep_end_in_bounds(&mut path, &flow.problem.model);
    }
    path
}

fn keep_end_in_bounds(path: &mut Path, model: &Model) {
    let end = path.intervals() * path.shape.states;
    for (value, state) in path.states[end..].iter_mut().zip(&model.states) {
        let natural = state.scale.invert(*value);
        if natural < state.min || natural > state.max {
            *value = state.scale.apply(natural.clamp(state.min, state.max));
        }
    }
}
