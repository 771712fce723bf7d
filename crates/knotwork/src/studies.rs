//! Studies that fit a model many times.

use std::collections::HashSet;
use std::sync::Arc;

use knotwork_infer::results::{Backtest, Coverage, Sweep};
use knotwork_infer::studies::{self, BacktestPlan, CoveragePlan};
use knotwork_model::limits;

use crate::error::{input, refusal, require_count};
use crate::job::{Job, job};
use crate::model::Model;
use crate::overrides::Overrides;
use crate::simulate::truth;

/// With more names than this, a coverage study profiles only those that the model asks for.
const MAX_PROFILED: usize = 12;

/// How to backtest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BacktestOptions {
    /// The last value of `t` that each fit sees; see [`Model::cutoff`]. With none, five in the
    /// second half of the data.
    pub cutoffs: Vec<f64>,
    /// How far past its cut-off each forecast is scored. The default is to the end of the span.
    pub horizon: Option<f64>,
    /// The number of futures behind each forecast. The default is 1000.
    pub draws: usize,
}

impl Default for BacktestOptions {
    fn default() -> Self {
        Self {
            cutoffs: Vec::new(),
            horizon: None,
            draws: 1000,
        }
    }
}

/// How to measure coverage.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoverageOptions {
    /// How many data sets to simulate. The default is 200.
    pub replicates: usize,
    /// The bootstrap replicates for each. The default is 199, and 0 leaves the bootstrap out.
    pub bootstrap: usize,
    /// Whether the truth is the fit to the model's data, as by default, or its `start` values.
    pub fitted: bool,
    /// True values of parameters, of states' estimated first values, or of `sd.COLUMN`.
    pub truth: Vec<(String, f64)>,
    /// Whether states with a discrepancy wander by it.
    pub discrepancy: bool,
    /// How many starts each refit tries. The default is as many as a fit of the model tries.
    pub starts: Option<usize>,
}

impl Default for CoverageOptions {
    fn default() -> Self {
        Self {
            replicates: 200,
            bootstrap: 199,
            fitted: true,
            truth: Vec::new(),
            discrepancy: false,
            starts: None,
        }
    }
}

impl Model {
    /// Refits at each value of a number that [`Overrides::numbers`] can name.
    pub fn sweep(&self, name: &str, values: &[f64]) -> Job<'_, Sweep> {
        let (name, values) = (name.to_owned(), values.to_vec());
        job(self.recipe(&(&name, &values)), move |context| {
            let mut models = Vec::new();
            for &value in &values {
                if !value.is_finite() {
                    return Err(refusal(
                        format!("cannot sweep `{name}` through {value}"),
                        "",
                    ));
                }
                let overrides = Overrides {
                    numbers: vec![(name.clone(), value)],
                    ..Overrides::default()
                };
                models.push((value, Arc::unwrap_or_clone(self.with(&overrides)?.valid)));
            }
            studies::sweep(&name, models, context).map_err(input)
        })
    }

    /// Refits at each cut-off, and scores each forecast against what came later.
    pub fn backtest(&self, options: &BacktestOptions) -> Job<'_, Backtest> {
        let mut plan = BacktestPlan {
            cutoffs: options.cutoffs.clone(),
            horizon: options.horizon.unwrap_or(f64::INFINITY),
            draws: options.draws,
        };
        if plan.cutoffs.is_empty() {
            plan.cutoffs = default_cutoffs(&self.valid);
            plan.keep_scored(&self.valid);
        }
        // One that is asked for twice would count twice in the scores.
        let mut seen = HashSet::new();
        plan.cutoffs.retain(|cutoff| seen.insert(cutoff.to_bits()));
        job(self.recipe(options), move |context| {
            require_count("draws", plan.draws, 2, limits::REPLICATES)?;
            if plan.horizon.is_nan() || plan.horizon <= 0.0 {
                return Err(refusal("the horizon must be above zero", ""));
            }
            if !plan.cutoffs.iter().all(|cutoff| cutoff.is_finite()) {
                return Err(refusal("each cut-off must be a finite number", ""));
            }
            studies::backtest(&self.valid, &plan, context).map_err(input)
        })
    }

    /// Simulates data, refits them, and counts how often each kind of interval holds the truth.
    pub fn coverage(&self, options: &CoverageOptions) -> Job<'_, Coverage> {
        let options = options.clone();
        job(self.recipe(&options), move |context| {
            require_count("data sets", options.replicates, 1, limits::REPLICATES)?;
            require_count("replicates", options.bootstrap, 0, limits::REPLICATES)?;
            require_count("starts", options.starts.unwrap_or(1), 1, limits::REPEATS)?;
            let plan = CoveragePlan {
                truth: truth(self, options.fitted, &options.truth, context.monitor)?,
                discrepancy: options.discrepancy,
                replicates: options.replicates,
            };
            let mut model = knotwork_model::Model::clone(&self.valid);
            let names = self.names();
            if names.len() <= MAX_PROFILED {
                model.uncertainty.profile = names;
            }
            model.uncertainty.bootstrap = options.bootstrap;
            model.fit.starts = options.starts.or(model.fit.starts);
            studies::coverage(&model, &plan, context).map_err(input)
        })
    }
}

/// The times of the rows that lie 50% to 90% of the way through the data.
fn default_cutoffs(model: &knotwork_model::Model) -> Vec<f64> {
    let mut times = Vec::new();
    for experiment in &model.experiments {
        for series in &experiment.series {
            times.extend_from_slice(&series.times[series.fitted.start..]);
        }
    }
    times.retain(|&time| time <= model.span.1);
    times.sort_by(f64::total_cmp);
    times.dedup();
    let last = times.len().saturating_sub(1);
    let mut cutoffs = Vec::new();
    for tenths in 5..10 {
        cutoffs.extend(times.get(last * tenths / 10));
    }
    cutoffs.dedup();
    cutoffs
}
