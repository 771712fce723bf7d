//! A model at its optimum.

use std::sync::Arc;

use knotwork_infer::Context;
use knotwork_infer::results::{Analysis, Curves, End, Interval, Status};

use crate::engine::{self, Relay};
use crate::error::{Error, refusal, require_converged};
use crate::intervals::Intervals;
use crate::job::{Job, Yield, job};
use crate::monitor::Monitor;

/// A model at its optimum. No request changes it, and threads may share it.
#[derive(Clone)]
pub struct Fit {
    model: Arc<knotwork_model::Model>,
    /// What had been changed in the model's file, which tells one run from another.
    changes: Arc<str>,
    state: Arc<knotwork_infer::Fit>,
    analysis: Analysis,
}

/// The profile likelihood of one name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Profile {
    /// The lower end of the interval, unless that side is open or failed.
    pub lower: Option<f64>,
    /// The upper end, likewise.
    pub upper: Option<f64>,
    /// Why the lower end is one.
    pub lower_end: End,
    /// Why the upper end is one.
    pub upper_end: End,
    /// The other name whose bound sets the lower end, if one does.
    pub lower_limited_by: Option<String>,
    /// The same for the upper end.
    pub upper_limited_by: Option<String>,
    /// Values of the name in increasing order, each with its deviance.
    pub points: Vec<(f64, f64)>,
    /// What the reader should know: for one, that a better optimum was found and the profile is
    /// measured from that.
    pub warnings: Vec<String>,
}

impl Fit {
    pub(crate) fn new(
        model: &Arc<knotwork_model::Model>,
        changes: &Arc<str>,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let state = engine::fit(model, monitor)?;
        let work = engine::analyse(
            &state,
            &Intervals::default(),
            Context::whole(&Relay(monitor)),
        )?;
        let analysis = Analysis::from_finding(work.finish());
        if analysis.heading.status != Status::Converged {
            return Err(Error::NoSolution {
                status: analysis.heading.status,
                message: analysis.heading.message.clone().unwrap_or_default(),
                analysis: Some(Box::new(analysis)),
            });
        }
        Ok(Self {
            model: Arc::clone(model),
            changes: Arc::clone(changes),
            state: Arc::new(state),
            analysis,
        })
    }

    /// All that is known of the fit, as in `knotwork fit --json`.
    pub fn analysis(&self) -> &Analysis {
        &self.analysis
    }

    /// The objective of the last round.
    pub fn objective(&self) -> f64 {
        self.analysis.objective
    }

    /// The estimate of a parameter or a quantity.
    pub fn estimate(&self, name: &str) -> Option<f64> {
        self.analysis.estimates.get(name).copied()
    }

    /// Every parameter and quantity, in the model's order.
    pub fn estimates(&self) -> impl Iterator<Item = (&str, f64)> {
        let estimates = self.analysis.estimates.iter();
        estimates.map(|(name, value)| (name.as_str(), *value))
    }

    /// The standard error from the curvature; `None` for an unknown name, or where the curvature is
    /// singular.
    pub fn standard_error(&self, name: &str) -> Option<f64> {
        self.analysis.wald.get(name)?.se
    }

    /// The interval from the curvature; `None` for an unknown name, or where the curvature is
    /// singular.
    pub fn wald(&self, name: &str) -> Option<Interval> {
        self.analysis.wald.get(name)?.interval()
    }

    /// The trajectories of the states and of what each column measures, with the residuals.
    pub fn curves(&self) -> &Curves {
        let curves = self.analysis.curves.as_ref();
        curves.expect("a fit that converged has its curves")
    }

    /// What the reader should know of the fit.
    pub fn warnings(&self) -> &[String] {
        &self.analysis.heading.warnings
    }

    /// Finds profiles, joint profiles, a bootstrap with its bands, or samples, without fitting
    /// again.
    pub fn analyse(&self, intervals: &Intervals) -> Job<'_, Analysis> {
        let intervals = intervals.clone();
        job(format!("{}{intervals:?}", self.changes), move |context| {
            engine::analyse(&self.state, &intervals.resolved(&self.model)?, context)
        })
    }

    /// The profile likelihood of a parameter or a quantity.
    pub fn profile(&self, name: &str) -> Result<Profile, Error> {
        let mut analysis = self.converged(Intervals {
            profile: vec![name.to_owned()],
            ..Intervals::default()
        })?;
        let Some(profile) = analysis.profiles.shift_remove(name) else {
            let advice = "name one member, as in `k[1]`, or profile them all with `analyse`";
            return Err(refusal(format!("`{name}` is a family"), advice));
        };
        let mut warnings = analysis.heading.warnings;
        warnings.retain(|warning| !self.warnings().contains(warning));
        let points = profile.points.iter();
        Ok(Profile {
            lower: profile.lower,
            upper: profile.upper,
            lower_end: profile.lower_end,
            upper_end: profile.upper_end,
            points: points.map(|point| (point.value, point.deviance)).collect(),
            lower_limited_by: profile.lower_limited_by,
            upper_limited_by: profile.upper_limited_by,
            warnings,
        })
    }

    /// For each parameter and quantity, its values in the bootstrap replicates that converged.
    pub fn bootstrap(&self, replicates: usize) -> Result<Vec<(String, Vec<f64>)>, Error> {
        let analysis = self.converged(Intervals {
            bootstrap: replicates,
            ..Intervals::default()
        })?;
        match analysis.bootstrap {
            Some(bootstrap) => Ok(bootstrap.samples.into_iter().collect()),
            None => Ok(Vec::new()),
        }
    }

    fn converged(&self, mut intervals: Intervals) -> Result<Analysis, Error> {
        intervals.curves = false;
        let analysis = self.analyse(&intervals).run(&())?;
        require_converged(&analysis.heading)?;
        Ok(analysis)
    }
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_map().entries(self.estimates()).finish()
    }
}
