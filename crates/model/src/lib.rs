//! Typed models and programs with their data, and the validation that locates every fault.
//!
//! A reader or a builder makes a [`declaration`]. [`validate`] resolves its names, and gives a
//! [`Model`] or a [`Program`]. No file format is known here.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one
//! changes with it.

mod censored;
mod corrections;
mod cutoff;
mod dates;
pub mod declaration;
mod equations;
mod error;
mod estimand;
mod event;
mod experiment;
mod family;
mod fill;
pub mod limits;
mod model;
mod naming;
mod observation;
mod parameter;
mod plans;
mod pool;
mod program;
mod resolution;
mod series;
mod signal;
mod source;
mod stride;
pub mod table;
mod template;
pub mod validate;

pub use censored::Censored;
pub use dates::{Calendar, DateFault, DateFormat, DateStyle, Period, Unit};
pub use equations::{Equations, Symbol, When};
pub use error::{Excerpt, InputError, list, list_first, nearest, suggest};
pub use estimand::{Estimand, Subject};
pub use event::{Event, Execution, MovingEvent, Trigger};
pub use experiment::{Experiment, Protocol};
pub use family::Family;
pub use model::{Model, Scenario, State};
pub use observation::{Labels, Observation, Reading};
pub use parameter::{Density, Form, Measure, Parameter, Prior, Scale, Tails};
pub use plans::{Criterion, FitPlan, ForecastPlan, Method, SplinePlan, Uncertainty};
pub use pool::{Pool, Rule};
pub use program::{Constraint, Program, Quantity};
pub use resolution::time_resolution;
pub use series::{Series, Version};
pub use signal::{Interpolation, Signal};
pub use source::{Fingerprint, Source};
pub use stride::Stride;
pub use template::{Blank, Template};
