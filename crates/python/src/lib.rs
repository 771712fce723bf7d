//! `knotwork._native`: the public library, as the Python package in `../knotwork` calls it.
//!
//! That package gives the names, defaults and documentation that users see. `_native.pyi` has the
//! types of what is here.
#![cfg(feature = "extension")]

mod error;
mod model;
mod options;
mod program;
mod report;
mod symbols;
mod table;
mod work;

use std::ffi::OsString;
use std::path::PathBuf;

use knotwork::Example;
use pyo3::prelude::*;

use error::OrRaise;

/// Carries out a command line, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, line: Vec<OsString>) -> u8 {
    py.detach(|| knotwork_command::execute(line))
}

#[pyfunction]
fn write_example(name: &str, folder: PathBuf) -> PyResult<Vec<PathBuf>> {
    Example::named(name).or_raise()?.write(folder).or_raise()
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::Fit>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<program::Program>()?;
    module.add_class::<report::Report>()?;
    module.add_class::<symbols::Function>()?;
    module.add_class::<symbols::Symbols>()?;
    module.add_class::<table::Column>()?;
    module.add_class::<table::Table>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(model::time_course, module)?)?;
    module.add_function(wrap_pyfunction!(work::set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(write_example, module)?)
}
