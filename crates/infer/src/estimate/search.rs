//! The search: each strategy from the first start, then one from each random start, ranked by
//! deviance.
//!
//! What a start does depends only on its number and on the batches before its own, so more starts
//! never give a worse fit, and no result depends on threads.

use knotwork_solver::Status;
use rayon::prelude::*;

use super::check::verify;
use super::diagnose::is_doubtful;
use super::optima::Optima;
use super::options::{OPTIONS, normal_reach};
use super::problems::{Goal, Problems};
use super::solution::Solution;
use super::strategy::{STRATEGIES, Strategy, Turn, Uses, integrated};
use super::workspace::{Work, Workspace};
use crate::error::Error;
use crate::monitor::{Monitor, Muted};
use crate::random::{Purpose, stream};
use crate::results::{Attempt, Check};
use crate::start::Guess;

/// An attempt's end.
pub(super) struct Candidate {
    pub(super) solution: Solution,
    pub(super) check: Option<Check>,
    strategy: &'static Strategy,
}

/// What a search found.
pub(super) struct Found {
    pub(super) best: Candidate,
    pub(super) attempts: Vec<Attempt>,
    pub(super) optima: Optima,
    pub(super) warnings: Vec<String>,
}

struct Search<'a> {
    problems: &'a Problems,
    /// It knows no time limit, so that whatever converged in time is still checked.
    monitor: &'a dyn Monitor,
    /// The best that has converged, and the best of the others.
    best: Option<Candidate>,
    failed: Option<Candidate>,
    attempts: Vec<Attempt>,
    optima: Optima,
}

/// Searches under the workspace's monitor, which may also keep a time limit.
pub(super) fn search(
    problems: &Problems,
    monitor: &dyn Monitor,
    work: &mut Workspace<'_>,
) -> Result<Found, Error> {
    let rows = if problems.is_reduced() || problems.goal != Goal::Joint {
        problems.data.values.iter().map(Vec::len).sum()
    } else {
        problems.collocated()?.first.system.rows()
    };
    let default = match problems.goal {
        _ if rows > OPTIONS.small_model => 1,
        Goal::Joint => OPTIONS.default_starts,
        Goal::Marginal | Goal::Levels => OPTIONS.smoothing_starts,
    };
    // The starts have been spent on a pilot already.
    let starts = if problems.pilot.is_some() {
        1
    } else {
        problems.model.fit.starts.unwrap_or(default)
    };
    let mut search = Search {
        problems,
        monitor,
        best: None,
        failed: None,
        attempts: Vec::new(),
        optima: Optima::default(),
    };
    let allowance = search.first_start(work);
    let (index, count) = problems.model.fit.share;
    let numbers: Vec<usize> = (1..starts).skip(index - 1).step_by(count).collect();
    let starts = 1 + numbers.len();
    let tried = 1 + search.random_starts(&numbers, allowance, work.monitor());
    let mut warnings = Vec::new();
    if tried < starts && !monitor.is_interrupted() {
        warnings.push(format!(
            "the time limit ended the search after {tried} of {starts} starts; raise \
             `--time-limit` to try the rest"
        ));
    }
    search.finish(warnings)
}

impl Search<'_> {
    fn guess(&self, start: usize) -> Guess {
        let Problems {
            model,
            sizes,
            guess,
            ..
        } = self.problems;
        if start == 0 && !model.fit.random_starts {
            return guess.clone();
        }
        let is_wide = model.fit.random_starts || start % 8 >= 4;
        guess.scattered(
            model,
            sizes,
            is_wide,
            &mut stream(model.uncertainty.seed, Purpose::Start, start),
        )
    }

    fn strategies(&self) -> impl Iterator<Item = &'static Strategy> + use<'_> {
        STRATEGIES
            .iter()
            .filter(|strategy| (strategy.applies)(self.problems))
    }

    /// The most work that any attempt may take.
    fn most_work(&self) -> Work {
        let mut most = Work {
            integration: OPTIONS.integration_steps
                * self
                    .problems
                    .model
                    .experiments
                    .len()
                    .div_ceil(OPTIONS.experiments),
            ..Work::default()
        };
        if self
            .strategies()
            .any(|strategy| strategy.uses.contains(&Uses::Splines))
            && let Ok(problem) = self.problems.collocated()
        {
            most.collocation = OPTIONS.collocation_steps * (problem.first.layout.unknowns + 300);
        }
        if self
            .strategies()
            .any(|strategy| strategy.uses.contains(&Uses::Smoother))
            && let Ok(problem) = self.problems.smoothed()
        {
            most.smoothing = problem.allowance();
        }
        most
    }

    /// Gives the work that each random start may take.
    fn first_start(&mut self, work: &mut Workspace<'_>) -> Work {
        let (guess, most) = (self.guess(0), self.most_work());
        let mut spent = Work::default();
        let mut ends = Vec::new();
        for strategy in self.strategies().collect::<Vec<_>>() {
            let best = self.best.as_ref().map(|best| &best.solution);
            let is_due = match strategy.turn {
                Turn::Always | Turn::Once => true,
                Turn::IfDoubtful => best.is_none_or(is_doubtful),
                Turn::IfFailed => best.is_none(),
            };
            if is_due && (self.attempts.is_empty() || !work.monitor().is_interrupted()) {
                work.monitor()
                    .solving(&format!("by {}, from start 0", strategy.name));
                work.allow(most);
                let solution = (strategy.run)(self.problems, &guess, work);
                spent = spent.max(work.spent());
                ends.extend(self.consider(0, strategy, solution));
            }
        }
        // Strategies that agree are still one start.
        ends.dedup_by(|later, earlier| {
            (later.deviance() - earlier.deviance()).abs() <= earlier.margin()
        });
        // Every shard tries this start, and the first counts it.
        if self.problems.model.fit.share.0 == 1 {
            ends.iter().for_each(|end| self.optima.record(end));
            // What grew from the exact fit was reached by all the starts that found that.
            if let Some((exact, best)) = self.problems.exact.as_ref().zip(self.best.as_ref())
                && best.strategy.turn == Turn::Once
            {
                (1..exact.starts).for_each(|_| self.optima.record(&best.solution));
            }
        }
        let Some(best) = &self.best else {
            // What has failed with all the smoother's allowance is stiff, and mostly from other
            // starts too.
            return Work {
                smoothing: most.smoothing / OPTIONS.patience,
                ..most
            };
        };
        // A first start that was at the optimum already says nothing of what another needs.
        let unknowns = best
            .solution
            .unknowns()
            .max(most.collocation / OPTIONS.collocation_steps);
        Work {
            integration: (OPTIONS.patience * (spent.integration + 10_000)).min(most.integration),
            collocation: OPTIONS.patience * (spent.collocation + 30 * unknowns),
            smoothing: (OPTIONS.patience * spent.smoothing).min(most.smoothing),
        }
    }

    /// Takes turns among the strategies that are always tried, unless the first start needed
    /// another. Gives the number of starts that ended.
    fn random_starts(
        &mut self,
        numbers: &[usize],
        allowance: Work,
        monitor: &dyn Monitor,
    ) -> usize {
        let mut strategies: Vec<&Strategy> = self
            .strategies()
            .filter(|strategy| strategy.turn == Turn::Always)
            .collect();
        if strategies.is_empty() {
            strategies.extend(self.strategies().next());
        } else if let Some(best) = self
            .best
            .as_ref()
            .filter(|best| !matches!(best.strategy.turn, Turn::Always | Turn::Once))
        {
            strategies.push(best.strategy);
        }
        let mut ended = 0;
        let (patient, later) = numbers.split_at(numbers.len().min(OPTIONS.patient_starts));
        let is_counted = !later.is_empty();
        if is_counted {
            monitor.batch("starts", numbers.len());
        }
        for batch in [patient].into_iter().chain(later.chunks(OPTIONS.batch)) {
            let best = self.best.as_ref().filter(|_| ended > 0);
            let to_beat = best.map(|best| best.solution.deviance());
            let run = |start: usize| {
                let (strategy, muted) = (strategies[start % strategies.len()], Muted(monitor));
                let mut work = Workspace::new(&muted);
                work.allow(allowance);
                work.integration.to_beat = to_beat;
                let solution = if monitor.is_interrupted() {
                    None
                } else {
                    (strategy.run)(self.problems, &self.guess(start), &mut work)
                };
                let is_cut_short =
                    monitor.is_interrupted() && !solution.as_ref().is_some_and(Solution::converged);
                if is_counted && !is_cut_short {
                    monitor.task_done();
                }
                (!is_cut_short).then_some((start, strategy, solution))
            };
            let batch: Vec<_> = batch
                .par_iter()
                .copied()
                .with_max_len(1)
                .filter_map(run)
                .collect();
            ended += batch.len();
            for (start, strategy, solution) in batch {
                if let Some(end) = self.consider(start, strategy, solution) {
                    self.optima.record(&end);
                }
            }
            if monitor.is_interrupted() {
                break;
            }
        }
        ended
    }

    /// Records an attempt, and keeps it if it is the best. Gives its solution back if that has
    /// converged.
    fn consider(
        &mut self,
        start: usize,
        strategy: &'static Strategy,
        solution: Option<Solution>,
    ) -> Option<Solution> {
        let mut attempt = Attempt {
            start,
            strategy: strategy.name.to_owned(),
            status: Status::Stalled,
            iterations: 0,
            deviance: f64::NAN,
            dropped: false,
        };
        let mut converged = None;
        if let Some(solution) = solution {
            let mut candidate = Candidate {
                solution,
                check: None,
                strategy,
            };
            // An unchecked answer may be better only because it does not follow the equations.
            if self.problems.goal == Goal::Joint
                && self.problems.model.is_exact()
                && self.improves(&candidate.solution)
            {
                candidate.check = verify(
                    self.problems,
                    &mut candidate.solution,
                    &mut Workspace::new(&Muted(self.monitor)),
                );
            }
            let solution = &candidate.solution;
            (attempt.status, attempt.iterations, attempt.deviance) =
                (solution.status(), solution.iterations(), standing(solution));
            attempt.dropped =
                matches!(solution, Solution::Integrated(own) if own.ending.is_dropped);
            converged = solution.converged().then(|| solution.clone());
            if self.improves(solution) {
                self.best = Some(candidate);
            } else if !solution.converged()
                && self
                    .failed
                    .as_ref()
                    .is_none_or(|failed| is_nearer(&candidate, failed))
            {
                self.failed = Some(candidate);
            }
        }
        let least = self
            .best
            .as_ref()
            .map_or(attempt.deviance, |best| best.solution.deviance());
        self.monitor.attempt(&Attempt {
            deviance: attempt.deviance - least,
            ..attempt.clone()
        });
        self.attempts.push(attempt);
        converged
    }

    fn improves(&self, solution: &Solution) -> bool {
        let is_better = |best: &Candidate| {
            solution.deviance()
                < best.solution.deviance() - best.solution.margin().max(solution.margin())
        };
        solution.converged() && self.best.as_ref().is_none_or(is_better)
    }

    /// The deviance at the file's own start, if that is defined and feasible.
    fn deviance_at_start(&self) -> Option<f64> {
        let Problems { model, guess, .. } = self.problems;
        if !self.problems.is_reduced() || model.fit.random_starts {
            return None;
        }
        let mut start = integrated(self.problems, &guess.values(model));
        start.evaluate();
        (start.ending.infeasibility == 0.0).then_some(start.ending.deviance)
    }

    fn finish(mut self, mut warnings: Vec<String>) -> Result<Found, Error> {
        if let (Some(best), Some(failed)) = (&self.best, &self.failed) {
            let gain = best.solution.deviance() - standing(&failed.solution);
            if gain > best.solution.margin()
                && self
                    .deviance_at_start()
                    .is_some_and(|start| start < best.solution.deviance() - best.solution.margin())
            {
                // An optimum that is worse than the start is no answer.
                self.best = None;
            } else {
                warnings.extend(lower_failure(gain, self.problems.model.uncertainty.level));
            }
        }
        let Some(best) = self.best.or(self.failed) else {
            let error = knotwork_model::InputError::new(
                "the states could not be followed from any \
                start",
            )
            .help(
                "give `start` values, and `scale: Log` to states that must stay positive; a \
                    very stiff model needs the default `method`",
            );
            return Err(self.problems.collocated().err().unwrap_or(error.into()));
        };
        for attempt in &mut self.attempts {
            attempt.deviance -= standing(&best.solution);
        }
        Ok(Found {
            best,
            attempts: self.attempts,
            optima: self.optima,
            warnings,
        })
    }
}

/// A warning, if a start that failed came lower than the best by enough to matter to the intervals.
pub(crate) fn lower_failure(gain: f64, level: f64) -> Option<String> {
    (gain > 0.1 * normal_reach(level).powi(2)).then(|| {
        format!(
            "a start that did not converge came {gain:.2} lower in deviance, so this optimum is \
             not the best; try more starts, or bounds on the parameters"
        )
    })
}

/// A solution's deviance, if it can be compared: a failed collocation may be far from following the
/// equations.
fn standing(solution: &Solution) -> f64 {
    let is_sound = match solution {
        Solution::Integrated(integrated) => integrated.ending.infeasibility == 0.0,
        Solution::Marginal(_) => true,
        Solution::Collocated(_) => false,
    };
    if solution.converged() || is_sound {
        solution.deviance()
    } else {
        f64::NAN
    }
}

/// Whether one failure says more than another: it failed only its check, or it came lower, or the
/// other never began.
fn is_nearer(candidate: &Candidate, other: &Candidate) -> bool {
    let (own, known) = (standing(&candidate.solution), standing(&other.solution));
    if candidate.check.is_some() != other.check.is_some() {
        return candidate.check.is_some();
    }
    own < known || (own.is_finite() && other.solution.deviance().is_nan())
}
