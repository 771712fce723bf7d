//! Results as text, JSON, CSV, SVG and one HTML page. Users' text stays text in all of them.
//!
//! This crate is a part of Knotwork. Depend on `knotwork`, whose interface is stable; this one
//! changes with it.

mod bands;
mod block;
mod bundle;
mod check;
mod data_table;
mod figures;
mod files;
mod format;
mod html;
mod hubverse;
pub mod inspect;
mod json;
mod plot;
mod recent;
mod shard;
mod sheet;
mod sketch;
mod sol;
mod stored;
mod summary;
mod svg;
mod tables;
mod text;
mod thinning;
mod ticks;
mod topic;

pub use block::{Block, Tone};
pub use bundle::bundle;
pub use check::{describe_model, describe_program};
pub use data_table::data_table;
pub use files::{File, WriteError, write_file, write_folder};
pub use json::read_result;
pub use shard::{Shard, merge};
pub use sol::sol_file;
pub use summary::summarise;
pub use text::render_text;
