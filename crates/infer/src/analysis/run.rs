//! A whole run: the fit, then all the intervals that are asked for.

use std::borrow::Cow;
use std::sync::Arc;

use knotwork_model::{InputError, Method, Model};

use super::context::{Context, Request, Share};
use super::curves;
use super::describe::describe;
use super::finding::Finding;
use super::intervals::{self, Plan};
use super::outlook;
use super::piece::Piece;
use super::work::Work;
use crate::error::Error;
use crate::estimate::Fit;
use crate::monitor::{Muted, Timed};
use crate::results::Analysis;

/// How often profiles may move the fit to a better optimum and begin again.
const MAX_RESTARTS: usize = 3;

/// Fits the model, and does this shard's part of the request.
pub fn analyse(model: Arc<Model>, request: &Request, context: Context<'_>) -> Result<Work, Error> {
    check_request(&model, request)?;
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

fn check_request(model: &Model, request: &Request) -> Result<(), InputError> {
    if request.has_tasks() && matches!(model.fit.method, Method::Cascade { .. }) {
        return Err(
            InputError::new("the cascade has no likelihood to profile or sample")
                .help("use `knotwork fit`, or remove `method` under `fit`"),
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
        loop {
            let mut draft = describe(&fit);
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
