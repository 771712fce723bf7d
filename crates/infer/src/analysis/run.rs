//! A whole run: the fit, then all the intervals that are asked for.

use std::borrow::Cow;
use std::sync::Arc;

use knotwork_model::{InputError, Method, Model};
use knotwork_solver::Outcome;

use super::context::{Context, Request, Share};
use super::curves;
use super::describe::{describe, describe_alone};
use super::finding::Finding;
use super::intervals::{self, Plan};
use super::outlook;
use super::piece::Piece;
use super::starts::Part;
use super::work::Work;
use crate::error::Error;
use crate::estimate::{Aim, Fit};
use crate::monitor::{Muted, Timed};
use crate::results::{Analysis, Heading, Numbers, Status};

/// Shards share the starts of a plain fit that has more than this many.
const FEW_STARTS: usize = 8;

/// How often profiles may move the fit to a better optimum and begin again.
const MAX_RESTARTS: usize = 3;

/// Fits the model, and does this shard's part of the request.
pub fn analyse(model: Arc<Model>, request: &Request, context: Context<'_>) -> Result<Work, Error> {
    check_request(&model, request)?;
    let is_only_search = !request.has_tasks() && !request.forecast && model.is_exact();
    if is_only_search
        && context.share != Share::WHOLE
        && model.fit.starts.is_some_and(|starts| starts > FEW_STARTS)
    {
        return search_in_shard(&model, request, context);
    }
    let fit = Fit::new(model, context.monitor)?;
    let timed = Timed {
        monitor: context.monitor,
        deadline: fit.deadline,
    };
    fit.analyse(
        request,
        Context {
            monitor: &timed,
            ..context
        },
    )
}

/// The shards' drafts must agree, so this one's fit is a piece and the draft holds no numbers.
fn search_in_shard(model: &Model, request: &Request, context: Context<'_>) -> Result<Work, Error> {
    let Share { index, count } = context.share;
    let mut own = model.clone();
    own.fit.share = (index, count);
    let fit = Fit::new(Arc::new(own), context.monitor)?;
    let part = Part {
        analysis: describe_alone(&fit, Aim::Estimates),
        optima: Some(fit.optima.clone()),
        curves: (request.curves && fit.solution.converged()).then(|| curves::of_fit(&fit.solution)),
        deviance: fit.solution.deviance(),
    };
    let outcome = Outcome {
        status: Status::Converged,
        objective: f64::NAN,
        infeasibility: f64::NAN,
        iterations: 0,
        is_strict: false,
    };
    let draft = Analysis::new(Heading::of_model(model), "", outcome, 0, Numbers::new());
    let piece = (index - 1, Piece::Starts(Box::new(part)));
    let pieces = Vec::from_iter((!context.monitor.is_interrupted()).then_some(piece));
    Ok(Work::new(Finding::Analysis(Box::new(draft)), count, pieces))
}

fn check_request(model: &Model, request: &Request) -> Result<(), InputError> {
    if request.has_tasks() && matches!(model.fit.method, Method::Cascade { .. }) {
        return Err(
            InputError::new("the cascade has no likelihood to profile or sample")
                .help("use `knotwork fit`, or remove `method` under `fit`"),
        );
    }
    if model.fit.method == Method::Marginal && request.bootstrap + request.proposals > 0 {
        return Err(
            InputError::new("`method: Marginal` has no bootstrap or sampling").help(
                "use a profile, or `knotwork forecast`, whose draws give an interval for every \
                name and bands for every curve",
            ),
        );
    }
    if request.forecast {
        outlook::check(model, request)?;
    }
    if request.proposals > 0 {
        intervals::check_sampling(model)
    } else {
        Ok(())
    }
}

impl Fit {
    /// Describes the fit, and does this shard's part of the request.
    ///
    /// If a profile meets a better optimum, the result describes that one, and says so.
    pub fn analyse(&self, request: &Request, context: Context<'_>) -> Result<Work, Error> {
        check_request(self.model(), request)?;
        // Shards cannot agree on a restart, so there a better optimum is only reported.
        let mut restarts = if context.share == Share::WHOLE {
            MAX_RESTARTS
        } else {
            0
        };
        let (mut fit, muted) = (Cow::Borrowed(self), Muted(context.monitor));
        let aim = if request.forecast && !request.has_tasks() {
            Aim::Forecast
        } else {
            Aim::Estimates
        };
        loop {
            let mut draft = describe(&fit, aim);
            if !fit.solution.converged() {
                return Ok(Finding::Analysis(Box::new(draft)).into());
            }
            let plan = Plan::new(&fit, &mut draft, request, &muted)?;
            let pieces = context.run("profiles and samples", plan.tasks(), |task| {
                Piece::Interval(plan.run(task, &muted))
            });
            let better = pieces.iter().find_map(|(_, piece)| match piece {
                Piece::Interval(intervals::Piece::Side(side)) if restarts > 0 => {
                    side.better.as_deref()
                }
                _ => None,
            });
            let Some(moved) = better.and_then(|better| fit.moved_to(better, &muted)) else {
                let curves = request.curves.then(|| curves::of_fit(&fit.solution));
                let mut work = Work {
                    curves,
                    ..Work::new(Finding::Analysis(Box::new(draft)), plan.tasks(), pieces)
                };
                if request.forecast {
                    work.add_task(context.share, || {
                        let forecast = outlook::run(&fit, request, context.monitor)?;
                        Some(Piece::Interval(intervals::Piece::Forecast(forecast)))
                    });
                }
                return Ok(work);
            };
            fit = Cow::Owned(moved);
            restarts -= 1;
        }
    }

    /// The finished analysis, from inside a task.
    pub(super) fn analysed(
        &self,
        request: &Request,
        monitor: &dyn crate::monitor::Monitor,
    ) -> Option<Analysis> {
        match self
            .analyse(request, Context::whole(monitor))
            .ok()?
            .finish()
        {
            Finding::Analysis(analysis) => Some(*analysis),
            _ => None,
        }
    }
}
