//! The one reader of tables: any delimited text or workbook into a header and rows of cells.

mod cells;
mod clutter;
mod dates;
mod decimal;
mod delimited;
mod file;
mod grid;
mod header;
mod kinds;
mod layout;
mod numbers;
mod periods;
mod shape;
mod sheet;
mod typed;
mod wide;
mod workbook;

pub(crate) use cells::Table;
pub use file::TableFile;
pub(crate) use file::parse;
pub use layout::Layout;
pub use typed::TypedTable;
