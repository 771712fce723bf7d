//! Files, read and then validated.

mod files;
mod fuzz;
mod support;
mod tables;
