//! A model's terms placed on its meshes: the system that the solver sees.

use std::borrow::Cow;
use std::sync::{Arc, Mutex, OnceLock};

use knotwork_diff::System;
use knotwork_model::Model;
use knotwork_solver::{Solver, Structure};

use super::cursor::Site;
use super::layout::Layout;
use super::memory;
use super::mesh::{Kind, Mesh};
use super::stencil::{Points, Rows, Stencils};
use super::terms::Terms;
use crate::error::Error;
use crate::likelihood::Data;

/// Where in each piece the defect is looked at. Between Radau points it is largest at the left end.
pub(super) const CHECK_NODES: [(f64, f64); 2] = [(0.0, 1.0), (0.45, 1.0)];

/// Rows that are evaluated but not solved for.
pub(crate) struct Probe {
    pub(crate) system: System,
    pub(crate) rows: Rows,
}

pub(crate) struct Collocation {
    pub(crate) layout: Arc<Layout>,
    /// The width of each rounded root.
    widths: Vec<f64>,
    pub(crate) system: Arc<System>,
    pub(crate) observations: Rows,
    pub(crate) priors: Rows,
    pub(crate) ties: Rows,
    pub(crate) constraints: Rows,
    /// By kind.
    pub(crate) dynamics: [Rows; 2],
    /// The rows before those of any equations.
    pub(crate) outer_rows: usize,
    /// The rows before those of the exact states, which keep their places when that mesh is
    /// refined.
    pub(crate) stable_rows: usize,
    /// The estimands that can be pinned, each with its row.
    pub(crate) pins: Vec<(usize, usize)>,
    /// The estimands.
    pub(crate) readout: Probe,
    checks: OnceLock<Probe>,
    structure: OnceLock<Arc<Structure>>,
    /// Storage that earlier solves have finished with.
    pub(super) spares: Mutex<Vec<Solver>>,
}

/// The points of one part of each mesh: its grid, or the given nodes of each piece.
struct MeshPoints<'a> {
    site: Site<'a>,
    kind: Kind,
    nodes: Option<&'a [(f64, f64)]>,
}

impl Points<'static> for MeshPoints<'_> {
    fn times(&self, _: usize, experiment: usize) -> Cow<'static, [f64]> {
        let mut times = Vec::new();
        let visit = |time, _| times.push(time);
        match (
            self.site.layout.meshes[experiment].part(self.kind),
            self.nodes,
        ) {
            (Some(part), Some(nodes)) => part.for_nodes(nodes, visit),
            (Some(part), None) => part.for_points(self.site.model.span, visit),
            (None, _) => {}
        }
        times.into()
    }
}

/// The start of the span as a list of one time, or an empty list.
fn start_if(model: &Model, is_wanted: bool) -> &[f64] {
    &std::slice::from_ref(&model.span.0)[..usize::from(is_wanted)]
}

fn place_estimands(
    terms: &Terms,
    system: &mut System,
    site: Site<'_>,
    estimands: impl Iterator<Item = usize>,
) -> Rows {
    let wanted: rustc_hash::FxHashSet<(usize, usize)> = estimands
        .map(|k| (terms.subject_list(k), terms.estimands[k].experiment))
        .collect();
    terms.subjects.place(system, site, &|list, experiment| {
        start_if(site.model, wanted.contains(&(list, experiment)))
    })
}

impl Collocation {
    pub(crate) fn new(
        model: &Model,
        terms: &Terms,
        meshes: Vec<Mesh>,
        widths: &[f64],
        data: &Data,
        pinned: &[usize],
    ) -> Result<Self, Error> {
        memory::check(model, terms, &meshes)?;
        let layout = Arc::new(Layout::new(model, meshes));
        let site = Site {
            model,
            layout: &layout,
            widths,
            observed: &data.values,
        };
        let mut system = System::new(layout.unknowns);
        let has_prior = |list: usize, experiment: usize| {
            model.parameters[list].prior.is_some()
                && (experiment == 0 || model.parameters[list].each)
        };
        let repeats: Vec<bool> = model
            .constraints
            .iter()
            .map(|constraint| model.differs_by_experiment(constraint.body))
            .collect();
        let observations =
            terms
                .observations
                .place(&mut system, site, &|list: usize, experiment: usize| {
                    model.experiments[experiment].series[list].fitted_times()
                });
        let priors = terms.priors.place(&mut system, site, &|list, experiment| {
            start_if(model, has_prior(list, experiment))
        });
        let ties = terms
            .tie_stencils
            .place(&mut system, site, &|list: usize, _| {
                std::slice::from_ref(&terms.ties[list].time)
            });
        let constraints = terms
            .constraints
            .place(&mut system, site, &|list: usize, experiment| {
                start_if(model, experiment == 0 || repeats[list])
            });
        let outer_rows = system.rows();
        let mut stable_rows = 0;
        let dynamics = Kind::ALL.map(|kind| {
            stable_rows = system.rows();
            terms.dynamics[kind as usize].stencils.place(
                &mut system,
                site,
                &MeshPoints {
                    site,
                    kind,
                    nodes: None,
                },
            )
        });
        let pin_rows = place_estimands(terms, &mut system, site, pinned.iter().copied());
        let pins = pinned
            .iter()
            .map(|&k| {
                (
                    k,
                    pin_rows
                        .get(terms.subject_list(k), terms.estimands[k].experiment, 0)
                        .start,
                )
            })
            .collect();
        let mut readout = System::new(layout.unknowns);
        let readout = Probe {
            rows: place_estimands(terms, &mut readout, site, 0..terms.estimands.len()),
            system: readout,
        };
        Ok(Self {
            layout,
            widths: widths.to_vec(),
            outer_rows,
            system: Arc::new(system),
            observations,
            priors,
            ties,
            constraints,
            dynamics,
            stable_rows,
            pins,
            readout,
            checks: OnceLock::new(),
            structure: OnceLock::new(),
            spares: Mutex::default(),
        })
    }

    /// The analysis of the Newton matrix.
    pub(crate) fn structure(&self) -> &Arc<Structure> {
        self.structure.get_or_init(|| {
            Structure::analyse(Arc::clone(&self.system) as _, &self.layout.ordering())
        })
    }

    fn site<'a>(&'a self, model: &'a Model) -> Site<'a> {
        Site {
            model,
            layout: &self.layout,
            widths: &self.widths,
            observed: &[],
        }
    }

    /// Any stencils at any points.
    pub(crate) fn probe(
        &self,
        model: &Model,
        stencils: &Stencils,
        points: &dyn Points<'_>,
    ) -> Probe {
        let mut system = System::new(self.layout.unknowns);
        Probe {
            rows: stencils.place(&mut system, self.site(model), points),
            system,
        }
    }

    pub(super) fn checks(&self, model: &Model, terms: &Terms) -> &Probe {
        self.checks.get_or_init(|| {
            self.probe(
                model,
                &terms.checks,
                &MeshPoints {
                    site: self.site(model),
                    kind: Kind::Exact,
                    nodes: Some(&CHECK_NODES),
                },
            )
        })
    }

    /// The row of the readout that holds an estimand.
    pub(crate) fn readout_row(&self, terms: &Terms, estimand: usize) -> usize {
        self.readout
            .rows
            .get(
                terms.subject_list(estimand),
                terms.estimands[estimand].experiment,
                0,
            )
            .start
    }
}
