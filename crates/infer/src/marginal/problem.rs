//! A model as the smoother sees it. Nothing here changes during a fit, and threads share it.

use std::sync::Arc;

use knotwork_integrate::Schedule;
use knotwork_model::{Estimand, Method, Model, Parameter, Subject, Symbol};

use super::compiled::{Compiled, Unsupported, estimand_readout};
use super::mesh::{Mesh, Target, subdivided};
use super::options::OPTIONS;
use super::probe::Probe;
use super::unknowns::{Unknowns, row_gap};
use crate::likelihood::Data;
use crate::start::Sizes;

/// What decides the meshes, besides the model.
#[derive(Clone, Default)]
pub(super) struct Layout {
    /// How often each interval is halved.
    pub(super) refinements: u32,
    /// The estimands that can be pinned.
    pub(super) pins: Vec<usize>,
    /// More times for each experiment's nodes, or none.
    pub(super) times: Vec<Vec<f64>>,
}

#[derive(Clone)]
pub(crate) struct Problem {
    pub(crate) model: Arc<Model>,
    pub(crate) data: Arc<Data>,
    pub(crate) unknowns: Arc<Unknowns>,
    pub(crate) estimands: Arc<[Estimand]>,
    pub(crate) sizes: Sizes,
    pub(super) compiled: Arc<Compiled>,
    /// The states that have a discrepancy, each with its pool.
    pub(super) noisy: Vec<(usize, usize)>,
    /// For each experiment: the times at which its rates jump, bend or pulse.
    pub(super) breaks: Vec<Vec<f64>>,
    pub(super) layout: Layout,
    pub(super) meshes: Arc<[Mesh]>,
}

fn check(model: &Model) -> Result<(), Unsupported> {
    let is_estimated = |symbol: &Symbol| match *symbol {
        Symbol::Parameter(index) => model.parameters[index].min < model.parameters[index].max,
        other => other.state().is_some(),
    };
    let times: Vec<_> = model
        .equations
        .meanings()
        .filter_map(Symbol::computed_time)
        .collect();
    if model.states.len() > OPTIONS.max_states {
        Err(Unsupported("more than 80 states"))
    } else if !model.moving_events.is_empty() {
        Err(Unsupported("an event whose time is not known beforehand"))
    } else if model.equations.used(&times).iter().any(is_estimated) {
        Err(Unsupported("a shift that is estimated"))
    } else if model.has_protocols() {
        Err(Unsupported(
            "a steady state, or an experiment with its own start or changes",
        ))
    } else if !crate::likelihood::has_gaussian_priors(model) {
        Err(Unsupported("a prior that is neither normal nor flat"))
    } else if !model.constraints.is_empty() {
        Err(Unsupported("constraints"))
    } else {
        Ok(())
    }
}

/// `parameters` show where the rates have pulses.
pub(super) fn breaks(model: &Model, parameters: &[f64]) -> Vec<Vec<f64>> {
    let schedule = Schedule::new(model);
    let of_experiment = |experiment: usize| {
        let mut times: Vec<f64> = schedule
            .breaks(experiment)
            .iter()
            .map(|at| at.time)
            .collect();
        let ends = subdivided(model, &times, f64::INFINITY, 1);
        let pieces = ends.windows(2).map(|pair| (pair[0], pair[1]));
        times.extend(schedule.pulse_knots(experiment, parameters, pieces));
        times
    };
    (0..model.experiments.len()).map(of_experiment).collect()
}

impl Problem {
    /// `sds` has the values of the fixed pools, and `parameters` a guess.
    pub(crate) fn new(
        model: Arc<Model>,
        sizes: &Sizes,
        sds: &[f64],
        parameters: &[f64],
    ) -> Result<Self, Unsupported> {
        check(&model)?;
        let states = model.states.iter().enumerate();
        let bare = Self {
            data: Arc::new(Data::of(&model)),
            unknowns: Arc::new(Unknowns::new(&model, sizes, sds)),
            estimands: model.estimands().into(),
            sizes: sizes.clone(),
            compiled: Arc::new(Compiled::new(&model)?),
            noisy: states
                .filter_map(|(index, state)| Some((index, state.discrepancy?)))
                .collect(),
            breaks: breaks(&model, parameters),
            layout: Layout::default(),
            meshes: Arc::new([]),
            model,
        };
        let problem = bare.laid_out(Layout::default());
        let slots = problem
            .meshes
            .iter()
            .map(|mesh| mesh.slots)
            .max()
            .unwrap_or(0);
        if problem.model.states.len() + slots > OPTIONS.max_states {
            return Err(Unsupported(
                "columns that look back over some 80 rows or more",
            ));
        }
        Ok(problem)
    }

    /// The same on other meshes.
    pub(super) fn laid_out(&self, layout: Layout) -> Self {
        let (from, to) = self.model.span;
        // Rows are as far apart as a modeller thinks the states can be left alone.
        let longest = (1.1 * row_gap(&self.model))
            .max((to - from) / 200.0)
            .min((to - from) / 4.0);
        let experiments = 0..self.model.experiments.len();
        Self {
            meshes: experiments
                .map(|experiment| self.mesh(experiment, &layout, longest))
                .collect(),
            layout,
            ..self.clone()
        }
    }

    /// The same with the times of another's meshes, so that both can take the same noise. It keeps
    /// its own events, and has no terms.
    pub(super) fn on_nodes_of(self, other: &Self) -> Self {
        let mesh =
            |mesh: &Mesh| Mesh::new(&self.model, &self.compiled, mesh.times.clone(), Vec::new());
        Self {
            meshes: other.meshes.iter().map(mesh).collect(),
            layout: other.layout.clone(),
            ..self
        }
    }

    fn mesh(&self, experiment: usize, layout: &Layout, longest: f64) -> Mesh {
        let model = &*self.model;
        let mut probes = Vec::new();
        for (column, series) in model.experiments[experiment].series.iter().enumerate() {
            for row in series.fitted.clone() {
                probes.push((
                    self.probe(experiment, column, series.times[row]),
                    Target::Cell(row),
                ));
            }
        }
        for (pin, &estimand) in layout.pins.iter().enumerate() {
            if self.estimands[estimand].experiment == experiment {
                probes.push((self.estimand_probe(estimand), Target::Pin(pin)));
            }
        }
        let mut times = self.breaks[experiment].clone();
        times.extend(layout.times.get(experiment).into_iter().flatten());
        times.extend(probes.iter().flat_map(|(probe, _)| probe.times()));
        for (index, estimand) in self.estimands.iter().enumerate() {
            if estimand.experiment == experiment {
                times.extend(self.estimand_probe(index).times());
            }
        }
        let times = subdivided(model, &times, longest, 1 << layout.refinements);
        Mesh::new(model, &self.compiled, times, probes)
    }

    pub(super) fn probe(&self, experiment: usize, readout: usize, time: f64) -> Probe {
        Probe::new(&self.model, &self.compiled, experiment, readout, time)
    }

    pub(super) fn estimand_probe(&self, estimand: usize) -> Probe {
        let estimand = &self.estimands[estimand];
        let readout = estimand_readout(&self.model, estimand);
        self.probe(estimand.experiment, readout, self.model.span.0)
    }

    /// The parameter that an estimand is.
    pub(super) fn parameter(&self, estimand: usize) -> Option<&Parameter> {
        match self.estimands[estimand].subject {
            Subject::Parameter(index) => Some(&self.model.parameters[index]),
            Subject::Quantity(_) => None,
        }
    }

    /// The error allowed in a step. Halving the steps divides it by 32.
    pub(super) fn step_error(&self) -> f64 {
        OPTIONS.step_error / 32f64.powf(self.layout.refinements.into())
    }

    /// The number of unknowns, with the coefficients of the noise.
    pub(crate) fn size(&self) -> usize {
        self.unknowns.places(|_| true).len() + self.noise_width() * self.intervals()
    }

    /// The operations that one attempt may take.
    pub(crate) fn allowance(&self) -> usize {
        let is_last_resort = self.model.fit.method == Method::Marginal;
        let factor = if is_last_resort {
            OPTIONS.persistence
        } else {
            1
        };
        factor * OPTIONS.operations * (self.intervals() + 1000)
    }

    /// The number of intervals up to each experiment's last term.
    fn intervals(&self) -> usize {
        let last_terms = self.meshes.iter().filter_map(|mesh| mesh.terms.last());
        last_terms.map(|term| term.node).sum()
    }

    /// The coefficients of the noise on one interval.
    pub(super) fn noise_width(&self) -> usize {
        2 * self.noisy.len()
    }

    /// Whether a parameter only sets first values.
    pub(crate) fn only_sets_first_values(&self, parameter: usize) -> bool {
        !self.compiled.acts_later[parameter]
    }
}
