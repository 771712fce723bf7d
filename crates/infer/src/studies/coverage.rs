//! How often intervals hold the truth, on data simulated from it.

use std::sync::Arc;

use knotwork_model::{InputError, Method, Model};
use serde::{Deserialize, Serialize};

use super::{analysed, note_failures};
use crate::fit::{Fit, Session};
use crate::monitor::Muted;
use crate::results::{Analysis, Coverage, Covered, End, Heading, Status, real};
use crate::simulate::{Noise, Truth};
use crate::work::Piece;
use crate::{Context, Error, Finding, Monitor, Work};

/// What to simulate.
#[derive(Clone, Debug)]
pub struct CoveragePlan {
    /// The values to simulate from.
    pub truth: Truth,
    /// Whether states with a discrepancy wander.
    pub discrepancy: bool,
    /// How many data sets.
    pub replicates: usize,
}

/// One data set's outcome, for each name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Trial {
    #[serde(with = "real")]
    truths: Vec<f64>,
    #[serde(with = "real")]
    errors: Vec<f64>,
    /// Whether each method's interval held the truth, if it was run.
    hits: Vec<[Option<bool>; 3]>,
}

/// Fits each simulated data set, with the profiles and bootstrap that the model's `uncertainty` asks for.
pub fn coverage(model: &Model, plan: &CoveragePlan, context: Context<'_>) -> Result<Work, Error> {
    if model.fit.method != Method::Joint {
        return Err(InputError::new("the cascade has no intervals to test")
            .help("remove `method` under `fit`")
            .into());
    }
    let mut model = model.clone();
    plan.truth.use_as_start(&mut model);
    model.uncertainty.joint.clear();
    let first = plan.truth.simulate(&model, plan.noise(), 0)?;
    let coverage = first
        .truth
        .keys()
        .map(|name| (name.clone(), Covered::default()))
        .collect();
    let draft = Coverage {
        heading: Heading::of_model(&model),
        replicates: plan.replicates,
        converged: 0,
        bootstrap: model.uncertainty.bootstrap,
        coverage,
    };
    let blank = Session::new(Arc::new(first.model))?;
    let pieces = context.run("coverage", plan.replicates, |index| {
        Piece::Trial(plan.trial(&model, &blank, index, &Muted(context.monitor)))
    });
    Ok(Work::new(Finding::Coverage(draft), plan.replicates, pieces))
}

impl CoveragePlan {
    fn noise(&self) -> Noise {
        Noise {
            observations: true,
            discrepancy: self.discrepancy,
        }
    }

    /// All data sets have the same times, so they share one set of kernels and one first mesh.
    fn trial(
        &self,
        model: &Model,
        blank: &Session,
        index: usize,
        monitor: &dyn Monitor,
    ) -> Option<Trial> {
        let mut simulation = self.truth.simulate(model, self.noise(), index).ok()?;
        let seed = &mut simulation.model.uncertainty.seed;
        *seed = seed
            .wrapping_mul(0x9e37_79b9_7f4a_7c15)
            .wrapping_add(index as u64 + 1);
        let mut fit = Fit::from_blank(
            Session {
                model: Arc::new(simulation.model),
                ..blank.clone()
            },
            monitor,
        )
        .ok()?;
        let analysis = analysed(&mut fit, monitor)
            .filter(|analysis| analysis.heading.status == Status::Converged)?;
        Some(Trial {
            errors: analysis
                .estimates
                .values()
                .zip(simulation.truth.values())
                .map(|(estimate, truth)| estimate - truth)
                .collect(),
            hits: simulation
                .truth
                .iter()
                .map(|(name, &truth)| hits(&analysis, name, truth))
                .collect(),
            truths: simulation.truth.into_values().collect(),
        })
    }
}

fn hits(analysis: &Analysis, name: &str, truth: f64) -> [Option<bool>; 3] {
    let wald = analysis
        .wald
        .get(name)
        .and_then(|wald| wald.interval())
        .is_some_and(|interval| interval.holds(truth));
    let profile = analysis.profiles.get(name).map(|profile| {
        profile
            .lower
            .map_or(profile.lower_end == End::Open, |lower| lower <= truth)
            && profile
                .upper
                .map_or(profile.upper_end == End::Open, |upper| truth <= upper)
    });
    [
        Some(wald),
        profile,
        analysis.bootstrap.as_ref().map(|bootstrap| {
            bootstrap
                .intervals
                .get(name)
                .is_some_and(|interval| interval.holds(truth))
        }),
    ]
}

pub(crate) fn gather(study: &mut Coverage, pieces: impl Iterator<Item = Piece>) {
    let attempts: Vec<Option<Trial>> = pieces
        .filter_map(|piece| {
            if let Piece::Trial(trial) = piece {
                Some(trial)
            } else {
                None
            }
        })
        .collect();
    let names = study.coverage.len();
    let trials: Vec<&Trial> = attempts
        .iter()
        .flatten()
        .filter(|trial| [trial.truths.len(), trial.errors.len(), trial.hits.len()] == [names; 3])
        .collect();
    study.converged = trials.len();
    note_failures(
        &mut study.heading,
        attempts.len() - trials.len(),
        attempts.len(),
    );
    let count = trials.len() as f64;
    let mean =
        |of: &dyn Fn(&Trial) -> f64| trials.iter().map(|trial| of(trial)).sum::<f64>() / count;
    for (k, covered) in study.coverage.values_mut().enumerate() {
        let shares = [0, 1, 2].map(|method| {
            trials
                .first()
                .and_then(|trial| trial.hits[k][method])
                .map(|_| mean(&|trial| f64::from(trial.hits[k][method] == Some(true))))
        });
        let [wald, profile, bootstrap] = shares;
        let (truth, bias, rmse) = (
            mean(&|trial| trial.truths[k]),
            mean(&|trial| trial.errors[k]),
            mean(&|trial| trial.errors[k].powi(2)).sqrt(),
        );
        *covered = Covered {
            truth,
            bias,
            rmse,
            wald,
            profile,
            bootstrap,
            standard_error: Default::default(),
        };
        covered.standard_error = covered
            .shares()
            .map(|(method, share)| (method.to_owned(), (share * (1.0 - share) / count).sqrt()))
            .collect();
    }
}
