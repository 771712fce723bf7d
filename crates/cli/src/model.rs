//! Models, and their fits.

use std::path::Path;
use std::sync::Arc;

use knotwork_infer::results::Analysis;
use knotwork_infer::{Context, Finding, Request};
use knotwork_model::{DataSource, Declared, InputError, Overrides, Source, limits};

use crate::error::{input, require_converged};
use crate::{End, Error, ModelBuilder};

/// Validated equations and data.
#[derive(Clone, Debug)]
pub struct Model(Arc<knotwork_model::Model>);

/// A model at its optimum.
#[derive(Clone)]
pub struct Fit {
    state: knotwork_infer::Fit,
    analysis: Analysis,
}

/// An interval at the model's confidence level, which is 95% unless its file says otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The lower end.
    pub lower: f64,
    /// The upper end.
    pub upper: f64,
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
    /// Values of the name in increasing order, each with its deviance.
    pub points: Vec<(f64, f64)>,
    /// What the reader should know: for one, that a better optimum was found and the profile is measured from that.
    pub warnings: Vec<String>,
}

impl Model {
    /// Reads a model file, and the table that it names.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_declared(knotwork_model::load(path.as_ref(), &Overrides::default()))
    }

    /// Reads the text of a model file, whose paths are relative to `folder`.
    pub fn parse(text: &str, folder: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_text(text, &folder.as_ref().join("model"), None)
    }

    /// Starts a model in code.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }

    pub(crate) fn from_text(text: &str, path: &Path, table: Option<String>) -> Result<Self, Error> {
        Self::from_declared(knotwork_model::read(
            &Source::new(path, text.as_bytes()),
            &Overrides {
                data: table.map(DataSource::Text),
                numbers: Vec::new(),
            },
        ))
    }

    fn from_declared(declared: Result<Declared, InputError>) -> Result<Self, Error> {
        match declared.map_err(input)? {
            Declared::Model(model) => Ok(Self(model.into())),
            Declared::Program(_) => Err(input(InputError::new(
                "the file holds a `Problem`, not a `Model`",
            ))),
        }
    }

    /// Fits the model. Its file's profiles and bootstrap are not run; ask the [`Fit`] for those.
    pub fn fit(&self) -> Result<Fit, Error> {
        let mut state = knotwork_infer::Fit::new(Arc::clone(&self.0), &()).map_err(input)?;
        Ok(Fit {
            analysis: analyse(&mut state, Vec::new(), 0)?,
            state,
        })
    }
}

fn analyse(
    state: &mut knotwork_infer::Fit,
    profile: Vec<String>,
    bootstrap: usize,
) -> Result<Analysis, Error> {
    let Finding::Analysis(analysis) = state
        .analyse(
            &Request {
                profile,
                bootstrap,
                ..Request::default()
            },
            Context::whole(&()),
        )
        .map_err(input)?
        .finish()
    else {
        unreachable!("a fit yields an analysis")
    };
    require_converged(&analysis.heading)?;
    Ok(*analysis)
}

impl Fit {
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
        self.analysis
            .estimates
            .iter()
            .map(|(name, value)| (name.as_str(), *value))
    }

    /// The interval from the curvature; `None` for an unknown name, or where the curvature is singular.
    pub fn wald(&self, name: &str) -> Option<Interval> {
        self.analysis
            .wald
            .get(name)?
            .interval()
            .map(|ends| Interval {
                lower: ends.lower,
                upper: ends.upper,
            })
    }

    /// What the reader should know of the fit.
    pub fn warnings(&self) -> &[String] {
        &self.analysis.heading.warnings
    }

    /// The profile likelihood of a parameter or a quantity.
    pub fn profile(&self, name: &str) -> Result<Profile, Error> {
        let mut analysis = analyse(&mut self.state.clone(), vec![name.to_owned()], 0)?;
        analysis
            .heading
            .warnings
            .retain(|warning| !self.warnings().contains(warning));
        let profile = &analysis.profiles[name];
        let points = profile
            .points
            .iter()
            .map(|point| (point.value, point.deviance))
            .collect();
        Ok(Profile {
            lower: profile.lower,
            upper: profile.upper,
            lower_end: profile.lower_end,
            upper_end: profile.upper_end,
            points,
            warnings: analysis.heading.warnings,
        })
    }

    /// For each parameter and quantity, its values in the bootstrap replicates that converged.
    pub fn bootstrap(&self, replicates: usize) -> Result<Vec<(String, Vec<f64>)>, Error> {
        if replicates > limits::REPLICATES {
            return Err(input(InputError::new(format!(
                "the limit is {} replicates",
                limits::REPLICATES
            ))));
        }
        Ok(analyse(&mut self.state.clone(), Vec::new(), replicates)?
            .bootstrap
            .into_iter()
            .flat_map(|bootstrap| bootstrap.samples)
            .collect())
    }
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_map().entries(self.estimates()).finish()
    }
}
