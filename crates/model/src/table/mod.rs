//! Tables as validation sees them, and tables that are held in memory.

mod columns;
mod measurement;
mod memory;

pub use columns::{Columns, TableSource, Times, missing_column};
pub(crate) use measurement::without_symbols;
pub use measurement::{Measurement, Side, without_marks};
pub use memory::{Cells, Table};
