//! `Auto` for a model that the smoother cannot follow: Laplace's approximation, on the splines' own
//! basis.
//!
//! The search first raises all levels together until that is hopeless, since a small one can be a
//! local optimum. Then it moves each by ever smaller factors.

use knotwork_model::{Criterion, Rule};
use knotwork_solver::{Ridge, Status};

use super::constraints::without_bounds;
use super::forward;
use super::solution::Solution;
use super::workspace::Workspace;

/// The factors by which the search moves, in turn.
const FACTORS: [f64; 3] = [4.0, 2.0, 1.3];
/// A move must gain this much deviance. The criterion levels off towards an exact model, and this
/// ends the descent.
const WORTHWHILE: f64 = 0.05;
/// The weight of a prior that is ten times as wide as each unknown is large. It falls on every
/// coefficient of a spline, so a narrower one would add up to a pull on the discrepancy.
const VAGUE: f64 = 1e-2;
/// The scan upwards ends this far above the best deviance.
const HOPELESS: f64 = 20.0;
const MAX_MOVES: usize = 12;
const MAX_SWEEPS: usize = 4;
/// With more pools than this, discrepancies only move together, and so do sds.
const MAX_SEPARATE: usize = 24;

/// Minus twice the log of the marginal likelihood, up to a constant.
fn criterion(solution: &Solution, work: &mut Workspace<'_>) -> Option<f64> {
    let (objective, grid) = (solution.objective(), &solution.iterate.grid);
    // However many points measure a state's defect, it can only pin down the spline's coefficients,
    // less one.
    let counted = objective.discrepancy_parts(|defects| {
        grid.layout.basis(defects.experiment, defects.state).len() - 1
    });
    let deviance = solution.ending.deviance
        - objective.discrepancy_parts(|defects| defects.rows.len())
        + counted;
    // A binding bound would have infinite curvature, so only the equalities count.
    let mut nlp = without_bounds(objective.nlp());
    nlp.constraints
        .retain(|constraint| constraint.lower == constraint.upper);
    // The ridge is a vague prior for what the data leave undetermined.
    let volume = work
        .solver(grid)
        .curvature(&nlp, &solution.iterate.point, true, Ridge::Absolute(VAGUE))?
        .log_determinant();
    Some(deviance + volume).filter(|criterion| criterion.is_finite())
}

struct Search<'a, 'b> {
    best: &'a mut Solution,
    least: f64,
    work: &'a mut Workspace<'b>,
}

/// Searches over the `Auto` and `Estimate` pools together, and leaves the solution at the best.
pub(crate) fn choose(solution: &mut Solution, work: &mut Workspace<'_>) {
    let model = std::sync::Arc::clone(&solution.problem.model);
    if model.fit.auto == Criterion::Forward {
        return forward::choose(solution, work);
    }
    let with_rule = |rule: Rule| {
        (0..model.pools.len())
            .filter(|&pool| model.pools[pool].rule == rule)
            .collect::<Vec<usize>>()
    };
    let mut moves = vec![with_rule(Rule::Estimate), with_rule(Rule::Auto)];
    if moves.concat().len() <= MAX_SEPARATE {
        let separate: Vec<Vec<usize>> = moves
            .iter()
            .filter(|pools| pools.len() > 1)
            .flatten()
            .map(|&pool| vec![pool])
            .collect();
        moves.extend(separate);
    }
    let mut search = Search {
        least: criterion(solution, work).unwrap_or(f64::INFINITY),
        best: solution,
        work,
    };
    search.scan(&with_rule(Rule::Auto));
    for factor in FACTORS {
        for _ in 0..MAX_SWEEPS {
            if moves
                .iter()
                .filter(|pools| search.slide(pools, factor.recip()) || search.slide(pools, factor))
                .count()
                == 0
            {
                break;
            }
        }
    }
    if work.monitor.is_interrupted() {
        solution.ending.status = Status::Interrupted;
    }
}

impl Search<'_, '_> {
    /// Multiplies the pools by `factor` for as long as that pays, and says whether it did at all.
    fn slide(&mut self, pools: &[usize], factor: f64) -> bool {
        (0..MAX_MOVES)
            .take_while(|_| self.step(pools, factor))
            .count()
            > 0
    }

    fn step(&mut self, pools: &[usize], factor: f64) -> bool {
        let from = self.best.clone();
        let trial = self.moved(from, pools, factor);
        trial.is_some_and(|(trial, value)| self.keep_if_better(&trial, value))
    }

    fn scan(&mut self, pools: &[usize]) {
        let mut last = self.best.clone();
        for _ in 0..MAX_MOVES {
            match self.moved(last, pools, FACTORS[0]) {
                Some((next, value)) if value < self.least + HOPELESS => {
                    self.keep_if_better(&next, value);
                    last = next;
                }
                _ => return,
            }
        }
    }

    /// The solution with the pools multiplied by `factor`, and its criterion; unless their bounds
    /// stop them all.
    fn moved(
        &mut self,
        mut trial: Solution,
        pools: &[usize],
        factor: f64,
    ) -> Option<(Solution, f64)> {
        let before = trial.targets.sds.clone();
        for &index in pools {
            let pool = trial.problem.model.pools[index];
            trial.targets.sds[index] = (before[index] * factor).clamp(pool.min, pool.max);
        }
        if trial.targets.sds == before {
            return None;
        }
        trial.solve(trial.settings(), self.work);
        self.best.ending.iterations = trial.ending.iterations;
        if !trial.converged() {
            return None;
        }
        let value = criterion(&trial, self.work)?;
        Some((trial, value))
    }

    fn keep_if_better(&mut self, trial: &Solution, value: f64) -> bool {
        let is_better = value < self.least - WORTHWHILE;
        if is_better {
            (*self.best, self.least) = (trial.clone(), value);
        }
        is_better
    }
}
