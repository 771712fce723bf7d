//! A time, as code gives it.

use knotwork_model::InputError;
use knotwork_model::declaration::{EventTime, Moment};

/// A value of `t` from an `f64`, or a date such as `2020-03-01` or `2020-W09` from a `&str`.
///
/// The time of an event, or of an end of the span, may also be an expression.
#[derive(Clone, Debug)]
pub struct Time(Written);

#[derive(Clone, Debug)]
enum Written {
    Number(f64),
    Text(String),
}

impl From<f64> for Time {
    fn from(time: f64) -> Self {
        Self(Written::Number(time))
    }
}

impl From<&str> for Time {
    fn from(text: &str) -> Self {
        Self(Written::Text(text.to_owned()))
    }
}

impl Time {
    pub(super) fn moment(&self) -> Result<Moment, InputError> {
        match &self.0 {
            Written::Number(time) => Ok(Moment::Number(*time)),
            Written::Text(text) => Moment::parse(&text.as_str().into()),
        }
    }

    pub(super) fn event_time(&self) -> Result<EventTime, InputError> {
        match &self.0 {
            Written::Number(time) => Ok(EventTime::Known(Moment::Number(*time))),
            Written::Text(text) => EventTime::parse(text.as_str().into()),
        }
    }
}
