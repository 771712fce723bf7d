//! The one reader of tables: any delimited text or workbook into a header and rows of cells.

mod cells;
mod date_format;
mod dates;
mod decimal;
mod delimited;
mod file;
mod grid;
mod header;
mod layout;
mod numbers;
mod workbook;

pub(crate) use cells::Table;
pub use file::TableFile;
pub(crate) use file::parse;
pub use layout::Layout;
