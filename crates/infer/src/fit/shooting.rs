//! The other way to an exact fit: stay on solutions of the equations throughout.
//!
//! A stiff system with sharp fronts defeats any fixed mesh, since a small change of a parameter moves its fronts off
//! the places where the mesh is fine. Here every trial is integrated afresh and gets a mesh of its own, on which
//! collocation gives the damped Gauss-Newton step in the parameters and the free first values.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use knotwork_model::Model;
use knotwork_solver::{Outcome, Point, Ridge};

use super::Session;
use super::objective::Stage;
use crate::Monitor;
use crate::discrete::{Kind, Layout};
use crate::simulate::Truth;

const MAX_TRIALS: usize = 80;
const TOLERANCE: f64 = 1e-6;
/// A piece of degree five can cover this many of the integrator's steps.
const STEPS_PER_PIECE: usize = 5;
/// The search hands over to Newton's method when a step gains less than this share.
const SETTLED: f64 = 1e-4;

/// A solution of the equations, on its own mesh.
struct Shot {
    session: Session,
    objective: f64,
}

impl Session {
    /// Solves the first round from these parameters and first values. Gives `None` if they cannot be integrated.
    pub(crate) fn shoot(&mut self, values: &Truth, monitor: &dyn Monitor) -> Option<Outcome> {
        monitor.solving("by repeated integration");
        let mut best = self.fire(values)?;
        let mut ridge = 1e-3;
        for _ in (0..MAX_TRIALS).take_while(|_| !monitor.is_interrupted()) {
            self.iterations += 1;
            self.allowance = self
                .allowance
                .checked_sub(4 * best.session.grid.layout.unknowns)?;
            match best
                .next_values(ridge)
                .and_then(|truth| self.fire(&truth))
                .filter(|shot| shot.objective < best.objective)
            {
                Some(shot) => {
                    let is_settled =
                        shot.objective > (1.0 - SETTLED) * best.objective && ridge <= 1e-3;
                    (best, ridge) = (shot, ridge / 8.0);
                    if is_settled {
                        break;
                    }
                }
                None if ridge > 1e4 => break,
                None => ridge = (ridge * 20.0).max(1e-4),
            }
        }
        *self = Session {
            iterations: self.iterations,
            allowance: self.allowance,
            ..best.session
        };
        self.point.barrier = 1e-6 * best.objective;
        Some(self.solve(monitor))
    }

    /// Integrates from these values, and lays the solution on this session's mesh refined by the integrator's steps.
    fn fire(&self, truth: &Truth) -> Option<Shot> {
        let (model, mut session) = (&self.model, self.clone());
        let mesh = |experiment: usize| {
            let steps = truth
                .integrate(model, experiment, Vec::new(), TOLERANCE)
                .ok()?
                .steps;
            let joints: Vec<f64> = steps
                .into_iter()
                .skip(STEPS_PER_PIECE)
                .step_by(STEPS_PER_PIECE)
                .collect();
            (joints.len() <= self.max_pieces)
                .then(|| self.grid.layout.meshes[experiment].with_joints(&joints))
        };
        session.stage = Stage {
            stiffness: None,
            is_gaussian: false,
            is_unguarded: true,
        };
        session.point = Point::new(vec![0.0; self.grid.layout.unknowns]);
        session
            .remesh(
                (0..model.experiments.len())
                    .map(mesh)
                    .collect::<Option<_>>()?,
            )
            .ok()?;
        session.point.x = lay_out(model, &session.grid.layout, truth)?;
        session.measure_sizes();
        session.update_goal();
        let objective = session.goal.objective(&session.values());
        objective.is_finite().then_some(Shot { session, objective })
    }
}

impl Shot {
    /// The values after a step. A positive one moves on a log scale, by at most a factor of ten.
    fn next_values(&mut self, ridge: f64) -> Option<Truth> {
        let Session {
            solvers,
            goal,
            point,
            model,
            grid,
            ..
        } = &mut self.session;
        let mut free = crate::uncertainty::without_bounds(goal);
        free.constraints.retain(|limit| limit.lower == limit.upper);
        // Only the parameters and first values are damped: the curves must be free to follow them.
        let damped = grid.layout.free(model);
        let step = solvers.general(grid).damped_step(
            &free,
            &point.x,
            Ridge::On(&damped, ridge * self.objective),
        )?;
        let reach = |column: usize| {
            step[column].abs() / goal.scale.as_ref().map_or(1.0, |scale| scale[column])
        };
        let share = (10f64.ln()
            / damped
                .iter()
                .map(|&column| reach(column))
                .fold(0.0, f64::max))
        .min(1.0);
        let mut x = point.x.clone();
        for &column in &damped {
            let (old, change, lower, upper) = (
                x[column],
                share * step[column],
                goal.lower[column],
                goal.upper[column],
            );
            let moved = if lower >= 0.0 && old > 0.0 {
                old * (change / old).clamp(-3.0, 3.0).exp()
            } else {
                old + change
            };
            x[column] = moved
                .max(old - 0.95 * (old - lower))
                .min(old + 0.95 * (upper - old));
        }
        Some(Truth::of_unknowns(model, &grid.layout, &x))
    }
}

/// The unknowns whose curves pass through the integrated states at evenly spaced times in each piece.
fn lay_out(model: &Model, layout: &Layout, truth: &Truth) -> Option<Vec<f64>> {
    let mut x = vec![0.0; layout.unknowns];
    for (experiment, mesh) in layout.meshes.iter().enumerate() {
        let basis = mesh.basis(Kind::Exact);
        let degree = basis.degree;
        // The last time stays inside its piece, short of any jump at the joint.
        let node = |(from, to): (f64, f64), k: usize| {
            (from + (to - from) * k as f64 / degree as f64).min(to.next_down())
        };
        let first = basis.pieces().next()?;
        let inverse = Mat::from_fn(degree + 1, degree + 1, |k, j| {
            basis.sample(node(first, k), false).values[j]
        })
        .partial_piv_lu()
        .inverse();
        let path = truth
            .integrate(
                model,
                experiment,
                basis
                    .pieces()
                    .flat_map(|piece| (0..=degree).map(move |k| node(piece, k)))
                    .collect(),
                TOLERANCE,
            )
            .ok()?;
        for (piece, state) in basis
            .pieces()
            .flat_map(|piece| (0..model.states.len()).map(move |state| (piece, state)))
        {
            let values: Vec<f64> = (0..=degree)
                .map(|k| path.at(state, node(piece, k)))
                .collect();
            for (j, column) in layout
                .coefficients(experiment, state, basis.sample(piece.0, false).first)
                .take(degree + 1)
                .enumerate()
            {
                x[column] = values
                    .iter()
                    .enumerate()
                    .map(|(k, value)| inverse[(j, k)] * value)
                    .sum();
            }
        }
        truth.parameters[experiment]
            .iter()
            .enumerate()
            .for_each(|(index, &value)| x[layout.parameter(experiment, index)] = value);
    }
    Some(x)
}
