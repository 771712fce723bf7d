//! The library, used as its users use it.

mod building;
mod programs;
mod reports;
mod running;
mod support;
