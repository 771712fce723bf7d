//! A fit from beginning to end.

use std::sync::Arc;
use std::time::Instant;

use knotwork_model::{Method, Model, Rule};
use knotwork_solver::Status;

use super::basis;
use super::check::verify;
use super::diagnose::{self, Aim};
use super::exact_limit;
use super::failure::failure;
use super::levels;
use super::optima::Optima;
use super::options::OPTIONS;
use super::problems::Problems;
use super::refit::Refit;
use super::rounds::{refit, reweight, round, settle};
use super::runaway::runaways;
use super::search::search;
use super::solution::Solution;
use super::workspace::{Work, Workspace};
use crate::collocate::{self, auto, cascade};
use crate::error::Error;
use crate::likelihood::log_prior;
use crate::marginal::{self, Unsupported};
use crate::monitor::{Monitor, Muted, Timed};
use crate::numbers::listed;
use crate::results::{Attempt, Check, Round, Sds};
use crate::start::Sizes;

/// A model at its optimum, or wherever the search for that ended. Nothing changes it.
#[derive(Clone)]
pub struct Fit {
    problems: Arc<Problems>,
    pub(crate) solution: Solution,
    pub(crate) attempts: Vec<Attempt>,
    pub(crate) optima: Optima,
    pub(crate) rounds: Vec<Round>,
    pub(crate) check: Option<Check>,
    /// Of each estimand; none at all unless the fit has converged and has a likelihood.
    pub(crate) standard_errors: Vec<Option<f64>>,
    /// What arose on the way.
    notes: Vec<String>,
    pub(crate) deadline: Option<Instant>,
}

/// The model without its start values, which would otherwise decide where the random starts fall.
fn without_starts(model: &Model) -> Model {
    let mut model = model.clone();
    for parameter in &mut model.parameters {
        parameter.start = None;
    }
    for state in &mut model.states {
        state.start = None;
    }
    model
}

/// The model as its method wants it.
pub(crate) fn prepared(mut model: Arc<Model>) -> Arc<Model> {
    if model.fit.random_starts {
        model = Arc::new(without_starts(&model));
    }
    if let Method::Cascade { lambda } = model.fit.method {
        return Arc::new(cascade::smoothed(
            &model,
            lambda,
            OPTIONS.discrepancy_rounds,
        ));
    }
    levels::without_smoother(&model).map_or(model, Arc::new)
}

/// Its problems, with any `Auto` levels chosen. Refuses what its method cannot fit.
fn problems(
    model: Arc<Model>,
    notes: &mut Vec<String>,
    monitor: &dyn Monitor,
    work: &mut Workspace<'_>,
) -> Result<Problems, Error> {
    let problems = Problems::new(Arc::clone(&model));
    if model.fit.method == Method::Marginal {
        problems.marginal()?;
    } else if !model.is_exact() {
        collocate::Problem::check_noise(&model)?;
        if !model.scale_parameters().is_empty() {
            notes.push(
                "beside a discrepancy, the parameters of a noise formula come out too \
                small; use `fit: (method: Marginal)`"
                    .to_owned(),
            );
        }
    }
    if !levels::are_chosen_first(&model) {
        let exact = exact_limit::find(&problems, monitor);
        return Ok(problems.near(exact));
    }
    match levels::choose(&model, monitor, work) {
        Ok(pilot) => Ok(match levels::without_collapsed(&model, &pilot) {
            Some(plain) => Problems::new(Arc::new(plain)).following(pilot),
            None => problems.following(pilot),
        }),
        Err(Unsupported(reason)) => {
            notes.push(format!(
                "the model has {reason}, so `Auto` was judged on the splines' own \
                basis, and is only as good as that; sweep `spline.basis` to see whether it \
                matters"
            ));
            Ok(problems)
        }
    }
}

impl Fit {
    /// Fits a model.
    pub fn new(model: Arc<Model>, monitor: &dyn Monitor) -> Result<Self, Error> {
        let deadline = model
            .fit
            .time_limit
            .and_then(|limit| Instant::now().checked_add(limit));
        let fit = Self::found(prepared(model), monitor, deadline)?;
        if !levels::reweighting_has_collapsed(&fit.solution) {
            return Ok(fit);
        }
        let model = levels::with_rule(fit.stated_model(), Rule::Estimate, Rule::Auto);
        let mut fit = Self::found(Arc::new(model), monitor, deadline)?;
        fit.notes.push(
            "reweighting took an sd to zero, as it does when a discrepancy can explain \
            every row; the sds were chosen as by `Auto`, so write that in place of \
            `Estimate`"
                .to_owned(),
        );
        Ok(fit)
    }

    fn found(
        model: Arc<Model>,
        monitor: &dyn Monitor,
        deadline: Option<Instant>,
    ) -> Result<Self, Error> {
        let (timed, muted) = (Timed { monitor, deadline }, Muted(monitor));
        let mut work = Workspace::new(&timed);
        work.integration.is_alone = true;
        let mut notes = Vec::new();
        let problems = Arc::new(problems(model, &mut notes, monitor, &mut work)?);
        let found = search(&problems, monitor, &mut work)?;
        notes.extend(found.warnings);
        let mut fit = Self {
            problems,
            solution: found.best.solution,
            attempts: found.attempts,
            optima: Optima::default(),
            rounds: Vec::new(),
            check: found.best.check,
            standard_errors: Vec::new(),
            notes,
            deadline,
        };
        if monitor.is_interrupted() {
            fit.solution.set_status(Status::Interrupted);
        }
        work.watch(monitor);
        work.allow(Work::UNLIMITED);
        if let Solution::Collocated(solution) = &mut fit.solution {
            fit.notes.extend(basis::choose(solution, &mut work)?);
        }
        fit.choose_sds(&muted, &mut work)?;
        fit.conclude(&mut work)?;
        let sds = fit.problems.pilot.is_some().then(|| fit.named_sds());
        if let Some((round, sds)) = fit.rounds.last_mut().zip(sds) {
            round.sd = sds;
        }
        if fit.solution.converged() {
            let errors = if fit.standard_errors.is_empty() {
                fit.solution.standard_errors(&mut work)
            } else {
                fit.standard_errors.clone()
            };
            fit.optima = found.optima.measured(&fit.solution, errors);
        }
        Ok(fit)
    }

    /// The model that was fitted.
    pub(crate) fn model(&self) -> &Arc<Model> {
        &self.problems.model
    }

    /// The same, with any discrepancy that the fit found it could do without.
    pub(crate) fn stated_model(&self) -> &Arc<Model> {
        let pilot = self.problems.pilot.as_ref();
        pilot.map_or(self.model(), |pilot| &pilot.mode.problem.model)
    }

    /// The value of each level that the model states.
    pub(crate) fn named_sds(&self) -> Sds {
        Sds::of(self.stated_model(), self.solution.sds())
    }

    pub(crate) fn sizes(&self) -> &Sizes {
        &self.problems.sizes
    }

    /// The smoother's answer: the fit's own, that which chose its levels, or one that is found from
    /// it.
    pub(crate) fn smoothed(
        &self,
        monitor: &dyn Monitor,
    ) -> Result<marginal::Solution, Unsupported> {
        match (&self.solution, &self.problems.pilot) {
            (Solution::Marginal(solution), _) => Ok(marginal::Solution::clone(solution)),
            (_, Some(pilot)) => Ok(pilot.clone()),
            // It has been tried already.
            _ if levels::are_chosen_first(self.model()) => {
                self.problems.smoothed().and(Err(Unsupported::PATHS))
            }
            (solution, None) => {
                let (problem, values) = (self.problems.smoothed()?, solution.values());
                let budget = Arc::new(marginal::Budget::new(problem.allowance()));
                let found = marginal::Solution::of_levels(problem, &values, true, &budget, monitor);
                let mut found = found.ok_or(Unsupported::PATHS)?;
                found.check(monitor);
                if found.converged() {
                    Ok(found)
                } else {
                    Err(Unsupported::PATHS)
                }
            }
        }
    }

    fn choose_sds<'a>(
        &mut self,
        muted: &'a dyn Monitor,
        work: &mut Workspace<'a>,
    ) -> Result<(), Error> {
        if !self.solution.converged() {
            return Ok(());
        }
        match &mut self.solution {
            solution
                if self.problems.pilot.is_some() || matches!(solution, Solution::Marginal(_)) =>
            {
                self.rounds = vec![round(solution, 0)];
            }
            Solution::Collocated(solution) if levels::has_auto(&self.problems.model) => {
                let monitor = work.monitor();
                monitor.solving("choosing the discrepancy");
                work.watch(muted);
                auto::choose(solution, &mut work.collocation);
                work.watch(monitor);
                // Smaller levels need finer splines.
                let warning = basis::choose(solution, work)?;
                self.notes
                    .extend(warning.filter(|own| !self.notes.contains(own)));
                self.rounds = vec![round(&self.solution, 0)];
            }
            solution => self.rounds = reweight(solution, &mut self.notes, work),
        }
        if self.rounds.len() > 1 {
            self.check = None;
        }
        Ok(())
    }

    /// Checks the answer, and finds its standard errors; or goes on to the cascade, which has none.
    fn conclude(&mut self, work: &mut Workspace<'_>) -> Result<(), Error> {
        if !self.solution.converged() {
            return Ok(());
        }
        let earlier: usize = self
            .rounds
            .iter()
            .rev()
            .skip(1)
            .map(|round| round.iterations)
            .sum();
        if let (Solution::Collocated(joint), Method::Cascade { .. }) =
            (&self.solution, self.problems.model.fit.method)
        {
            self.solution = Solution::Collocated(cascade::solve(joint, work.monitor())?);
            self.rounds = vec![round(&self.solution, 0)];
            return Ok(());
        }
        if self.check.is_none() {
            self.check = verify(&self.problems, &mut self.solution, work);
            if let Some(last) = self.rounds.last_mut().filter(|_| self.solution.converged()) {
                *last = round(&self.solution, earlier.min(self.solution.iterations()));
            }
        }
        if self.solution.converged() {
            self.standard_errors = self.solution.standard_errors(work);
            if self.has_run_away(work.monitor())? {
                self.solution.set_status(Status::Unbounded);
                let margin = self.solution.margin();
                let alike = self
                    .attempts
                    .iter_mut()
                    .filter(|one| one.deviance <= margin);
                for attempt in alike.filter(|one| one.status == Status::Converged) {
                    attempt.status = Status::Unbounded;
                }
            }
        }
        Ok(())
    }

    /// Whether the likelihood has only levelled off as a parameter went towards infinity. On a
    /// ridge that is level too, but there the parameter can be brought back at no cost.
    fn has_run_away(&self, monitor: &dyn Monitor) -> Result<bool, Error> {
        for runaway in runaways(&self.problems, &self.solution) {
            if runaway.is_to_zero || self.standard_errors[runaway.estimand].is_some() {
                continue;
            }
            let mut pinned = self.solution.with_pins(&[runaway.estimand])?;
            pinned.pin(&[(runaway.estimand, Some(runaway.ordinary))]);
            refit(
                &mut pinned,
                Refit::Retry,
                &mut Workspace::new(&Muted(monitor)),
            );
            if !pinned.converged()
                || pinned.deviance() > self.solution.deviance() + self.solution.margin()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The fit at the optimum near a point that a profile found to be better than this one, if that
    /// holds up.
    pub(crate) fn moved_to(&self, better: &Solution, monitor: &dyn Monitor) -> Option<Self> {
        let mut work = Workspace::new(monitor);
        let mut moved = Self {
            solution: better.clone(),
            check: None,
            optima: Optima::default(),
            ..self.clone()
        };
        moved.solution.unpin();
        refit(&mut moved.solution, Refit::Answer, &mut work);
        settle(&mut moved.solution, &mut work);
        moved.conclude(&mut work).ok()?;
        // Far out along a flat ridge a point can look better by rounding alone, and its refit then
        // gains nothing.
        let gain = self.solution.deviance() - moved.solution.deviance();
        if !moved.solution.converged() || gain <= 5.0 * self.solution.margin() {
            return None;
        }
        moved.notes.push(format!(
            "a profile found an optimum better by {gain:.3} in deviance than \
            any start did, and the fit was moved there; more `--starts` may find a better one \
            still"
        ));
        Some(moved)
    }

    /// The log-likelihood and the log-prior of a converged fit, with what the reader should know of
    /// it.
    pub(crate) fn assess(&self, aim: Aim) -> (f64, f64, Vec<String>) {
        let (model, solution) = (self.model(), &self.solution);
        let fitted = solution.fitted();
        let mut warnings = self.notes.clone();
        if let Solution::Collocated(solution) = solution
            && let Some(error) = solution.ending.unresolved
        {
            warnings.push(format!(
                "mesh refinement stopped with a relative error of {error:.1e} in the exact states; \
                 shorten the span, or write any jump as an event"
            ));
        }
        if matches!(solution, Solution::Collocated(own) if own.problem.is_too_coarse) {
            warnings.push(
                "a discrepancy is so small that the splines cannot follow the states closely \
                 enough, which may bias the fit; make that state exact"
                    .to_owned(),
            );
        }
        warnings.extend(diagnose::of_residuals(solution, &fitted));
        if !matches!(model.fit.method, Method::Cascade { .. }) {
            warnings.extend(diagnose::of_estimates(
                &self.problems,
                solution,
                &self.standard_errors,
            ));
        }
        if aim == Aim::Estimates {
            warnings.extend(self.of_known_levels());
        }
        let log_likelihood = match solution {
            Solution::Marginal(solution) => {
                let astray = solution.mode.states_out_of_bounds();
                if !astray.is_empty() {
                    warnings.push(format!(
                        "the most likely path of {} breaks its bounds, which \
                        `method: Marginal` does not impose; give `scale: Log` to states that must \
                        stay positive",
                        listed(&astray)
                    ));
                }
                solution.log_likelihood()
            }
            _ => fitted.log_likelihood(model, solution.data(), solution.sds()),
        };
        (
            log_likelihood,
            log_prior(model, &solution.values().parameters),
            warnings,
        )
    }

    /// Warnings of intervals that are too narrow because they take the noise levels as known.
    fn of_known_levels(&self) -> Vec<String> {
        let smoothed = match &self.solution {
            Solution::Marginal(solution) => Some(&**solution),
            _ => self.problems.pilot.as_ref(),
        };
        let mut warnings = smoothed.map_or(Vec::new(), levels::collapses);
        warnings.extend(diagnose::small_sample(self.model()));
        warnings
    }

    /// Why a fit has no answer, and what to try.
    pub(crate) fn failure(&self) -> String {
        let is_late = self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline);
        if is_late && self.solution.status() == Status::Interrupted {
            return "the time limit passed before any start had converged; raise `--time-limit`"
                .to_owned();
        }
        failure(&self.problems, &self.solution, self.check.as_ref())
    }
}
