//! Why a command could not be carried out.

use std::io::{IsTerminal, Write};

use knotwork_model::InputError;
use knotwork_report::WriteError;
use miette::{GraphicalReportHandler, GraphicalTheme};

/// Bad input, or a place that cannot be written to.
pub(crate) struct Failure(InputError);

impl Failure {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self(InputError::new(message).help(help))
    }

    pub(crate) fn report(&self) {
        let theme = if crate::terminal::wants_colour(std::io::stderr().is_terminal()) {
            GraphicalTheme::unicode()
        } else {
            GraphicalTheme::unicode_nocolor()
        };
        let mut text = String::new();
        if GraphicalReportHandler::new_themed(theme)
            .with_wrap_lines(false)
            .render_report(&mut text, &self.0)
            .is_err()
        {
            text = format!("{}\n", self.0);
        }
        // With nowhere to report to, the exit status has to do.
        let _ = std::io::stderr().write_all(text.as_bytes());
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self(error)
    }
}

impl From<knotwork_infer::Error> for Failure {
    fn from(error: knotwork_infer::Error) -> Self {
        Self(error.into())
    }
}

impl From<WriteError> for Failure {
    fn from(error: WriteError) -> Self {
        Self::new(
            error.to_string(),
            "earlier results are untouched; make room, or choose another place with `--out`",
        )
    }
}
