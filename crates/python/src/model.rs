//! Models and their fits.

use std::path::PathBuf;

use knotwork::{BacktestOptions, CoverageOptions, Document, Error, SimulateOptions, Style};
use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::options::{Intervals, Numbers, Overrides, field};
use crate::report::{Report, inputs};
use crate::work::{self, Watcher};

#[pyclass(frozen, module = "knotwork._native")]
pub(crate) struct Model(knotwork::Model);

#[pyclass(frozen, module = "knotwork._native")]
pub(crate) struct Fit(knotwork::Fit);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Truth {
    fitted: bool,
    values: Numbers,
    discrepancy: bool,
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, overrides: Overrides) -> PyResult<Self> {
        let load = || Document::load(path, &overrides.into())?.into_model();
        work::run(py, None, |_| load())?.map(Self).or_raise()
    }

    #[staticmethod]
    fn from_fields(
        fields: &Bound<'_, PyAny>,
        folder: PathBuf,
        overrides: Overrides,
    ) -> PyResult<Self> {
        let (py, fields) = (fields.py(), field(fields)?);
        let read = || knotwork::Model::from_fields(&fields, folder, &overrides.into());
        work::run(py, None, |_| read())?.map(Self).or_raise()
    }

    fn changed(&self, py: Python<'_>, overrides: Overrides) -> PyResult<Self> {
        let changed = work::run(py, None, |_| self.0.with(&overrides.into()))?;
        changed.map(Self).or_raise()
    }

    fn title(&self) -> &str {
        self.0.title()
    }

    fn span(&self) -> (f64, f64) {
        self.0.span()
    }

    fn names(&self) -> Vec<String> {
        self.0.names()
    }

    fn experiments(&self) -> Vec<&str> {
        self.0.experiments()
    }

    fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    fn inputs(&self) -> Vec<(PathBuf, String)> {
        inputs(self.0.inputs())
    }

    fn intervals(&self) -> Intervals {
        self.0.intervals().into()
    }

    fn time(&self, text: &str) -> PyResult<f64> {
        self.0.time(text).or_raise()
    }

    fn cutoff(&self, text: &str) -> PyResult<f64> {
        self.0.cutoff(text).or_raise()
    }

    fn check(&self, py: Python<'_>) -> PyResult<String> {
        let outline = work::run(py, None, |_| self.0.check())?.or_raise()?;
        Ok(outline.summary(Style::Plain))
    }

    fn evaluate(&self, py: Python<'_>) -> PyResult<Report> {
        Report::of(py, None, |_| Ok(self.0.evaluate()))
    }

    /// A fit that fails has only its report.
    fn fit(&self, py: Python<'_>, watcher: Watcher) -> PyResult<(Report, Option<Fit>)> {
        match work::run(py, watcher, |monitor| self.0.fit_with(monitor))? {
            Ok(fit) => Ok((Report(fit.analysis().clone().into()), Some(Fit(fit)))),
            Err(Error::NoSolution {
                analysis: Some(analysis),
                ..
            }) => Ok((Report((*analysis).into()), None)),
            Err(error) => Err(error).or_raise(),
        }
    }

    fn analyse(&self, py: Python<'_>, intervals: Intervals, watcher: Watcher) -> PyResult<Report> {
        let job = self.0.analyse(&intervals.into());
        Report::of(py, watcher, |monitor| job.run(monitor))
    }

    fn backtest(
        &self,
        py: Python<'_>,
        cutoffs: Vec<f64>,
        horizon: Option<f64>,
        draws: usize,
        watcher: Watcher,
    ) -> PyResult<Report> {
        let mut options = BacktestOptions::default();
        (options.cutoffs, options.horizon, options.draws) = (cutoffs, horizon, draws);
        Report::of(py, watcher, |monitor| {
            self.0.backtest(&options).run(monitor)
        })
    }

    fn simulate(
        &self,
        py: Python<'_>,
        truth: Truth,
        times: Option<Vec<f64>>,
        noise: bool,
        watcher: Watcher,
    ) -> PyResult<Report> {
        let mut options = SimulateOptions::default();
        (options.fitted, options.truth) = (truth.fitted, truth.values);
        (options.discrepancy, options.times, options.noise) = (truth.discrepancy, times, noise);
        Report::of(py, watcher, |monitor| self.0.simulate(&options, monitor))
    }

    fn sweep(
        &self,
        py: Python<'_>,
        name: &str,
        values: Vec<f64>,
        watcher: Watcher,
    ) -> PyResult<Report> {
        let job = self.0.sweep(name, &values);
        Report::of(py, watcher, |monitor| job.run(monitor))
    }

    fn coverage(
        &self,
        py: Python<'_>,
        truth: Truth,
        replicates: usize,
        bootstrap: usize,
        watcher: Watcher,
    ) -> PyResult<Report> {
        let mut options = CoverageOptions::default();
        (options.fitted, options.truth) = (truth.fitted, truth.values);
        options.discrepancy = truth.discrepancy;
        (options.replicates, options.bootstrap) = (replicates, bootstrap);
        let job = self.0.coverage(&options);
        Report::of(py, watcher, |monitor| job.run(monitor))
    }
}

#[pymethods]
impl Fit {
    fn analyse(&self, py: Python<'_>, intervals: Intervals, watcher: Watcher) -> PyResult<Report> {
        let job = self.0.analyse(&intervals.into());
        Report::of(py, watcher, |monitor| job.run(monitor))
    }
}

#[pyfunction]
pub(crate) fn time_course(
    py: Python<'_>,
    path: PathBuf,
    times: Vec<f64>,
    columns: Vec<String>,
    overrides: Overrides,
) -> PyResult<Report> {
    Report::of(py, None, |_| {
        knotwork::time_course(path, &times, &columns, &overrides.into())
    })
}
