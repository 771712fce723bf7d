//! Following the constrained optimum as a pinned value moves.

use std::sync::Arc;

use knotwork_solver::{Point, Status};

use crate::Monitor;
use crate::discrete::Collocation;
use crate::fit::Session;
use crate::results::Analysis;

/// A pinned solve that needs more than this is better retried with a shorter step.
const MAX_ITERATIONS: usize = 80;
const PREDICTOR_POINTS: usize = 4;

/// The optimum that all intervals are measured from.
pub(super) struct Summit {
    /// With its sds settled, where profiles re-estimate them.
    pub(super) settled: Session,
    pub(super) deviance: f64,
    pub(super) estimates: Vec<f64>,
    pub(super) standard_errors: Vec<Option<f64>>,
}

impl Summit {
    pub(super) fn new(fitted: &Session, analysis: &Analysis, monitor: &dyn Monitor) -> Self {
        let mut settled = Session {
            max_iterations: MAX_ITERATIONS,
            tolerance: super::TOLERANCE,
            ..fitted.clone()
        };
        settled.update_goal();
        let objective = settled
            .profiles_out_sds()
            .then(|| settled.solve_profiled(monitor))
            .map_or(analysis.objective, |outcome| outcome.objective);
        let standard_errors = analysis.wald.values().map(|wald| wald.se).collect();
        Self {
            deviance: settled.deviance(objective),
            estimates: settled.estimates(),
            standard_errors,
            settled,
        }
    }
}

/// A solved point of a chain.
#[derive(Clone)]
pub(super) struct Link {
    /// The value of the pin that moves.
    pub(super) value: f64,
    pub(super) deviance: f64,
    /// The deviance's derivative by that value.
    pub(super) slope: f64,
    point: Point,
    sds: Vec<f64>,
    grid: Arc<Collocation>,
}

/// A session whose last pin moves.
pub(super) struct Chain<'a> {
    pub(super) session: Session,
    summit_deviance: f64,
    monitor: &'a dyn Monitor,
}

impl<'a> Chain<'a> {
    pub(super) fn new(session: Session, summit: &Summit, monitor: &'a dyn Monitor) -> Self {
        Self {
            session,
            summit_deviance: summit.deviance,
            monitor,
        }
    }

    /// The present point, as a link.
    pub(super) fn link(&self, value: f64, deviance: f64) -> Link {
        let Session {
            point, sds, grid, ..
        } = &self.session;
        let slope = grid
            .pins
            .last()
            .map_or(0.0, |&(_, row)| -point.row_multipliers[row]);
        Link {
            value,
            deviance,
            slope,
            point: point.clone(),
            sds: sds.clone(),
            grid: Arc::clone(grid),
        }
    }

    /// Goes back to a solved point.
    pub(super) fn return_to(&mut self, link: &Link) {
        let is_same = Arc::ptr_eq(&self.session.grid, &link.grid);
        if !is_same {
            self.session = self.session.on_grid(&link.grid);
        }
        self.session.point.copy_from(&link.point);
        if !is_same || self.session.sds != link.sds {
            self.session.sds.clone_from(&link.sds);
            self.session.update_goal();
        }
    }

    /// Solves with the pins at `pins`, from the last of the solved points `known`.
    ///
    /// From a single point, the first Newton step is itself the tangent. With more, the polynomial through them is a
    /// predictor that costs no factorisation.
    pub(super) fn solve(&mut self, known: &[&Link], pins: &[Option<f64>]) -> Result<Link, Status> {
        let value = pins.iter().flatten().last().copied().unwrap_or(f64::NAN);
        let Some(&last) = known.last() else {
            return Err(Status::Stalled);
        };
        let known: Vec<&Link> = known
            .iter()
            .rev()
            .take(PREDICTOR_POINTS)
            .take_while(|link| Arc::ptr_eq(&link.grid, &last.grid))
            .copied()
            .collect();
        let weights: Vec<f64> = (0..known.len())
            .map(|k| lagrange(&known, k, value))
            .collect();
        self.return_to(last);
        // Far beyond its points a polynomial is worse than no prediction.
        if known.len() > 1 && weights.iter().all(|weight| weight.abs() <= 10.0) {
            blend(&mut self.session.point.x, &known, &weights, |point| {
                &point.x
            });
            blend(
                &mut self.session.point.row_multipliers,
                &known,
                &weights,
                |point| &point.row_multipliers,
            );
        }
        self.session.pin(pins);
        let outcome = self.session.solve_profiled(self.monitor);
        if outcome.converged() {
            Ok(self.link(
                value,
                self.session.deviance(outcome.objective) - self.summit_deviance,
            ))
        } else {
            Err(outcome.status)
        }
    }
}

fn lagrange(known: &[&Link], k: usize, value: f64) -> f64 {
    let others = known.iter().enumerate().filter(|(other, _)| *other != k);
    others
        .map(|(_, other)| (value - other.value) / (known[k].value - other.value))
        .product()
}

fn blend(result: &mut [f64], known: &[&Link], weights: &[f64], part: impl Fn(&Point) -> &Vec<f64>) {
    result.fill(0.0);
    for (link, weight) in known.iter().zip(weights) {
        result
            .iter_mut()
            .zip(part(&link.point))
            .for_each(|(sum, value)| *sum += weight * value);
    }
}
