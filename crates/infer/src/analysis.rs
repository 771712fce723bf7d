//! A whole run: the fit, then all the intervals that are asked for.

use std::sync::Arc;

use knotwork_model::{InputError, Method, Model};

use crate::fit::{Fit, Guess, Session};
use crate::results::{Analysis, Heading, Numbers, Status};
use crate::uncertainty::{self, Plan};
use crate::work::Piece;
use crate::{Context, Error, Finding, Share, Work, curves};

const MAX_RESTARTS: usize = 3;

/// What to do besides what the model's own `uncertainty` asks for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Request {
    /// How many randomise-then-optimise proposals to make.
    pub proposals: usize,
    /// Whether to keep what figures and trajectories are drawn from.
    pub curves: bool,
}

/// What a fit would begin with.
#[derive(Clone, Debug)]
pub struct Outline {
    /// The number of unknowns on the first mesh.
    pub unknowns: usize,
    /// The first guess at each parameter, and at each state in the middle of the first experiment.
    pub starts: Numbers,
}

/// Sets a model up without solving it.
pub fn outline(model: &Model) -> Result<Outline, Error> {
    let session = Session::new(Arc::new(model.clone()))?;
    let (layout, middle) = (&session.grid.layout, model.span.0.midpoint(model.span.1));
    let x = Guess::new(model, &session.sizes).along_data(model, layout);
    let parameters = model
        .parameters
        .iter()
        .enumerate()
        .map(|(index, parameter)| (parameter.name.clone(), x[layout.parameter(0, index)]));
    let states = model
        .states
        .iter()
        .enumerate()
        .map(|(index, state)| (state.name.clone(), layout.value(&x, 0, index, middle)));
    Ok(Outline {
        unknowns: layout.unknowns,
        starts: parameters.chain(states).collect(),
    })
}

/// Fits the model, and does this shard's part of its profiles and samples.
pub fn analyse(model: Arc<Model>, request: Request, context: Context<'_>) -> Result<Work, Error> {
    check_request(&model, request)?;
    Fit::new(model, context.monitor)?.analyse(request, context)
}

fn check_request(model: &Model, request: Request) -> Result<(), InputError> {
    let wanted = &model.uncertainty;
    if wanted.profile.len() + wanted.joint.len() + wanted.bootstrap + request.proposals > 0
        && model.fit.method != Method::Joint
    {
        return Err(
            InputError::new("the cascade has no likelihood to profile or sample")
                .help("use `knotwork fit`, or remove `method` under `fit`"),
        );
    }
    if request.proposals > 0 {
        uncertainty::check_sampling(model)
    } else {
        Ok(())
    }
}

impl Fit {
    /// The model that was fitted. Its `uncertainty` says what [`Self::analyse`] will do.
    pub fn model_mut(&mut self) -> &mut Model {
        Arc::make_mut(&mut self.session.model)
    }

    /// Describes the fit, and does this shard's part of the profiles and samples.
    pub fn analyse(&mut self, request: Request, context: Context<'_>) -> Result<Work, Error> {
        check_request(&self.session.model, request)?;
        // Shards cannot agree on a restart, so there a better optimum is only reported.
        let mut restarts = 0..if context.share == Share::WHOLE {
            MAX_RESTARTS
        } else {
            0
        };
        loop {
            let mut draft = describe(self);
            if !self.outcome.converged() {
                return Ok(Finding::Analysis(Box::new(draft)).into());
            }
            let plan = Plan::new(&self.session, &mut draft, request, context.monitor)?;
            let pieces = context.run("profiles and samples", plan.tasks(), |task| {
                plan.run(task, context.monitor)
            });
            let better = pieces.iter().find_map(|(_, piece)| {
                if let Piece::Side(side) = piece {
                    side.better.as_deref()
                } else {
                    None
                }
            });
            if !better.is_some_and(|better| {
                restarts.next().is_some() && self.restart_from(better, context.monitor)
            }) {
                let curves = request.curves.then(|| curves::of_fit(&self.session));
                return Ok(Work {
                    curves,
                    ..Work::new(Finding::Analysis(Box::new(draft)), plan.tasks(), pieces)
                });
            }
        }
    }
}

/// The fit's own part of a result.
pub(crate) fn describe(fit: &mut Fit) -> Analysis {
    let session = &mut fit.session;
    let is_joint = session.model.fit.method == Method::Joint;
    let outcome = knotwork_solver::Outcome {
        iterations: session.iterations,
        infeasibility: session.infeasibility(),
        ..fit.outcome
    };
    let (heading, estimates) = (
        Heading::of_model(&session.model),
        session.named(session.estimates()),
    );
    let mut analysis = Analysis::new(
        heading,
        if is_joint {
            "interior-point"
        } else {
            "cascade"
        },
        outcome,
        session.grid.layout.unknowns,
        estimates,
    );
    (analysis.sd, analysis.rounds, analysis.optima) =
        (session.named_sds(), fit.rounds.clone(), fit.optima.clone());
    analysis
        .heading
        .warnings
        .extend(fit.warnings.iter().cloned());
    if !outcome.converged() {
        analysis.heading.message = Some(
            explain_failure(session, outcome.status, outcome.objective)
                + &late_start(&session.model).unwrap_or_default(),
        );
        return analysis;
    }
    analysis.heading.warnings.extend(session.poor_fit());
    analysis.unseen = curves::score_unseen(session);
    if is_joint {
        uncertainty::add_wald(session, &mut analysis);
    }
    analysis
}

/// A reminder, where the span starts at the first row and the user may have meant zero.
fn late_start(model: &knotwork_model::Model) -> Option<String> {
    let from = model.span.0;
    let starts_at_a_row = model
        .experiments
        .iter()
        .flat_map(|each| &each.series)
        .any(|series| series.times.first() == Some(&from));
    (from > 0.0 && starts_at_a_row && model.states.iter().any(|state| state.initial.is_some())).then(|| {
        format!(
            ". Note that `initial` holds at t = {from}, the first row; if it belongs earlier, set `time: (from: ...)`"
        )
    })
}

fn explain_failure(session: &Session, status: Status, objective: f64) -> String {
    let advice = "try other `start` values, bounds on the parameters, more starts (`--starts 30`), or a `discrepancy` \
                  on the states";
    match status {
        Status::Interrupted => "interrupted before the fit had converged".to_owned(),
        Status::Infeasible => "nothing was found that satisfies the exact equations, initial values, bounds and \
                               constraints together; check that they agree, or give the states a `discrepancy`"
            .to_owned(),
        _ if !objective.is_finite() || session.values().iter().any(|value| !value.is_finite()) => {
            "the model cannot be evaluated where the fit ended; look for a division by zero, a logarithm or root of a \
             negative number, or a mean that is not positive under a count or LogNormal noise, and give `start` values \
             that avoid it"
                .to_owned()
        }
        _ if let Some(error) = session.unresolved.filter(|error| *error > 1e-3) => {
            format!(
                "the mesh could not be refined until the equations hold (relative error {error:.1e}); the solution \
                 may blow up, oscillate very fast or jump; {advice}"
            )
        }
        Status::IterationLimit => format!(
            "the fit had not settled after {} iterations, which often means that a parameter is running off to \
             infinity; {advice}",
            session.iterations
        ),
        _ => format!("no step improves the fit, yet it is not at an optimum; {advice}"),
    }
}
