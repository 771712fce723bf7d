//! Typed models and programs with their data, and the validation that locates every fault.
//!
//! A reader or a builder makes a [`declaration`]. [`validate`] resolves its names, and gives a
//! [`Model`] or a [`Program`]. No file format is known here.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one
//! changes with it.

mod calendar;
mod cutoff;
pub mod declaration;
mod equations;
mod error;
mod experiment;
mod fill;
mod forecast;
pub mod limits;
mod model;
mod parameter;
mod program;
mod source;
pub mod table;
mod template;
pub mod validate;

pub use calendar::Calendar;
pub use equations::{Equations, Symbol, When, time_resolution};
pub use error::{Excerpt, InputError, list, list_first, nearest, suggest};
pub use experiment::{Experiment, Interpolation, Protocol, Series, Signal, Version};
pub use forecast::ForecastPlan;
pub use model::{
    Criterion, Estimand, Event, Execution, Family, FitPlan, Method, Model, MovingEvent,
    Observation, Pool, Reading, Rule, Scenario, SplinePlan, State, Subject, Trigger, Uncertainty,
};
pub use parameter::{Density, Form, Measure, Parameter, Prior, Scale, Tails};
pub use program::{Constraint, Program, Quantity};
pub use source::{Fingerprint, Source};
pub use template::{Blank, Template};
