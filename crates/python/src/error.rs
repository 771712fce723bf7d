//! The library's errors, as the exceptions of `knotwork._errors`.

use knotwork::Error;
use pyo3::prelude::*;

pub(crate) trait OrRaise<T> {
    fn or_raise(self) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, Error> {
    fn or_raise(self) -> PyResult<T> {
        self.map_err(|error| {
            Python::attach(|py| exception(py, error).map_or_else(|other| other, PyErr::from_value))
        })
    }
}

fn exception(py: Python<'_>, error: Error) -> PyResult<Bound<'_, PyAny>> {
    let errors = py.import("knotwork._errors")?;
    match error {
        Error::Input { diagnostic, .. } => {
            let excerpt = diagnostic.excerpt.map(|excerpt| {
                let (text, span) = (&excerpt.text, excerpt.span);
                let parts = [&text[..span.start], &text[span.clone()], &text[span.end..]];
                let parts = parts.map(str::to_owned);
                (excerpt.file, excerpt.line, excerpt.column, parts)
            });
            let arguments = (diagnostic.problem, diagnostic.advice, excerpt);
            errors.call_method1("InputError", arguments)
        }
        Error::NoSolution {
            status, message, ..
        } => {
            let status = pythonize::pythonize(py, &status)?;
            errors.call_method1("NoSolutionError", (status, message))
        }
        Error::Write { message, .. } => errors.call_method1("WriteError", (message,)),
        other => errors.call_method1("Error", (other.to_string(),)),
    }
}
