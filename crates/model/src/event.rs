//! Jumps in the states.

use knotwork_graph::Id;

/// A jump at a known time.
#[derive(Clone, Debug)]
pub struct Event {
    /// Its time.
    pub at: f64,
    /// Its place among all the events as written, which is their order at one time.
    pub order: usize,
    /// States, each with its new value in terms of the values just before.
    pub set: Vec<(usize, Id)>,
}

/// A jump whose time is not known before the fit.
#[derive(Clone, Debug)]
pub struct MovingEvent {
    /// Its place among all the events as written.
    pub order: usize,
    /// What sets it off.
    pub trigger: Trigger,
    /// What comes between that and the jump.
    pub execution: Execution,
    /// States, each with its new value in terms of the values just before.
    pub set: Vec<(usize, Id)>,
}

/// How an event that a condition sets off is carried out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Execution {
    /// The time that it waits.
    pub delay: Option<Id>,
    /// Of events that are due together, the highest goes first.
    pub priority: Option<Id>,
    /// Whether a condition that holds from the start sets it off.
    pub at_start: bool,
    /// Whether it is carried out even if its condition ceases to hold while it waits.
    pub is_persistent: bool,
    /// Whether its new values are worked out when it is set off, and not when it is carried out.
    pub reads_at_trigger: bool,
}

/// What sets an event off.
#[derive(Clone, Copy, Debug)]
pub enum Trigger {
    /// The clock.
    At {
        /// The time of the first occurrence.
        first: Id,
        /// The time between occurrences, if there are more.
        every: Option<Id>,
        /// The last time at which it may repeat.
        until: f64,
    },
    /// A condition, each time that it turns from false to true.
    When(Id),
}
