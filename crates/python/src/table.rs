//! Data, from arrays or from files.

use std::path::PathBuf;

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;

use crate::error::OrRaise;

#[pyclass(frozen, from_py_object, module = "knotwork._native")]
#[derive(Clone)]
pub(crate) struct Column(knotwork::Column);

#[pymethods]
impl Column {
    #[staticmethod]
    fn numbers(py: Python<'_>, values: PyBuffer<f64>) -> PyResult<Self> {
        Ok(Self(knotwork::Column::numbers(values.to_vec(py)?)))
    }

    #[staticmethod]
    fn timestamps(py: Python<'_>, seconds: PyBuffer<f64>) -> PyResult<Self> {
        let column = knotwork::Column::timestamps(seconds.to_vec(py)?);
        column.map(Self).or_raise()
    }

    #[staticmethod]
    fn labels(labels: Vec<String>) -> Self {
        Self(knotwork::Column::labels(labels))
    }
}

#[pyclass(frozen, from_py_object, module = "knotwork._native")]
#[derive(Clone)]
pub(crate) struct Table(pub(crate) knotwork::Table);

#[pymethods]
impl Table {
    #[staticmethod]
    fn from_columns(columns: Vec<(String, Column)>) -> PyResult<Self> {
        let columns = columns.into_iter().map(|(name, column)| (name, column.0));
        knotwork::Table::from_columns(columns).map(Self).or_raise()
    }

    #[staticmethod]
    fn from_file(path: PathBuf) -> Self {
        Self(knotwork::Table::from_file(path))
    }

    #[staticmethod]
    fn from_bytes(contents: &[u8]) -> Self {
        Self(knotwork::Table::from_bytes(contents))
    }
}
