//! A fault in the text of an expression.

use std::ops::Range;

/// A fault in an expression, and the bytes of its text that show it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct SyntaxError {
    /// The offending bytes.
    pub span: Range<usize>,
    /// What is wrong.
    pub message: String,
    /// The name that nothing defines, if that is the fault.
    pub unknown: Option<String>,
}

impl SyntaxError {
    pub(crate) fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            span,
            message: message.into(),
            unknown: None,
        }
    }
}
