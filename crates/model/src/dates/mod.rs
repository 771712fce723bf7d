//! Dates as tables and model files spell them.

mod calendar;
mod format;
mod lengths;
mod period;
mod style;
mod words;
mod zone;

pub use calendar::Calendar;
pub(crate) use calendar::format_time;
pub use format::DateFormat;
pub use period::{Period, Unit};
pub use style::{DateFault, DateStyle};
pub(crate) use style::{Dating, bare_date_in, is_spelled_as_date, is_too_long_for_days};
