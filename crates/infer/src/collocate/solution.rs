//! A point on a mesh with its targets, and the solves that move it.

use std::sync::Arc;

use knotwork_model::Rule;
use knotwork_solver::{Nlp, Point, Settings, Start, Status};
use rand::rngs::ChaCha8Rng;

use super::grid::Collocation;
use super::mesh::{Kind, Mesh};
use super::objective::Objective;
use super::options::{MeshAccuracy, OPTIONS};
use super::problem::Problem;
use super::refine::{MeshErrors, mesh_errors};
use super::targets::{Iterate, Targets};
use super::workspace::Workspace;
use crate::error::Error;
use crate::likelihood::{Data, Fitted};
use crate::random::normal;
use crate::start::Values;

#[derive(Clone)]
pub(crate) struct Solution {
    pub(crate) problem: Arc<Problem>,
    pub(crate) targets: Targets,
    pub(crate) iterate: Iterate,
    pub(crate) ending: Ending,
}

/// How the last solve ended.
#[derive(Clone)]
pub(crate) struct Ending {
    pub(crate) status: Status,
    pub(crate) objective: f64,
    pub(crate) deviance: f64,
    /// The steps of all solves so far.
    pub(crate) iterations: usize,
    /// The estimated error of the exact states, where refinement had to stop short.
    pub(crate) unresolved: Option<f64>,
    pub(crate) fitted: Arc<Fitted>,
}

impl Solution {
    /// At these unknowns of the first mesh, and not yet solved.
    pub(crate) fn new(problem: Arc<Problem>, data: Arc<Data>, sds: Vec<f64>, x: Vec<f64>) -> Self {
        let mut iterate = Iterate {
            grid: Arc::clone(&problem.first),
            point: Point::new(x),
            sizes: problem.sizes.clone(),
        };
        iterate.measure_sizes(&problem.model);
        let ending = Ending {
            status: Status::Stalled,
            objective: f64::NAN,
            deviance: f64::NAN,
            iterations: 0,
            unresolved: None,
            fitted: Arc::default(),
        };
        Self {
            problem,
            targets: Targets::new(data, sds),
            iterate,
            ending,
        }
    }

    pub(super) fn objective(&self) -> Objective<'_> {
        Objective {
            problem: &self.problem,
            targets: &self.targets,
            iterate: &self.iterate,
        }
    }

    pub(crate) fn converged(&self) -> bool {
        self.ending.status == Status::Converged
    }

    /// The settings of a solve that gives an answer.
    pub(crate) fn settings(&self) -> Settings {
        let is_exact = Kind::Exact.occurs_in(&self.problem.model);
        Settings {
            max_iterations: if is_exact {
                OPTIONS.max_exact_iterations
            } else {
                OPTIONS.max_iterations
            },
            ..Settings::default()
        }
    }

    /// One solve on the present mesh.
    pub(crate) fn solve_once(
        &mut self,
        start: Start,
        settings: Settings,
        work: &mut Workspace<'_>,
    ) {
        let nlp = self.objective().nlp();
        let outcome = work.solve(
            &self.iterate.grid,
            &nlp,
            &mut self.iterate.point,
            start,
            settings,
        );
        drop(nlp);
        self.ending.status = outcome.status;
        self.ending.iterations += outcome.iterations;
        let grid = Arc::clone(&self.iterate.grid);
        self.measure(work.solver(&grid).values());
        if self.targets.relaxation.gaussian.is_some() {
            self.ending.objective = outcome.objective;
        }
    }

    /// Takes the objective and the deviance from the values of the rows.
    fn measure(&mut self, values: &[f64]) {
        let (objective, model) = (self.objective(), &self.problem.model);
        let Targets { data, sds, .. } = &self.targets;
        let fitted = objective.fitted(values);
        let others = objective.prior_terms().chain(objective.defect_terms());
        let misfit = fitted.total(model, data, sds, |cell| cell.misfit())
            + others.map(|term| term.total(values)).sum::<f64>();
        let scale_parts = fitted.scale_parts(model, data, sds)
            + objective.discrepancy_parts(|defects| defects.rows.len());
        self.ending.objective = misfit;
        self.ending.deviance = misfit + scale_parts;
        self.ending.fitted = Arc::new(fitted);
    }

    /// Solves from the present point, refining the mesh and raising the guards until the answer
    /// needs neither.
    pub(crate) fn solve(&mut self, settings: Settings, work: &mut Workspace<'_>) {
        self.solve_once(Start::Warm, settings, work);
        if !Kind::Exact.occurs_in(&self.problem.model) {
            return;
        }
        let accuracy = self.targets.mesh_accuracy(&self.problem.model);
        let mut passes = 0;
        while self.converged() {
            let errors = self.mesh_errors(accuracy);
            self.ending.unresolved = Some(errors.worst())
                .filter(|error| *error > OPTIONS.mesh_leeway * accuracy.tolerance);
            passes += 1;
            if self.ending.unresolved.is_some()
                && passes <= OPTIONS.max_refinements
                && self.refine_by(&errors, accuracy.tolerance)
            {
                work.monitor.solving("on a finer mesh");
            } else if self.targets.relaxation.is_unguarded && self.breaks_a_guard() {
                work.monitor.solving("with the states' bounds");
                self.targets.relaxation.is_unguarded = false;
                self.iterate.point.barrier = 0.0;
            } else {
                break;
            }
            self.solve_once(Start::Warm, settings, work);
        }
        if self.converged()
            && self
                .ending
                .unresolved
                .is_some_and(|error| error > OPTIONS.unsound_error)
        {
            self.ending.status = Status::Stalled;
        }
    }

    /// Solves again; and if that fails, once more with no trust in the multipliers.
    pub(crate) fn resolve(&mut self, work: &mut Workspace<'_>) {
        let before = self.iterate.clone();
        self.solve(self.settings(), work);
        if !matches!(self.ending.status, Status::Converged | Status::Interrupted) {
            self.iterate = before;
            self.solve_once(Start::Cautious, self.settings(), work);
            self.solve(self.settings(), work);
        }
    }

    fn mesh_errors(&self, accuracy: MeshAccuracy) -> MeshErrors {
        let Iterate { grid, point, sizes } = &self.iterate;
        mesh_errors(
            &self.problem.model,
            &self.problem.terms,
            grid,
            &point.x,
            &sizes.states,
            accuracy.depths,
        )
    }

    /// Refines the mesh of the exact states towards this error, or towards that of the targets.
    pub(super) fn refine(&mut self, tolerance: Option<f64>) {
        let accuracy = self.targets.mesh_accuracy(&self.problem.model);
        self.refine_by(
            &self.mesh_errors(accuracy),
            tolerance.unwrap_or(accuracy.tolerance),
        );
    }

    fn refine_by(&mut self, errors: &MeshErrors, tolerance: f64) -> bool {
        let meshes = errors.refine(&self.iterate.grid.layout.meshes, tolerance);
        let is_affordable = meshes
            .iter()
            .all(|mesh| mesh.basis(Kind::Exact).pieces().count() <= self.problem.max_pieces);
        is_affordable
            && meshes != self.iterate.grid.layout.meshes
            && self.rebuild(meshes, &self.pinnable()).is_ok()
    }

    /// Moves to twice as many B-splines for the states with a discrepancy.
    pub(crate) fn double_basis(&mut self) -> Result<(), Error> {
        let meshes = self
            .iterate
            .grid
            .layout
            .meshes
            .iter()
            .map(|mesh| mesh.split(Kind::Smooth, |_| 2));
        self.rebuild(meshes.collect(), &self.pinnable())
    }

    fn pinnable(&self) -> Vec<usize> {
        self.iterate
            .grid
            .pins
            .iter()
            .map(|(estimand, _)| *estimand)
            .collect()
    }

    /// The same, able to pin these estimands, and with none of them held.
    pub(crate) fn with_pins(&self, estimands: &[usize]) -> Result<Self, Error> {
        let mut solution = self.clone();
        solution.targets.pins = vec![None; estimands.len()];
        solution.rebuild(self.iterate.grid.layout.meshes.clone(), estimands)?;
        Ok(solution)
    }

    /// Moves to meshes that hold all the present knots.
    fn rebuild(&mut self, meshes: Vec<Mesh>, pinned: &[usize]) -> Result<(), Error> {
        let Problem {
            model,
            terms,
            widths,
            ..
        } = &*self.problem;
        let Iterate {
            grid: old, point, ..
        } = &mut self.iterate;
        let is_same = meshes == old.layout.meshes;
        let keeps_smooth = meshes
            .iter()
            .zip(&old.layout.meshes)
            .all(|(new, old)| new.part(Kind::Smooth) == old.part(Kind::Smooth));
        let grid = Arc::new(Collocation::new(
            model,
            terms,
            meshes,
            widths,
            &self.targets.data,
            pinned,
        )?);
        point.bound_multipliers.resize(point.x.len(), 0.0);
        point
            .row_multipliers
            .truncate(old.system.rows() - old.pins.len());
        if !is_same {
            [point.x, point.bound_multipliers] = old
                .layout
                .transfer([&point.x, &point.bound_multipliers], &grid.layout);
            point
                .row_multipliers
                .truncate(if keeps_smooth { grid.stable_rows } else { 0 });
        }
        point.row_multipliers.resize(grid.system.rows(), 0.0);
        *old = grid;
        Ok(())
    }

    fn breaks_a_guard(&self) -> bool {
        let values = self.iterate.values();
        self.objective().path_constraints().iter().any(|path| {
            let (lower, upper) = (
                path.constraint.lower - 2.0 * path.slack,
                path.constraint.upper + 2.0 * path.slack,
            );
            values[path.constraint.rows.clone()]
                .iter()
                .any(|&value| value < lower || value > upper)
        })
    }

    /// The largest unscaled violation of an equation, a constraint or a bound as the file states
    /// it.
    pub(crate) fn infeasibility(&self) -> f64 {
        let model = &self.problem.model;
        let is_free = |state: &knotwork_model::State| {
            state.initial.is_none() && Kind::of(state) == Kind::Smooth
        };
        let paths: Vec<_> = self
            .objective()
            .path_constraints()
            .into_iter()
            .map(|path| path.constraint)
            .collect();
        if paths.is_empty()
            && model.constraints.is_empty()
            && model.events.is_empty()
            && model.states.iter().all(is_free)
        {
            return 0.0;
        }
        let mut nlp: Nlp = self.objective().nlp();
        nlp.constraints.extend(paths);
        nlp.infeasibility(&self.iterate.point.x, &self.iterate.values())
    }

    /// The value of each estimand.
    pub(crate) fn estimates(&self) -> Vec<f64> {
        let (grid, terms) = (&self.iterate.grid, &self.problem.terms);
        let values = grid.readout.system.evaluate(&self.iterate.point.x);
        (0..terms.estimands.len())
            .map(|estimand| values[grid.readout_row(terms, estimand)])
            .collect()
    }

    /// The parameters and the first values.
    pub(crate) fn values(&self) -> Values {
        let (model, layout, x) = (
            &self.problem.model,
            &self.iterate.grid.layout,
            &self.iterate.point.x,
        );
        Values::from_fn(
            model,
            |experiment, index| x[layout.parameter(experiment, index)],
            |experiment, state| {
                model.states[state]
                    .scale
                    .invert(layout.value(x, experiment, state, model.span.0))
            },
        )
    }

    /// The deviance's derivative by the value of the last pin that is held.
    pub(crate) fn pin_slope(&self) -> f64 {
        let last = self.targets.pins.iter().rposition(Option::is_some);
        last.map_or(0.0, |pin| {
            -self.iterate.point.row_multipliers[self.iterate.grid.pins[pin].1]
        })
    }

    /// Differences in the deviance below this may come from tolerances and the mesh alone.
    pub(crate) fn noise(&self) -> f64 {
        1e-6 * self.ending.objective.abs() + 1e-12 * self.objective().data_weight()
    }

    /// For each state with a discrepancy, in each experiment: its pool, the integral of its squared
    /// defect, and the number of its points.
    pub(crate) fn defect_squares(&self) -> Vec<(usize, f64, usize)> {
        let (objective, model) = (self.objective(), &self.problem.model);
        let defects = objective.defects(Kind::Smooth);
        let values = if defects.is_empty() {
            Vec::new()
        } else {
            self.iterate.values()
        };
        let square = |(defects, term): (&super::objective::Defects, knotwork_solver::Term)| {
            let pool = model.states[defects.state].discrepancy?;
            Some((
                pool,
                term.total(&values) * self.targets.sds[pool].powi(2),
                defects.rows.len(),
            ))
        };
        defects
            .iter()
            .zip(objective.defect_terms())
            .filter_map(square)
            .collect()
    }

    /// The value of each pool that best fits the residuals of the last solve, within its bounds.
    pub(crate) fn best_sds(&self) -> Vec<f64> {
        let (model, Targets { data, sds, .. }) = (&self.problem.model, &self.targets);
        let mut best = self
            .ending
            .fitted
            .best_sds(model, data, sds, OPTIONS.least_scale);
        if !model.estimates_discrepancy() {
            return best;
        }
        let mut sums = vec![(0.0, 0); sds.len()];
        for (pool, square, count) in self.defect_squares() {
            sums[pool] = (sums[pool].0 + square, sums[pool].1 + count);
        }
        for (index, (pool, (square, count))) in model.pools.iter().zip(sums).enumerate() {
            if pool.rule == Rule::Estimate && count > 0 {
                // A perfect fit would give a discrepancy of zero, and then infinite weights.
                best[index] = (square / count as f64)
                    .sqrt()
                    .max(1e-8 * sds[index])
                    .max(1e-150)
                    .clamp(pool.min, pool.max);
            }
        }
        best
    }

    /// The same point, aiming at other data and at new noise in the discrepancies. That noise is
    /// around zero, or with `is_parametric` around the fitted defects.
    pub(crate) fn replicate(
        &self,
        data: Data,
        is_parametric: bool,
        rng: &mut ChaCha8Rng,
    ) -> Result<Self, Error> {
        let values = if is_parametric {
            self.iterate.values()
        } else {
            Vec::new()
        };
        let mut defects = Vec::new();
        for term in self.objective().defect_terms() {
            let mut targets = Vec::with_capacity(term.rows.len());
            term.for_each(|_, row, _, weight| {
                targets.push(values.get(row).unwrap_or(&0.0) + weight.recip() * normal(rng))
            });
            defects.push(targets);
        }
        let mut replicate = self.clone();
        replicate.targets.data = Arc::new(data);
        replicate.targets.defects = Some(defects.into());
        // A standardised residual has its datum in its kernel.
        if self
            .problem
            .model
            .observations
            .iter()
            .any(|observation| observation.sd_formula.is_some())
        {
            replicate.rebuild(self.iterate.grid.layout.meshes.clone(), &[])?;
        }
        Ok(replicate)
    }

    /// Moves back up the central path, to where a nearby problem has room to change which bounds
    /// bind.
    pub(crate) fn relax_barrier(&mut self, work: &mut Workspace<'_>) {
        const BARRIER: f64 = 0.01;
        if self
            .objective()
            .nlp()
            .constraints
            .iter()
            .any(|constraint| constraint.lower < constraint.upper)
        {
            let mut relaxed = self.clone();
            relaxed.solve_once(
                Start::Cold,
                Settings {
                    tolerance: BARRIER / self.ending.objective.max(1.0),
                    ..self.settings()
                },
                work,
            );
            if relaxed.converged() {
                self.iterate = relaxed.iterate;
            }
        }
    }
}
