//! A collocated model's posterior, as whitened residuals and equalities.

use knotwork_solver::{Constraint, Loss, Nlp, Settings, Start, Term};
use sprs::CsMat;

use super::constraints::without_bounds;
use super::mesh::Kind;
use super::solution::Solution;
use super::terms::{Guard, scaled_bounds};
use super::workspace::Workspace;
use crate::likelihood::pairs;
use crate::monitor::Monitor;

/// Around an optimum. Its unknowns are those that no bounds fix.
pub(crate) struct Posterior {
    solution: Solution,
    /// The terms and the equalities.
    nlp: Nlp,
    /// What a point is rejected for breaking.
    walls: Nlp,
    equalities: Vec<usize>,
    /// The place of each unknown among the free ones, and among those that the equalities
    /// determine.
    free: Vec<Option<usize>>,
    dependent: Vec<Option<usize>>,
    /// At how many points a Gaussian term stands in for a state's bound.
    pub(crate) softened: usize,
}

impl Posterior {
    /// Whether no state has a discrepancy.
    pub(crate) fn is_exact(&self) -> bool {
        self.solution.problem.model.is_exact()
    }

    pub(crate) fn new(solution: &Solution) -> Self {
        let mut walls = solution.objective().nlp();
        let mut nlp = without_bounds(walls.clone());
        let ties = soften_bounds(solution, &mut walls.constraints);
        walls
            .constraints
            .retain(|constraint| constraint.lower < constraint.upper);
        nlp.constraints
            .retain(|constraint| constraint.lower == constraint.upper);
        nlp.terms.extend_from_slice(&ties);
        Self {
            solution: solution.clone(),
            equalities: nlp
                .constraints
                .iter()
                .flat_map(|constraint| constraint.rows.clone())
                .collect(),
            free: number(
                nlp.lower
                    .iter()
                    .zip(&nlp.upper)
                    .map(|(lower, upper)| lower < upper),
            ),
            dependent: number(dependent_unknowns(solution).into_iter()),
            softened: ties.len(),
            nlp,
            walls,
        }
    }

    fn restrict(&self, all: &[f64]) -> Vec<f64> {
        all.iter()
            .zip(&self.free)
            .filter(|(_, place)| place.is_some())
            .map(|(x, _)| *x)
            .collect()
    }

    fn extend(&self, x: &[f64]) -> Vec<f64> {
        self.solution
            .iterate
            .point
            .x
            .iter()
            .zip(&self.free)
            .map(|(fixed, place)| place.map_or(*fixed, |place| x[place]))
            .collect()
    }

    pub(crate) fn optimum(&self) -> Vec<f64> {
        self.restrict(&self.solution.iterate.point.x)
    }

    /// The whitened residuals and then the equalities, each with their Jacobian.
    pub(crate) fn linearise(&self, x: &[f64]) -> [(Vec<f64>, CsMat<f64>); 2] {
        let (system, x) = (&self.solution.iterate.grid.system, self.extend(x));
        let (values, jacobian) = (system.evaluate(&x), system.jacobian(&x));
        let (mut residuals, mut rows) = (Vec::new(), Vec::new());
        for term in &self.nlp.terms {
            term.for_each(|loss, row, target, weight| {
                let is_relative = loss == Loss::LogSquare;
                residuals.push(
                    weight
                        * if is_relative {
                            (values[row] / target).ln()
                        } else {
                            values[row] - target
                        },
                );
                rows.push((
                    row,
                    if is_relative {
                        weight / values[row]
                    } else {
                        weight
                    },
                ));
            });
        }
        let misses = self.equalities.iter().map(|&row| values[row]).collect();
        [
            (residuals, select(&jacobian, &rows, &self.free)),
            (misses, select(&jacobian, &self.equality_rows(), &self.free)),
        ]
    }

    fn equality_rows(&self) -> Vec<(usize, f64)> {
        self.equalities.iter().map(|&row| (row, 1.0)).collect()
    }

    /// The Jacobian of the equalities by the unknowns that they determine, if there are any.
    pub(crate) fn dependent_jacobian(&self, x: &[f64]) -> Option<CsMat<f64>> {
        let jacobian = || self.solution.iterate.grid.system.jacobian(&self.extend(x));
        (!self.equalities.is_empty())
            .then(|| select(&jacobian(), &self.equality_rows(), &self.dependent))
    }

    /// The point that brings the whitened residuals nearest to `noise`, or the optimum if that is
    /// not found.
    pub(crate) fn least_squares(&self, noise: &[f64], monitor: &dyn Monitor) -> Vec<f64> {
        let (mut nlp, mut noise) = (self.nlp.clone(), noise.iter());
        for term in &mut nlp.terms {
            let mut targets = Vec::new();
            term.for_each(|loss, _, target, weight| {
                let shift = noise.next().map_or(0.0, |noise| noise / weight);
                targets.push(if loss == Loss::LogSquare {
                    target * shift.exp()
                } else {
                    target + shift
                });
            });
            term.targets = targets;
        }
        let mut point = self.solution.iterate.point.clone();
        let settings = Settings {
            tolerance: 1e-6,
            max_iterations: 100,
            ..Settings::default()
        };
        let outcome = Workspace::new(monitor).solve(
            &self.solution.iterate.grid,
            &nlp,
            &mut point,
            Start::Warm,
            settings,
        );
        if outcome.converged() {
            self.restrict(&point.x)
        } else {
            self.optimum()
        }
    }

    /// The estimands at a point, unless it breaks a bound or a constraint.
    pub(crate) fn estimates(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut solution = self.solution.clone();
        solution.iterate.point.x = self.extend(x);
        let is_inside = self
            .walls
            .infeasibility(&solution.iterate.point.x, &solution.iterate.values())
            <= 0.0;
        is_inside.then(|| solution.estimates())
    }
}

/// Takes the bounds of smooth states out of `walls`, and gives terms that tie the states to those
/// that bind.
fn soften_bounds(solution: &Solution, walls: &mut Vec<Constraint>) -> Vec<Term> {
    let (values, mut ties) = (solution.iterate.values(), Vec::new());
    let (model, smooth) = (&solution.problem.model, Kind::Smooth as usize);
    for (list, group) in solution.problem.terms.dynamics[smooth]
        .groups
        .iter()
        .enumerate()
    {
        for (k, experiment) in pairs(model, group.guards.len()) {
            let Guard::State(index) = group.guards[k] else {
                continue;
            };
            let rows = solution.iterate.grid.dynamics[smooth].get(
                list,
                experiment,
                group.states.len() + k,
            );
            walls.retain(|constraint| constraint.rows != rows);
            let (state, step) = (
                &model.states[index],
                (model.span.1 - model.span.0) / rows.len() as f64,
            );
            let width = state
                .discrepancy
                .map_or(1.0, |pool| solution.targets.sds[pool])
                * step.sqrt();
            let (min, max) = scaled_bounds(state);
            for (row, bound) in rows.flat_map(|row| [(row, min), (row, max)]) {
                if (values[row] - bound).abs() < 1e-2 * width {
                    ties.push(Term {
                        targets: vec![bound],
                        ..Term::new(row..row + 1, Loss::Square, width.recip())
                    });
                }
            }
        }
    }
    ties
}

/// Whether the equalities determine each unknown, given the parameters and the free first values.
fn dependent_unknowns(solution: &Solution) -> Vec<bool> {
    let (model, layout, ties) = (
        &solution.problem.model,
        &solution.iterate.grid.layout,
        &solution.problem.terms.ties,
    );
    let mut is_dependent = vec![false; layout.unknowns];
    for (index, experiment) in pairs(model, model.states.len()) {
        for column in layout.coefficients(experiment, index, 0).skip(1) {
            is_dependent[column] = Kind::of(&model.states[index]) == Kind::Exact;
        }
    }
    for (tie, experiment) in
        pairs(model, ties.len()).map(|(tie, experiment)| (ties[tie], experiment))
    {
        let first = layout
            .basis(experiment, tie.state)
            .sample(tie.time, false)
            .first;
        if let Some(column) = layout
            .coefficients(experiment, tie.state, first)
            .next()
            .filter(|_| !tie.is_bound)
        {
            is_dependent[column] = true;
        }
    }
    is_dependent
}

/// Numbers the chosen items in order.
fn number(chosen: impl Iterator<Item = bool>) -> Vec<Option<usize>> {
    let mut next = 0..;
    chosen
        .map(|is_chosen| if is_chosen { next.next() } else { None })
        .collect()
}

/// These rows, each times its factor, and the columns that have a place.
fn select(matrix: &CsMat<f64>, rows: &[(usize, f64)], places: &[Option<usize>]) -> CsMat<f64> {
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for &(row, factor) in rows {
        for (column, value) in matrix
            .outer_view(row)
            .iter()
            .flat_map(|entries| entries.iter())
        {
            if let Some(place) = places[column] {
                columns.push(place);
                values.push(factor * value);
            }
        }
        starts.push(columns.len());
    }
    CsMat::new(
        (rows.len(), places.iter().flatten().count()),
        starts,
        columns,
        values,
    )
}
