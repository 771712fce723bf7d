//! A validated model.

use std::fmt;
use std::sync::Arc;

use knotwork_formats::ModelFile;
use knotwork_infer::results::{Analysis, Evaluation};
use knotwork_model::{Fingerprint, validate};

use crate::engine;
use crate::error::{Error, input, refusal};
use crate::fit::Fit;
use crate::inspect::Inspection;
use crate::intervals::{Intervals, resolve_names};
use crate::job::{Job, job};
use crate::monitor::Monitor;
use crate::outline::Outline;
use crate::overrides::{ForecastOptions, Overrides};

/// Validated equations and data. It never changes, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) valid: Arc<knotwork_model::Model>,
    /// What was declared, from which variations are made.
    pub(crate) declared: Arc<ModelFile>,
    /// What has been changed in its file, in words that tell one run from another.
    pub(crate) changes: Arc<str>,
}

impl Model {
    pub(crate) fn new(mut declared: ModelFile, overrides: &Overrides) -> Result<Self, Error> {
        if declared.import.is_some() && declared.declaration.data.is_none() {
            return Err(refusal(
                "an SBML model has no data",
                "simulate it with `--times`; to fit it, name its PEtab problem, or `convert` it and add `data` and `observe`",
            ));
        }
        overrides.apply(&mut declared)?;
        let valid = validate::model(&declared.source, &declared.declaration).map_err(input)?;
        Ok(Self {
            valid: Arc::new(valid),
            declared: Arc::new(declared),
            changes: overrides.spelled().into(),
        })
    }

    /// The same model with other data, numbers or settings, checked again.
    pub fn with(&self, overrides: &Overrides) -> Result<Self, Error> {
        let mut changed = Self::new(ModelFile::clone(&self.declared), overrides)?;
        changed.changes = [&*self.changes, &*changed.changes].concat().into();
        Ok(changed)
    }

    /// What a job with these options does, besides what its result's heading records.
    pub(crate) fn recipe(&self, options: &dyn fmt::Debug) -> String {
        format!("{}{options:?}", self.changes)
    }

    /// Its title.
    pub fn title(&self) -> &str {
        &self.valid.title
    }

    /// The files and tables that it was read from.
    pub fn inputs(&self) -> &[Fingerprint] {
        &self.valid.sources
    }

    /// The labels of its experiments, if its rows are split into any.
    pub fn experiments(&self) -> Vec<&str> {
        let experiments = self.valid.experiments.iter();
        experiments.filter_map(|own| own.label.as_deref()).collect()
    }

    /// The first and last value of `t`.
    pub fn span(&self) -> (f64, f64) {
        self.valid.span
    }

    /// The value of `t` that a number or a date stands for. A day, a week or a month stands for its
    /// start, as it does in the table.
    pub fn time(&self, text: &str) -> Result<f64, Error> {
        Ok(self.valid.period(text).map_err(input)?.0)
    }

    /// The cut-off for a backtest that sees all of a date, as `until` does.
    pub fn cutoff(&self, text: &str) -> Result<f64, Error> {
        let period = self.valid.period(text).map_err(input)?;
        Ok(self.valid.cutoff_for(period))
    }

    /// The cut-offs from one number or date to another. An `every` of about a month, or of about
    /// several, goes by the calendar if the rows do, or if `from` is a month or a quarter.
    pub fn cutoffs(&self, from: &str, to: &str, every: f64) -> Result<Vec<f64>, Error> {
        self.valid.cutoffs(from, to, every).map_err(input)
    }

    /// The names that a fit estimates: the parameters, then the quantities.
    pub fn names(&self) -> Vec<String> {
        let estimands = self.valid.estimands().into_iter();
        estimands.map(|estimand| estimand.name).collect()
    }

    /// The estimates that these names mean, each once. A family's name stands for all its members.
    pub fn resolve(&self, names: &[String]) -> Result<Vec<String>, Error> {
        resolve_names(&self.valid, names)
    }

    /// What is allowed, but may not be what was meant.
    pub fn warnings(&self) -> &[String] {
        &self.valid.warnings
    }

    /// The intervals and the forecast that the model itself asks for.
    pub fn intervals(&self) -> Intervals {
        let wanted = &self.valid.uncertainty;
        Intervals {
            profile: wanted.profile.clone(),
            joint: wanted.joint.clone(),
            bootstrap: wanted.bootstrap,
            forecast: self.valid.forecast.is_some(),
            ..Intervals::default()
        }
    }

    /// How its table was read and where a fit would start, without fitting.
    pub fn check(&self) -> Result<Outline, Error> {
        Outline::of_model(&self.valid)
    }

    /// Its expressions, their derivatives and their sparsity, on the first mesh.
    pub fn inspect(&self) -> Result<Inspection, Error> {
        Inspection::of_model(&self.valid)
    }

    /// The likelihood at the `start` values, with no fit. [`Self::with`] gives other values.
    ///
    /// An estimated sd without a `start` takes its best value. Where the likelihood is not
    /// defined, the `heading` of the result says why.
    pub fn evaluate(&self) -> Evaluation {
        knotwork_infer::evaluate(&self.valid)
    }

    /// Fits the model. Its file's profiles and bootstrap are not run; ask the [`Fit`] for those.
    pub fn fit(&self) -> Result<Fit, Error> {
        self.fit_with(&())
    }

    /// The same, with progress and cancellation.
    pub fn fit_with(&self, monitor: &dyn Monitor) -> Result<Fit, Error> {
        Fit::new(&self.valid, &self.changes, monitor)
    }

    /// Fits the model and forecasts, as `knotwork forecast` does.
    ///
    /// The result's `forecast` has the quantiles of each column, and its `outlook` has the rest.
    ///
    /// ```
    /// use knotwork::{ForecastOptions, Model, Parameter, State};
    ///
    /// let model = Model::builder()
    ///     .parameter("k", Parameter::new().min(0.0))
    ///     .state("x", State::new("-k * x").initial("10"))
    ///     .observe("y", "x")
    ///     .table("t", "t,y\n0,10.1\n1,6.1\n2,3.6\n3,2.3\n4,1.3\n")
    ///     .build()?;
    /// let mut options = ForecastOptions::default();
    /// options.horizon = Some(2.0);
    /// let analysis = model.forecast(&options).run(&())?;
    /// let fan = &analysis.forecast["y"];
    /// assert_eq!(fan.times, [5.0, 6.0]);
    /// assert!((fan.summaries[1].median - 0.5).abs() < 0.1);
    /// # Ok::<(), knotwork::Error>(())
    /// ```
    pub fn forecast(&self, options: &ForecastOptions) -> Job<'_, Analysis> {
        let overrides = Overrides {
            forecast: Some(options.clone()),
            ..Overrides::default()
        };
        let intervals = Intervals {
            forecast: true,
            ..Intervals::default()
        };
        job(self.recipe(options), move |context| {
            engine::fit_and_analyse(&self.with(&overrides)?.valid, &intervals, context)
        })
    }

    /// Fits the model and finds these intervals. With [`Self::intervals`], that is what
    /// `knotwork run` does.
    pub fn analyse(&self, intervals: &Intervals) -> Job<'_, Analysis> {
        let intervals = intervals.clone();
        job(self.recipe(&intervals), move |context| {
            let resolved = intervals.resolved(&self.valid)?;
            engine::fit_and_analyse(&self.valid, &resolved, context)
        })
    }
}
