//! The bounds, typical sizes and constraints of one solve's nonlinear program.

use std::ops::Range;

use knotwork_model::{Family, Subject};
use knotwork_solver::{Constraint, Nlp};

use super::mesh::Kind;
use super::objective::Objective;
use super::terms::{COUNT_GUARD, Guard, scaled_bounds};
use crate::likelihood::pairs;

/// An exact state's local size is its largest coefficient within this many.
const NEIGHBOURS: usize = 6;

/// A constraint on rows that follow exact equations, and how far past it the mesh's own error may
/// take them.
pub(super) struct PathConstraint {
    pub(super) constraint: Constraint,
    pub(super) slack: f64,
}

impl Objective<'_> {
    /// The unknown that an estimand is, if it is a parameter.
    pub(super) fn parameter_column(&self, estimand: usize) -> Option<usize> {
        let estimand = &self.problem.terms.estimands[estimand];
        let Subject::Parameter(index) = estimand.subject else {
            return None;
        };
        Some(self.grid().layout.parameter(estimand.experiment, index))
    }

    /// Each estimand that is held: its index, its row and its value.
    fn pinned(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.grid()
            .pins
            .iter()
            .zip(&self.targets.pins)
            .filter_map(|(&(estimand, row), value)| Some((estimand, row, (*value)?)))
    }

    pub(super) fn bounds(&self) -> Nlp {
        let (layout, sizes) = (&self.grid().layout, &self.iterate.sizes);
        let mut nlp = Nlp::free(layout.unknowns);
        let mut scale = vec![1.0; layout.unknowns];
        for experiment in self.experiments() {
            for (index, parameter) in self.model().parameters.iter().enumerate() {
                let column = layout.parameter(experiment, index);
                (nlp.lower[column], nlp.upper[column]) = (parameter.min, parameter.max);
                scale[column] = sizes.parameters[index];
            }
            for state in 0..sizes.states.len() {
                self.scale_state(experiment, state, &mut scale);
            }
        }
        // A pinned parameter needs no bounds, and with them could not be pinned on one.
        for column in self
            .pinned()
            .filter_map(|(estimand, ..)| self.parameter_column(estimand))
        {
            (nlp.lower[column], nlp.upper[column]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        Nlp {
            scale: Some(scale),
            ..nlp
        }
    }

    fn scale_state(&self, experiment: usize, state: usize, scale: &mut [f64]) {
        let (own, size) = (
            &self.model().states[state],
            self.iterate.sizes.states[state],
        );
        let columns = self.grid().layout.coefficients(experiment, state, 0);
        let is_imposed =
            Kind::of(own) == Kind::Exact && self.targets.relaxation.penalty_weight.is_none();
        if !is_imposed || own.scale == knotwork_model::Scale::Log {
            return columns.for_each(|column| scale[column] = size);
        }
        // An exact state may grow through many decades, and then each stretch must be judged by its
        // own size.
        let columns: Vec<usize> = columns.collect();
        let least = self.targets.mesh_accuracy(self.model()).depths.0 * size;
        for (k, &column) in columns.iter().enumerate() {
            let nearby =
                &columns[k.saturating_sub(NEIGHBOURS)..columns.len().min(k + NEIGHBOURS + 1)];
            scale[column] = nearby
                .iter()
                .map(|&column| self.iterate.point.x[column].abs())
                .fold(least, f64::max);
        }
    }

    /// The model's own constraints, in one experiment. Those on parameters alone are listed if
    /// `of_parameters`, and the others if `of_states`.
    pub(super) fn written_constraints(
        &self,
        experiment: usize,
        of_parameters: bool,
        of_states: bool,
    ) -> Vec<Constraint> {
        let has_states = |body| {
            self.model()
                .equations
                .used(&[body])
                .iter()
                .any(|symbol| symbol.state().is_some())
        };
        let mut constraints = Vec::new();
        for (list, constraint) in self.model().constraints.iter().enumerate() {
            if (of_parameters && of_states)
                || if has_states(constraint.body) {
                    of_states
                } else {
                    of_parameters
                }
            {
                let rows = self.grid().constraints.get(list, experiment, 0);
                constraints.push(Constraint {
                    rows,
                    lower: constraint.lower,
                    upper: constraint.upper,
                });
            }
        }
        constraints
    }

    pub(super) fn constraints(&self) -> Vec<Constraint> {
        let relaxation = &self.targets.relaxation;
        let mut constraints = Vec::new();
        for experiment in self.experiments() {
            let ties = self
                .problem
                .terms
                .ties
                .iter()
                .enumerate()
                .filter(|(_, tie)| !tie.is_bound);
            constraints.extend(ties.map(|(list, _)| {
                Constraint::equal(self.grid().ties.get(list, experiment, 0), 0.0)
            }));
            constraints.extend(self.written_constraints(
                experiment,
                !self.targets.holds_parameters,
                true,
            ));
        }
        if relaxation.penalty_weight.is_none() {
            constraints.extend(
                self.defects(Kind::Exact)
                    .into_iter()
                    .map(|defects| Constraint::equal(defects.rows, 0.0)),
            );
        }
        for PathConstraint { constraint, slack } in self.path_constraints() {
            if slack == 0.0 || !relaxation.is_unguarded {
                constraints.push(Constraint {
                    lower: constraint.lower - slack,
                    upper: constraint.upper + slack,
                    ..constraint
                });
            }
        }
        constraints.extend(
            self.pinned()
                .map(|(_, row, value)| Constraint::equal(row..row + 1, value)),
        );
        constraints
    }

    /// The bounds of states, the bases of roots and the means of counts.
    pub(super) fn path_constraints(&self) -> Vec<PathConstraint> {
        let (model, terms, sizes) = (self.model(), &self.problem.terms, &self.iterate.sizes);
        let tolerance = self.targets.mesh_accuracy(model).tolerance;
        let mut found = Vec::new();
        let mut add = |rows: Range<usize>, guard: Guard, slack: f64| {
            let ((lower, upper), size) = match guard {
                Guard::State(state) => (scaled_bounds(&model.states[state]), sizes.states[state]),
                Guard::Base(base) => ((0.0, f64::INFINITY), sizes.bases[base]),
            };
            found.push(PathConstraint {
                constraint: Constraint { rows, lower, upper },
                slack: slack * size,
            });
        };
        for experiment in self.experiments() {
            for (kind, slack) in [(Kind::Smooth, 0.0), (Kind::Exact, tolerance)] {
                for (list, group) in terms.dynamics[kind as usize].groups.iter().enumerate() {
                    for (k, &guard) in group.guards.iter().enumerate() {
                        add(
                            self.grid().dynamics[kind as usize].get(
                                list,
                                experiment,
                                group.states.len() + k,
                            ),
                            guard,
                            slack,
                        );
                    }
                }
            }
            for (list, tie) in terms
                .ties
                .iter()
                .enumerate()
                .filter(|(_, tie)| tie.is_bound)
            {
                add(
                    self.grid().ties.get(list, experiment, 0),
                    Guard::State(tie.state),
                    0.0,
                );
            }
        }
        let slack = if Kind::Exact.occurs_in(model) && !Kind::Smooth.occurs_in(model) {
            tolerance
        } else {
            0.0
        };
        for (column, experiment) in pairs(model, model.observations.len()) {
            let family = model.observations[column].family;
            if family.is_count() && self.targets.relaxation.gaussian.is_none() {
                let rows = self
                    .grid()
                    .observations
                    .get(column, experiment, COUNT_GUARD);
                found.push(PathConstraint {
                    constraint: Constraint {
                        rows,
                        lower: 0.0,
                        upper: if family == Family::Binomial {
                            1.0
                        } else {
                            f64::INFINITY
                        },
                    },
                    slack,
                });
            }
        }
        found
    }
}

/// The program with its unknowns unbounded, unless they are fixed.
pub(super) fn without_bounds(mut nlp: Nlp) -> Nlp {
    for (lower, upper) in nlp
        .lower
        .iter_mut()
        .zip(&mut nlp.upper)
        .filter(|(lower, upper)| lower < upper)
    {
        (*lower, *upper) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    nlp
}
