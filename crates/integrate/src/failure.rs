//! Why an integration ended early.

/// An integration that could not go on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Failure {
    /// How far it came.
    pub time: f64,
    /// What stopped it.
    pub cause: Cause,
}

/// What can stop an integration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Cause {
    /// A value, a rate or a derivative is not a number.
    #[error(
        "a state or a rate is undefined there, as from a division by zero or a root or logarithm of a negative number"
    )]
    Undefined,
    /// A state grows without limit.
    #[error("a state blows up there")]
    BlowUp,
    /// Switches follow each other without time passing.
    #[error(
        "a switch chatters there, as each branch drives the state back into the other; smooth that switch"
    )]
    Chatter,
    /// An event's time is not usable.
    #[error("an event's time is before the span, or its period or its delay is not usable")]
    EventTime,
    /// The states do not come to rest.
    #[error("the states had not come to a steady state by then")]
    NoSteadyState,
    /// The steps ran out.
    #[error("the steps ran out there, as the solution changes very fast for very long")]
    StepLimit,
}
