//! The goal that a session hands to the solver.

use std::ops::Range;

use knotwork_model::{Family, Model};
use knotwork_solver::{Constraint, Loss, Nlp, Term};

use super::Session;
use super::magnitudes::column_size;
use crate::discrete::{Guard, Kind};
use crate::noise;

/// An exact state's local size is its largest coefficient within this many, and at least this share of its largest.
const NEIGHBOURS: usize = 6;
const LEAST_SHARE: f64 = 1e-6;

/// What a term of the objective is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Column { column: usize, experiment: usize },
    Prior,
    Defect { state: usize, experiment: usize },
}

/// Simplifications that make the first solves easy.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Stage {
    /// Exact equations are only penalised, this many times as hard as the data.
    pub(crate) stiffness: Option<f64>,
    /// All noise is taken for Gaussian.
    pub(crate) is_gaussian: bool,
    /// The guards of exact states are left out. Equations mostly keep their bounds by themselves, while a coarse mesh
    /// may not, so those guards are imposed only when a converged fit breaks one.
    pub(crate) is_unguarded: bool,
}

/// A limit on rows that follow exact equations, and how far past it the mesh's own error may take them.
pub(crate) struct Fence {
    pub(crate) limit: Constraint,
    pub(crate) slack: f64,
}

impl Session {
    /// Builds the goal for the present stage, sds, sizes and pins. Perturbed targets are kept.
    pub(crate) fn update_goal(&mut self) {
        let old = std::mem::take(&mut self.goal.terms);
        let mut terms = self.observation_terms();
        terms.extend(self.prior_terms());
        terms.extend(self.defect_terms());
        if self.is_perturbed {
            terms
                .iter_mut()
                .zip(old)
                .for_each(|((_, new), old)| new.targets = old.targets);
        }
        let bounds = self.bounds();
        if let Some((stiffness, scale)) = self.stage.stiffness.zip(bounds.scale.as_ref()) {
            terms.extend(self.loose_terms(stiffness, scale));
        }
        let (owners, terms) = terms.into_iter().unzip();
        self.owners = owners;
        self.goal = Nlp {
            terms,
            constraints: self.limits(),
            ..bounds
        };
    }

    /// The goal's terms that are about data.
    pub(super) fn column_terms(&self) -> impl Iterator<Item = &Term> {
        let terms = self.owners.iter().zip(&self.goal.terms);
        terms.filter_map(|(owner, term)| matches!(owner, Owner::Column { .. }).then_some(term))
    }

    fn experiments(&self) -> Range<usize> {
        0..self.model.experiments.len()
    }

    /// The sd or dispersion of a column; one where it has none.
    pub(crate) fn spread(&self, column: usize) -> f64 {
        self.model.observations[column]
            .pool
            .map_or(1.0, |pool| self.sds[pool])
    }

    fn observation_terms(&self) -> Vec<(Owner, Term)> {
        let mut terms = Vec::new();
        for (column, observation) in self.model.observations.iter().enumerate() {
            for (experiment, data) in self.model.experiments.iter().enumerate() {
                let (series, spread) = (&data.series[column], self.spread(column));
                let (loss, weight) = noise::loss(observation.family, spread);
                let mut term = Term {
                    targets: series.fitted_values().to_vec(),
                    ..Term::new(
                        self.grid.observations.get(column, experiment, 0),
                        loss,
                        weight,
                    )
                };
                term.factors = series
                    .sds
                    .get(series.fitted.clone())
                    .unwrap_or_default()
                    .iter()
                    .map(|sd| sd.recip())
                    .collect();
                if self.stage.is_gaussian && observation.family != Family::Normal {
                    // Small values would otherwise outweigh the equations long before those are anywhere near right.
                    let least = 0.03 * term.targets.iter().copied().fold(0.0, f64::max);
                    let factor = |(k, &value): (usize, &f64)| {
                        term.factors.get(k).unwrap_or(&1.0)
                            / noise::rough_sd(observation.family, spread, value.max(least))
                    };
                    term = Term {
                        loss: Loss::Square,
                        weight: 1.0,
                        factors: term.targets.iter().enumerate().map(factor).collect(),
                        ..term
                    };
                }
                terms.push((Owner::Column { column, experiment }, term));
            }
        }
        terms
    }

    fn prior_terms(&self) -> Vec<(Owner, Term)> {
        let mut terms = Vec::new();
        for (index, prior) in self
            .model
            .parameters
            .iter()
            .enumerate()
            .filter_map(|(index, parameter)| Some((index, parameter.prior?)))
        {
            let loss = if prior.on_logs {
                Loss::LogSquare
            } else {
                Loss::Square
            };
            let rows = self
                .experiments()
                .map(|experiment| self.grid.priors.get(index, experiment, 0))
                .filter(|rows| !rows.is_empty());
            terms.extend(rows.map(|rows| {
                (
                    Owner::Prior,
                    Term {
                        targets: vec![prior.centre],
                        ..Term::new(rows, loss, prior.sd.recip())
                    },
                )
            }));
        }
        terms
    }

    /// Each state of a kind, with its defect's rows in each experiment.
    pub(crate) fn defect_rows(
        &self,
        kind: Kind,
    ) -> impl Iterator<Item = (usize, usize, Range<usize>)> {
        let groups = self.terms.dynamics[kind as usize].groups.iter().enumerate();
        let states = groups.flat_map(|(list, group)| {
            group
                .states
                .iter()
                .enumerate()
                .map(move |(output, &state)| (list, output, state))
        });
        states.flat_map(move |(list, output, state)| {
            self.experiments().map(move |experiment| {
                (
                    state,
                    experiment,
                    self.grid.dynamics[kind as usize].get(list, experiment, output),
                )
            })
        })
    }

    fn defect_terms(&self) -> Vec<(Owner, Term)> {
        let kind = Kind::Smooth;
        let lengths: Vec<(f64, Vec<f64>)> = self
            .grid
            .layout
            .meshes
            .iter()
            .filter_map(|mesh| Some(mesh.part(kind)?.root_lengths(self.model.span)))
            .collect();
        let term = |(state, experiment, rows): (usize, usize, Range<usize>)| {
            let (common, factors) = &lengths[experiment];
            let weight = self.model.states[state]
                .discrepancy
                .map_or(0.0, |pool| self.sds[pool].recip());
            (
                Owner::Defect { state, experiment },
                Term {
                    factors: factors.clone(),
                    ..Term::new(rows, Loss::Square, common * weight)
                },
            )
        };
        self.defect_rows(kind).map(term).collect()
    }

    /// The exact equations as penalties. A defect is measured against its state's size over the data's time scale; but
    /// where the mesh is much finer than that, or the state much faster, against what the equation's terms amount to.
    fn loose_terms(&self, stiffness: f64, scale: &[f64]) -> Vec<(Owner, Term)> {
        const SHARE_OF_TERMS: f64 = 0.01;
        let mut magnitudes = vec![0.0; self.grid.system.rows()];
        self.grid.system.magnitudes(
            &mut Default::default(),
            &self.point.x,
            scale,
            &mut magnitudes,
        );
        let total = stiffness * self.data_weight();
        let term = |(state, experiment, rows): (usize, usize, Range<usize>)| {
            let factors = magnitudes[rows.clone()]
                .iter()
                .map(|magnitude| {
                    (SHARE_OF_TERMS * magnitude)
                        .max(self.sizes.states[state] / self.sizes.time)
                        .recip()
                })
                .collect();
            let weight = (total / rows.len() as f64).sqrt();
            (
                Owner::Defect { state, experiment },
                Term {
                    factors,
                    ..Term::new(rows, Loss::Square, weight)
                },
            )
        };
        self.defect_rows(Kind::Exact).map(term).collect()
    }

    /// What it costs to miss one column by its whole size.
    fn data_weight(&self) -> f64 {
        let model: &Model = &self.model;
        let of_column = |column: usize| {
            let (size, family) = (
                column_size(model, column),
                model.observations[column].family,
            );
            let series = model
                .experiments
                .iter()
                .map(|experiment| &experiment.series[column]);
            let cells = series.flat_map(|series| {
                series
                    .fitted
                    .clone()
                    .map(|k| series.sds.get(k).copied().unwrap_or(1.0))
            });
            cells
                .map(|factor| {
                    (size / (factor * noise::rough_sd(family, self.spread(column), size))).powi(2)
                })
                .sum::<f64>()
        };
        let total: f64 = (0..model.observations.len())
            .map(of_column)
            .filter(|weight| weight.is_finite())
            .sum();
        let per_series = total / (model.observations.len() * model.experiments.len()) as f64;
        if per_series > 0.0 { per_series } else { 1.0 }
    }

    fn bounds(&self) -> Nlp {
        let layout = &self.grid.layout;
        let (mut goal, mut scale) = (Nlp::free(layout.unknowns), vec![1.0; layout.unknowns]);
        for experiment in self.experiments() {
            for (index, parameter) in self.model.parameters.iter().enumerate() {
                let column = layout.parameter(experiment, index);
                (goal.lower[column], goal.upper[column], scale[column]) =
                    (parameter.min, parameter.max, self.sizes.parameters[index]);
            }
            for (state, &size) in self.sizes.states.iter().enumerate() {
                let columns: Vec<usize> = layout.coefficients(experiment, state, 0).collect();
                // An exact state may grow through many decades, and then each stretch must be judged by its own size.
                let is_local = Kind::of(&self.model.states[state]) == Kind::Exact
                    && self.stage.stiffness.is_none();
                let nearby = |k: usize| {
                    columns[k.saturating_sub(NEIGHBOURS)..columns.len().min(k + NEIGHBOURS + 1)]
                        .iter()
                        .map(|&column| self.point.x[column].abs())
                };
                columns.iter().enumerate().for_each(|(k, &column)| {
                    scale[column] = if is_local {
                        nearby(k).fold(LEAST_SHARE * size, f64::max)
                    } else {
                        size
                    }
                });
            }
        }
        // A pinned parameter needs no bounds, and with them could not be pinned on one.
        for column in self
            .pinned()
            .filter_map(|(estimand, ..)| self.parameter_column(estimand))
        {
            (goal.lower[column], goal.upper[column]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        Nlp {
            scale: Some(scale),
            ..goal
        }
    }

    fn limits(&self) -> Vec<Constraint> {
        let mut limits = Vec::new();
        for experiment in self.experiments() {
            let ties = self
                .terms
                .ties
                .iter()
                .enumerate()
                .filter(|(_, tie)| !tie.is_bound);
            limits.extend(
                ties.map(|(list, _)| {
                    Constraint::equal(self.grid.ties.get(list, experiment, 0), 0.0)
                }),
            );
            let constraints = self.model.constraints.iter().enumerate();
            limits.extend(constraints.map(|(list, constraint)| Constraint {
                rows: self.grid.constraints.get(list, experiment, 0),
                lower: constraint.lower,
                upper: constraint.upper,
            }));
        }
        if self.stage.stiffness.is_none() {
            limits.extend(
                self.defect_rows(Kind::Exact)
                    .map(|(.., rows)| Constraint::equal(rows, 0.0)),
            );
        }
        for Fence { limit, slack } in self
            .fences()
            .into_iter()
            .filter(|fence| fence.slack == 0.0 || !self.stage.is_unguarded)
        {
            limits.push(Constraint {
                lower: limit.lower - slack,
                upper: limit.upper + slack,
                ..limit
            });
        }
        limits.extend(
            self.pinned()
                .map(|(_, row, value)| Constraint::equal(row..row + 1, value)),
        );
        limits
    }

    /// The bounds of states, the bases of roots and the means of counts.
    pub(crate) fn fences(&self) -> Vec<Fence> {
        let (model, tolerance) = (&self.model, self.mesh_tolerance());
        let fence = |rows: Range<usize>, guard: Guard, slack: f64| {
            let (lower, upper, size) = match guard {
                Guard::State(state) => (
                    model.states[state].min,
                    model.states[state].max,
                    self.sizes.states[state],
                ),
                Guard::Base(base) => (0.0, f64::INFINITY, self.sizes.bases[base]),
            };
            Fence {
                limit: Constraint { rows, lower, upper },
                slack: slack * size,
            }
        };
        let mut fences = Vec::new();
        for experiment in self.experiments() {
            for kind in Kind::ALL {
                for (list, group) in self.terms.dynamics[kind as usize].groups.iter().enumerate() {
                    let rows = |k: usize| {
                        self.grid.dynamics[kind as usize].get(
                            list,
                            experiment,
                            group.states.len() + k,
                        )
                    };
                    fences.extend(group.guards.iter().enumerate().map(|(k, &guard)| {
                        fence(
                            rows(k),
                            guard,
                            if kind == Kind::Exact { tolerance } else { 0.0 },
                        )
                    }));
                }
            }
            let starts = self
                .terms
                .ties
                .iter()
                .enumerate()
                .filter(|(_, tie)| tie.is_bound);
            fences.extend(starts.map(|(list, tie)| {
                fence(
                    self.grid.ties.get(list, experiment, 0),
                    Guard::State(tie.state),
                    0.0,
                )
            }));
        }
        for column in (0..model.observations.len()).filter(|&column| {
            model.observations[column].family.is_count() && !self.stage.is_gaussian
        }) {
            let slack = if Kind::Exact.occurs_in(model) && !Kind::Smooth.occurs_in(model) {
                tolerance
            } else {
                0.0
            };
            let limit = |experiment: usize| Constraint {
                rows: self.grid.observations.get(column, experiment, 1),
                lower: 0.0,
                upper: f64::INFINITY,
            };
            fences.extend(self.experiments().map(|experiment| Fence {
                limit: limit(experiment),
                slack,
            }));
        }
        fences
    }
}
