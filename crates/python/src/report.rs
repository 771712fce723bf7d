//! A result of any kind.

use std::path::PathBuf;

use knotwork::results::Fingerprint;
use knotwork::{Error, Monitor, Style};
use pyo3::prelude::*;
use pythonize::{depythonize, pythonize};

use crate::error::OrRaise;
use crate::work::{self, Watcher};

#[pyclass(frozen, module = "knotwork._native")]
pub(crate) struct Report(pub(crate) knotwork::Report);

impl Report {
    /// Does long work that yields a result.
    pub(crate) fn of<T: Into<knotwork::Report> + Send>(
        py: Python<'_>,
        watcher: Watcher,
        work: impl FnOnce(&dyn Monitor) -> Result<T, Error> + Send,
    ) -> PyResult<Self> {
        Ok(Self(work::run(py, watcher, work)?.or_raise()?.into()))
    }
}

#[pymethods]
impl Report {
    #[staticmethod]
    fn from_contents(contents: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(Self(depythonize(contents)?))
    }

    fn contents<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0)?)
    }

    fn heading<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, self.0.heading())?)
    }

    fn summary(&self) -> String {
        self.0.summary(Style::Plain)
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn files(&self, py: Python<'_>) -> PyResult<Vec<(String, Vec<u8>)>> {
        work::run(py, None, |_| self.0.files())
    }

    fn write(&self, py: Python<'_>, folder: PathBuf) -> PyResult<()> {
        work::run(py, None, |_| self.0.write(folder))?.or_raise()
    }
}

/// The path and the hash of each.
pub(crate) fn inputs(inputs: &[Fingerprint]) -> Vec<(PathBuf, String)> {
    let parts = |input: &Fingerprint| (input.path.clone(), input.sha256.clone());
    inputs.iter().map(parts).collect()
}
