//! A part of a file, for an error to point at.

use std::ops::Range;
use std::rc::Rc;

use knotwork_model::{InputError, Source};

pub(crate) type Result<T> = std::result::Result<T, InputError>;

#[derive(Clone, Debug)]
pub(crate) struct Place {
    source: Rc<Source>,
    span: Range<usize>,
}

impl Place {
    pub(crate) fn new(source: &Rc<Source>, span: Range<usize>) -> Self {
        Self {
            source: Rc::clone(source),
            span,
        }
    }

    pub(crate) fn blame(&self, error: InputError) -> InputError {
        self.source.locate(error, self.span.clone())
    }

    pub(crate) fn error(&self, message: impl Into<String>) -> InputError {
        self.blame(InputError::new(message))
    }
}
