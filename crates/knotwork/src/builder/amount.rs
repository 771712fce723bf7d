//! A number, as code gives it.

use knotwork_model::declaration;

/// A number from an `f64`, or an expression of constants from a `&str`. For trials and limits, the
/// text names a column.
#[derive(Clone, Debug)]
pub struct Amount(pub(super) declaration::Amount);

impl From<f64> for Amount {
    fn from(value: f64) -> Self {
        Self(value.into())
    }
}

impl From<&str> for Amount {
    fn from(expression: &str) -> Self {
        Self(expression.into())
    }
}
