//! The pools: their first values, their re-estimation, and what they add to the likelihood.

use knotwork_model::{Family, Model, Rule};
use knotwork_solver::Outcome;

use super::Session;
use super::magnitudes::{Sizes, column_size};
use super::objective::Owner;
use crate::noise::{self, Cell};
use crate::results::Sds;
use crate::{Monitor, largest};

/// Sds have settled when none changes by more than this share.
const SETTLED: f64 = 1e-6;
pub(super) const MAX_ROUNDS: usize = 200;

/// The value of each pool in the first round.
pub(super) fn first(model: &Model, sizes: &Sizes) -> Vec<f64> {
    let mut guesses = vec![0.0f64; model.pools.len()];
    for (column, observation) in model.observations.iter().enumerate() {
        let guess = match observation.family {
            Family::LogNormal => 0.2,
            Family::NegativeBinomial => 10.0,
            _ => 0.05 * column_size(model, column),
        };
        observation
            .pool
            .into_iter()
            .for_each(|pool| guesses[pool] = guesses[pool].max(guess));
    }
    for (state, size) in model.states.iter().zip(&sizes.states) {
        // Enough for the state to wander a fiftieth of its size in the data's time scale.
        state
            .discrepancy
            .into_iter()
            .for_each(|pool| guesses[pool] = guesses[pool].max(0.02 * size / sizes.time.sqrt()));
    }
    model
        .pools
        .iter()
        .zip(guesses)
        .map(|(pool, guess)| {
            pool.start
                .unwrap_or(if guess > 0.0 { guess } else { 1.0 }.clamp(pool.min, pool.max))
        })
        .collect()
}

pub(super) fn has_settled(old: &[f64], new: &[f64]) -> bool {
    old.iter()
        .zip(new)
        .all(|(old, new)| (new / old - 1.0).abs() <= SETTLED)
}

impl Session {
    fn pool_of(&self, owner: Owner) -> Option<usize> {
        match owner {
            Owner::Column { column, .. } => self.model.observations[column].pool,
            Owner::Defect { state, .. } => self.model.states[state].discrepancy,
            Owner::Prior => None,
        }
    }

    /// The pools' values, by column and by state.
    pub(crate) fn named_sds(&self) -> Sds {
        let observe = self.model.observations.iter().filter_map(|observation| {
            Some((observation.column.clone(), self.sds[observation.pool?]))
        });
        let discrepancy = self
            .model
            .states
            .iter()
            .filter_map(|state| Some((state.name.clone(), self.sds[state.discrepancy?])));
        Sds {
            observe: observe.collect(),
            discrepancy: discrepancy.collect(),
        }
    }

    /// The value of each pool that best fits the residuals of the last solve, within its bounds.
    pub(crate) fn reestimated(&self) -> Vec<f64> {
        let (values, pools) = (self.solved_values(), &self.model.pools);
        let mut cells: Vec<Vec<Cell>> = vec![Vec::new(); pools.len()];
        for (&owner, term) in self.owners.iter().zip(&self.goal.terms) {
            let Some(pool) = self
                .pool_of(owner)
                .filter(|&pool| pools[pool].rule == Rule::Estimate)
            else {
                continue;
            };
            match owner {
                Owner::Column { column, .. } => term.for_each(|_, row, target, _| {
                    cells[pool].push((self.model.observations[column].family, target, values[row]))
                }),
                _ => term.for_each(|_, row, target, weight| {
                    cells[pool].push((
                        Family::Normal,
                        0.0,
                        (values[row] - target) * weight * self.sds[pool],
                    ))
                }),
            }
        }
        let estimate = |((cells, pool), &old): ((Vec<Cell>, &knotwork_model::Pool), &f64)| {
            // A perfect fit would give an sd of zero, and then infinite weights.
            let rounding = 1e-14
                * largest(
                    cells
                        .iter()
                        .map(|&(family, value, _)| largest_scale(family, value)),
                );
            if cells.is_empty() {
                old
            } else {
                noise::best_spread(&cells)
                    .max(if rounding > 0.0 { rounding } else { 1e-8 * old })
                    .max(1e-150)
                    .clamp(pool.min, pool.max)
            }
        };
        cells
            .into_iter()
            .zip(pools)
            .zip(&self.sds)
            .map(estimate)
            .collect()
    }

    /// Minus twice the log-likelihood, up to a constant, given the objective.
    pub(crate) fn deviance(&self, objective: f64) -> f64 {
        objective + self.normaliser(|_, _, rows| rows)
    }

    /// What the pools add to the objective. `freedom` counts a defect's terms, given its state, experiment and rows.
    pub(crate) fn normaliser(&self, freedom: impl Fn(usize, usize, usize) -> usize) -> f64 {
        let mut total = 0.0;
        for (&owner, term) in self.owners.iter().zip(&self.goal.terms) {
            let Some(spread) = self
                .pool_of(owner)
                .filter(|&pool| self.model.pools[pool].rule != Rule::Fixed)
                .map(|pool| self.sds[pool])
            else {
                continue;
            };
            total += match owner {
                Owner::Column { column, .. } => term
                    .targets
                    .iter()
                    .map(|&value| {
                        noise::normaliser(self.model.observations[column].family, spread, value)
                    })
                    .sum(),
                Owner::Defect { state, experiment } => {
                    freedom(state, experiment, term.rows.len()) as f64
                        * noise::normaliser(Family::Normal, spread, 0.0)
                }
                Owner::Prior => 0.0,
            };
        }
        total
    }

    /// A warning, if the data lie much further from the fit than their stated noise allows.
    pub(crate) fn poor_fit(&self) -> Option<String> {
        if let Some(ratio) = self.excess_over_fixed_noise() {
            return Some(format!(
                "the residuals are {ratio:.1} times as large as the stated noise allows, so the intervals are too \
                 narrow; this may be a local optimum (try other starts), or the model or its noise may be wrong"
            ));
        }
        // An upper limit on an estimated sd is a looser statement than a fixed sd, so it gets more leeway.
        let ratio = self.excess(4.0, |pool| {
            pool.is_some_and(|pool| self.sds[pool] >= self.model.pools[pool].max)
        })?;
        Some(format!(
            "where an sd is held at its `max`, the residuals are {ratio:.1} times as large as that, so the intervals \
             are too narrow"
        ))
    }

    /// How many times too large the residuals are, if clearly so, in the columns whose noise is not estimated.
    pub(super) fn excess_over_fixed_noise(&self) -> Option<f64> {
        self.excess(2.0, |pool| {
            pool.is_none_or(|pool| self.model.pools[pool].rule == Rule::Fixed)
        })
    }

    /// The root mean square of the chosen columns' weighted residuals, if it passes `allowed` by more than chance.
    fn excess(&self, allowed: f64, is_chosen: impl Fn(Option<usize>) -> bool) -> Option<f64> {
        let (values, mut cells, mut total) = (self.solved_values(), 0.0, 0.0);
        for (&owner, term) in self.owners.iter().zip(&self.goal.terms) {
            if matches!(owner, Owner::Column { .. }) && is_chosen(self.pool_of(owner)) {
                cells += term.rows.len() as f64;
                total += term.total(&values);
            }
        }
        Some((total / cells).sqrt()).filter(|ratio| *ratio > allowed + 2.0 / cells.sqrt())
    }

    /// Whether a profile re-estimates the sds at each point, which makes it the true profile likelihood.
    pub(crate) fn profiles_out_sds(&self) -> bool {
        let has = |rule: Rule| self.model.pools.iter().any(|pool| pool.rule == rule);
        has(Rule::Estimate) && !has(Rule::Auto) && !self.model.estimates_discrepancy()
    }

    /// Solves, and where profiles do so, re-estimates the sds until they settle.
    pub(crate) fn solve_profiled(&mut self, monitor: &dyn Monitor) -> Outcome {
        let mut outcome = self.solve(monitor);
        for _ in 0..MAX_ROUNDS {
            let Some(sds) = (outcome.converged() && self.profiles_out_sds())
                .then(|| self.reestimated())
                .filter(|sds| !has_settled(&self.sds, sds))
            else {
                break;
            };
            let before = self.deviance(outcome.objective);
            self.sds = sds;
            self.update_goal();
            outcome = self.solve(monitor);
            if before - self.deviance(outcome.objective) < 1e-8 {
                break;
            }
        }
        outcome
    }
}

/// The size against which a value's rounding error shows in an sd.
fn largest_scale(family: Family, value: f64) -> f64 {
    if matches!(family, Family::Normal | Family::StudentT(_)) {
        value.abs()
    } else {
        1.0
    }
}
