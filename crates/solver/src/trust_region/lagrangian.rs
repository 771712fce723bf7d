//! Constraints, by the augmented Lagrangian method (Nocedal and Wright, 2006, section 17.3).
//!
//! A constraint with multiplier `y` and penalty weight `w` costs `w e^2 / 2`, where `e` is how far
//! its row, shifted by `y / w`, lies outside its limits. After each solve, `w e` is the new
//! multiplier.

use std::ops::ControlFlow;

use super::chart::Chart;
use super::minimiser::Minimiser;
use super::objective::{Iteration, Linearisation, Objective, RowLimits, Variable};
use super::options::Options;
use super::triangle::norm;
use crate::Status;

/// Where a solve ended.
#[derive(Clone, Debug)]
pub struct Solution {
    /// How.
    pub status: Status,
    /// The unknowns.
    pub x: Vec<f64>,
    /// For each constraint, the fall in the cost for each unit by which its limit is raised.
    pub multipliers: Vec<f64>,
    /// The cost, corrected to first order for what is left of the violations. It is NaN if the
    /// start is undefined.
    pub cost: f64,
    /// The Lagrangian's derivative by each unknown. It is zero but for those that are held or on a
    /// bound.
    pub gradient: Vec<f64>,
    /// The largest violation of a constraint.
    pub infeasibility: f64,
    /// The steps that were tried.
    pub iterations: usize,
}

impl RowLimits {
    /// By how much a value is above the limits, or minus by how much it is below.
    fn excess(&self, value: f64) -> f64 {
        value - value.max(self.lower).min(self.upper)
    }
}

fn infeasibility(at: &Linearisation) -> f64 {
    at.constraints
        .iter()
        .map(|limits| limits.excess(at.values[limits.row]).abs())
        .fold(0.0, f64::max)
}

/// For each constraint, the square of the change in its row that costs half a unit, or that takes a
/// step of one.
pub(super) fn compliances(chart: &Chart<'_>, at: &Linearisation) -> Vec<f64> {
    if at.constraints.is_empty() {
        return Vec::new();
    }
    let is_free: Vec<bool> = chart
        .variables
        .iter()
        .map(|variable| variable.lower < variable.upper)
        .collect();
    let factor = chart.factor(at).damped(|_| 1.0, &is_free);
    let compliance = |limits: &RowLimits| {
        let mut gradient = vec![0.0; is_free.len()];
        at.for_row(limits.row, |k, value| {
            gradient[k] = if is_free[k] {
                value * chart.sizes[k]
            } else {
                0.0
            }
        });
        let reach = norm(&factor.solve_transposed(gradient));
        // A row that nothing moves here is measured by its own size.
        [reach.max(limits.noise), at.values[limits.row], 1.0]
            .map(|size| size * size)
            .into_iter()
            .find(|square| *square > 1e-200)
            .unwrap_or(1.0)
    };
    at.constraints.iter().map(compliance).collect()
}

struct Augmented<'a> {
    objective: &'a mut dyn Objective,
    multipliers: Vec<f64>,
    weights: Vec<f64>,
    infeasibility: f64,
}

impl Augmented<'_> {
    fn add_penalties(&self, at: &mut Linearisation) {
        for (k, limits) in at.constraints.iter().enumerate() {
            let weight = self.weights[k];
            let excess = limits.excess(at.values[limits.row] + self.multipliers[k] / weight);
            at.slopes[limits.row] = weight * excess;
            at.weights[limits.row] = if excess != 0.0 || limits.lower == limits.upper {
                weight
            } else {
                0.0
            };
            at.cost += 0.5 * weight * excess * excess;
            at.misfit += 0.5 * weight * excess * excess;
            at.noise += limits.noise * (weight * excess).abs();
        }
    }

    /// Takes the penalties out of the rows, and keeps their slopes as the multipliers.
    fn update_multipliers(&mut self, at: &mut Linearisation) {
        for (k, limits) in at.constraints.iter().enumerate() {
            let multiplier = std::mem::take(&mut at.slopes[limits.row]);
            at.weights[limits.row] = 0.0;
            self.multipliers[k] = multiplier;
        }
    }
}

impl Objective for Augmented<'_> {
    fn linearise(&mut self, x: &[f64]) -> Option<Linearisation> {
        let mut at = self.objective.linearise(x)?;
        self.infeasibility = infeasibility(&at);
        self.add_penalties(&mut at);
        Some(at).filter(|at| at.cost.is_finite())
    }

    fn cost(&mut self, x: &[f64]) -> Option<f64> {
        if self.weights.is_empty() {
            return self.objective.cost(x);
        }
        self.linearise(x).map(|at| at.cost)
    }

    fn observe(&mut self, iteration: &Iteration) -> ControlFlow<Status> {
        self.objective.observe(&Iteration {
            infeasibility: self.infeasibility,
            ..*iteration
        })
    }
}

/// Finds a local minimum from `start`. `multipliers` are those of a nearby problem, or none.
pub fn minimise(
    objective: &mut dyn Objective,
    variables: &[Variable],
    start: &[f64],
    multipliers: &[f64],
    options: &Options,
) -> Solution {
    let x: Vec<f64> = start
        .iter()
        .zip(variables)
        .map(|(x, variable)| x.max(variable.lower).min(variable.upper))
        .collect();
    let mut solution = Solution {
        status: Status::Stalled,
        gradient: vec![f64::NAN; x.len()],
        x,
        multipliers: multipliers.to_vec(),
        cost: f64::NAN,
        infeasibility: f64::NAN,
        iterations: 0,
    };
    let mut penalty = options.first_penalty;
    let mut last_miss = f64::INFINITY;
    let mut known = objective.linearise(&solution.x);
    while let Some(at) = known {
        let miss = solve_subproblem(objective, variables, at, penalty, options, &mut solution);
        if solution.status != Status::Converged || miss.relative <= 0.1 * options.tolerance.sqrt() {
            return solution;
        }
        if miss.absolute > 0.25 * last_miss {
            penalty *= 100.0;
        }
        if penalty > options.max_penalty {
            return Solution {
                status: Status::Infeasible,
                ..solution
            };
        }
        last_miss = miss.absolute;
        known = objective.linearise(&solution.x);
    }
    Solution {
        status: Status::Stalled,
        ..solution
    }
}

/// The largest distance of a constraint from its limits, or from the limit that its multiplier says
/// it is on.
#[derive(Default)]
struct Miss {
    absolute: f64,
    /// In units of the change that costs half a unit.
    relative: f64,
}

/// Minimises the augmented Lagrangian from the solution so far, which `at` describes, and updates
/// the multipliers.
fn solve_subproblem(
    objective: &mut dyn Objective,
    variables: &[Variable],
    mut at: Linearisation,
    penalty: f64,
    options: &Options,
    solution: &mut Solution,
) -> Miss {
    let compliances = compliances(&Chart::new(variables, &solution.x, &at), &at);
    solution.multipliers.resize(compliances.len(), 0.0);
    let weights = compliances
        .iter()
        .map(|compliance| penalty / compliance)
        .collect();
    let mut augmented = Augmented {
        objective,
        multipliers: solution.multipliers.clone(),
        weights,
        infeasibility: 0.0,
    };
    augmented.add_penalties(&mut at);
    let options = Options {
        max_iterations: options.max_iterations.saturating_sub(solution.iterations),
        ..*options
    };
    let mut minimiser = Minimiser::new(&mut augmented, &options, variables, &solution.x, at);
    solution.status = minimiser.run();
    solution.iterations += minimiser.iterations;
    (solution.x, at) = minimiser.finish();
    solution.gradient = at.gradient();
    solution.infeasibility = infeasibility(&at);
    solution.cost = at.cost;
    augmented.update_multipliers(&mut at);

    let reaches = self::compliances(&Chart::new(variables, &solution.x, &at), &at);
    let mut miss = Miss::default();
    for (k, limits) in at.constraints.iter().enumerate() {
        let (old, new, weight) = (
            solution.multipliers[k],
            augmented.multipliers[k],
            augmented.weights[k],
        );
        let distance = if new == 0.0 {
            0.0
        } else {
            (new - old) / weight
        };
        solution.cost += new * distance - 0.5 * new * new / weight;
        if distance.abs() > limits.noise {
            miss.absolute = miss.absolute.max(distance.abs());
            miss.relative = miss.relative.max(distance.abs() / reaches[k].sqrt());
        }
    }
    solution.multipliers = augmented.multipliers;
    miss
}
