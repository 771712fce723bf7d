//! Tables as validation sees them, and tables that are held in memory.

mod columns;
mod memory;

pub use columns::{Columns, TableSource, Times, missing_column};
pub use memory::{Cells, Table};
