//! Nonlinear programs.

use std::path::PathBuf;

use knotwork::{Document, SolveOptions};
use pyo3::prelude::*;

use crate::error::OrRaise;
use crate::options::{Overrides, field};
use crate::report::{Report, inputs};
use crate::work::{self, Watcher};

#[pyclass(frozen, module = "knotwork._native")]
pub(crate) struct Program(pub(crate) knotwork::Program);

#[pymethods]
impl Program {
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, overrides: Overrides) -> PyResult<Self> {
        let load = || Document::load(path, &overrides.into())?.into_program();
        work::run(py, None, |_| load())?.map(Self).or_raise()
    }

    #[staticmethod]
    fn from_fields(
        fields: &Bound<'_, PyAny>,
        folder: PathBuf,
        overrides: Overrides,
    ) -> PyResult<Self> {
        let (py, fields) = (fields.py(), field(fields)?);
        let read = || knotwork::Program::from_fields(&fields, folder, &overrides.into());
        work::run(py, None, |_| read())?.map(Self).or_raise()
    }

    fn inputs(&self) -> Vec<(PathBuf, String)> {
        inputs(self.0.inputs())
    }

    fn solve(
        &self,
        py: Python<'_>,
        tolerance: Option<f64>,
        max_iterations: Option<usize>,
        watcher: Watcher,
    ) -> PyResult<Report> {
        let mut options = SolveOptions::default();
        options.tolerance = tolerance.unwrap_or(options.tolerance);
        options.max_iterations = max_iterations.unwrap_or(options.max_iterations);
        Report::of(py, watcher, |monitor| self.0.solve(&options, monitor))
    }
}
