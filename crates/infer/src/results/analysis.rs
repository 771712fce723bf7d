//! The result of one fit or one program.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::common::{Heading, Numbers, Sds};
use super::curves::Curves;
use super::forecast::{Fan, Outlook};
use super::intervals::{Bootstrap, Interval, Joint, Profile, Sampling, Wald};
use super::real;
use super::search::{Attempt, Check, Optimum};

/// A fit with its intervals, or a program's solution.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The status and provenance.
    #[serde(flatten)]
    pub heading: Heading,
    /// The method that found the answer.
    pub solver: String,
    /// The objective at the last point.
    #[serde(with = "real")]
    pub objective: f64,
    /// The log-likelihood of a model's data there, with all its constants.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log_likelihood: Option<f64>,
    /// The log-density of its priors, likewise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub log_prior: Option<f64>,
    /// The largest unscaled violation there.
    #[serde(with = "real")]
    pub infeasibility: f64,
    /// The Newton steps from the start that was kept.
    pub iterations: usize,
    /// The size of the problem.
    pub unknowns: usize,
    /// Parameters and quantities; empty unless the fit converged.
    #[serde(with = "real")]
    pub estimates: Numbers,
    /// Which of the estimates are quantities.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub quantities: Vec<String>,
    /// Where a failed solve ended. These are not estimates.
    #[serde(with = "real", default, skip_serializing_if = "IndexMap::is_empty")]
    pub last_point: Numbers,
    /// The sds that the last round used.
    pub sd: Sds,
    /// Each round.
    pub rounds: Vec<Round>,
    /// The distinct optima of the first round, if the starts found more than one.
    #[serde(default)]
    pub optima: Vec<Optimum>,
    /// Each strategy that was tried, from each start.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub attempts: Vec<Attempt>,
    /// The independent check of the exact equations, if there are any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub check: Option<Check>,
    /// Intervals from the curvature.
    pub wald: IndexMap<String, Wald>,
    /// Intervals from the profile likelihood.
    pub profiles: IndexMap<String, Profile>,
    /// Profiles of two names.
    pub joint: Vec<Joint>,
    /// The bootstrap.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bootstrap: Option<Bootstrap>,
    /// Randomise-then-optimise samples.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rto: Option<Sampling>,
    /// For each column, the quantiles of its forecast; empty unless one was made.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub forecast: IndexMap<String, Fan>,
    /// The rest of that forecast: its quantities, peaks and scenarios.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub outlook: Option<Outlook>,
    /// For each column, the error on the rows that were not fitted.
    #[serde(default)]
    pub unseen: IndexMap<String, Unseen>,
    /// How many of those rows the forecast's intervals hold, or else the bootstrap's bands.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub held_out: Option<HeldOut>,
    /// A program's multipliers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub multipliers: Option<Multipliers>,
    /// What the figures and the trajectory are drawn from. It is written as CSV, not JSON.
    #[serde(skip)]
    pub curves: Option<Curves>,
}

impl Analysis {
    pub(crate) fn new(
        heading: Heading,
        solver: &str,
        outcome: knotwork_solver::Outcome,
        unknowns: usize,
        values: Numbers,
    ) -> Self {
        let (estimates, last_point) = if outcome.converged() {
            (values, Numbers::new())
        } else {
            (Numbers::new(), values)
        };
        Self {
            heading: Heading {
                status: outcome.status,
                ..heading
            },
            solver: solver.to_owned(),
            objective: outcome.objective,
            infeasibility: outcome.infeasibility,
            iterations: outcome.iterations,
            unknowns,
            estimates,
            quantities: Vec::new(),
            last_point,
            sd: Sds::default(),
            rounds: Vec::new(),
            optima: Vec::new(),
            attempts: Vec::new(),
            check: None,
            log_likelihood: None,
            log_prior: None,
            wald: IndexMap::new(),
            profiles: IndexMap::new(),
            joint: Vec::new(),
            bootstrap: None,
            rto: None,
            forecast: IndexMap::new(),
            outlook: None,
            unseen: IndexMap::new(),
            held_out: None,
            multipliers: None,
            curves: None,
        }
    }

    /// Each name's values across samples that list all estimates in order.
    pub(crate) fn by_name<'a>(
        &self,
        samples: impl Iterator<Item = &'a [f64]> + Clone,
    ) -> IndexMap<String, Vec<f64>> {
        let column = |k: usize| {
            samples
                .clone()
                .map(|sample| sample.get(k).copied().unwrap_or(f64::NAN))
                .collect()
        };
        self.estimates
            .keys()
            .enumerate()
            .map(|(k, name)| (name.clone(), column(k)))
            .collect()
    }

    /// The best interval at hand for a name: the profile's, else the bootstrap's, else the
    /// posterior samples', else Wald's.
    pub fn interval(&self, name: &str) -> Option<Interval> {
        let profile = self.profiles.get(name).and_then(Profile::interval);
        let bootstrap = || {
            let ends = self.bootstrap.as_ref()?.intervals.get(name).copied();
            ends.filter(|ends| !ends.lower.is_nan() && !ends.upper.is_nan())
        };
        profile
            .or_else(bootstrap)
            .or_else(|| self.rto.as_ref()?.intervals.get(name).copied())
            .or_else(|| self.wald.get(name)?.interval())
    }
}

/// One solve with the sds held.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Round {
    /// Its objective.
    pub objective: f64,
    /// Its Newton steps.
    pub iterations: usize,
    /// Its estimates.
    #[serde(with = "real")]
    pub estimates: Numbers,
    /// The sds that it used.
    pub sd: Sds,
}

/// How well one column's unseen rows are predicted.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unseen {
    /// How many there are.
    pub rows: usize,
    /// The mean absolute error.
    pub mae: f64,
    /// The root mean square error.
    pub rmse: f64,
}

/// A test of the prediction intervals on the rows that were not fitted, over all columns.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeldOut {
    /// How many of those values have an interval.
    pub rows: usize,
    /// How many lie inside it.
    pub inside: usize,
}

/// How fast the optimal objective changes with each limit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Multipliers {
    /// For each constraint.
    pub constraints: Vec<Multiplier>,
    /// For the bounds of each variable.
    pub bounds: Numbers,
}

/// A constraint at the solution.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Multiplier {
    /// Its text or name.
    pub constraint: String,
    /// The value of what it limits.
    pub value: f64,
    /// The change in the optimal objective for each unit by which the limit is raised.
    pub multiplier: f64,
}
