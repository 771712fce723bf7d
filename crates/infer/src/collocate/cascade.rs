//! The parameter cascade of Ramsay, Hooker, Campbell and Cao (2007).
//!
//! The inner problem smooths the data with the parameters held, penalising the equations by
//! `lambda`. The outer one fits the parameters to the data alone, through that smoother, with
//! derivatives from the implicit function theorem. Constraints on the parameters belong to the
//! outer problem, and those on the states to the inner.

use std::ops::ControlFlow;

use knotwork_model::{Model, Pool, Rule, Subject};
use knotwork_solver::trust_region::{
    self, Geometry, Linearisation, Options, RowLimits, Variable, minimise,
};
use knotwork_solver::{Ridge, Status};
use sprs::CsMat;

use super::solution::Solution;
use super::workspace::Workspace;
use crate::error::Error;
use crate::monitor::{Iteration, Monitor, Muted};

/// The relative error that the inner solves leave in the outer objective.
const INNER_ERROR: f64 = 1e-8;

/// The model whose objective is the inner one: `lambda` times the integral of each squared defect.
pub(crate) fn smoothed(model: &Model, lambda: f64, rounds: usize) -> Model {
    let mut model = model.clone();
    for state in &mut model.states {
        state.discrepancy = Some(model.pools.len());
    }
    for pool in model
        .pools
        .iter_mut()
        .filter(|pool| pool.rule == Rule::Auto)
    {
        pool.rule = Rule::Fixed;
    }
    model.pools.push(Pool {
        prior: None,
        rule: Rule::Fixed,
        start: Some(lambda.sqrt().recip()),
        min: 0.0,
        max: f64::INFINITY,
    });
    model.fit.rounds = model.fit.rounds.or(Some(rounds));
    model
}

/// The outer objective.
struct Smoother<'a> {
    /// At the last parameters that had an inner solution.
    inner: Solution,
    work: Workspace<'a>,
    monitor: &'a dyn Monitor,
    iterations: usize,
}

impl Smoother<'_> {
    fn smooth(&mut self, parameters: &[f64]) -> bool {
        let mut inner = self.inner.clone();
        inner.targets.pins = parameters.iter().copied().map(Some).collect();
        inner.solve(inner.settings(), &mut self.work);
        let converged = inner.converged();
        if converged {
            self.inner = inner;
        }
        converged
    }
}

impl trust_region::Objective for Smoother<'_> {
    fn linearise(&mut self, parameters: &[f64]) -> Option<Linearisation> {
        if !self.smooth(parameters) {
            return None;
        }
        let (objective, grid, point) = (
            self.inner.objective(),
            &self.inner.iterate.grid,
            &self.inner.iterate.point,
        );
        let (nlp, values) = (objective.nlp(), self.inner.iterate.values());
        let mut curvature =
            self.work
                .solver(grid)
                .curvature(&nlp, point, false, Ridge::Relative(1e-14))?;
        // The rows of the data, the priors and the constraints come before those of the equations.
        let count = grid.outer_rows;
        let mut entries = vec![0.0; count * parameters.len()];
        let mut changes = vec![0.0; values.len()];
        for (column, &(_, row)) in grid.pins.iter().enumerate() {
            grid.system.product(
                &mut Default::default(),
                &point.x,
                curvature.tangent(row),
                &mut changes,
            );
            for (row, change) in changes[..count].iter().enumerate() {
                entries[row * parameters.len() + column] = *change;
            }
        }
        let starts = (0..=count).map(|row| row * parameters.len()).collect();
        let columns = (0..entries.len()).map(|k| k % parameters.len()).collect();
        let mut at = Linearisation {
            cost: 0.0,
            misfit: 0.0,
            noise: 0.0,
            values: values[..count].to_vec(),
            jacobian: CsMat::new((count, parameters.len()), starts, columns, entries),
            slopes: vec![0.0; count],
            weights: vec![0.0; count],
            constraints: Vec::new(),
        };
        for term in nlp.terms.iter().filter(|term| term.rows.start < count) {
            term.for_each_shape(&values, &mut |row, shape| {
                (at.slopes[row], at.weights[row]) = (shape.slope, shape.safe_curvature);
            });
            at.cost += term.total(&values);
        }
        for constraint in (0..grid.layout.meshes.len())
            .flat_map(|experiment| objective.written_constraints(experiment, true, false))
        {
            at.constraints.extend(constraint.rows.map(|row| RowLimits {
                row,
                lower: constraint.lower,
                upper: constraint.upper,
                noise: 0.0,
            }));
        }
        (at.misfit, at.noise) = (at.cost, INNER_ERROR * at.cost);
        Some(at).filter(|at| at.cost.is_finite())
    }

    fn observe(&mut self, step: &trust_region::Iteration) -> ControlFlow<Status> {
        self.iterations += 1;
        self.monitor
            .iteration(&Iteration::of_trust_region(self.iterations, step));
        if self.monitor.is_interrupted() {
            ControlFlow::Break(Status::Interrupted)
        } else {
            ControlFlow::Continue(())
        }
    }
}

/// From the optimum of the inner objective over everything, to that of the cascade.
pub(crate) fn solve(joint: &Solution, monitor: &dyn Monitor) -> Result<Solution, Error> {
    let (model, estimates) = (&joint.problem.model, joint.estimates());
    let (mut estimands, mut variables, mut start) = (Vec::new(), Vec::new(), Vec::new());
    for (estimand, subject) in joint
        .problem
        .terms
        .estimands
        .iter()
        .map(|estimand| estimand.subject)
        .enumerate()
    {
        let Subject::Parameter(index) = subject else {
            continue;
        };
        let (parameter, size) = (
            &model.parameters[index],
            joint.iterate.sizes.parameters[index],
        );
        if parameter.min < parameter.max {
            estimands.push(estimand);
            variables.push(Variable {
                lower: parameter.min,
                upper: parameter.max,
                size,
                geometry: Geometry::Linear,
            });
            start.push(estimates[estimand]);
        }
    }
    let mut inner = joint.with_pins(&estimands)?;
    inner.targets.holds_parameters = true;
    monitor.solving("the cascade's outer problem");
    let muted = Muted(monitor);
    let mut smoother = Smoother {
        inner,
        work: Workspace::new(&muted),
        monitor,
        iterations: 0,
    };
    let found = minimise(
        &mut smoother,
        &variables,
        &start,
        &[],
        &Options {
            probes_flat_directions: false,
            ..Options::default()
        },
    );
    let status = if smoother.smooth(&found.x) {
        found.status
    } else {
        Status::Stalled
    };
    let mut solution = smoother.inner;
    solution.targets.holds_parameters = false;
    (solution.ending.status, solution.ending.objective) = (status, found.cost);
    Ok(solution)
}
