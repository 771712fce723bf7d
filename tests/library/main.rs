//! The library, used as its users use it.

mod building;
mod embedding;
mod programs;
mod reports;
mod running;
mod support;
